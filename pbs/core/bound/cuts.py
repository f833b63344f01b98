"""Rounding cuts: the residual capacity inequalities of Magnanti, Mirchandani and Vachani (1993).

Take a set of jobs of one family whose total size fills n - 1 batches and leaves a ``residual`` for the n-th. If only
k < n batches start in a time window, jobs of total size (n - k) x residual or more must start outside it. Every
schedule therefore satisfies

    size of the set's jobs that start in the window - residual x k  <=  (n - 1) x (capacity - residual).

In the Lagrangian relaxation, a cut's multiplier acts as a penalty per unit of size on the set's jobs in the window, and
as a bonus for each batch that starts there.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.grid import Grid, largest_family_size
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline

CUT = np.dtype(
    [
        ("first_job", "i8"),  # the first job of the cut's family
        ("shortest_job", "i8"),  # the shortest job of the set; a kind that it does not fit is not counted in k
        ("begin", "i8"),  # the first step of the window
        ("end", "i8"),  # one past the last step of the window
        ("size", "f8"),  # the total size of the set
        ("residual", "f8"),
        ("rhs", "f8"),  # the right-hand side of the inequality
    ]
)


@by_reference
class Cuts(NamedTuple):
    """A list of cuts, each with its set of jobs."""

    cut: np.ndarray  # (cuts,) of CUT
    has_job: np.ndarray  # (cuts, largest family size) whether the job `first_job + column` is in the set


def new_cuts(grid: Grid, count: int = 0) -> Cuts:
    """Allocate ``count`` blank cuts."""
    return Cuts(np.zeros(count, CUT), np.zeros((count, largest_family_size(grid)), np.bool_))


def take_cuts(cuts: Cuts, selection: np.ndarray) -> Cuts:
    """Return the cuts that an index array or a mask selects."""
    return Cuts(cuts.cut[selection], cuts.has_job[selection])


def concatenate_cuts(first: Cuts, second: Cuts) -> Cuts:
    return Cuts(np.concatenate((first.cut, second.cut)), np.concatenate((first.has_job, second.has_job)))


@inline
def residual_and_rhs(size: float, capacity: float) -> tuple[float, float]:
    """Return the residual and the right-hand side of the cut for a set of jobs with this total size."""
    full_batches = np.ceil(size / capacity) - 1
    residual = size - full_batches * capacity
    return residual, full_batches * (capacity - residual)


@inline
def applies_to_kind(grid: Grid, cuts: Cuts, cut: int, kind: int) -> bool:
    """Return whether a batch of this kind can hold any of the cut's jobs."""
    return cuts.cut[cut].first_job == grid.kind[kind].first_job and cuts.cut[cut].shortest_job < grid.kind[kind].end_job


@inline
def in_window(cuts: Cuts, cut: int, time: int) -> bool:
    return cuts.cut[cut].begin <= time < cuts.cut[cut].end


@helper
def set_penalties(
    grid: Grid, cuts: Cuts, multipliers: np.ndarray, kind: int, time: int, penalty: np.ndarray
) -> tuple[float, int]:
    """Write into ``penalty`` what the cuts charge each job on an arc.

    Return the arc's bonus, and the next step at which a window begins or ends. Both the penalties and the bonus hold
    for this kind until that step.
    """
    first_job = grid.kind[kind].first_job
    end_job = grid.kind[kind].end_job
    penalty[first_job:end_job] = 0.0
    bonus = 0.0
    next_change = grid.horizon
    for cut in range(len(cuts.cut)):
        multiplier = multipliers[len(grid.job) + cut]
        if multiplier == 0 or not applies_to_kind(grid, cuts, cut, kind):
            continue
        if time < cuts.cut[cut].begin:
            next_change = min(next_change, cuts.cut[cut].begin)
        elif time < cuts.cut[cut].end:
            next_change = min(next_change, cuts.cut[cut].end)
            bonus += multiplier * cuts.cut[cut].residual
            for job in range(first_job, end_job):
                penalty[job] += cuts.has_job[cut, job - first_job] * multiplier * grid.job[job].size
    return bonus, next_change
