"""The form in which algorithms hand over a schedule: arrays of job and machine indices.

Batch ``b`` holds ``jobs[first[b] : first[b + 1]]``. No batch is empty, and every job is in exactly one. Each machine
runs its batches in the order of the arrays. Times are on the kernels' clock: for identical machines that begins at
``Problem.origin``, and in a shop it is the instance's own.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pbs.core.job_cost import job_cost
from pbs.core.primitives.jit import inline, kernel
from pbs.core.problem import Problem

ANY_MACHINE = -1


class Solution(NamedTuple):
    """Timed and costed batches. Each starts as early as it can, unless ``not_before`` delays it."""

    jobs: np.ndarray  # (n,) batch after batch
    first: np.ndarray  # (batches + 1,) where each batch begins in jobs
    machine: np.ndarray  # (batches,)
    start: np.ndarray  # (batches,)
    end: np.ndarray  # (batches,)
    cost: float
    violation: float = 0.0  # in a shop: by how much it breaks the constraints
    not_before: np.ndarray | None = None  # (batches,) start times that the algorithm chose, on the instance's clock


def rank_of(solution: Solution) -> tuple[float, float]:
    """Return a key that sorts the best solution first: by violation, and then by cost."""
    return solution.violation, solution.cost


def untimed_arrays(jobs: np.ndarray, counts: np.ndarray, machine: np.ndarray | None) -> tuple[Any, Any, Any, Any, Any]:
    """Return the five arrays of a ``Solution`` for batches of ``counts`` jobs each. Starts and ends are not yet set."""
    batches = len(counts)
    first = np.zeros(batches + 1, np.int32)
    np.cumsum(counts, out=first[1:])
    machine = np.full(batches, ANY_MACHINE, np.int32) if machine is None else machine.astype(np.int32)
    return jobs.astype(np.int32), first, machine, np.empty(batches), np.empty(batches)


def make_solution(
    problem: Problem, jobs: np.ndarray, counts: np.ndarray, machine: np.ndarray | None = None
) -> Solution:
    """Time and cost batches of ``counts`` jobs each. Without ``machine``, each goes to the one that frees first."""
    arrays = untimed_arrays(jobs, counts, machine)
    cost = _time_batches(problem.job, problem.free.copy(), *arrays)
    return Solution(*arrays, cost)


def as_arrays(batches: Sequence[Sequence[int]]) -> tuple[np.ndarray, np.ndarray]:
    """Return the jobs of all batches in one array, and the number of jobs in each batch."""
    jobs = np.fromiter(chain.from_iterable(batches), np.int32)
    counts = np.array([len(batch) for batch in batches], np.int32)
    return jobs, counts


def from_lists(problem: Problem, batches: Sequence[Sequence[int]], machines: Sequence[int] | None = None) -> Solution:
    return make_solution(problem, *as_arrays(batches), None if machines is None else np.array(machines))


def batches_of(solution: Solution) -> Iterator[tuple[int, list[int]]]:
    """Yield the machine and the jobs of each batch."""
    jobs = solution.jobs.tolist()
    first = solution.first.tolist()
    for batch, machine in enumerate(solution.machine.tolist()):
        yield machine, jobs[first[batch] : first[batch + 1]]


def pick_batches(solution: Solution, batches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the jobs of some batches, in the order given, and the number of jobs in each."""
    counts = np.diff(solution.first)[batches]
    new_first = np.cumsum(counts) - counts
    shift = np.repeat(solution.first[batches] - new_first, counts)
    return solution.jobs[shift + np.arange(counts.sum())], counts


def starts_of(solution: Solution) -> np.ndarray:
    """Return each job's start time."""
    return _by_job(solution, solution.start)


def ends_of(solution: Solution) -> np.ndarray:
    """Return each job's completion time."""
    return _by_job(solution, solution.end)


def _by_job(solution: Solution, by_batch: np.ndarray) -> np.ndarray:
    values = np.empty(len(solution.jobs))
    values[solution.jobs] = by_batch.repeat(solution.first[1:] - solution.first[:-1])
    return values


def in_start_order(problem: Problem, solution: Solution) -> Solution:
    """Sort the batches by start, and put each on the machine that is free first. No batch starts later than before."""
    by_start = np.lexsort((solution.end, solution.start))
    return make_solution(problem, *pick_batches(solution, by_start))


def pack_in_release_order(problem: Problem, jobs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pack jobs into feasible batches in O(n log n), when no time is left for better. Return jobs and counts."""
    job = problem.job
    jobs = jobs[np.lexsort((job["release"][jobs], job["family"][jobs]))].astype(np.int32)
    opens_batch = np.zeros(len(jobs), np.bool_)
    _mark_new_batches(problem, jobs, opens_batch)
    packed = make_solution(problem, jobs, np.diff(np.flatnonzero(opens_batch), append=len(jobs)))
    batch_release = job["release"][jobs[packed.first[1:] - 1]]
    return pick_batches(packed, np.argsort(batch_release, kind="stable"))


def as_lists(jobs: np.ndarray, counts: np.ndarray) -> list[list[int]]:
    return [batch.tolist() for batch in np.split(jobs, np.cumsum(counts)[:-1])]


@inline
def first_free_machine(free: np.ndarray) -> int:
    machine = 0
    for other in range(1, len(free)):
        if free[other] < free[machine]:
            machine = other
    return machine


@kernel
def _mark_new_batches(problem: Problem, jobs: np.ndarray, opens_batch: np.ndarray) -> None:
    load = 0.0
    family = -1
    for index in range(len(jobs)):
        job = problem.job[jobs[index]]
        opens_batch[index] = job.family != family or load + job.size > problem.capacity
        if opens_batch[index]:
            load = 0.0
        load += job.size
        family = job.family


@kernel
def _time_batches(
    job_table: np.ndarray,
    free: np.ndarray,
    jobs: np.ndarray,
    first: np.ndarray,
    machines: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
) -> float:
    """Fill in machines, starts and ends, and return the cost. Bare arrays are quicker to pass than a named tuple."""
    cost = 0.0
    for batch in range(len(machines)):
        machine = machines[batch]
        if machine == ANY_MACHINE:
            machine = first_free_machine(free)
        start = free[machine]
        duration = 0.0
        for index in range(first[batch], first[batch + 1]):
            job = job_table[jobs[index]]
            start = max(start, job.release)
            duration = max(duration, job.duration)
        end = start + duration
        for index in range(first[batch], first[batch + 1]):
            cost += job_cost(job_table[jobs[index]], end)
        free[machine] = end
        machines[batch] = machine
        starts[batch] = start
        ends[batch] = end
    return cost
