"""Phase 2: anneal explicit batches. A proposal fills ``trial`` and returns (lo, hi, count), as ``adopt`` takes them."""

import numpy as np

from pbs.core.jit import inline, kernel
from pbs.core.lanes import natural, trailing_zeros
from pbs.core.rng import below, bits, uniform
from pbs.core.slots.batch_list import BatchList, add, adopt, change_of, draft, keep_if_best
from pbs.core.slots.cooling import NO_MOVE, Cutoff, nearby, price_delays, threshold
from pbs.core.slots.tables import Tables

MOVES_A_ROUND = 500
NONE = -1
# Each kind of move has the percentages from the one before it up to its own; the rest shift and deal at once.
_JOB, _OPEN, _SHIFT, _SWAP, _DEAL = 40, 43, 58, 73, 83


@inline
def _kin(state: BatchList, position: int, hops: int, direction: int) -> int:
    """The position that many batches of the same family away, or the farthest there is, or NONE."""
    family, found = state.step[natural(position)].family, NONE
    position += direction
    while hops and 0 <= position < state.status[0].length:
        if state.step[natural(position)].family == family:
            found, hops = position, hops - 1
        position += direction
    return found


@inline
def _some_hops(tables: Tables, rng: np.ndarray) -> int:
    """Mostly 1. Where jobs differ in length or size, the batch that suits one may be far off."""
    coins = bits(rng)
    return 1 + (trailing_zeros(coins | 1024) if tables.simple or coins >> 62 else below(rng, 12))


@inline
def _list_again(state: BatchList, lo: int, hi: int) -> None:
    for position in range(lo, hi):
        state.trial[natural(position - lo)] = state.step[natural(position)].row


@inline
def _with_job(tables: Tables, state: BatchList, row: int, lane: int, job: int) -> int:
    """Draft a copy of a batch without the job in ``lane``, and with ``job`` unless it is NONE."""
    new = draft(state)
    for at in range(state.batch[row].count):
        if at != lane:
            add(tables, state, new, state.member[row, at])
    if job != NONE:
        add(tables, state, new, np.uint32(job))
    return new


@inline
def _holds_up(tables: Tables, state: BatchList, position: int, number: int) -> bool:
    """Whether the batch may end earlier without this job."""
    step, job = state.step[natural(position)], tables.job[natural(number)]
    batch = state.batch[step.row]
    sets_length = not tables.simple and job.duration == batch.duration
    return (step.waits != 0 and job.release == step.start) or batch.count == 1 or sets_length


@inline
def _cost_of_move(tables: Tables, state: BatchList, number: int, source: int, target: int) -> float:
    job, before, after = tables.job[natural(number)], state.step[natural(source)], state.step[natural(target)]
    return job.weight * (max(0.0, after.end - job.due) - max(0.0, before.end - job.due))


@inline
def _move_job(tables: Tables, state: BatchList, rng: np.ndarray, here: int, limit: float) -> tuple[int, int, int]:
    """Move a job to another batch, or swap it with one there."""
    coins = bits(rng)
    there = _kin(state, here, _some_hops(tables, rng), 1 if coins & 1 else -1)
    if there == NONE:
        return NO_MOVE
    source, target = state.step[natural(here)], state.step[natural(there)]
    giver, taker = state.batch[source.row], state.batch[target.row]
    lane = below(rng, giver.count)
    job = np.int64(state.member[source.row, natural(lane)])
    growth = tables.job[natural(job)].size
    other_lane = below(rng, tables.most if tables.simple else 2 * taker.count)
    if other_lane >= taker.count and taker.load + growth > tables.capacity:
        other_lane -= taker.count
    other = np.int64(state.member[target.row, natural(other_lane)]) if other_lane < taker.count else NONE
    change, frees = _cost_of_move(tables, state, job, here, there), _holds_up(tables, state, here, job)
    far_too_early = tables.job[natural(job)].release > target.end
    if other != NONE:
        growth -= tables.job[natural(other)].size
        change += _cost_of_move(tables, state, other, there, here)
        frees |= _holds_up(tables, state, there, other)
        far_too_early |= tables.job[natural(other)].release > source.end
    if (change >= limit and not frees) or (far_too_early and coins & 30):
        return NO_MOVE
    if taker.load + growth > tables.capacity or giver.load - growth > tables.capacity:
        return NO_MOVE
    lo, hi = min(here, there), max(here, there) + 1
    _list_again(state, lo, hi)
    state.trial[natural(here - lo)] = _with_job(tables, state, source.row, lane, other)
    state.trial[natural(there - lo)] = _with_job(tables, state, target.row, other_lane, job)
    return lo, hi, hi - lo


@inline
def _open_batch(tables: Tables, state: BatchList, rng: np.ndarray, here: int, gap: int) -> tuple[int, int, int]:
    """Split off the jobs that are released first, or are shortest, to an earlier gap; or the others to a later one."""
    row = state.step[natural(here)].row
    count = state.batch[row].count
    pivot = state.member[row, natural(below(rng, count))]
    rule = 0 if tables.simple and bits(rng) & 3 else below(rng, 3)
    kept, opened = draft(state), draft(state)
    for at in range(count):
        job = state.member[row, at]
        by_release = tables.job[job].release - tables.job[pivot].release
        lead = by_release if rule == 0 else tables.job[job].duration - tables.job[pivot].duration
        leaves = job == pivot or (rule < 2 and (lead <= 0 if gap <= here else lead >= 0))
        add(tables, state, opened if leaves else kept, job)
    lo, hi = min(here, gap), max(here + 1, gap)
    for position in range(lo, hi):
        listed = kept if position == here else state.step[natural(position)].row
        state.trial[natural(position - lo + (gap <= here))] = listed
    state.trial[natural(0 if gap <= here else hi - lo)] = opened
    return lo, hi, hi - lo + 1


@inline
def _deal(tables: Tables, state: BatchList, rng: np.ndarray, lo: int, first: int, second: int, start: float) -> bool:
    """Deal the jobs at two positions again, into ``trial``: the first takes those that gain most from ``start``."""
    hand, held, load = state.hand, 0, 0.0
    rows = (state.step[natural(first)].row, state.step[natural(second)].row)
    longest, later_end = state.batch[rows[0]].duration, state.step[natural(second)].end
    if not tables.simple and bits(rng) & 1:
        row = rows[bits(rng) & 1]
        longest = tables.job[state.member[row, natural(below(rng, state.batch[row].count))]].duration
    for row in rows:
        load += state.batch[row].load
        for at in range(state.batch[row].count):
            job = tables.job[state.member[row, at]]
            gain = job.weight * (max(0.0, later_end - job.due) - max(0.0, start + longest - job.due))
            gain += 1e-4 * tables.unit * longest / (longest + max(0.0, job.due - start) + 1e-100)  # ties go by due date
            if not tables.simple:
                gain *= (0.5 + uniform(rng)) * tables.capacity / (job.size + 1e-6 * tables.capacity)
            if job.release > start or job.duration > longest:
                gain = -1e30 * (max(0.0, job.release - start) + max(0.0, job.duration - longest))
            place = held
            while place and hand[natural(place - 1)].gain < gain:
                hand[natural(place)] = hand[natural(place - 1)]
                place -= 1
            hand[natural(place)].job, hand[natural(place)].gain = state.member[row, at], gain
            held += 1
    early, late = draft(state), draft(state)
    for at in range(held):
        size = tables.job[hand[at].job].size
        wanted = hand[at].gain > 0 or load - state.batch[early].load > tables.capacity
        row = early if wanted and state.batch[early].load + size <= tables.capacity else late
        if state.batch[row].load + size > tables.capacity:
            return False
        add(tables, state, row, hand[at].job)
    state.trial[natural(first - lo)], state.trial[natural(second - lo)] = early, late
    return True


@inline
def _reorder(state: BatchList, one: int, other: int, swap: bool) -> None:
    trial, moved = state.trial, state.trial[natural(one)]
    if swap:
        trial[natural(one)] = trial[natural(other)]
    else:
        direction = 1 if one < other else -1
        while one != other:
            trial[natural(one)] = trial[natural(one + direction)]
            one += direction
    trial[natural(other)] = moved


@inline
def _rearrange(
    tables: Tables, state: BatchList, rng: np.ndarray, here: int, there: int, swap: bool, deal: bool
) -> tuple[int, int, int]:
    """Shift or swap batches, perhaps dealing each moved one again with the next of its family. Or only deal."""
    step, times = state.step, state.machines.times
    lo, hi = min(here, there), max(here, there) + 1
    partner = other_partner = NONE
    if here == there:
        partner = _kin(state, here, _some_hops(tables, rng), 1)
        if partner == NONE:
            return NO_MOVE
    elif deal and (step[natural(here)].family != step[natural(there)].family or not swap):
        partner = _kin(state, here, 1, 1)
        other_partner = _kin(state, there, 1, 1) if swap else NONE
    hi = max(hi, max(partner, other_partner) + 1)
    _list_again(state, lo, hi)
    for source, target, second in ((here, there, partner), (there, here, other_partner)):
        if second == NONE:
            continue
        start = step[natural(target)].start if target > source else times[natural(target), 0]
        if here == there:  # perhaps wait for the release of any of the jobs
            row = step[natural(second if bits(rng) & 1 else here)].row
            start = max(start, tables.job[state.member[row, natural(below(rng, state.batch[row].count))]].release)
        if not _deal(tables, state, rng, lo, source, second, start):
            return NO_MOVE
    _reorder(state, here - lo, there - lo, swap)
    return lo, hi, hi - lo


@inline
def _propose(
    tables: Tables, state: BatchList, rng: np.ndarray, here: int, reach: int, limit: float
) -> tuple[int, int, int]:
    kind, length = below(rng, 100), state.status[0].length
    if tables.most == 1:  # batches of one job can only change places
        kind = _OPEN + kind % (_SWAP - _OPEN)
    if kind < _JOB:
        return _move_job(tables, state, rng, here, limit)
    there = here if _SWAP <= kind < _DEAL else nearby(rng, here, reach, length)
    if kind < _OPEN:
        gap = there + (there > here) if here != there + 1 or bits(rng) & 1 else here
        return _open_batch(tables, state, rng, here, gap) if 0 <= gap <= length else NO_MOVE
    if not 0 <= there < length:
        return NO_MOVE
    swap = _SHIFT <= kind < _SWAP or (kind >= _DEAL and bits(rng) & 1 == 1)
    return _rearrange(tables, state, rng, here, there, swap, kind >= _SWAP)


@inline
def _weigh_late_jobs(state: BatchList) -> None:
    for position in range(state.status[0].length):
        step, late = state.step[position], 0.0
        for at in range(state.batch[step.row].count):
            late += state.weight[step.row, at] * (step.end > state.due[step.row, at])
        step.late = late


@kernel
def anneal_batches(
    tables: Tables, state: BatchList, rng: np.ndarray, cutoff: Cutoff, reach: int, temperature: float, rounds: int
) -> None:
    """Try ``rounds`` rounds of moves."""
    status = state.status[0]
    for _ in range(rounds):
        _weigh_late_jobs(state)
        price_delays(state.step, status.length, tables.machines, tables.tail_price)
        for _ in range(MOVES_A_ROUND):
            status.drafts, limit = 0, threshold(rng, temperature)
            here = below(rng, status.length)
            lo, hi, count = _propose(tables, state, rng, here, reach, limit)
            if count < 0:
                continue
            change = change_of(tables, state, lo, hi, count, limit, cutoff)
            if change < limit:
                adopt(tables, state, lo, hi, count)
                status.cost += change
                if change < 0:
                    keep_if_best(state)
