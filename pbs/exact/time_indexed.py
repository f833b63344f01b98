"""The time-indexed MIP of a grid, in which the machines are a flow through time.

``pbs.core.bound.grid`` defines the grid, and its kinds, arcs and postponed jobs.
"""

import numpy as np

from pbs.core.bound.cuts import Cuts
from pbs.core.bound.fixing import ASSIGNMENT
from pbs.core.bound.grid import Grid, to_steps
from pbs.core.problem import Problem
from pbs.core.rounding import accumulated_time_error
from pbs.core.solution import Solution, as_lists, from_lists, pack_in_release_order
from pbs.exact.model import Model
from pbs.model.objective import weighted_tardiness

# A job counts as assigned to an arc if its x exceeds this. A job that is split in halves thus counts for neither arc.
_ASSIGNED_THRESHOLD = 0.5 + 1e-6


class TimeIndexedModel:
    """The model over ``assignments`` and those of the schedule ``initial``, which is its starting solution.

    Costs are measured in ``cost_unit``. The variables are:

    - ``x[assignment]``: whether the job ``job_of[assignment]`` is on the arc ``arc_of[assignment]``.
    - ``y[arc]``: how many machines take the arc. Only the arcs that have an assignment are in the model.
    - ``idle[step]``: how many machines wait during the step.
    - ``postponed[job]``: whether the job starts at the horizon, without a machine.
    """

    def __init__(
        self,
        problem: Problem,
        grid: Grid,
        assignments: np.ndarray,
        may_postpone: np.ndarray,
        initial: Solution,
        cost_unit: float,
    ) -> None:
        self.problem = problem
        self.grid = grid
        self.model = model = Model()
        job_count = len(grid.job)
        machine_count = len(grid.machine_starts)

        # Number the assignments and their arcs.
        initial_assignments, initial_batch = _encode(grid, initial, accumulated_time_error(problem))
        initial_keys = _assignment_keys(grid, initial_assignments)
        keys = np.union1d(_assignment_keys(grid, assignments), initial_keys)
        arc_keys, self.arc_of = np.unique(keys // job_count, return_inverse=True)
        self.job_of = keys % job_count
        self.arc_kind = grid.kind[arc_keys // grid.horizon]
        self.arc_start = arc_keys % grid.horizon
        self.arc_end = np.minimum(self.arc_start + self.arc_kind["steps"], grid.horizon)
        self.supply = np.bincount(grid.machine_starts, minlength=grid.horizon + 1)  # machines that enter at each step

        # Find the values of the variables in the initial schedule.
        initial_x = np.isin(keys, initial_keys)
        _, first_of_each_batch = np.unique(initial_batch, return_index=True)
        initial_arcs = np.searchsorted(arc_keys, initial_keys[first_of_each_batch] // job_count)
        initial_y = np.bincount(initial_arcs, minlength=len(arc_keys))
        finishing = np.bincount(self.arc_end, initial_y, len(self.supply))
        starting = np.bincount(self.arc_start, initial_y, len(self.supply))
        initial_idle = np.cumsum(self.supply + finishing - starting)
        initial_postponed = ~np.isin(np.arange(job_count), initial_assignments["job"])

        # With equal sizes and an integer y, assigning the jobs is a transportation problem, so x may be continuous.
        self.x = model.add_variables(initial_x, 1, self._assignment_costs() / cost_unit, integer=not grid.equal_sizes)
        self.y = model.add_variables(initial_y, machine_count, integer=True)
        self.idle = model.add_variables(initial_idle, machine_count)
        may_postpone = may_postpone | initial_postponed
        postponed_cost = may_postpone * grid.job["postponed_cost"] / cost_unit
        self.postponed = model.add_variables(initial_postponed, may_postpone, postponed_cost)
        self._add_constraints()

    def _assignment_costs(self) -> np.ndarray:
        """Return the least cost that each assignment's job can have on its arc, as ``cost_on_arc`` does in kernels."""
        job = self.grid.job[self.job_of]
        start = np.maximum(self.arc_start[self.arc_of] * self.grid.step_length, job["release"])
        duration = np.maximum(self.arc_kind["duration"][self.arc_of], job["duration"])
        return weighted_tardiness(job, start + duration)

    def _add_constraints(self) -> None:
        model = self.model

        # Each job is assigned once, or is postponed.
        rows = model.add_constraints(len(self.grid.job), lower=1, upper=1)
        model.add_terms(rows, self.postponed)
        model.add_terms(rows[self.job_of], self.x)

        # A job can be on an arc only if a machine takes that arc.
        rows = model.add_constraints(len(self.x), upper=0)
        model.add_terms(rows, self.x)
        model.add_terms(rows, self.y[self.arc_of], -1)

        # An arc's jobs fit the total capacity of the machines that take it.
        rows = model.add_constraints(len(self.y), upper=0)
        model.add_terms(rows, self.y, -self.arc_kind["capacity"])
        model.add_terms(rows[self.arc_of], self.x, self.grid.job["size"][self.job_of])

        # Flow conservation: each machine that is free at a step either waits or starts an arc.
        rows = model.add_constraints(len(self.supply), lower=self.supply, upper=self.supply)
        model.add_terms(rows, self.idle)
        model.add_terms(rows[1:], self.idle[:-1], -1)
        model.add_terms(rows[self.arc_start], self.y)
        model.add_terms(rows[self.arc_end], self.y, -1)

    def add_cuts(self, cuts: Cuts) -> None:
        """Add rounding cuts. They raise the LP bound, and remove no solution that has an integer y."""
        for cut, has_job in zip(*cuts, strict=True):
            in_window = (cut["begin"] <= self.arc_start) & (self.arc_start < cut["end"])
            in_family = self.arc_kind["first_job"] == cut["first_job"]
            is_long_enough = self.arc_kind["end_job"] > cut["shortest_job"]
            is_counted_arc = in_window & in_family & is_long_enough

            on_counted_arc = np.flatnonzero(is_counted_arc[self.arc_of])
            is_in_set = has_job[self.job_of[on_counted_arc] - cut["first_job"]]
            counted = on_counted_arc[is_in_set]

            row = self.model.add_constraints(1, upper=cut["rhs"])
            self.model.add_terms(row, self.x[counted], self.grid.job["size"][self.job_of[counted]])
            self.model.add_terms(row, self.y[is_counted_arc], -cut["residual"])

    def postpones_jobs(self, values: np.ndarray) -> bool:
        return bool((values[self.postponed] > 0.5).any())

    def decode(self, values: np.ndarray) -> Solution:
        """Return a feasible schedule that follows the values as closely as it can.

        If the model is exact and postpones no job, the schedule has the cost of the values.
        """
        problem = self.problem
        chosen = np.flatnonzero(values[self.x] > _ASSIGNED_THRESHOLD)
        jobs = self.grid.index_in_problem[self.job_of[chosen]]
        arcs = self.arc_of[chosen]
        batches: list[list[int]] = []
        for arc in sorted(set(arcs.tolist()), key=lambda arc: self.arc_start[arc]):
            batches += _first_fit_decreasing(problem, jobs[arcs == arc].tolist())
        unassigned = np.setdiff1d(np.arange(len(problem.job)), jobs)
        if len(unassigned):
            batches += as_lists(*pack_in_release_order(problem, unassigned))
        return from_lists(problem, batches)


def _first_fit_decreasing(problem: Problem, jobs: list[int]) -> list[list[int]]:
    """Pack an arc's jobs into batches. The model does not, because the machines on one arc pool their capacity."""
    size = problem.job["size"]
    batches: list[list[int]] = []
    for job in sorted(jobs, key=lambda job: -size[job]):
        for batch in batches:
            if size[batch].sum() + size[job] <= problem.capacity:
                batch.append(job)
                break
        else:
            batches.append([job])
    return batches


def _assignment_keys(grid: Grid, assignments: np.ndarray) -> np.ndarray:
    """Return a unique number for each assignment: (kind x horizon + step) x jobs + job."""
    shape = (len(grid.kind), grid.horizon, len(grid.job))
    return np.ravel_multi_index((assignments["kind"], assignments["time"], assignments["job"]), shape)


def _encode(grid: Grid, solution: Solution, time_error: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the assignments of a schedule, and the batch of each. A job that starts past the horizon has none."""
    batch_count = len(solution.start)
    batch_by_problem_index = np.empty(len(solution.jobs), np.int64)
    batch_by_problem_index[solution.jobs] = np.repeat(np.arange(batch_count), np.diff(solution.first))
    batch = batch_by_problem_index[grid.index_in_problem]

    # The grid sorts a family's jobs by duration, so a batch's longest job is the one with the highest index.
    jobs = np.arange(len(batch))
    longest_job = np.zeros(batch_count, np.int64)
    np.maximum.at(longest_job, batch, jobs)

    assignments = np.zeros(len(batch), ASSIGNMENT)
    assignments["job"] = jobs
    assignments["time"] = to_steps(solution.start[batch], grid.step_length, time_error)
    assignments["kind"] = np.searchsorted(grid.kind["end_job"], longest_job[batch], side="right")
    is_within_horizon = assignments["time"] < grid.horizon
    return assignments[is_within_horizon], batch[is_within_horizon]
