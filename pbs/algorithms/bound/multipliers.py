"""The initial Lagrange multipliers of a grid, and the relative step size of each."""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts, new_cuts
from pbs.core.bound.grid import Grid
from pbs.core.problem import Problem
from pbs.core.solution import Solution, ends_of
from pbs.model.objective import weighted_tardiness

# These three are tuned. A job's multiplier starts at this fraction of its marginal cost in a schedule. The schedule
# overstates that cost, because the other jobs would be rearranged without the job.
_MARGINAL_COST_SHARE = 0.5
# A job's step size grows with this power of its relative weight.
_WEIGHT_EXPONENT = 0.3
# This is added to each relative weight, so that the multiplier of a job of weight 0 can move too.
_MIN_RELATIVE_WEIGHT = 1e-3


class DualSolution(NamedTuple):
    """Multipliers for the jobs and cuts of a grid, and the bound on the avoidable cost that they give."""

    bound: float
    grid: Grid
    cuts: Cuts
    multipliers: np.ndarray

    @property
    def job_multipliers(self) -> np.ndarray:
        return self.multipliers[: len(self.grid.job)]

    @property
    def cut_multipliers(self) -> np.ndarray:
        return self.multipliers[len(self.grid.job) :]


def initial_multipliers(
    problem: Problem, schedule: Solution, grid: Grid, coarser: DualSolution | None
) -> tuple[Cuts, np.ndarray]:
    """Return the cuts and multipliers with which to start on ``grid``.

    They come from the coarser grid if that reached a positive bound. Any other job's is estimated from ``schedule``.
    """
    by_problem_index = _MARGINAL_COST_SHARE * _marginal_costs(problem, schedule)
    cuts = new_cuts(grid)
    cut_multipliers = np.zeros(0)
    if coarser and coarser.bound > 0:
        by_problem_index[coarser.grid.index_in_problem] = coarser.job_multipliers
        # A cut refers to jobs by their index in the grid, so it carries over only if both grids have the same jobs.
        if np.array_equal(grid.index_in_problem, coarser.grid.index_in_problem):
            cuts = _transfer_cuts(coarser, grid)
            cut_multipliers = coarser.cut_multipliers
    job_multipliers = np.minimum(by_problem_index[grid.index_in_problem], grid.job["postponed_cost"])
    return cuts, np.concatenate((job_multipliers, cut_multipliers))


def _marginal_costs(problem: Problem, schedule: Solution) -> np.ndarray:
    """Return each job's own cost, plus its share of what its batch's machine time costs the late jobs after it."""
    costs = weighted_tardiness(problem.job, ends_of(schedule))
    late_weight_of_job = problem.job["weight"] * (costs > 0)
    late_weight = np.add.reduceat(late_weight_of_job[schedule.jobs], schedule.first[:-1])  # per batch

    latest_first = np.argsort(-schedule.start)
    late_weight_after = np.empty(len(latest_first))
    late_weight_after[latest_first] = np.cumsum(late_weight[latest_first]) - late_weight[latest_first]

    delay_cost = late_weight_after * (schedule.end - schedule.start) / len(problem.free)
    jobs_per_batch = np.diff(schedule.first)
    costs[schedule.jobs] += np.repeat(delay_cost / jobs_per_batch, jobs_per_batch)
    return costs


def _transfer_cuts(coarser: DualSolution, grid: Grid) -> Cuts:
    """Convert the cuts' windows to the steps of ``grid``. A cut is valid for any window, so rounding does no harm."""
    cut = coarser.cuts.cut.copy()
    step_ratio = coarser.grid.step_length / grid.step_length
    for edge in ("begin", "end"):
        cut[edge] = np.ceil(cut[edge] * step_ratio)
    return coarser.cuts._replace(cut=cut)


def job_step_scales(grid: Grid, schedule: Solution) -> np.ndarray:
    """Return how far each job's multiplier should move in a step, relative to the others."""
    job = grid.job

    # A heavier job needs a higher multiplier, unless it is so heavy that it is never late.
    is_late = ends_of(schedule)[grid.index_in_problem] > job["due"]
    max_weight = job["weight"][is_late].max(initial=0) or job["weight"].max()
    weight = np.minimum(job["weight"], max_weight)
    relative_weight = _MIN_RELATIVE_WEIGHT + weight / (weight.mean() or 1.0)

    # A path can repeat a short job many times, so its multiplier must move less than those of the long jobs that it
    # competes with. Those are the jobs of its family, or all jobs if a batch holds only one.
    if grid.max_batch_jobs > 1:
        group = np.searchsorted(grid.kind["first_job"], np.arange(len(job)), side="right")
    else:
        group = np.zeros(len(job), np.int64)
    jobs_in_group = np.bincount(group)[group]
    duration_of_group = np.bincount(group, job["duration"])[group]
    relative_duration = job["duration"] * jobs_in_group / duration_of_group

    return relative_weight**_WEIGHT_EXPONENT * relative_duration
