"""The state of phase 1 in a shop: a list of slots, as in ``pbs.core.slots.slot_list``, whose invariants hold here too.

A slot may name its machine. If not, it goes to the machine on which it would end first. So the machines are no longer
a sorted vector: ``machines_before`` has the state of each, before each position.
"""

from typing import Any, NamedTuple

import numpy as np

from pbs.core.primitives.bits import WORD_BITS, trailing_zeros, unsigned
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.primitives.vectors import WIDTH
from pbs.core.shop.interchangeable_machines import ANY_JOB, SLOT, final_machines, machine_for, move_up, run_on, twins_of
from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.shop.shop_timing import MACHINE_STATE, excess_of, idle_machines, job_cost, occupy, overhead
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.decoder import all_jobs, bit_offset, choose_general, choose_uniform, chosen_job, place
from pbs.core.slots.free_times import FreeTimes
from pbs.core.slots.slot_list import keep_if_best, recall_unplaced, same_unplaced
from pbs.core.slots.slot_tables import Tables
from pbs.core.solution import ANY_MACHINE

_TIMING = np.dtype(
    [
        ("placed", "i8"),  # jobs before this slot
        ("overhead", "f8"),  # what the slots before it cost, beside their jobs' own costs
        ("busy", "f8"),  # how far they have moved the machines' free times, in all
        ("machine", "i8"),  # whose chain it joins
        ("twin", "i8"),  # which holds that chain from then on
        ("late_weight", "f8"),
        ("slope", "f8"),
        ("waits", "i8"),
    ]
)
_STATUS = np.dtype([("length", "i8"), ("cost", "f8"), ("best_length", "i8"), ("best_cost", "f8")])


class SlotRules(NamedTuple):
    fill: Tables  # of the fill rule
    twins: np.ndarray  # (m,) of TWIN
    fitting: np.ndarray  # (m, words) a bit mask of the jobs that fit each machine
    room: np.ndarray  # (m, families) where fill.uniform: the jobs in a full batch
    has_job_rules: bool  # whether it matters which jobs of a family a slot takes
    fine: float  # for each unit of excess


class SlotList(NamedTuple):
    slots: np.ndarray  # (n,) of SLOT
    timing: np.ndarray  # (n + 1,) of _TIMING
    machines_before: np.ndarray  # (n + 1, m) of MACHINE_STATE
    free: FreeTimes  # for the moves: the first column has when each position's machine was ready, from time 0 on
    unplaced_before: np.ndarray  # (n + 1, words)
    jobs: np.ndarray  # (n,) in the order placed
    cost_of: np.ndarray  # (n,) each job
    trial: np.ndarray  # (3n + 1,) of SLOT
    machines: np.ndarray  # (m,) of MACHINE_STATE, while a list is decoded
    unplaced: np.ndarray  # (words,) likewise
    allowed: np.ndarray  # (words,) those of them that the slot in hand may take
    chosen: np.ndarray  # the fill rule's working space
    best: np.ndarray  # (n,) of SLOT
    status: np.ndarray  # (1,) of _STATUS


def slot_rules(shop: ShopProblem, fill: Tables, fine: float) -> SlotRules:
    job, family = shop.job, fill.family
    bit = np.arange(len(job)) - family["first"][job["family"]] + WORD_BITS * family["first_word"][job["family"]]
    bits = np.zeros((len(shop.machine), WORD_BITS * family["end_word"][-1]), bool)
    bits[:, bit] = shop.fits.T
    by_family_alone = (shop.fits == (shop.capacity >= 0).T[job["family"]]).all()
    lengths_matter = (job["max_duration"] < family["longest"][job["family"]]).any()
    size = job["size"].max()
    uniform = fill.uniform and size == job["size"].min() > 0
    return SlotRules(
        fill=fill._replace(uniform=bool(uniform)),
        twins=twins_of(shop),
        fitting=np.packbits(bits, axis=1, bitorder="little").view(np.int64),
        room=np.clip(shop.capacity / (size or 1.0), 0, WIDTH).astype(np.int64),
        has_job_rules=bool(lengths_matter or not by_family_alone),
        fine=fine,
    )


def new_slot_list(shop: ShopProblem, rules: SlotRules) -> SlotList:
    jobs, machines = shop.fits.shape
    unplaced = all_jobs(rules.fill)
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
    """Start from ``slots``. Returns the jobs of the batches that they give, and each batch's count and machine."""
    state.trial[: len(slots)] = slots
    length = _restart(shop, rules, state, len(slots))
    machines = final_machines(rules.twins, state.timing["machine"][:length], state.timing["twin"][:length])
    return state.jobs, np.diff(state.timing["placed"][: length + 1]), machines


@kernel
def _restart(shop: ShopProblem, rules: SlotRules, state: SlotList, count: int) -> int:
    status = state.status[0]
    status.length = 0
    make_move(shop, rules, state, np.int64(0), np.int64(0), count)
    status.cost = state.timing[status.length].overhead
    for job in range(len(state.cost_of)):
        status.cost += state.cost_of[job]
    status.best_cost = np.inf
    keep_if_best(state)
    for position in range(status.length):  # a name that says nothing would tie the slot down after a later move
        slot = state.slots[position]
        _resume_at(state, position)
        named, slot.machine = slot.machine, ANY_MACHINE
        if named != ANY_MACHINE and _machine_of(shop, rules, state, slot, np.int64(ANY_JOB)) != named:
            slot.machine = named
    return status.length


@inline
def _resume_at(state: SlotList, position: int) -> None:
    for machine in range(len(state.machines)):
        state.machines[machine] = state.machines_before[unsigned(position), machine]
    recall_unplaced(state, position, 0, len(state.unplaced))


@inline
def _as_recorded(state: SlotList, position: int) -> bool:
    same = same_unplaced(state, position, 0, len(state.unplaced))
    for machine in range(len(state.machines) * same):
        now, then = state.machines[machine], state.machines_before[unsigned(position), machine]
        same &= (now.end == then.end) & (now.setup_class == then.setup_class)
    return same


@helper
def _machine_of(shop: ShopProblem, rules: SlotRules, state: SlotList, slot: np.record, job: int) -> int:
    return machine_for(shop, rules.twins, state.machines, slot, job)[0]


@inline
def _drop_idle_wait(shop: ShopProblem, rules: SlotRules, state: SlotList, slot: np.record, machine: int) -> None:
    """A wait that changes nothing now would hold the slot back after a later move."""
    wait = slot.wait
    if 0 < wait <= state.machines[machine].end:
        slot.wait = 0.0
        if _machine_of(shop, rules, state, slot, np.int64(ANY_JOB)) != machine:
            slot.wait = wait


@helper
def _slot_for_leftovers(shop: ShopProblem, rules: SlotRules, state: SlotList) -> None:
    """Make the last trial slot one that takes some job which the list has not placed."""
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
        slot.machine = _machine_of(shop, rules, state, slot, job)


@inline
def _allow(shop: ShopProblem, rules: SlotRules, state: SlotList, slot: np.record, machine: int) -> None:
    """The unplaced jobs that fit the machine, and can bear the slot's length."""
    members = rules.fill.family[slot.family]
    for word in range(members.first_word, members.end_word):
        allowed = left = state.unplaced[word] & rules.fitting[machine, word]
        while left:
            job = members.first + (word - members.first_word) * WORD_BITS + trailing_zeros(left)
            allowed ^= (left & -left) * (shop.job[unsigned(job)].max_duration < slot.longest)
            left &= left - 1
        state.allowed[word] = allowed


@inline
def _run_slot(shop: ShopProblem, rules: SlotRules, state: SlotList, slot: np.record) -> Any:
    """Choose a slot's machine and jobs, and if there are any, run them. The caller places them.

    Returns how many they are, the machine and its twin, when it was free, the batch's start and end, and its overhead.
    """
    machine, (start, end, window, setup_cost, twin) = machine_for(shop, rules.twins, state.machines, slot, ANY_JOB)
    free = state.machines[unsigned(machine)].end
    jobs = state.unplaced
    if rules.has_job_rules:
        _allow(shop, rules, state, slot, machine)
        jobs = state.allowed
    if rules.fill.uniform:
        count = choose_uniform(rules.fill, jobs, state.chosen, slot.family, start)
        count = min(count, rules.room[unsigned(machine), slot.family])
    else:
        capacity = shop.capacity[unsigned(machine), slot.family]
        count = choose_general(rules.fill, jobs, state.chosen, slot.family, start, slot.longest, capacity)
    if count == 0:
        return count, machine, twin, free, start, end, 0.0

    if start == slot.wait or not rules.fill.uniform:  # only then may the jobs let it start or end earlier
        release = duration = 0.0
        for at in range(count):
            job = shop.job[chosen_job(state.chosen, at)]
            release = max(release, job.release)
            duration = max(duration, job.duration)
        run = run_on(shop, rules.twins, state.machines, machine, slot.family, release, duration)
        start, end, window, setup_cost, twin = run
    move_up(rules.twins, state.machines, machine, twin)
    occupy(shop, state.machines[unsigned(twin)], slot.family, end, window)
    fine = rules.fine * excess_of(shop, end, shop.machine[unsigned(twin)].deadline)
    return count, machine, twin, free, start, end, overhead(shop, end - start, setup_cost) + fine


@inline
def _fined_cost(shop: ShopProblem, rules: SlotRules, number: int, start: float, end: float) -> float:
    job = shop.job[number]
    return job_cost(job, end) + rules.fine * excess_of(shop, start, job.latest_start)


@inline
def change_of(
    shop: ShopProblem, rules: SlotRules, state: SlotList, lo: int, hi: int, count: int, threshold: float, cutoff: Cutoff
) -> float:
    """The change of cost that a move would make; infinite if it is given up. The list stays as it is."""
    length = state.status[0].length
    _resume_at(state, lo)
    placed = state.timing[unsigned(lo)].placed
    busy = state.timing[unsigned(lo)].busy
    change = state.timing[unsigned(lo)].overhead  # the old list's is taken off where the two are compared
    # `old` counts the trial slots up to hi. From there it is a position of the old list, and then runs past its end.
    first_trial = hi - count
    old = first_trial - 1
    while placed < len(shop.job):
        old += 1
        if old < hi:
            slot = state.trial[unsigned(old - first_trial)]
        elif old < length:
            slot = state.slots[unsigned(old)]
            timing = state.timing[unsigned(old)]
            delay = busy - timing.busy
            if (placed == timing.placed) & (abs(delay) < 1e-6 * shop.mean_duration) and _as_recorded(state, old):
                return change - timing.overhead
            for_delay = timing.slope * min(delay * cutoff.gain_share, delay * cutoff.loss_share)
            for_postponed = cutoff.postponed_job * (timing.placed - placed)
            if change - timing.overhead + for_delay + for_postponed - cutoff.margin >= threshold:
                return np.inf
        else:
            _slot_for_leftovers(shop, rules, state)
            slot = state.trial[len(state.trial) - 1]

        taken, _, _, free, start, end, cost = _run_slot(shop, rules, state, slot)
        offset = bit_offset(rules.fill, slot.family)
        for at in range(taken):
            job = place(state.unplaced, state.chosen, offset, at)
            change += _fined_cost(shop, rules, job, start, end) - state.cost_of[job]
        if taken:
            placed += taken
            busy += end - free
            change += cost
    return change - state.timing[unsigned(length)].overhead


@helper
def make_move(shop: ShopProblem, rules: SlotRules, state: SlotList, lo: int, hi: int, count: int) -> None:
    """Change the list, and record what decoding it does. The caller adds the change to ``status.cost``."""
    length = state.status[0].length
    for at in range(length - hi):  # the rest of the list joins the trial slots, since its places are overwritten
        state.trial[unsigned(count + at)] = state.slots[unsigned(hi + at)]
    _resume_at(state, lo)
    placed, busy, total_overhead = state.timing[lo].placed, state.timing[lo].busy, state.timing[lo].overhead
    position = lo  # in the new list
    first_trial = hi - count
    old = first_trial - 1  # as in change_of
    while True:
        old += 1
        timing = state.timing[unsigned(position)]
        if hi <= old < length and position == old and _as_recorded(state, old):
            growth = total_overhead - timing.overhead
            for later in range(position, length + 1):
                state.timing[later].overhead += growth
            return
        timing.placed, timing.busy, timing.overhead = placed, busy, total_overhead
        for machine in range(len(state.machines)):
            state.machines_before[unsigned(position), machine] = state.machines[machine]
        for word in range(len(state.unplaced)):
            state.unplaced_before[unsigned(position), word] = state.unplaced[word]
        if placed == len(shop.job):
            state.status[0].length = position
            return

        if old >= length:
            _slot_for_leftovers(shop, rules, state)
        slot = state.trial[unsigned(old - first_trial if old < length else len(state.trial) - 1)]
        if slot.wait > 0:
            _drop_idle_wait(shop, rules, state, slot, _machine_of(shop, rules, state, slot, np.int64(ANY_JOB)))
        taken, machine, twin, free, start, end, cost = _run_slot(shop, rules, state, slot)
        if taken == 0:
            if position > old:  # its record is overwritten, so the lists must not be taken to align there
                hi = position + 1
            continue
        timing.machine, timing.twin = machine, twin
        timing.waits = slot.wait >= start and start > free
        timing.late_weight = 0.0
        offset = bit_offset(rules.fill, slot.family)
        for at in range(taken):
            job = place(state.unplaced, state.chosen, offset, at)
            state.jobs[unsigned(placed + at)] = job
            state.cost_of[job] = _fined_cost(shop, rules, job, start, end)
            timing.late_weight += shop.job[job].flow_rate + shop.job[job].tardy_rate * (end > shop.job[job].due)
        state.free.before[unsigned(position), 0] = start if slot.wait < start else max(0.0, free)
        state.slots[unsigned(position)] = slot
        placed += taken
        busy += end - free
        total_overhead += cost
        position += 1
