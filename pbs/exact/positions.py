"""The dissertation's MIP, equations 3.2 to 3.12, which assigns jobs to batch positions on machines."""

from typing import NamedTuple

import numpy as np

from pbs.core.problem import Problem
from pbs.core.solution import Solution, batches_of, from_lists
from pbs.exact.model import Model
from pbs.model import objective


def positions_needed(problem: Problem) -> int:
    """Return b_max, the number of batch positions per machine that is enough for an optimal schedule."""
    jobs = len(problem.job)
    if problem.free.max() > 0:
        return jobs
    # If all machines are free from the start, some optimal schedule leaves none of them empty.
    return max(1, jobs - len(problem.free) + 1)


class PositionModel:
    """The model of a problem, with the schedule ``initial`` as its starting solution.

    The objective takes its due dates and weights from ``costed``, in which no job costs more than in ``problem``.
    Times are measured in mean processing times, and costs in ``cost_unit``. The variables are:

    - ``x[job, position, machine]``: whether the job is in this batch.
    - ``has_family[family, position, machine]``: whether this batch is of the family.
    - ``start[position, machine]`` and ``end[position, machine]``: the times of this batch.
    - ``completion[job]`` and ``tardiness[job]``.
    """

    def __init__(self, problem: Problem, costed: Problem, initial: Solution, cost_unit: float) -> None:
        self.problem = problem
        self.model = model = Model()
        job = costed.job
        time_unit = job["duration"].mean() or 1.0
        self.duration = job["duration"] / time_unit
        self.release = job["release"] / time_unit
        self.due = job["due"] / time_unit
        self.free = problem.free / time_unit
        self.horizon = max(self.release.max(), self.free.max()) + self.duration.sum()

        positions = max(positions_needed(problem), np.bincount(initial.machine).max())
        values = _encode(problem, initial, positions)
        completion = (values.x * values.end / time_unit).sum(axis=(1, 2))
        tardiness = objective.tardiness(completion, self.due)
        tardiness_cost = job["weight"] * time_unit / cost_unit  # 3.2: the objective

        self.x = model.add_variables(values.x, 1, integer=True)
        self.has_family = model.add_variables(values.has_family, 1, integer=True)
        self.start = model.add_variables(values.start / time_unit, self.horizon)
        self.end = model.add_variables(values.end / time_unit, self.horizon)
        self.completion = model.add_variables(completion, self.horizon)
        self.tardiness = model.add_variables(tardiness, np.inf, tardiness_cost)

        self._add_batching_constraints()
        self._add_timing_constraints()
        self._add_tardiness_constraints()
        self._add_symmetry_breaking()

    def _add_batching_constraints(self) -> None:
        model = self.model
        job = self.problem.job

        # 3.3: Each job is in exactly one batch.
        rows = model.add_constraints(len(job), lower=1, upper=1)
        model.add_terms(_per_job(rows), self.x)

        # 3.4: A batch's jobs fit the capacity.
        rows = model.add_constraints(self.start.shape, upper=1)
        model.add_terms(rows, self.x, _per_job(job["size"] / self.problem.capacity))

        # 3.5, stated with `has_family`: A batch has at most one family, and holds only jobs of that family.
        rows = model.add_constraints(self.start.shape, upper=1)
        model.add_terms(rows, self.has_family)
        rows = model.add_constraints(self.x.shape, upper=0)
        model.add_terms(rows, self.x)
        model.add_terms(rows, self.has_family[job["family"]], -1)

    def _add_timing_constraints(self) -> None:
        model = self.model

        # 3.6: A batch starts after its jobs are released.
        rows = model.add_constraints(self.x.shape, lower=0)
        model.add_terms(rows, self.start)
        model.add_terms(rows, self.x, -_per_job(self.release))

        # A machine's first batch starts after the machine becomes free.
        rows = model.add_constraints(len(self.free), lower=self.free)
        model.add_terms(rows, self.start[0])

        # 3.7: A batch starts after the previous one ends.
        rows = model.add_constraints(self.start[1:].shape, lower=0)
        model.add_terms(rows, self.start[1:])
        model.add_terms(rows, self.end[:-1], -1)

        # 3.8: A batch lasts as long as each of its jobs. The tightest big M is the processing time itself.
        rows = model.add_constraints(self.x.shape, lower=0)
        model.add_terms(rows, self.end)
        model.add_terms(rows, self.start, -1)
        model.add_terms(rows, self.x, -_per_job(self.duration))

    def _add_tardiness_constraints(self) -> None:
        model = self.model
        job_count = len(self.problem.job)

        # No job completes before its release date plus its processing time, which allows a smaller big M in 3.9.
        rows = model.add_constraints(job_count, lower=self.release + self.duration)
        model.add_terms(rows, self.completion)

        # 3.9: A job completes no earlier than its batch ends.
        big_m = _per_job(self.horizon - self.release - self.duration)
        rows = model.add_constraints(self.x.shape, lower=-big_m)
        model.add_terms(rows, _per_job(self.completion))
        model.add_terms(rows, self.end, -1)
        model.add_terms(rows, self.x, -big_m)

        # 3.10: The tardiness is at least the completion time minus the due date.
        rows = model.add_constraints(job_count, lower=-np.minimum(self.due, self.horizon))
        model.add_terms(rows, self.tardiness)
        model.add_terms(rows, self.completion, -1)

    def _add_symmetry_breaking(self) -> None:
        """Require a machine's empty positions to come last. This removes duplicate solutions, but no schedule."""
        model = self.model

        # A batch has a family only if it holds a job of that family.
        rows = model.add_constraints(self.has_family.shape, upper=0)
        model.add_terms(rows, self.has_family)
        model.add_terms(rows[self.problem.job["family"]], self.x, -1)

        # A batch has a family only if the previous batch has one.
        rows = model.add_constraints(self.start[1:].shape, upper=0)
        model.add_terms(rows, self.has_family[:, 1:])
        model.add_terms(rows, self.has_family[:, :-1], -1)

    def decode(self, values: np.ndarray) -> Solution | None:
        """Return the schedule that the values describe, or None if the solver's tolerance has let a batch overflow."""
        # The batches are numbered position x machines + machine, which is their order on each machine.
        batch_of_job = values[self.x].reshape(len(self.x), -1).argmax(axis=1)
        loads = np.bincount(batch_of_job, self.problem.job["size"])
        if (loads > self.problem.capacity).any():
            return None
        used_batches = np.unique(batch_of_job)
        batches = [np.flatnonzero(batch_of_job == batch).tolist() for batch in used_batches]
        machines = used_batches % len(self.problem.free)
        return from_lists(self.problem, batches, machines.tolist())


def _per_job(values: np.ndarray) -> np.ndarray:
    """Reshape one value per job so that it broadcasts over positions and machines."""
    return values[:, None, None]


class _Values(NamedTuple):
    """The values of a model's variables in one schedule, with times in the problem's own unit."""

    x: np.ndarray
    has_family: np.ndarray
    start: np.ndarray
    end: np.ndarray


def _encode(problem: Problem, solution: Solution, positions: int) -> _Values:
    """Express a schedule in the model's variables. An empty position starts and ends when its machine becomes free."""
    family = problem.job["family"]
    machine_count = len(problem.free)
    x = np.zeros((len(family), positions, machine_count))
    has_family = np.zeros((family.max() + 1, positions, machine_count))
    start = np.zeros((positions, machine_count)) + problem.free
    end = start.copy()
    next_position = np.zeros(machine_count, int)
    for batch, (machine, jobs) in enumerate(batches_of(solution)):
        position = next_position[machine]
        next_position[machine] += 1
        x[jobs, position, machine] = 1
        has_family[family[jobs[0]], position, machine] = 1
        start[position, machine] = solution.start[batch]
        start[position + 1 :, machine] = solution.end[batch]
        end[position:, machine] = solution.end[batch]
    return _Values(x, has_family, start, end)
