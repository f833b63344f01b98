"""Rounding cuts: the residual capacity inequalities of Magnanti, Mirchandani and Vachani (1993).

Take some jobs of a family, which need n batches and leave a size ``rest`` for the last. If k < n batches start in
a window of time, they leave out at least (n - k) x ``rest`` of these jobs. So in every schedule

    the size of these jobs that starts in the window - rest x k  <=  (n - 1) x (capacity - rest) = ``limit``.

The price of a cut is thus a fine on each unit of its jobs in its window, and a bonus for each batch there.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.grid import Grid
from pbs.core.primitives.jit import helper, inline

CUT = np.dtype(
    [
        ("lo", "i8"),  # the first job of its family
        ("shortest", "i8"),  # of its jobs: batches of a kind that cannot hold this one do not count
        ("begin", "i8"),  # the window has the steps from begin to end - 1
        ("end", "i8"),
        ("size", "f8"),  # of all its jobs
        ("rest", "f8"),
        ("limit", "f8"),
    ]
)


class Cuts(NamedTuple):
    cut: np.ndarray  # (cuts,) of CUT
    has_job: np.ndarray  # (cuts, jobs of the largest family) counted from the cut's lo


def new_cuts(grid: Grid, count: int = 0) -> Cuts:
    jobs = int((grid.kind["hi"] - grid.kind["lo"]).max(initial=0))
    return Cuts(np.zeros(count, CUT), np.zeros((count, jobs), np.bool_))


def some_cuts(cuts: Cuts, which: np.ndarray) -> Cuts:
    return Cuts(*(array[which] for array in cuts))


def joined(one: Cuts, other: Cuts) -> Cuts:
    return Cuts(*map(np.concatenate, zip(one, other, strict=True)))


@inline
def round_up(size: float, capacity: float) -> tuple[float, float]:
    """The ``rest`` and the ``limit`` for jobs of this total size."""
    full_batches = np.ceil(size / capacity) - 1
    rest = size - full_batches * capacity
    return rest, full_batches * (capacity - rest)


@inline
def counts_kind(grid: Grid, cuts: Cuts, cut: int, kind: int) -> bool:
    return cuts.cut[cut].lo == grid.kind[kind].lo and cuts.cut[cut].shortest < grid.kind[kind].hi


@inline
def in_window(cuts: Cuts, cut: int, time: int) -> bool:
    return cuts.cut[cut].begin <= time < cuts.cut[cut].end


@helper
def set_fines(grid: Grid, cuts: Cuts, price: np.ndarray, kind: int, time: int, fine: np.ndarray) -> tuple[float, int]:
    """Set ``fine`` for the jobs of an arc. Returns its bonus, and the next step at which either may change.

    ``price`` has the prices of the jobs, then those of the cuts.
    """
    lo, hi = grid.kind[kind].lo, grid.kind[kind].hi
    fine[lo:hi] = 0.0
    bonus = 0.0
    next_edge = grid.horizon
    for cut in range(len(cuts.cut)):
        cut_price = price[len(grid.job) + cut]
        if cut_price == 0 or not counts_kind(grid, cuts, cut, kind):
            continue
        if time < cuts.cut[cut].begin:
            next_edge = min(next_edge, cuts.cut[cut].begin)
        elif time < cuts.cut[cut].end:
            next_edge = min(next_edge, cuts.cut[cut].end)
            bonus += cut_price * cuts.cut[cut].rest
            for job in range(lo, hi):
                fine[job] += cuts.has_job[cut, job - lo] * cut_price * grid.job[job].size
    return bonus, next_edge
