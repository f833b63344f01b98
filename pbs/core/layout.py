"""The form in which algorithms hand over a solution: batches and their machines, without times."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from pbs.core.jit import kernel
from pbs.core.problem import Problem

ANY_MACHINE = -1


class Layout(NamedTuple):
    """Each machine runs its batches in this order, as early as it can."""

    jobs: np.ndarray  # (n,) batch after batch
    first: np.ndarray  # (batches + 1,) where each batch begins in jobs
    machine: np.ndarray  # (batches,)
    start: np.ndarray  # (batches,)
    end: np.ndarray  # (batches,)
    cost: float


def lay_out(problem: Problem, jobs: np.ndarray, sizes: np.ndarray, machine: np.ndarray | None = None) -> Layout:
    """Time and cost batches of ``sizes`` jobs each. Without ``machine``, each goes to the one that frees first."""
    first = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, out=first[1:])
    machine = np.full(len(sizes), ANY_MACHINE, np.int32) if machine is None else machine.astype(np.int32)
    layout = Layout(jobs.astype(np.int32), first, machine, np.empty(len(sizes)), np.empty(len(sizes)), 0.0)
    return layout._replace(cost=_time_batches(problem, layout, problem.free.copy()))


def from_lists(problem: Problem, batches: Sequence[Sequence[int]], machines: Sequence[int] | None = None) -> Layout:
    jobs = np.fromiter(chain.from_iterable(batches), np.int32)
    sizes = np.array([len(batch) for batch in batches], np.int32)
    return lay_out(problem, jobs, sizes, None if machines is None else np.array(machines))


def batches_of(layout: Layout) -> Iterator[tuple[int, list[int]]]:
    """(machine, jobs) for each batch."""
    jobs, first = layout.jobs.tolist(), layout.first.tolist()
    for batch, machine in enumerate(layout.machine.tolist()):
        yield machine, jobs[first[batch] : first[batch + 1]]


def pick(layout: Layout, batches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The jobs and the sizes of some batches, in the order given."""
    sizes = np.diff(layout.first)[batches]
    shift = layout.first[batches] - (np.cumsum(sizes) - sizes)
    return layout.jobs[np.repeat(shift, sizes) + np.arange(sizes.sum())], sizes


def in_start_order(problem: Problem, layout: Layout) -> Layout:
    """The same batches by start, each on the machine that frees first. None starts later for it."""
    return lay_out(problem, *pick(layout, np.lexsort((layout.end, layout.start))))


def pack_in_release_order(problem: Problem, jobs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Feasible batches, as jobs and sizes, in O(n log n): the way out when no time is left to choose."""
    job = problem.job
    jobs = jobs[np.lexsort((job["release"][jobs], job["family"][jobs]))].astype(np.int32)
    opens = np.zeros(len(jobs), np.bool_)
    _mark_full_batches(problem, jobs, opens)
    packed = lay_out(problem, jobs, np.diff(np.flatnonzero(opens), append=len(jobs)))
    return pick(packed, np.argsort(job["release"][jobs[packed.first[1:] - 1]], kind="stable"))


@kernel
def _mark_full_batches(problem: Problem, jobs: np.ndarray, opens: np.ndarray) -> None:
    load, family = 0.0, -1
    for at in range(len(jobs)):
        job = problem.job[jobs[at]]
        opens[at] = job.family != family or load + job.size > problem.capacity
        load, family = (0.0 if opens[at] else load) + job.size, job.family


@kernel
def _time_batches(problem: Problem, layout: Layout, free: np.ndarray) -> float:
    cost = 0.0
    for batch in range(len(layout.machine)):
        machine = layout.machine[batch]
        if machine == ANY_MACHINE:
            machine = 0
            for other in range(1, len(free)):
                if free[other] < free[machine]:
                    machine = other
        start, duration = free[machine], 0.0
        for at in range(layout.first[batch], layout.first[batch + 1]):
            job = problem.job[layout.jobs[at]]
            start, duration = max(start, job.release), max(duration, job.duration)
        free[machine] = start + duration
        for at in range(layout.first[batch], layout.first[batch + 1]):
            job = problem.job[layout.jobs[at]]
            cost += job.weight * max(0.0, start + duration - job.due)
        layout.machine[batch], layout.start[batch], layout.end[batch] = machine, start, start + duration
    return cost
