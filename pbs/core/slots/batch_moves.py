"""The moves of phase 2.

A move writes rows into ``state.trial`` and returns (lo, hi, count): the first ``count`` of them are to replace the
positions ``lo`` to ``hi`` - 1. It returns NO_MOVE if it has nothing to try. A row is one of those positions' own, or a
new batch from ``draft_batch`` and ``add_job``, of which a move may make MAX_DRAFTS. The move must see to it that the
rows hold the same jobs as before, and that each draft has one family and fits the capacity. An empty draft is fine.

To add one, write such a function, give it a kind and a share, and call it in ``propose``.
"""

import numpy as np

from pbs.core.job_cost import tardiness
from pbs.core.primitives.bits import select, trailing_zeros, unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import below, coin, one_in, random_bits
from pbs.core.slots.annealing import NO_MOVE, Move, draw_kind, move_table, nearby
from pbs.core.slots.batch_list import BatchList, add_job, draft_batch, random_job
from pbs.core.slots.free_times import first_free_before
from pbs.core.slots.repartition import repartition
from pbs.core.slots.slot_tables import Tables

MOVE_JOB, SPLIT, SHIFT, SWAP, REPARTITION, REORDER_AND_REPARTITION = range(6)
_SHARES = {MOVE_JOB: 40, SPLIT: 3, SHIFT: 15, SWAP: 15, REPARTITION: 10, REORDER_AND_REPARTITION: 17}
_SPLITS_OF_MIXED_JOBS = 12

NONE = -1  # in place of a position or a job
_LATER, _EARLIER = 1, -1
_MAX_HOPS = 11  # to a partner of the same family, where each further one is half as likely
_MAX_FAR_HOPS = 12  # where all are equally likely
_FAR_ONE_IN = 8
_LONG_WAIT_ONE_IN = 16
_BY_RELEASE, _BY_DURATION, _ONE_JOB = range(3)  # which jobs a split takes out


def batch_kinds(tables: Tables) -> np.ndarray:
    """For ``propose``. Batches of one job can only change places."""
    if tables.max_jobs == 1:
        return move_table({SHIFT: 1, SWAP: 1})
    return move_table(_SHARES | ({SPLIT: _SPLITS_OF_MIXED_JOBS} if tables.mixed else {}))


@inline
def _partner(state: BatchList, position: int, hops: int, direction: int) -> int:
    """The position that many batches of the same family away, or the farthest there is, or NONE."""
    family = state.timing[unsigned(position)].family
    found = NONE
    position += direction
    while hops and 0 <= position < state.status[0].length:
        same_family = state.timing[unsigned(position)].family == family
        found = select(same_family, position, found)
        hops -= same_family
        position += direction
    return found


@inline
def _draw_hops(tables: Tables, state: BatchList, rng: np.ndarray, position: int) -> int:
    """Mostly past few of the family's batches, where those that run abreast count as one rank.

    Some jobs belong far off, and many do where jobs differ in length or size.
    """
    family = tables.family[state.timing[unsigned(position)].family]
    bits = random_bits(rng)
    if one_in(_FAR_ONE_IN if tables.uniform else 2, bits >> 56):
        return 1 + below(rng, min(family.batches, _MAX_FAR_HOPS * family.abreast))
    ranks = trailing_zeros(bits | 1 << (_MAX_HOPS - 1))
    within_rank = (bits >> 24 & 0xFFFF) * family.abreast >> 16  # as ``below``, from 16 of the bits in hand
    return 1 + ranks * family.abreast + within_rank


@inline
def _copy_to_trial(state: BatchList, lo: int, hi: int) -> None:
    """Begin a move with the positions as they are: position p is then ``trial[p - lo]``."""
    for position in range(lo, hi):
        state.trial[unsigned(position - lo)] = state.timing[unsigned(position)].row


@inline
def _draft_exchange(tables: Tables, state: BatchList, row: int, leaving_at: int, entering: int) -> int:
    """Draft a copy of a batch without its member ``leaving_at``, if it has one, and with a job unless that is NONE."""
    new = draft_batch(state)
    for at in range(state.batch[row].count):
        if at != leaving_at:
            add_job(tables, state, new, state.member[row, at])
    if entering != NONE:
        add_job(tables, state, new, np.uint32(entering))
    return new


@inline
def _holds_up(tables: Tables, state: BatchList, position: int, number: int) -> bool:
    """Whether the batch may end earlier without this job."""
    timing, job = state.timing[unsigned(position)], tables.job[unsigned(number)]
    batch = state.batch[timing.row]
    sets_start = (timing.waits != 0) & (job.release == timing.start)
    sets_length = not tables.uniform and job.duration == batch.duration
    return sets_start | sets_length | (batch.count == 1)


@inline
def _own_change(tables: Tables, state: BatchList, number: int, source: int, target: int) -> float:
    """What a job's own cost changes by in another batch, if the times stay as they are."""
    job = tables.job[unsigned(number)]
    old_end = state.timing[unsigned(source)].end
    new_end = state.timing[unsigned(target)].end
    return job.weight * (tardiness(new_end, job.due) - tardiness(old_end, job.due))


@inline
def _move_job(tables: Tables, state: BatchList, rng: np.ndarray, here: int, threshold: float) -> Move:
    """Move a job to another batch of its family, or swap it with one there."""
    bits = random_bits(rng)
    there = _partner(state, here, _draw_hops(tables, state, rng, here), select(one_in(2, bits), _EARLIER, _LATER))
    if there == NONE:
        return NO_MOVE
    source, target = state.timing[unsigned(here)], state.timing[unsigned(there)]
    source_batch, target_batch = state.batch[source.row], state.batch[target.row]
    job_at = below(rng, source_batch.count)
    job = np.int64(state.member[source.row, unsigned(job_at)])
    growth = tables.job[unsigned(job)].size  # of the target's load

    # Draw a place in the target. A place that is taken means a swap, and so does a free one if the job does not fit.
    other_at = below(rng, tables.max_jobs if tables.uniform else 2 * target_batch.count)
    if other_at >= target_batch.count and target_batch.load + growth > tables.capacity:
        other_at -= target_batch.count
    other = np.int64(state.member[target.row, unsigned(other_at)]) if other_at < target_batch.count else NONE

    change = _own_change(tables, state, job, here, there)
    may_gain_time = _holds_up(tables, state, here, job)
    needs_long_wait = tables.job[unsigned(job)].release > target.end
    if other != NONE:
        growth -= tables.job[unsigned(other)].size
        change += _own_change(tables, state, other, there, here)
        may_gain_time |= _holds_up(tables, state, there, other)
        needs_long_wait |= tables.job[unsigned(other)].release > source.end
    # If no batch can end earlier, the jobs' own change is the least that the move costs.
    if change >= threshold and not may_gain_time:
        return NO_MOVE
    # Sending a job to a batch that ends before its release delays everything after it, and seldom pays.
    if needs_long_wait and not one_in(_LONG_WAIT_ONE_IN, bits >> 1):
        return NO_MOVE
    if target_batch.load + growth > tables.capacity or source_batch.load - growth > tables.capacity:
        return NO_MOVE

    lo = min(here, there)
    hi = max(here, there) + 1
    _copy_to_trial(state, lo, hi)
    state.trial[unsigned(here - lo)] = _draft_exchange(tables, state, source.row, job_at, other)
    state.trial[unsigned(there - lo)] = _draft_exchange(tables, state, target.row, other_at, job)
    return lo, hi, hi - lo


@inline
def _split(tables: Tables, state: BatchList, rng: np.ndarray, here: int, there: int) -> Move:
    """Open a batch beyond ``there``: an earlier one for the jobs that are released first or are shortest, or a later
    one for the others."""
    gap = there + 1 if there > here else there  # the new batch goes before this position
    if there == here - 1 and not coin(rng):  # no other draw gives the gap just before the batch
        gap = here
    if not 0 <= gap <= state.status[0].length:
        return NO_MOVE
    goes_earlier = gap <= here

    row = state.timing[unsigned(here)].row
    pivot = random_job(state, rng, row)
    # Where all jobs are equally long, it is mostly their releases that keep a batch waiting.
    rule = _BY_RELEASE if tables.uniform and not one_in(4, random_bits(rng)) else below(rng, 3)
    kept = draft_batch(state)
    opened = draft_batch(state)
    for at in range(state.batch[row].count):
        job = state.member[row, at]
        if rule == _BY_RELEASE:
            past_pivot = tables.job[job].release - tables.job[pivot].release
        else:
            past_pivot = tables.job[job].duration - tables.job[pivot].duration
        on_pivots_side = past_pivot <= 0 if goes_earlier else past_pivot >= 0
        leaves = job == pivot or (rule != _ONE_JOB and on_pivots_side)
        add_job(tables, state, opened if leaves else kept, job)

    lo = min(here, gap)
    hi = max(here + 1, gap)
    for position in range(lo, hi):
        listed = kept if position == here else state.timing[unsigned(position)].row
        state.trial[unsigned(position - lo + goes_earlier)] = listed
    state.trial[unsigned(0 if goes_earlier else hi - lo)] = opened
    return lo, hi, hi - lo + 1


@inline
def _reorder_trial(state: BatchList, source: int, target: int, swap: bool) -> None:
    """Move one of the trial rows to another place, or swap the two."""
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
def _reorder(state: BatchList, here: int, there: int, swap: bool) -> Move:
    """Shift a batch to another position, or swap two."""
    lo = min(here, there)
    hi = max(here, there) + 1
    _copy_to_trial(state, lo, hi)
    _reorder_trial(state, here - lo, there - lo, swap)
    return lo, hi, hi - lo


@inline
def _repartition_in_place(tables: Tables, state: BatchList, rng: np.ndarray, here: int) -> Move:
    """Share out the jobs of a batch and a later one anew. The first may wait for the release of any of them."""
    partner = _partner(state, here, _draw_hops(tables, state, rng, here), _LATER)
    if partner == NONE:
        return NO_MOVE
    _copy_to_trial(state, here, partner + 1)
    row = state.timing[unsigned(partner if coin(rng) else here)].row
    awaited = tables.job[random_job(state, rng, row)]
    start = max(first_free_before(state.free, here), awaited.release)
    if not repartition(tables, state, rng, here, here, partner, start):
        return NO_MOVE
    return here, partner + 1, partner + 1 - here


@inline
def _reorder_and_repartition(tables: Tables, state: BatchList, rng: np.ndarray, here: int, there: int) -> Move:
    """Shift or swap, and refill each moved batch for its new time, from its own jobs and those of its next partner."""
    swap = coin(rng)
    partner = other_partner = NONE
    # Two batches of one family could have the same partner, or be each other's.
    if not swap or state.timing[unsigned(here)].family != state.timing[unsigned(there)].family:
        partner = _partner(state, here, 1, _LATER)
        other_partner = _partner(state, there, 1, _LATER) if swap else NONE
    lo = min(here, there)
    hi = max(here, there, partner, other_partner) + 1
    _copy_to_trial(state, lo, hi)
    for source, target, second in ((here, there, partner), (there, here, other_partner)):
        if second == NONE:
            continue
        start = state.timing[unsigned(target)].start if target > source else first_free_before(state.free, target)
        if not repartition(tables, state, rng, lo, source, second, start):
            return NO_MOVE
    _reorder_trial(state, here - lo, there - lo, swap)
    return lo, hi, hi - lo


@inline
def propose(
    tables: Tables, state: BatchList, rng: np.ndarray, kinds: np.ndarray, here: int, reach: int, threshold: float
) -> Move:
    """A random move of one of ``kinds``, at a position. It need not be one that is sure to cost over ``threshold``."""
    length = state.status[0].length
    kind = draw_kind(rng, kinds)
    if kind == MOVE_JOB:
        return _move_job(tables, state, rng, here, threshold)
    if kind == REPARTITION:
        return _repartition_in_place(tables, state, rng, here)

    there = nearby(rng, here, reach, length)
    if kind == SPLIT:
        return _split(tables, state, rng, here, there)
    if not 0 <= there < length:
        return NO_MOVE
    if kind == REORDER_AND_REPARTITION:
        return _reorder_and_repartition(tables, state, rng, here, there)
    return _reorder(state, here, there, kind == SWAP)
