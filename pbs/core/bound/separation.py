"""Finding the cuts that the average relaxed solution breaks.

Time is divided into stretches, each around one step at which batches of a family start. A window is some stretches in
a row. If it holds k + f batches, the most broken cut has the jobs that are in it by more than f.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts, new_cuts, round_up, some_cuts
from pbs.core.bound.grid import Grid
from pbs.core.bound.shortlist_pricing import Usage
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.primitives.rng import below

SIZE_POWER = 0.25  # tuned: of two cuts that are broken as much, the one with fewer jobs gains more
_MAX_STRETCHES = 256
_LEAST_BATCHES = 0.02  # in a stretch
_LEAST_FRACTION = 0.03  # by which a window's batches are not whole
_MARGIN = 0.01  # by which a job must be in the window more than f: the average is not exact
_MAX_FOUND, _MAX_FOUND_BYTES = 2000, 2**24


class _Stretches(NamedTuple):
    """Of one family. Each figure is the sum over all earlier stretches."""

    begin: np.ndarray  # (stretches + 1,) in steps
    batches_before: np.ndarray  # (stretches + 1,)
    share_before: np.ndarray  # (stretches + 1, jobs of a family) of each job


def broken_cuts(grid: Grid, usage: Usage, weight: float, rng: np.ndarray) -> tuple[Cuts, np.ndarray]:
    """The best cut for each beginning of a window, and its excess. ``weight`` is the sum of those in ``usage``."""
    jobs = int((grid.kind["hi"] - grid.kind["lo"]).max())
    rows = _MAX_STRETCHES + 1
    stretches = _Stretches(np.zeros(rows, np.int64), np.zeros(rows), np.zeros((rows, jobs)))
    found = new_cuts(grid, min(_MAX_FOUND, _MAX_FOUND_BYTES // jobs))
    excess = np.zeros(len(found.cut))
    count = _separate(grid, usage, 1 / weight, rng, stretches, found, excess)
    return some_cuts(found, np.arange(count)), excess[:count]


@kernel
def _separate(
    grid: Grid, usage: Usage, scale: float, rng: np.ndarray, stretches: _Stretches, found: Cuts, excess: np.ndarray
) -> int:
    count = first_kind = 0
    for last_kind in range(len(grid.kind)):
        if last_kind + 1 < len(grid.kind) and grid.kind[last_kind + 1].lo == grid.kind[last_kind].lo:
            continue
        # Long jobs fit only the long kinds, so a cut on them need not count the others. Half of the rounds try that.
        kind = first_kind + below(rng, last_kind + 1 - first_kind) * below(rng, 2)
        first_kind = last_kind + 1
        number = _set_stretches(grid, usage, scale, rng, stretches, kind, last_kind)
        for first in range(number):
            end, best_score = first, 0.0
            for past in range(first + 1, number + 1):
                own_excess, size = _excess(grid, stretches, last_kind, first, past)
                score = own_excess / size**SIZE_POWER if own_excess > 0 else 0.0
                if score > best_score:
                    end, best_score = past, score
            if end > first and count < len(excess):
                excess[count], _ = _excess(grid, stretches, last_kind, first, end)
                _write_cut(grid, stretches, last_kind, first, end, found, count)
                count += 1
    return count


@inline
def _batches_at(usage: Usage, first_kind: int, last_kind: int, time: int) -> float:
    batches = 0.0
    for kind in range(first_kind, last_kind + 1):
        batches += usage.batches[kind, time]
    return batches


@helper
def _set_stretches(
    grid: Grid, usage: Usage, scale: float, rng: np.ndarray, stretches: _Stretches, first_kind: int, last_kind: int
) -> int:
    """For some kinds of a family, and the jobs that fit no shorter one. Returns how many there are."""
    begin, batches_before, share_before = stretches
    lo, hi = grid.kind[last_kind].lo, grid.kind[last_kind].hi
    shortest = grid.kind[first_kind - 1].hi if first_kind else 0
    all_batches = 0.0
    for time in range(grid.horizon):
        all_batches += scale * _batches_at(usage, first_kind, last_kind, time)
    least = max(_LEAST_BATCHES, all_batches / _MAX_STRETCHES)

    number, last_start = 1, 0
    batches_before[1] = 0.0
    share_before[1, :] = 0.0
    for time in range(grid.horizon):
        batches = scale * _batches_at(usage, first_kind, last_kind, time)
        if batches < _LEAST_BATCHES / 100:
            continue
        is_full = batches_before[number] - batches_before[number - 1] >= least
        if is_full and batches >= _LEAST_BATCHES / 4 and number < _MAX_STRETCHES:
            begin[number] = last_start + 1 + below(rng, time - last_start)
            number += 1
            batches_before[number] = batches_before[number - 1]
            for job in range(hi - lo):
                share_before[number, job] = share_before[number - 1, job]
        last_start = time
        batches_before[number] += batches
        for job in range(shortest, hi):
            share_before[number, job - lo] += scale * usage.jobs[time, job]
    begin[number] = grid.horizon

    for stretch in range(number + 1):  # the average may still run a job more than once
        for job in range(hi - lo):
            share_before[stretch, job] /= max(1.0, share_before[number, job])
    return number


@inline
def _share(stretches: _Stretches, job: int, first: int, end: int) -> float:
    return stretches.share_before[end, job] - stretches.share_before[first, job]


@helper
def _excess(grid: Grid, stretches: _Stretches, kind: int, first: int, end: int) -> tuple[float, float]:
    """Of the most broken cut for the stretches from ``first`` to ``end`` - 1; and the size of its jobs."""
    batches = stretches.batches_before[end] - stretches.batches_before[first]
    fraction = batches % 1
    if not _LEAST_FRACTION < fraction < 1 - _LEAST_FRACTION:
        return 0.0, 0.0
    lo, capacity = grid.kind[kind].lo, grid.kind[kind].capacity
    size = size_inside = 0.0
    for job in range(grid.kind[kind].hi - lo):
        share = _share(stretches, job, first, end)
        own_size = grid.job[lo + job].size * (share > fraction + _MARGIN)
        size += own_size
        size_inside += own_size * share
    if size <= capacity:  # the pricing keeps these by itself
        return 0.0, 0.0
    rest, limit = round_up(size, capacity)
    return size_inside - rest * batches - limit, size


@helper
def _write_cut(grid: Grid, stretches: _Stretches, kind: int, first: int, end: int, found: Cuts, at: int) -> None:
    fraction = (stretches.batches_before[end] - stretches.batches_before[first]) % 1
    cut = found.cut[at]
    cut.lo = grid.kind[kind].lo
    cut.begin = stretches.begin[first]
    cut.end = stretches.begin[end]
    cut.size = 0.0
    for job in range(grid.kind[kind].hi - 1, cut.lo - 1, -1):
        if _share(stretches, job - cut.lo, first, end) > fraction + _MARGIN:
            found.has_job[at, job - cut.lo] = True
            cut.shortest = job
            cut.size += grid.job[job].size
    cut.rest, cut.limit = round_up(cut.size, grid.kind[kind].capacity)
