"""Where the prices of a grid start, and how readily each one moves."""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts, new_cuts
from pbs.core.bound.grid import Grid
from pbs.core.problem import Problem
from pbs.core.solution import Solution, ends_of
from pbs.model.objective import weighted_tardiness

# Tuned. A schedule overstates what a job costs the others, since they would be arranged anew without it.
_FIRST_SHARE = 0.5
_WEIGHT_POWER = 0.3
_LEAST_RELATIVE_WEIGHT = 1e-3


class Prices(NamedTuple):
    bound: float  # that they give, on the avoidable cost
    grid: Grid
    cuts: Cuts
    price: np.ndarray  # of the jobs, then of the cuts


def first_prices(problem: Problem, schedule: Solution, grid: Grid, coarser: Prices | None) -> tuple[Cuts, np.ndarray]:
    """Those of a coarser grid, where it has the job and has gained anything; else from a schedule."""
    by_job = _FIRST_SHARE * _costs_of_jobs(problem, schedule)
    cuts, cut_price = new_cuts(grid), np.zeros(0)
    if coarser and coarser.bound > 0:
        by_job[coarser.grid.index_in_problem] = coarser.price[: len(coarser.grid.job)]
        if np.array_equal(grid.index_in_problem, coarser.grid.index_in_problem):  # a cut names its jobs by number
            cuts, cut_price = _on_grid(coarser, grid), coarser.price[len(grid.job) :]
    return cuts, np.concatenate((np.minimum(by_job[grid.index_in_problem], grid.job["postponed_cost"]), cut_price))


def _costs_of_jobs(problem: Problem, schedule: Solution) -> np.ndarray:
    """Each job's own cost, and its share of what its batch's machine time costs the late jobs after it."""
    own = weighted_tardiness(problem.job, ends_of(schedule))
    late_weight = np.add.reduceat((problem.job["weight"] * (own > 0))[schedule.jobs], schedule.first[:-1])
    last_first = np.argsort(-schedule.start)
    late_weight_after = np.empty(len(last_first))
    late_weight_after[last_first] = np.cumsum(late_weight[last_first]) - late_weight[last_first]
    batch_cost = late_weight_after * (schedule.end - schedule.start) / len(problem.free)
    counts = np.diff(schedule.first)
    own[schedule.jobs] += np.repeat(batch_cost / counts, counts)
    return own


def _on_grid(coarser: Prices, grid: Grid) -> Cuts:
    """A cut holds for any window, so the nearest will do."""
    cut = coarser.cuts.cut.copy()
    for edge in ("begin", "end"):
        cut[edge] = np.ceil(cut[edge] * (coarser.grid.step / grid.step))
    return coarser.cuts._replace(cut=cut)


def job_scales(grid: Grid, schedule: Solution) -> np.ndarray:
    """A heavier job has a higher price to reach, unless it is so heavy that it is never late. A path can repeat a short
    job many times, so its price must move less than those of the long ones that it competes with."""
    job = grid.job
    is_late = ends_of(schedule)[grid.index_in_problem] > job["due"]
    weight = np.minimum(job["weight"], job["weight"][is_late].max(initial=0) or job["weight"].max())
    relative_weight = _LEAST_RELATIVE_WEIGHT + weight / (weight.mean() or 1.0)
    group = np.searchsorted(grid.kind["lo"], np.arange(len(job)), side="right") * (grid.max_jobs > 1)
    relative_duration = job["duration"] * np.bincount(group)[group] / np.bincount(group, job["duration"])[group]
    return relative_weight**_WEIGHT_POWER * relative_duration
