"""Model 3.2 to 3.12: jobs are assigned to positions on machines."""

import numpy as np

from pbs.core.problem import Problem
from pbs.core.solution import Solution, batches_of, from_lists
from pbs.exact.model import Model
from pbs.model import objective


def positions_needed(problem: Problem) -> int:
    """b_max. Where all machines are free at once, some best schedule leaves none of them empty."""
    jobs, machines = len(problem.job), len(problem.free)
    return jobs if problem.free.max() > 0 else max(1, jobs - machines + 1)


class PositionModel:
    """Arrays are indexed [job, position, machine]. Times are in mean processing times, and costs in ``unit``.

    The objective has the due dates and weights of ``costed``, under which no job costs more than in ``problem``.
    """

    def __init__(self, problem: Problem, costed: Problem, start: Solution, unit: float) -> None:
        self.problem, self.model = problem, Model()
        job, model = costed.job, self.model
        scale = job["duration"].mean() or 1.0
        duration, release, due = (job[name] / scale for name in ("duration", "release", "due"))
        horizon = max(release.max(), problem.free.max() / scale) + duration.sum()
        grid = max(positions_needed(problem), np.bincount(start.machine).max()), len(problem.free)
        placed, runs, begins, ends = _values_of(problem, start, grid)
        done = (placed * ends / scale).sum(axis=(1, 2))

        self.x = x = model.variables(placed, 1, whole=True)
        family = model.variables(runs, 1, whole=True)
        begin, end = model.variables(begins / scale, horizon), model.variables(ends / scale, horizon)
        completion = model.variables(done, horizon)
        tardiness = model.variables(objective.tardiness(done, due), np.inf, job["weight"] * scale / unit)  # 3.2

        def each(values: np.ndarray) -> np.ndarray:
            return values[:, None, None]

        model.add(each(model.constraints(len(job), 1, 1)), x)  # 3.3
        model.add(model.constraints(grid, high=1), x, each(job["size"] / problem.capacity))  # 3.4
        model.add(model.constraints(grid, high=1), family)  # 3.5, with one variable for a batch's family
        model.add(rows := model.constraints(x.shape, high=0), x)
        model.add(rows, family[job["family"]], -1)
        model.add(rows := model.constraints(x.shape, low=0), begin)  # 3.6
        model.add(rows, x, -each(release))
        model.add(model.constraints(grid[1], low=problem.free / scale), begin[0])
        model.add(rows := model.constraints(begin[1:].shape, low=0), begin[1:])  # 3.7
        model.add(rows, end[:-1], -1)
        model.add(rows := model.constraints(x.shape, low=0), end)  # 3.8, whose tightest M is the processing time
        model.add(rows, begin, -1)
        model.add(rows, x, -each(duration))
        big = each(horizon - release - duration)  # no job is complete before its release and its processing time
        model.add(model.constraints(len(job), low=release + duration), completion)
        model.add(rows := model.constraints(x.shape, low=-big), each(completion))  # 3.9
        model.add(rows, end, -1)
        model.add(rows, x, -big)
        model.add(rows := model.constraints(len(job), low=-np.minimum(due, horizon)), tardiness)  # 3.10
        model.add(rows, completion, -1)

        # Empty positions come last: this removes copies of each solution, and no schedule.
        model.add(rows := model.constraints(family.shape, high=0), family)
        model.add(rows[job["family"]], x, -1)
        model.add(rows := model.constraints(begin[1:].shape, high=0), family[:, 1:])
        model.add(rows, family[:, :-1], -1)

    def solution(self, values: np.ndarray) -> Solution | None:
        """The schedule of a solution, unless the solver's tolerance has let a batch overflow."""
        place = values[self.x].reshape(len(self.x), -1).argmax(axis=1)
        if (np.bincount(place, self.problem.job["size"]) > self.problem.capacity).any():
            return None
        used = np.unique(place)
        batches = [np.flatnonzero(place == at).tolist() for at in used]
        return from_lists(self.problem, batches, (used % len(self.problem.free)).tolist())


def _values_of(problem: Problem, solution: Solution, grid: tuple[int, int]) -> tuple[np.ndarray, ...]:
    placed, runs = np.zeros((len(problem.job), *grid)), np.zeros((problem.job["family"].max() + 1, *grid))
    begins = np.zeros(grid) + problem.free
    ends, position = begins.copy(), np.zeros(grid[1], int)
    for batch, (machine, jobs) in enumerate(batches_of(solution)):
        at = position[machine]
        placed[jobs, at, machine] = runs[problem.job["family"][jobs[0]], at, machine] = 1
        begins[at:, machine] = ends[at:, machine] = solution.end[batch]
        begins[at, machine] = solution.start[batch]
        position[machine] += 1
    return placed, runs, begins, ends
