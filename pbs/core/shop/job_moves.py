"""The moves of phase 2 that change which jobs run together.

Each move records its edits in the state, and returns whether they are worth evaluating. After False, the caller
discards any drafts and edits.
"""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import one_in, random_bits, uniform
from pbs.core.problem import TINY
from pbs.core.shop.choices import Choices, random_machine, random_member, random_partner, random_position
from pbs.core.shop.machine_sequences import (
    EMPTY,
    MAX_DRAFTS,
    MachineSequences,
    add_job,
    draft_batch,
    end_of,
    insert,
    machine_of,
    may_join,
    replace,
)
from pbs.core.shop.sequence_moves import postpone_nearby_batch
from pbs.core.shop.shop_problem import NEVER, ShopProblem
from pbs.core.shop.shop_timing import job_cost
from pbs.core.slots.repartition import insert_by_priority

_NO_JOB = np.uint32(2**32 - 1)  # Job indices are unsigned, so the largest value stands for no job.
_TIME_TOLERANCE = 1e-9  # In mean durations: a start that is computed back from an end has rounding errors.

# These three are tuned.
_SPREAD_TRIES = 3  # The batches that spread_batch tries for each job.
_LONG_WAIT_ONE_IN = 8  # How rarely a job is sent to a batch that ends before the job's release date.
_PRIORITY_NOISE = 0.5  # The largest relative noise on a priority in repartition.

# The rules for which jobs follow the first one into a new batch. Two random bits choose the rule.
_TAKE_NONE = 0
_TAKE_NO_LONGER = 1  # those whose duration is no longer
_TAKE_NO_LATER = 2  # those whose release date is no later
_TAKE_ALL = 3


@inline
def _replace_by_copy(shop: ShopProblem, state: MachineSequences, row: int, leaving: int) -> int:
    """Replace a scheduled batch by a draft of its jobs other than ``leaving``, and return the draft's row."""
    draft = draft_batch(state)
    for index in range(state.batch[row].count):
        job = state.members[row, index]
        if job != leaving:
            add_job(shop, state, draft, job)
    replace(state, row, draft)
    return draft


@inline
def _estimate_transfer(
    shop: ShopProblem, state: MachineSequences, choices: Choices, job_index: int, target: int
) -> tuple[float, bool]:
    """Return the change of a job's cost in the target batch, if no batch changed its times.

    Also return whether its old batch may gain without it: by starting earlier, by being shorter, by disappearing, or
    by losing a violation.
    """
    job = shop.job[job_index]
    batch = state.batch[state.row_of[job_index]]
    entry = state.entry[np.uint64(batch.machine), np.uint64(batch.position)]
    machine = shop.machine[np.uint64(batch.machine)]
    earliest_start = entry.end - batch.duration / machine.speed
    if machine.has_shifts:  # the load may have waited for the staff, so its end does not tell its start
        previous = state.entry[np.uint64(batch.machine), np.uint64(batch.position - 1)]
        earliest_start = max(previous.end, batch.release)
    decides_start = job.release >= earliest_start - _TIME_TOLERANCE * shop.mean_duration
    decides_duration = (job.duration == batch.duration) & (choices.job[job_index].durations_differ != 0)
    batch_may_gain = decides_start | decides_duration | (batch.count == 1) | (entry.violation > 0)
    change = job_cost(job, end_of(state, target)) - job_cost(job, entry.end)
    return change, batch_may_gain


@inline
def transfer_job(
    shop: ShopProblem,
    state: MachineSequences,
    choices: Choices,
    rng: np.ndarray,
    job: int,
    target: int,
    threshold: float,
) -> bool:
    """Move a job to the target batch.

    If the job cannot join as it is, and sometimes even if it can, a random job is ejected from the target. That one
    goes to the first job's old batch, which makes the move a swap, or on to a third batch.
    """
    source = state.row_of[job]
    machine = machine_of(state, target)
    bits = random_bits(rng)
    ejected = _NO_JOB
    ejected_to = source
    ejects_anyway = one_in(4, bits)
    if ejects_anyway or not may_join(shop, state, target, job, machine):
        ejected = random_member(state, rng, target)
        target_batch = state.batch[target]
        load_growth = shop.job[job].size - shop.job[ejected].size
        if target_batch.load + load_growth > shop.capacity[unsigned(machine), target_batch.family]:
            return False
        source_batch = state.batch[source]
        source_machine = unsigned(machine_of(state, source))
        source_has_room = source_batch.load - load_growth <= shop.capacity[source_machine, source_batch.family]
        prefers_third_batch = one_in(4, bits >> 2)
        if prefers_third_batch or not (source_has_room and shop.fits[ejected, source_machine]):
            ejected_to = random_partner(shop, state, choices, rng, ejected)
            if ejected_to == EMPTY:
                return False
            if ejected_to != source and not may_join(shop, state, ejected_to, ejected, machine_of(state, ejected_to)):
                return False

    if ejected_to == source:
        change, batch_may_gain = _estimate_transfer(shop, state, choices, job, target)
        if ejected != _NO_JOB:
            ejected_change, target_may_gain = _estimate_transfer(shop, state, choices, ejected, source)
            change += ejected_change
            batch_may_gain |= target_may_gain
        # If no batch can gain, the change of the jobs' own costs is a lower bound on the change of the move.
        if change >= threshold and not batch_may_gain:
            return False

    # Sending a job to a batch that ends before its release date delays everything after it, and seldom pays.
    causes_long_wait = shop.job[job].release > end_of(state, target)
    causes_long_wait |= ejected != _NO_JOB and shop.job[ejected].release > end_of(state, ejected_to)
    if causes_long_wait and not one_in(_LONG_WAIT_ONE_IN, bits >> 4):
        return False

    # One loop over the target, the source and any third batch keeps the compiled code small.
    batch_count = 2 if ejected_to == source else 3
    for turn in range(batch_count):
        if turn == 0:
            row = target
            leaving = ejected
            entering = job
        else:
            row = source if turn == 1 else ejected_to
            leaving = job  # A third batch does not hold this job, and so loses none.
            entering = ejected if row == ejected_to else _NO_JOB
        draft = _replace_by_copy(shop, state, row, leaving)
        if entering != _NO_JOB:
            if not may_join(shop, state, draft, entering, machine_of(state, row)):
                return False
            add_job(shop, state, draft, entering)
    return True


@inline
def _follows(shop: ShopProblem, rule: int, job: int, candidate: int) -> bool:
    """Return whether a rule lets a candidate follow a job into a new batch."""
    no_longer = shop.job[candidate].duration <= shop.job[job].duration
    no_later = shop.job[candidate].release <= shop.job[job].release
    return rule == _TAKE_ALL or (rule == _TAKE_NO_LONGER and no_longer) or (rule == _TAKE_NO_LATER and no_later)


@inline
def open_batch(
    shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, job: int, partner: int
) -> bool:
    """Open a new batch for a job, with some jobs of its old batch and perhaps of a partner, which may be EMPTY."""
    source = state.row_of[job]
    bits = random_bits(rng)
    rule = bits & 3
    machine = random_machine(choices, rng, job)
    if machine == machine_of(state, source) and one_in(2, bits >> 2):
        # The new batch goes directly before or after the old one.
        position = state.batch[source].position + (bits >> 3 & 1)
    else:
        position = random_position(shop, state, rng, job, machine)

    opened = draft_batch(state)
    add_job(shop, state, opened, job)
    uses_partner = partner != EMPTY and one_in(2, bits >> 4)
    for turn in range(2 if uses_partner else 1):
        is_partner = turn == 1
        row = partner if is_partner else source
        remainder = draft_batch(state)
        for index in range(state.batch[row].count):
            candidate = state.members[row, index]
            if candidate == job:
                continue
            is_wanted = _follows(shop, rule, job, candidate)
            # Even under _TAKE_NONE, a partner gives the first of its jobs that may join.
            is_wanted |= is_partner and rule == _TAKE_NONE and state.batch[opened].count == 1
            joins = is_wanted and may_join(shop, state, opened, candidate, machine)
            add_job(shop, state, opened if joins else remainder, candidate)
        replace(state, row, remainder)
    insert(state, machine, position, opened)
    if one_in(4, bits >> 5):
        postpone_nearby_batch(state, rng, machine, position, source, partner)
    return True


@inline
def _current_version(state: MachineSequences, row: int) -> int:
    """Return the draft that the edits so far put in the place of a scheduled row, or else the row itself."""
    batch = state.batch[row]
    for index in range(state.status[0].edit_count):
        edit = state.edit[index]
        if (edit.machine == batch.machine) & (edit.position == batch.position):
            return edit.row
    return row


@inline
def spread_batch(shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, pivot: int) -> bool:
    """Spread the jobs of the pivot job's batch over other batches that have room.

    The move either takes all jobs, to remove the batch, or those at least as long as the pivot, to shorten it.
    """
    source = state.row_of[pivot]
    only_shortens = one_in(4, random_bits(rng))
    min_duration = shop.job[pivot].duration if only_shortens else 0.0
    # The batch only disappears or gets shorter if all these jobs leave, so a partial result is seldom tried.
    all_must_leave = not one_in(4, random_bits(rng))
    remainder = draft_batch(state)
    for index in range(state.batch[source].count):
        job_index = state.members[source, index]
        job = shop.job[job_index]
        should_leave = job.duration >= min_duration
        destination = remainder
        for attempt in range(_SPREAD_TRIES if should_leave else 0):
            target = random_partner(shop, state, choices, rng, job_index)
            if target == EMPTY or state.status[0].draft_count == MAX_DRAFTS:
                break
            row = _current_version(state, target)
            delays_target = job.release > end_of(state, target) or job.duration > state.batch[row].duration
            is_last_attempt = attempt == _SPREAD_TRIES - 1
            can_join = may_join(shop, state, row, job_index, machine_of(state, target))
            if can_join and (is_last_attempt or not delays_target):
                destination = _replace_by_copy(shop, state, target, _NO_JOB) if row == target else row
                break
        if all_must_leave and destination == remainder and should_leave:
            return False
        add_job(shop, state, destination, job_index)
    replace(state, source, remainder)
    return state.status[0].edit_count > 1


@inline
def repartition(shop: ShopProblem, state: MachineSequences, rng: np.ndarray, first: int, second: int) -> bool:
    """Redistribute the jobs of two batches. One batch takes what it can, in the order of the jobs' priorities.

    A job's priority is the fall of its own cost in that batch, plus the cost of the run time that the other batch may
    save without it. Unless run time has a cost, the batch that ends earlier usually chooses first.
    """
    bits = random_bits(rng)
    orders_by_time = shop.run_time_rate == 0 or one_in(4, bits)
    if orders_by_time and end_of(state, second) < end_of(state, first) and not one_in(8, bits >> 2):
        first, second = second, first
    first_end = end_of(state, first)
    second_end = end_of(state, second)
    first_machine = machine_of(state, first)
    second_machine = machine_of(state, second)
    first_start = first_end - state.batch[first].duration / shop.machine[first_machine].speed
    may_wait = one_in(4, bits >> 5)
    if may_wait:
        awaited_job = random_member(state, rng, second)
        first_start = max(first_start, shop.job[awaited_job].release)
    noise = 0.0 if one_in(2, bits >> 7) else _PRIORITY_NOISE

    count = 0
    for row in (first, second):
        for index in range(state.batch[row].count):
            job_index = state.members[row, index]
            job = shop.job[job_index]
            priority = job_cost(job, second_end) - job_cost(job, first_end) + shop.run_time_rate * job.duration
            priority += TINY * (1 + uniform(rng))  # A job that gains nothing still prefers the first batch.
            priority *= 1 + noise * uniform(rng)
            if not shop.fits[job_index, unsigned(second_machine)]:
                priority = NEVER
            elif job.release > first_start + _TIME_TOLERANCE * shop.mean_duration:
                priority = -NEVER
            insert_by_priority(state.ranked, count, job_index, priority)
            count += 1

    first_draft = draft_batch(state)
    second_draft = draft_batch(state)
    any_job_moved = False
    for rank in range(count):
        job_index = state.ranked[rank].job
        fits_first = may_join(shop, state, first_draft, job_index, first_machine)
        fits_second = may_join(shop, state, second_draft, job_index, second_machine)
        if not (fits_first or fits_second):
            return False
        goes_first = fits_first and (state.ranked[rank].priority > 0 or not fits_second)
        was_first = state.row_of[job_index] == first
        any_job_moved |= goes_first != was_first
        add_job(shop, state, first_draft if goes_first else second_draft, job_index)
    replace(state, first, first_draft)
    replace(state, second, second_draft)
    return any_job_moved
