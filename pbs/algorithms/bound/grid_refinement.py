"""Raise the bound on successively finer time grids.

The multipliers converge quickly on a coarse grid, and are then a good starting point on the next one. All constants
here are tuned, and a grid's work is its ``pricing_work``.
"""

import math
from collections.abc import Iterator

import numpy as np

from pbs.algorithms.bound.ascent import Ascent
from pbs.algorithms.bound.multipliers import DualSolution
from pbs.core.bound.grid import Grid, make_grid
from pbs.search.proof import Prover

# If a grid that rounds no time takes at most this much work, no coarser grid is used before it.
_SINGLE_GRID_WORK = 3e5
# The coarsest grid may take between this much work and twice as much.
_COARSEST_GRID_WORK = 5e4
# Each grid may take up to this many times the work of the previous one.
_WORK_GROWTH = 4
# Each grid except the last gets this share of the remaining budget.
_COARSE_BUDGET_SHARE = 0.2
# A coarse grid is skipped if it keeps less than this share of the jobs, since it says little about the multipliers.
_MIN_JOB_SHARE = 0.75

# Refinement may stop early once the median kind of batch lasts this many steps.
_CONVERGED_BATCH_STEPS = 100
# It then stops if the last grid raised the bound by less than this share of the remaining gap,
_MIN_GAIN_OF_GAP = 0.02
# or by less than this share of the best cost.
_MIN_GAIN_OF_COST = 1e-4


def maximise_bound(prover: Prover, horizon: float, max_work: float) -> DualSolution | None:
    """Raise the search's lower bound, and return the dual solution of the last grid that was used.

    Return None if no grid was used, because the search had ended or every job was shorter than a step.
    """
    search = prover.search
    dual = None
    for grid, is_last in _grids_coarse_to_fine(prover, horizon, max_work):
        budget_share = 1.0 if is_last else _COARSE_BUDGET_SHARE
        if search.repeatable:
            seconds = search.time_limit
            max_iterations: float = math.ceil(budget_share * (search.max_iterations - search.iterations))
        else:
            seconds = budget_share * (search.time_limit - search.elapsed())
            max_iterations = math.inf
        coarser = dual
        with search.stage(seconds, max_iterations):
            dual = Ascent(prover, grid, coarser).run()
            stage_iterations = search.iterations
        search.iterations += stage_iterations
        if coarser and _has_converged(prover, coarser, dual):
            break
    return dual


def _grids_coarse_to_fine(prover: Prover, horizon: float, max_work: float) -> Iterator[tuple[Grid, bool]]:
    """Yield each grid to use, and whether it is the last, for as long as the search runs."""
    work_limits = [max_work]
    while work_limits[0] > 2 * _COARSEST_GRID_WORK:
        work_limits.insert(0, max(work_limits[0] / _WORK_GROWTH, _COARSEST_GRID_WORK))
    if make_grid(prover.problem, horizon, min(_SINGLE_GRID_WORK, max_work)).is_finest:
        work_limits = [max_work]

    for work_limit in work_limits:
        if not prover.search.running():
            return
        grid = make_grid(prover.problem, horizon, work_limit)
        is_last = grid.is_finest or work_limit == max_work
        min_jobs = 1 if is_last else _MIN_JOB_SHARE * len(prover.problem.job)
        if len(grid.job) >= min_jobs:
            yield grid, is_last
        if is_last:
            return


def _has_converged(prover: Prover, coarser: DualSolution, finer: DualSolution) -> bool:
    """Return whether the last grid is fine, and gained so little that a still finer one is not worth its time."""
    gap = prover.avoidable_cost - finer.bound
    min_gain = max(_MIN_GAIN_OF_GAP * gap, _MIN_GAIN_OF_COST * prover.search.cost)
    is_fine = np.median(finer.grid.kind["steps"]) >= _CONVERGED_BATCH_STEPS
    return is_fine and finer.bound - coarser.bound < min_gain
