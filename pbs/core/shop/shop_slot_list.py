"""The state of phase 1 in a shop: a list of slots, and what decoding it did at each position.

Decoding takes the slots in order, gives each a machine, and fills it with jobs by the fill rule of ``slots``. A slot
may be assigned to a machine. Otherwise it goes to the machine on which it would end first.

Between two moves:

- the first ``status.length`` slots place every job exactly once, and none of them is empty;
- ``timing``, ``machines_before`` and ``unplaced_before`` describe each of those positions, and the end of the list;
- ``status.cost`` is the sum of ``cost_of`` and of the overhead at the end of the list. The makespan is not counted.

So decoding can resume at any position, and can stop where the machines and the unplaced jobs are as recorded. Any list
of slots is valid: empty slots are dropped, and slots are appended for the jobs that are left over.

A move (lo, hi, count) replaces the positions ``lo`` to ``hi`` - 1 by the first ``count`` slots of ``trial``. The moves
and helpers of ``pbs.core.slots`` also run on this state, so the fields that they use must be named as they are there.
"""

from typing import Any, NamedTuple

import numpy as np

from pbs.core.primitives.bits import WORD_BITS, trailing_zeros, unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.primitives.vectors import WIDTH
from pbs.core.shop.interchangeable_machines import (
    ANY_JOB,
    SLOT,
    choose_machine,
    final_machines,
    group_machines,
    time_in_group,
    vacate_target,
)
from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.shop.shop_timing import MACHINE_STATE, batch_overhead, idle_machines, job_cost, limit_violation, occupy
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.decoder import all_jobs_mask, bit_offset, choose_general, choose_uniform, chosen_job, mark_placed
from pbs.core.slots.free_times import FreeTimes
from pbs.core.slots.slot_list import keep_if_best, restore_unplaced, unplaced_jobs_match
from pbs.core.slots.slot_tables import Tables
from pbs.core.solution import ANY_MACHINE

_DELAY_TOLERANCE = 1e-6  # In mean durations: a smaller delay may be a rounding error, so the states are compared.

_TIMING = np.dtype(
    [
        # These three fields are sums over the slots before this one.
        ("placed", "i8"),  # the number of jobs
        ("overhead", "f8"),  # the costs other than those of the jobs, with the penalties of the batches
        ("busy", "f8"),  # how far the slots have advanced the machines' free times
        # The others describe this slot.
        ("source_machine", "i8"),  # the machine whose sequence it joins
        ("target_machine", "i8"),  # the interchangeable machine that holds that sequence afterwards
        ("late_weight", "f8"),  # how fast the cost of its jobs grows with its end
        ("slope", "f8"),  # the estimated cost per unit of delay from here on, as of the start of the round
        ("waits", "i8"),  # whether its machine stands idle for a release date
    ]
)
_STATUS = np.dtype([("length", "i8"), ("cost", "f8"), ("best_length", "i8"), ("best_cost", "f8")])


@by_reference
class SlotRules(NamedTuple):
    """The tables that decoding reads in addition to the shop."""

    fill: Tables  # the tables of the fill rule
    grouping: np.ndarray  # (m,) the groups of interchangeable machines
    eligible_jobs: np.ndarray  # (m, words) a bit mask of the jobs that each machine may run
    jobs_per_batch: np.ndarray  # (m, families) the number of jobs in a full batch; only used if fill.uniform
    has_job_rules: bool  # whether a slot's machine or length can rule out some jobs of its family
    penalty: float  # the cost per unit of violation


@by_reference
class SlotList(NamedTuple):
    """The arrays of phase 1. The module's docstring gives their invariants."""

    slots: np.ndarray  # (n,) of SLOT
    timing: np.ndarray  # (n + 1,) of _TIMING
    machines_before: np.ndarray  # (n + 1, m) of MACHINE_STATE
    free: FreeTimes  # for the moves: its one column has the time, at least 0, when each slot's machine was ready
    unplaced_before: np.ndarray  # (n + 1, words) a bit mask of the jobs that are left for each slot
    jobs: np.ndarray  # (n,) the jobs in the order in which they were placed
    cost_of: np.ndarray  # (n,) the cost of each job, with the penalty for its latest start
    trial: np.ndarray  # (3n + 1,) of SLOT: the slots that a move puts in. The last is for left-over jobs
    machines: np.ndarray  # (m,) of MACHINE_STATE: the machines during decoding
    unplaced: np.ndarray  # (words,) a bit mask of the unplaced jobs during decoding
    allowed: np.ndarray  # (words,) those of them that the current slot may take
    chosen: np.ndarray  # the working space of the fill rule
    best: np.ndarray  # (n,) of SLOT: the best list seen
    status: np.ndarray  # (1,) of _STATUS


def slot_rules(shop: ShopProblem, fill: Tables, penalty: float) -> SlotRules:
    """Build the tables for decoding. The shop's jobs must be in the order of the fill rule's tables."""
    job = shop.job
    family = fill.family

    # In a bit mask of jobs, each family begins at a new word.
    index_in_family = np.arange(len(job)) - family["first"][job["family"]]
    bit_of_job = index_in_family + WORD_BITS * family["first_word"][job["family"]]
    eligible = np.zeros((len(shop.machine), WORD_BITS * family["end_word"][-1]), bool)
    eligible[:, bit_of_job] = shop.fits.T

    family_fits = (shop.capacity >= 0).T
    family_decides_machines = (shop.fits == family_fits[job["family"]]).all()
    durations_conflict = (job["max_duration"] < family["longest"][job["family"]]).any()
    largest_size = job["size"].max()
    is_uniform = fill.uniform and largest_size == job["size"].min() > 0
    return SlotRules(
        fill=fill._replace(uniform=bool(is_uniform)),
        grouping=group_machines(shop),
        eligible_jobs=np.packbits(eligible, axis=1, bitorder="little").view(np.int64),
        jobs_per_batch=np.clip(shop.capacity / (largest_size or 1.0), 0, WIDTH).astype(np.int64),
        has_job_rules=bool(durations_conflict or not family_decides_machines),
        penalty=penalty,
    )


def new_slot_list(shop: ShopProblem, rules: SlotRules) -> SlotList:
    """Allocate the state. ``decode`` fills it with a list."""
    jobs, machines = shop.fits.shape
    unplaced = all_jobs_mask(rules.fill)
    state = SlotList(
        slots=np.zeros(jobs, SLOT),
        timing=np.zeros(jobs + 1, _TIMING),
        machines_before=np.zeros((jobs + 1, machines), MACHINE_STATE),
        free=FreeTimes(np.zeros((jobs + 1, 1)), np.zeros((0, WIDTH))),
        unplaced_before=np.zeros((jobs + 1, len(unplaced)), np.int64),
        jobs=np.zeros(jobs, np.int32),
        cost_of=np.zeros(jobs),
        trial=np.zeros(3 * jobs + 1, SLOT),
        machines=idle_machines(shop),
        unplaced=unplaced,
        allowed=unplaced.copy(),
        chosen=np.zeros((2, jobs + WIDTH), np.int32),
        best=np.zeros(jobs, SLOT),
        status=np.zeros(1, _STATUS),
    )
    state.machines_before[0] = state.machines
    state.unplaced_before[0] = unplaced
    return state


def decode(shop: ShopProblem, rules: SlotRules, state: SlotList, slots: np.ndarray) -> tuple[np.ndarray, ...]:
    """Reset the state to a list of slots, and return its jobs, the number of jobs in each batch, and their machines."""
    state.trial[: len(slots)] = slots
    length = _load_trial_slots(shop, rules, state, len(slots))
    timing = state.timing[:length]
    machines = final_machines(rules.grouping, timing["source_machine"], timing["target_machine"])
    counts = np.diff(state.timing["placed"][: length + 1])
    return state.jobs, counts, machines


@kernel
def _load_trial_slots(shop: ShopProblem, rules: SlotRules, state: SlotList, count: int) -> int:
    """Replace the whole list by the first ``count`` trial slots, and return its new length."""
    status = state.status[0]
    status.length = 0
    apply_slot_move(shop, rules, state, np.int64(0), np.int64(0), count)
    status.cost = state.timing[status.length].overhead
    for job in range(len(state.cost_of)):
        status.cost += state.cost_of[job]
    status.best_cost = np.inf
    keep_if_best(state)

    # Drop each assignment to a machine that the slot would choose anyway. It would tie the slot down after a move.
    for position in range(status.length):
        slot = state.slots[position]
        _resume_at(state, position)
        assigned = slot.machine
        slot.machine = ANY_MACHINE
        if assigned != ANY_MACHINE and _source_machine(shop, rules, state, slot, np.int64(ANY_JOB)) != assigned:
            slot.machine = assigned
    return status.length


@inline
def _resume_at(state: SlotList, position: int) -> None:
    """Set the machines and the unplaced jobs to those recorded before a position."""
    for machine in range(len(state.machines)):
        state.machines[machine] = state.machines_before[unsigned(position), machine]
    restore_unplaced(state, position, 0, len(state.unplaced))


@inline
def _record_at(state: SlotList, position: int) -> None:
    """Record the machines and the unplaced jobs as those before a position."""
    for machine in range(len(state.machines)):
        state.machines_before[unsigned(position), machine] = state.machines[machine]
    for word in range(len(state.unplaced)):
        state.unplaced_before[unsigned(position), word] = state.unplaced[word]


@inline
def _matches_record(state: SlotList, position: int) -> bool:
    """Return whether the machines and the unplaced jobs are those recorded before a position."""
    if not unplaced_jobs_match(state, position, 0, len(state.unplaced)):
        return False
    same = True
    for machine in range(len(state.machines)):
        current = state.machines[machine]
        recorded = state.machines_before[unsigned(position), machine]
        same &= (current.end == recorded.end) & (current.setup_class == recorded.setup_class)
    return same


@helper
def _source_machine(shop: ShopProblem, rules: SlotRules, state: SlotList, slot: np.record, job: int) -> int:
    """Return the machine of ``choose_machine``. Callers outside the hot loop share this one compiled copy."""
    return choose_machine(shop, rules.grouping, state.machines, slot, job)[0]


@inline
def _drop_needless_wait(shop: ShopProblem, rules: SlotRules, state: SlotList, slot: np.record, machine: int) -> None:
    """Remove a slot's wait if it changes nothing now, since it would hold the slot back after a later move."""
    wait = slot.wait
    if 0 < wait <= state.machines[machine].end:
        slot.wait = 0.0
        if _source_machine(shop, rules, state, slot, np.int64(ANY_JOB)) != machine:
            slot.wait = wait


@helper
def _prepare_leftover_slot(shop: ShopProblem, rules: SlotRules, state: SlotList) -> None:
    """Set up the last trial slot so that it can take the first job that is still unplaced."""
    word = 0
    while state.unplaced[word] == 0:
        word += 1
    family = 0
    while rules.fill.family[family].end_word <= word:
        family += 1
    members = rules.fill.family[family]
    job = members.first + (word - members.first_word) * WORD_BITS + trailing_zeros(state.unplaced[word])

    slot = state.trial[len(state.trial) - 1]
    slot.family = family
    slot.wait = shop.job[job].release
    slot.longest = min(members.longest, shop.job[job].max_duration)
    slot.machine = ANY_MACHINE
    if rules.has_job_rules:
        slot.machine = _source_machine(shop, rules, state, slot, job)


@inline
def _mark_allowed_jobs(shop: ShopProblem, rules: SlotRules, state: SlotList, slot: np.record, machine: int) -> None:
    """Set ``allowed`` to the family's unplaced jobs that may run on the machine, and for as long as the slot."""
    members = rules.fill.family[slot.family]
    for word in range(members.first_word, members.end_word):
        allowed = state.unplaced[word] & rules.eligible_jobs[machine, word]
        unchecked = allowed
        while unchecked:
            job = members.first + (word - members.first_word) * WORD_BITS + trailing_zeros(unchecked)
            job_bit = unchecked & -unchecked
            slot_is_too_long = shop.job[unsigned(job)].max_duration < slot.longest
            allowed ^= job_bit * slot_is_too_long
            unchecked &= unchecked - 1
        state.allowed[word] = allowed


@inline
def _decode_slot(shop: ShopProblem, rules: SlotRules, state: SlotList, slot: np.record) -> Any:
    """Choose a slot's machine and jobs and, if there are any jobs, advance the machine past the batch.

    The jobs are left in ``state.chosen``, and the caller marks them as placed. Return the number of jobs, the source
    and target machine, the time when the source was free, and the batch's start, end and overhead.
    """
    source, timing = choose_machine(shop, rules.grouping, state.machines, slot, ANY_JOB)
    start, end, window, setup, target = timing
    free = state.machines[unsigned(source)].end
    available = state.unplaced
    if rules.has_job_rules:
        _mark_allowed_jobs(shop, rules, state, slot, source)
        available = state.allowed
    if rules.fill.uniform:
        count = choose_uniform(rules.fill, available, state.chosen, slot.family, start)
        count = min(count, rules.jobs_per_batch[unsigned(source), slot.family])
    else:
        capacity = shop.capacity[unsigned(source), slot.family]
        count = choose_general(rules.fill, available, state.chosen, slot.family, start, slot.longest, capacity)
    if count == 0:
        return count, source, target, free, start, end, 0.0

    # Only in these two cases can the chosen jobs let the batch start or end earlier than the slot.
    duration = slot.longest
    if start == slot.wait or not rules.fill.uniform:
        release = 0.0
        duration = 0.0
        for index in range(count):
            job = shop.job[chosen_job(state.chosen, index)]
            release = max(release, job.release)
            duration = max(duration, job.duration)
        start, end, window, setup, target = time_in_group(
            shop, rules.grouping, state.machines, source, slot.family, release, duration
        )
    vacate_target(rules.grouping, state.machines, source, target)
    occupy(shop, state.machines[unsigned(target)], slot.family, end, window)
    machine = shop.machine[unsigned(target)]
    violation = limit_violation(shop, end, machine.deadline) + setup.violation
    run_time = duration / machine.speed if machine.has_shifts else end - start
    overhead = batch_overhead(shop, run_time, setup.cost) + rules.penalty * violation
    return count, source, target, free, start, end, overhead


@inline
def _penalised_job_cost(shop: ShopProblem, rules: SlotRules, job_index: int, start: float, end: float) -> float:
    job = shop.job[job_index]
    return job_cost(job, end) + rules.penalty * limit_violation(shop, start, job.latest_start)


@inline
def evaluate_slot_move(
    shop: ShopProblem, rules: SlotRules, state: SlotList, lo: int, hi: int, count: int, threshold: float, cutoff: Cutoff
) -> float:
    """Return the change of cost that a move would cause, or infinity if the cut-off rejects it early.

    The list stays as it is.
    """
    length = state.status[0].length
    _resume_at(state, lo)
    placed = state.timing[unsigned(lo)].placed
    busy = state.timing[unsigned(lo)].busy
    # This includes the new list's whole overhead. The old list's is subtracted wherever the two are compared.
    change = state.timing[unsigned(lo)].overhead
    # The trial slots are numbered so that they end just before hi. From hi on, the cursor is a position of the old
    # list. Past the end of that list, it stands for slots that take the left-over jobs.
    first_trial = hi - count
    cursor = first_trial - 1
    while placed < len(shop.job):
        cursor += 1
        if cursor < hi:
            slot = state.trial[unsigned(cursor - first_trial)]
        elif cursor < length:
            slot = state.slots[unsigned(cursor)]
            timing = state.timing[unsigned(cursor)]
            delay = busy - timing.busy
            may_match = (placed == timing.placed) & (abs(delay) < _DELAY_TOLERANCE * shop.mean_duration)
            if may_match and _matches_record(state, cursor):
                return change - timing.overhead  # The rest of the list decodes as before.
            delay_estimate = timing.slope * min(delay * cutoff.gain_share, delay * cutoff.loss_share)
            postponed_estimate = cutoff.postponed_job * (timing.placed - placed)
            if change - timing.overhead + delay_estimate + postponed_estimate - cutoff.margin >= threshold:
                return np.inf
        else:
            _prepare_leftover_slot(shop, rules, state)
            slot = state.trial[len(state.trial) - 1]

        job_count, _, _, free, start, end, overhead = _decode_slot(shop, rules, state, slot)
        offset = bit_offset(rules.fill, slot.family)
        for index in range(job_count):
            job = mark_placed(state.unplaced, state.chosen, offset, index)
            change += _penalised_job_cost(shop, rules, job, start, end) - state.cost_of[job]
        if job_count:
            placed += job_count
            busy += end - free
            change += overhead
    return change - state.timing[unsigned(length)].overhead


@helper
def apply_slot_move(shop: ShopProblem, rules: SlotRules, state: SlotList, lo: int, hi: int, count: int) -> None:
    """Change the list by a move, and record what decoding it does. The caller adds the change to ``status.cost``."""
    length = state.status[0].length
    # The rest of the old list is about to be overwritten, so it is appended to the trial slots.
    for index in range(length - hi):
        state.trial[unsigned(count + index)] = state.slots[unsigned(hi + index)]
    _resume_at(state, lo)
    placed = state.timing[lo].placed
    busy = state.timing[lo].busy
    total_overhead = state.timing[lo].overhead
    position = lo  # in the new list
    first_trial = hi - count
    cursor = first_trial - 1  # as in evaluate_slot_move
    while True:
        cursor += 1
        timing = state.timing[unsigned(position)]
        if hi <= cursor < length and position == cursor and _matches_record(state, cursor):
            # The rest of the list decodes as before, so only its running sum of overhead changes.
            growth = total_overhead - timing.overhead
            for later in range(position, length + 1):
                state.timing[later].overhead += growth
            return
        timing.placed = placed
        timing.busy = busy
        timing.overhead = total_overhead
        _record_at(state, position)
        if placed == len(shop.job):
            state.status[0].length = position
            return

        trial_index = cursor - first_trial
        if cursor >= length:
            _prepare_leftover_slot(shop, rules, state)
            trial_index = len(state.trial) - 1
        slot = state.trial[unsigned(trial_index)]
        if slot.wait > 0:
            machine = _source_machine(shop, rules, state, slot, np.int64(ANY_JOB))
            _drop_needless_wait(shop, rules, state, slot, machine)
        job_count, source, target, free, start, end, overhead = _decode_slot(shop, rules, state, slot)
        if job_count == 0:
            if position > cursor:
                # The old record at this position is overwritten, so the lists must not be taken to match there.
                hi = position + 1
            continue

        timing.source_machine = source
        timing.target_machine = target
        timing.waits = slot.wait >= start and start > free
        timing.late_weight = 0.0
        offset = bit_offset(rules.fill, slot.family)
        for index in range(job_count):
            job_index = mark_placed(state.unplaced, state.chosen, offset, index)
            state.jobs[unsigned(placed + index)] = job_index
            state.cost_of[job_index] = _penalised_job_cost(shop, rules, job_index, start, end)
            job = shop.job[job_index]
            timing.late_weight += job.flow_rate + job.tardy_rate * (end > job.due)
        state.free.before[unsigned(position), 0] = start if slot.wait < start else max(0.0, free)
        state.slots[unsigned(position)] = slot
        placed += job_count
        busy += end - free
        total_overhead += overhead
        position += 1
