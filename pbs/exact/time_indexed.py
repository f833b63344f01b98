"""The time-indexed model of a grid, with machines as a flow through time."""

import numpy as np

from pbs.core.bound.cuts import Cuts
from pbs.core.bound.fixing import ASSIGNMENT
from pbs.core.bound.grid import Grid, steps_in
from pbs.core.problem import Problem
from pbs.core.rounding import sum_error
from pbs.core.solution import Solution, as_lists, from_lists, pack_in_release_order
from pbs.exact.model import Model
from pbs.model.objective import weighted_tardiness


class TimeIndexedModel:
    """The model over ``assignments`` and those of the schedule ``start``. Its costs are in ``unit``.

    An arc is a kind of batch at a step. The variables are x (a job is on an arc), y (how many machines take an arc),
    idle (how many wait at a step) and postponed (a job runs past the horizon).
    """

    def __init__(
        self,
        problem: Problem,
        grid: Grid,
        assignments: np.ndarray,
        may_postpone: np.ndarray,
        start: Solution,
        unit: float,
    ) -> None:
        self.problem = problem
        self.grid = grid
        self.model = model = Model()
        jobs = len(grid.job)
        machines = len(grid.machine_starts)

        # One x for each assignment, and one y for each arc that has any.
        start_assignments, start_batch = _assignments_of(grid, start, sum_error(problem))
        start_keys = _keys_of(grid, start_assignments)
        keys = np.union1d(_keys_of(grid, assignments), start_keys)
        arc_keys, self.arc_of = np.unique(keys // jobs, return_inverse=True)
        self.job_of = keys % jobs
        self.arc_start = arc_keys % grid.horizon
        self.arc_kind = arc_kind = grid.kind[arc_keys // grid.horizon]
        arc_end = np.minimum(self.arc_start + arc_kind["steps"], grid.horizon)

        job = grid.job[self.job_of]
        earliest_start = np.maximum(self.arc_start[self.arc_of] * grid.step, job["release"])
        cost = weighted_tardiness(job, earliest_start + np.maximum(arc_kind["duration"][self.arc_of], job["duration"]))

        # The values of the variables in the schedule `start`.
        one_of_each_batch = np.unique(start_batch, return_index=True)[1]
        start_arcs = np.searchsorted(arc_keys, start_keys[one_of_each_batch] // jobs)
        start_y = np.bincount(start_arcs, minlength=len(arc_keys))
        supply = np.bincount(grid.machine_starts, minlength=grid.horizon + 1)
        arriving = np.bincount(arc_end, start_y, len(supply))
        leaving = np.bincount(self.arc_start, start_y, len(supply))
        start_postponed = ~np.isin(np.arange(jobs), start_assignments["job"])

        # With equal sizes and whole y, assigning jobs is a transportation problem, so x need not be declared whole.
        self.x = x = model.variables(np.isin(keys, start_keys), 1, cost / unit, whole=not grid.equal_sizes)
        self.y = y = model.variables(start_y, machines, whole=True)
        idle = model.variables(np.cumsum(supply + arriving - leaving), machines)
        may_postpone = may_postpone | start_postponed
        self.postponed = model.variables(
            start_postponed, may_postpone, may_postpone * grid.job["postponed_cost"] / unit
        )

        runs_once = model.constraints(jobs, 1, 1)
        model.add(runs_once, self.postponed)
        model.add(runs_once[self.job_of], x)

        needs_machine = model.constraints(len(x), high=0)
        model.add(needs_machine, x)
        model.add(needs_machine, y[self.arc_of], -1)

        capacity = model.constraints(len(y), high=0)
        model.add(capacity, y, -arc_kind["capacity"])
        model.add(capacity[self.arc_of], x, job["size"])

        flow = model.constraints(len(supply), supply, supply)
        model.add(flow, idle)
        model.add(flow[1:], idle[:-1], -1)
        model.add(flow[self.arc_start], y)
        model.add(flow[arc_end], y, -1)

    def add_cuts(self, cuts: Cuts) -> None:
        """They remove no solution with whole y, but raise the bound of the LP."""
        grid, model = self.grid, self.model
        for cut, has_job in zip(*cuts, strict=True):
            in_window = (cut["begin"] <= self.arc_start) & (self.arc_start < cut["end"])
            counts = in_window & (self.arc_kind["lo"] == cut["lo"]) & (self.arc_kind["hi"] > cut["shortest"])
            inside = np.flatnonzero(counts[self.arc_of])
            inside = inside[has_job[self.job_of[inside] - cut["lo"]]]
            row = model.constraints(1, high=cut["limit"])
            model.add(row, self.x[inside], grid.job["size"][self.job_of[inside]])
            model.add(row, self.y[counts], -cut["rest"])

    def postpones(self, values: np.ndarray) -> bool:
        return bool((values[self.postponed] > 0.5).any())

    def solution(self, values: np.ndarray) -> Solution:
        """A feasible schedule near the values. Where the model is exact and postpones no job, it has the same cost."""
        problem = self.problem
        chosen = np.flatnonzero(values[self.x] > 0.5 + 1e-6)  # a job that is split in halves counts for neither
        jobs = self.grid.index_in_problem[self.job_of[chosen]]
        arc_of = self.arc_of[chosen]
        batches: list[list[int]] = []
        for arc in sorted(set(arc_of.tolist()), key=self.arc_start.__getitem__):
            batches += _first_fit_decreasing(problem, jobs[arc_of == arc].tolist())
        others = np.setdiff1d(np.arange(len(problem.job)), jobs)
        if len(others):
            batches += as_lists(*pack_in_release_order(problem, others))
        return from_lists(problem, batches)


def _first_fit_decreasing(problem: Problem, jobs: list[int]) -> list[list[int]]:
    """In the model, the machines on one arc pool their capacity."""
    size = problem.job["size"]
    batches: list[list[int]] = []
    for job in sorted(jobs, key=lambda job: -size[job]):
        fitting = next((batch for batch in batches if size[batch].sum() + size[job] <= problem.capacity), None)
        if fitting is None:
            batches.append([job])
        else:
            fitting.append(job)
    return batches


def _keys_of(grid: Grid, assignments: np.ndarray) -> np.ndarray:
    """One number for each: (kind x horizon + step) x jobs + job."""
    shape = (len(grid.kind), grid.horizon, len(grid.job))
    return np.ravel_multi_index((assignments["kind"], assignments["time"], assignments["job"]), shape)


def _assignments_of(grid: Grid, solution: Solution, time_error: float) -> tuple[np.ndarray, np.ndarray]:
    """Those of a schedule, and the batch of each. Jobs that start past the horizon have none."""
    batch_of = np.empty(len(solution.jobs), np.int64)
    batch_of[solution.jobs] = np.repeat(np.arange(len(solution.start)), np.diff(solution.first))
    batch = batch_of[grid.index_in_problem]
    jobs = np.arange(len(batch))
    longest_job = np.zeros(len(solution.start), np.int64)
    np.maximum.at(longest_job, batch, jobs)  # within a family, the grid's later jobs are longer
    assignments = np.zeros(len(batch), ASSIGNMENT)
    assignments["job"] = jobs
    assignments["time"] = steps_in(solution.start[batch], grid.step, time_error)
    assignments["kind"] = np.searchsorted(grid.kind["hi"], longest_job[batch], side="right")
    inside = assignments["time"] < grid.horizon
    return assignments[inside], batch[inside]
