"""The moves of phase 2, on the state that ``batch_list`` describes.

A move writes rows into ``state.trial`` and returns (lo, hi, count), which proposes to replace the positions ``lo`` to
``hi`` - 1 by the first ``count`` trial rows. It returns NO_MOVE if it has nothing to try.

Each trial row is either a batch from the replaced positions, or a draft built with ``new_draft`` and ``add_job``. A
move may build up to MAX_DRAFTS drafts, and they may be empty. It must ensure that the trial rows contain the same jobs
as the replaced ones, and that each draft has a single family and fits the capacity.

To add a move, write such a function, give it a kind and an entry in ``_SHARES``, and call it in ``propose``.
"""

import numpy as np

from pbs.core.job_cost import tardiness
from pbs.core.primitives.bits import select, trailing_zeros, unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import coin_flip, one_in, random_below, random_bits
from pbs.core.slots.annealing import NO_MOVE, Move, draw_move_kind, draw_nearby_position, move_table
from pbs.core.slots.batch_list import BatchList, add_job, new_draft, random_job
from pbs.core.slots.free_times import first_free_before
from pbs.core.slots.repartition import repartition
from pbs.core.slots.slot_tables import Tables

# These are the kinds of move.
MOVE_JOB = 0
SPLIT = 1
SHIFT = 2
SWAP = 3
REPARTITION = 4
REORDER_AND_REPARTITION = 5

# Each kind is drawn in proportion to its share. The shares, and the odds and distances below, are tuned.
_SHARES = {
    MOVE_JOB: 40,
    SPLIT: 3,
    SHIFT: 15,
    SWAP: 15,
    REPARTITION: 10,
    REORDER_AND_REPARTITION: 17,
}
_MIXED_SPLIT_SHARE = 12  # This replaces the share of SPLIT where sizes or processing times differ.
_LONG_WAIT_ONE_IN = 16  # One in this many moves of a job to a batch that ends before the job's release is evaluated.
_ANY_SPLIT_RULE_ONE_IN = 4  # In the uniform case, one split in this many draws its rule, and the others go by release.

# A partner is another batch of the same family. Its distance counts only that family's batches, and those that run in
# parallel form one group.
_MAX_NEAR_GROUPS = 11  # A near draw reaches this many groups, and each further group is half as likely.
_MAX_FAR_GROUPS = 12  # A far draw reaches this many groups, which are all equally likely.
_FAR_PARTNER_ONE_IN = 8  # In the uniform case, one draw in this many is far.
_GENERAL_FAR_PARTNER_ONE_IN = 2  # Otherwise, one draw in this many is far.

# ``_draw_partner_distance`` takes three independent numbers from one random word. The lowest bits choose the group.
_WITHIN_GROUP_SHIFT = 24  # The bits from here on choose a batch within the group.
_WITHIN_GROUP_BITS = 16
_WITHIN_GROUP_MASK = 2**_WITHIN_GROUP_BITS - 1
_FAR_PARTNER_SHIFT = 56  # The bits from here on choose between a near and a far draw.

# These rules decide which jobs a split takes out of a batch.
_BY_RELEASE = 0
_BY_DURATION = 1
_SINGLE_JOB = 2
_SPLIT_RULE_COUNT = 3

# These are the directions along the list.
_LATER = 1
_EARLIER = -1

_NONE = -1  # This stands for no position or no job.


def batch_move_table(tables: Tables) -> np.ndarray:
    """Return the table from which ``propose`` draws the kind of each move."""
    if tables.max_jobs == 1:  # Batches of a single job can only be reordered.
        return move_table({SHIFT: 1, SWAP: 1})
    shares = dict(_SHARES)
    if tables.mixed:
        shares[SPLIT] = _MIXED_SPLIT_SHARE
    return move_table(shares)


@inline
def _find_partner(state: BatchList, position: int, distance: int, direction: int) -> int:
    """Return the position that is ``distance`` batches of the same family away in the given direction.

    If the list ends first, return the farthest batch of the family, or _NONE if there is none.
    """
    family = state.timing[unsigned(position)].family
    partner = _NONE
    position += direction
    while distance and 0 <= position < state.status[0].length:
        same_family = state.timing[unsigned(position)].family == family
        partner = select(same_family, position, partner)
        distance -= same_family
        position += direction
    return partner


@inline
def _draw_partner_distance(tables: Tables, state: BatchList, rng: np.ndarray, position: int) -> int:
    """Return a random distance for ``_find_partner``, usually a short one.

    Some jobs belong far away, and many do where jobs differ in size or processing time.
    """
    family = tables.family[state.timing[unsigned(position)].family]
    bits = random_bits(rng)
    far_one_in = _FAR_PARTNER_ONE_IN if tables.uniform else _GENERAL_FAR_PARTNER_ONE_IN
    if one_in(far_one_in, bits >> _FAR_PARTNER_SHIFT):
        max_distance = min(family.batch_count, _MAX_FAR_GROUPS * family.parallel_batches)
        return 1 + random_below(rng, max_distance)

    # The number of trailing zeros has a geometric distribution, and the bit that is set here limits it.
    skipped_groups = trailing_zeros(bits | (1 << (_MAX_NEAR_GROUPS - 1)))
    # This scales random bits as ``random_below`` does, but needs no second random word.
    fraction = (bits >> _WITHIN_GROUP_SHIFT) & _WITHIN_GROUP_MASK
    within_group = (fraction * family.parallel_batches) >> _WITHIN_GROUP_BITS
    return 1 + skipped_groups * family.parallel_batches + within_group


@inline
def _copy_to_trial(state: BatchList, lo: int, hi: int) -> None:
    """Copy the rows of the positions ``lo`` to ``hi`` - 1, so that position p becomes ``state.trial[p - lo]``."""
    for position in range(lo, hi):
        state.trial[unsigned(position - lo)] = state.timing[unsigned(position)].row


@inline
def _draft_exchange(tables: Tables, state: BatchList, row: int, leaving_index: int, entering_job: int) -> int:
    """Draft a copy of a batch in which one job is exchanged for another, and return the draft's row.

    No job leaves if ``leaving_index`` is beyond the batch's last job, and none enters if ``entering_job`` is _NONE.
    """
    draft = new_draft(state)
    for index in range(state.batch[row].count):
        if index != leaving_index:
            add_job(tables, state, draft, state.jobs[row, index])
    if entering_job != _NONE:
        add_job(tables, state, draft, np.uint32(entering_job))
    return draft


@inline
def _may_end_earlier_without(tables: Tables, state: BatchList, position: int, number: int) -> bool:
    """Return whether the batch at a position may end earlier, or disappear, if the job ``number`` leaves it."""
    timing = state.timing[unsigned(position)]
    job = tables.job[unsigned(number)]
    batch = state.batch[timing.row]
    determines_start = (timing.waits != 0) & (job.release == timing.start)
    determines_duration = not tables.uniform and job.duration == batch.duration
    is_only_job = batch.count == 1
    return determines_start | determines_duration | is_only_job


@inline
def _job_cost_change(tables: Tables, state: BatchList, number: int, source: int, target: int) -> float:
    """Return how a job's cost changes if it moves between two positions and both batches keep their times."""
    job = tables.job[unsigned(number)]
    old_end = state.timing[unsigned(source)].end
    new_end = state.timing[unsigned(target)].end
    return job.weight * (tardiness(new_end, job.due) - tardiness(old_end, job.due))


@inline
def _move_job(tables: Tables, state: BatchList, rng: np.ndarray, source: int, threshold: float) -> Move:
    """Move a random job of the batch at ``source`` to another batch of its family, or swap it with a job there."""
    bits = random_bits(rng)
    distance = _draw_partner_distance(tables, state, rng, source)
    direction = select(one_in(2, bits), _EARLIER, _LATER)
    target = _find_partner(state, source, distance, direction)
    if target == _NONE:
        return NO_MOVE
    source_timing = state.timing[unsigned(source)]
    target_timing = state.timing[unsigned(target)]
    source_batch = state.batch[source_timing.row]
    target_batch = state.batch[target_timing.row]
    job_index = random_below(rng, source_batch.count)
    job = np.int64(state.jobs[source_timing.row, unsigned(job_index)])
    load_change = tables.job[unsigned(job)].size  # The target gains this load, and the source loses it.

    # Draw a place in the target batch. An occupied place means a swap, and so does a free one if the job does not fit.
    places = tables.max_jobs if tables.uniform else 2 * target_batch.count
    other_index = random_below(rng, places)
    if other_index >= target_batch.count and target_batch.load + load_change > tables.capacity:
        other_index -= target_batch.count
    is_swap = other_index < target_batch.count
    other_job = np.int64(state.jobs[target_timing.row, unsigned(other_index)]) if is_swap else _NONE

    change = _job_cost_change(tables, state, job, source, target)
    may_save_time = _may_end_earlier_without(tables, state, source, job)
    needs_long_wait = tables.job[unsigned(job)].release > target_timing.end
    if other_job != _NONE:
        load_change -= tables.job[unsigned(other_job)].size
        change += _job_cost_change(tables, state, other_job, target, source)
        may_save_time |= _may_end_earlier_without(tables, state, target, other_job)
        needs_long_wait |= tables.job[unsigned(other_job)].release > source_timing.end

    # If neither batch can end earlier, the change in the moved jobs' costs is a lower bound for the whole move.
    if change >= threshold and not may_save_time:
        return NO_MOVE
    # Moving a job to a batch that ends before the job's release delays everything after it, which seldom pays.
    if needs_long_wait and not one_in(_LONG_WAIT_ONE_IN, bits >> 1):
        return NO_MOVE
    if target_batch.load + load_change > tables.capacity or source_batch.load - load_change > tables.capacity:
        return NO_MOVE

    lo = min(source, target)
    hi = max(source, target) + 1
    _copy_to_trial(state, lo, hi)
    state.trial[unsigned(source - lo)] = _draft_exchange(tables, state, source_timing.row, job_index, other_job)
    state.trial[unsigned(target - lo)] = _draft_exchange(tables, state, target_timing.row, other_index, job)
    return lo, hi, hi - lo


@inline
def _draw_split_rule(tables: Tables, rng: np.ndarray) -> int:
    """Return a random rule for choosing the jobs that a split takes out."""
    # Where a family's processing times are equal, it is mostly the release dates that keep a batch waiting.
    if tables.uniform and not one_in(_ANY_SPLIT_RULE_ONE_IN, random_bits(rng)):
        return _BY_RELEASE
    return random_below(rng, _SPLIT_RULE_COUNT)


@inline
def _split(tables: Tables, state: BatchList, rng: np.ndarray, source: int, target: int) -> Move:
    """Move some jobs of the batch at ``source`` into a new batch on the far side of ``target``.

    A random job, the pivot, always moves. An earlier batch also takes the jobs that are released no later, or that are
    no longer, depending on the rule. A later batch takes the jobs on the other side of the pivot.
    """
    insert_before = target + 1 if target > source else target
    # No target would otherwise put the new batch directly before the old one.
    if target == source - 1 and not coin_flip(rng):
        insert_before = source
    if not 0 <= insert_before <= state.status[0].length:
        return NO_MOVE
    goes_earlier = insert_before <= source

    row = state.timing[unsigned(source)].row
    pivot = random_job(state, rng, row)
    rule = _draw_split_rule(tables, rng)
    remainder = new_draft(state)
    new_batch = new_draft(state)
    for index in range(state.batch[row].count):
        job = state.jobs[row, index]
        if rule == _BY_RELEASE:
            difference = tables.job[job].release - tables.job[pivot].release
        else:
            difference = tables.job[job].duration - tables.job[pivot].duration
        follows_pivot = difference <= 0 if goes_earlier else difference >= 0
        leaves = job == pivot or (rule != _SINGLE_JOB and follows_pivot)
        add_job(tables, state, new_batch if leaves else remainder, job)

    # The new batch is the first trial row if it goes earlier, which moves the others up by one. Otherwise it is last.
    lo = min(source, insert_before)
    hi = max(source + 1, insert_before)
    for position in range(lo, hi):
        trial_row = remainder if position == source else state.timing[unsigned(position)].row
        state.trial[unsigned(position - lo + goes_earlier)] = trial_row
    new_index = 0 if goes_earlier else hi - lo
    state.trial[unsigned(new_index)] = new_batch
    return lo, hi, hi - lo + 1


@inline
def _reorder_trial(state: BatchList, source: int, target: int, swap: bool) -> None:
    """Shift the trial row at the index ``source`` to the index ``target``, or swap the two rows."""
    trial = state.trial
    moved = trial[unsigned(source)]
    if swap:
        trial[unsigned(source)] = trial[unsigned(target)]
    else:
        direction = _LATER if source < target else _EARLIER
        while source != target:
            trial[unsigned(source)] = trial[unsigned(source + direction)]
            source += direction
    trial[unsigned(target)] = moved


@inline
def _reorder(state: BatchList, source: int, target: int, swap: bool) -> Move:
    """Shift the batch at ``source`` to ``target``, or swap the two batches."""
    lo = min(source, target)
    hi = max(source, target) + 1
    _copy_to_trial(state, lo, hi)
    _reorder_trial(state, source - lo, target - lo, swap)
    return lo, hi, hi - lo


@inline
def _repartition_in_place(tables: Tables, state: BatchList, rng: np.ndarray, position: int) -> Move:
    """Redistribute the jobs of a batch and a later partner. The first may wait for a random job of either batch."""
    distance = _draw_partner_distance(tables, state, rng, position)
    partner = _find_partner(state, position, distance, _LATER)
    if partner == _NONE:
        return NO_MOVE
    lo = position
    hi = partner + 1
    _copy_to_trial(state, lo, hi)

    awaited_position = partner if coin_flip(rng) else position
    awaited_job = random_job(state, rng, state.timing[unsigned(awaited_position)].row)
    start = max(first_free_before(state.free, position), tables.job[awaited_job].release)
    if not repartition(tables, state, rng, lo, position, partner, start):
        return NO_MOVE
    return lo, hi, hi - lo


@inline
def _reorder_and_repartition(tables: Tables, state: BatchList, rng: np.ndarray, source: int, target: int) -> Move:
    """Shift or swap batches, and refill each moved batch for its new start time.

    A moved batch is repartitioned with the next batch of its family after its old position.
    """
    swap = coin_flip(rng)
    source_partner = _NONE
    target_partner = _NONE
    # Two swapped batches of one family are not refilled, since one may be the other's partner.
    if not swap or state.timing[unsigned(source)].family != state.timing[unsigned(target)].family:
        source_partner = _find_partner(state, source, 1, _LATER)
        if swap:
            target_partner = _find_partner(state, target, 1, _LATER)

    lo = min(source, target)
    hi = max(source, target, source_partner, target_partner) + 1
    _copy_to_trial(state, lo, hi)
    for old_position, new_position, partner in ((source, target, source_partner), (target, source, target_partner)):
        if partner == _NONE:
            continue
        if new_position > old_position:
            start = state.timing[unsigned(new_position)].start
        else:
            start = first_free_before(state.free, new_position)
        if not repartition(tables, state, rng, lo, old_position, partner, start):
            return NO_MOVE
    _reorder_trial(state, source - lo, target - lo, swap)
    return lo, hi, hi - lo


@inline
def propose(
    tables: Tables, state: BatchList, rng: np.ndarray, kinds: np.ndarray, position: int, reach: int, threshold: float
) -> Move:
    """Return a random move at a position. A batch usually goes at most ``reach`` positions.

    A move that is certain to raise the cost by ``threshold`` or more may be returned as NO_MOVE.
    """
    length = state.status[0].length
    kind = draw_move_kind(rng, kinds)
    if kind == MOVE_JOB:
        return _move_job(tables, state, rng, position, threshold)
    if kind == REPARTITION:
        return _repartition_in_place(tables, state, rng, position)

    target = draw_nearby_position(rng, position, reach, length)
    if kind == SPLIT:
        return _split(tables, state, rng, position, target)
    if not 0 <= target < length:
        return NO_MOVE
    if kind == REORDER_AND_REPARTITION:
        return _reorder_and_repartition(tables, state, rng, position, target)
    return _reorder(state, position, target, kind == SWAP)
