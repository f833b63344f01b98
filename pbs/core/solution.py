"""The form in which algorithms hand over a schedule: arrays of job and machine indices, on the problem's clock."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from pbs.core.job_cost import job_cost
from pbs.core.primitives.jit import inline, kernel
from pbs.core.problem import Problem

ANY_MACHINE = -1


class Solution(NamedTuple):
    """Each machine runs its batches in this order, as early as it can. No batch is empty."""

    jobs: np.ndarray  # (n,) batch after batch
    first: np.ndarray  # (batches + 1,) where each batch begins in jobs
    machine: np.ndarray  # (batches,)
    start: np.ndarray  # (batches,)
    end: np.ndarray  # (batches,)
    cost: float
    excess: float = 0.0  # in a shop: how far it breaks the rules


def rank_of(solution: Solution) -> tuple[float, float]:
    """The lower, the better: keeping the rules comes before the cost."""
    return solution.excess, solution.cost


def make_solution(
    problem: Problem, jobs: np.ndarray, counts: np.ndarray, machine: np.ndarray | None = None
) -> Solution:
    """Time and cost batches of ``counts`` jobs each. Without ``machine``, each goes to the one that frees first."""
    batches = len(counts)
    first = np.zeros(batches + 1, np.int32)
    np.cumsum(counts, out=first[1:])
    machine = np.full(batches, ANY_MACHINE, np.int32) if machine is None else machine.astype(np.int32)
    arrays = jobs.astype(np.int32), first, machine, np.empty(batches), np.empty(batches)
    return Solution(*arrays, _time_batches(problem.job, problem.free.copy(), *arrays))


def as_arrays(batches: Sequence[Sequence[int]]) -> tuple[np.ndarray, np.ndarray]:
    """The jobs, and how many each batch has."""
    return np.fromiter(chain.from_iterable(batches), np.int32), np.array([len(batch) for batch in batches], np.int32)


def from_lists(problem: Problem, batches: Sequence[Sequence[int]], machines: Sequence[int] | None = None) -> Solution:
    return make_solution(problem, *as_arrays(batches), None if machines is None else np.array(machines))


def batches_of(solution: Solution) -> Iterator[tuple[int, list[int]]]:
    """(machine, jobs) for each batch."""
    jobs = solution.jobs.tolist()
    first = solution.first.tolist()
    for batch, machine in enumerate(solution.machine.tolist()):
        yield machine, jobs[first[batch] : first[batch + 1]]


def pick_batches(solution: Solution, batches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The jobs of some batches in the order given, and how many each has."""
    counts = np.diff(solution.first)[batches]
    new_first = np.cumsum(counts) - counts
    shift = np.repeat(solution.first[batches] - new_first, counts)
    return solution.jobs[shift + np.arange(counts.sum())], counts


def starts_of(solution: Solution) -> np.ndarray:
    """Each job's start."""
    return _by_job(solution, solution.start)


def ends_of(solution: Solution) -> np.ndarray:
    return _by_job(solution, solution.end)


def _by_job(solution: Solution, by_batch: np.ndarray) -> np.ndarray:
    values = np.empty(len(solution.jobs))
    values[solution.jobs] = by_batch.repeat(solution.first[1:] - solution.first[:-1])
    return values


def in_start_order(problem: Problem, solution: Solution) -> Solution:
    """The same batches by start, each on the machine that frees first. None starts later for it."""
    by_start = np.lexsort((solution.end, solution.start))
    return make_solution(problem, *pick_batches(solution, by_start))


def pack_in_release_order(problem: Problem, jobs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Feasible batches, as jobs and counts, in O(n log n): the way out when no time is left to choose."""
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
    for at in range(len(jobs)):
        job = problem.job[jobs[at]]
        opens_batch[at] = job.family != family or load + job.size > problem.capacity
        if opens_batch[at]:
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
    """It takes bare arrays, whose types numba works out much sooner than those of a named tuple."""
    cost = 0.0
    for batch in range(len(machines)):
        machine = machines[batch]
        if machine == ANY_MACHINE:
            machine = first_free_machine(free)
        start = free[machine]
        duration = 0.0
        for at in range(first[batch], first[batch + 1]):
            job = job_table[jobs[at]]
            start = max(start, job.release)
            duration = max(duration, job.duration)
        end = start + duration
        for at in range(first[batch], first[batch + 1]):
            cost += job_cost(job_table[jobs[at]], end)
        free[machine] = end
        machines[batch] = machine
        starts[batch] = start
        ends[batch] = end
    return cost
