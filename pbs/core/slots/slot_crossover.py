"""The crossover of slot annealing, which turns two schedules into one list of slots.

The child gets a slot for each batch that the inner parent starts within a time window, and for each batch that the
outer parent starts outside it. The parents' batches must be in order of start time. A time window includes ``begin``
and excludes ``end``.
"""

import numpy as np

from pbs.core.primitives.jit import inline, kernel
from pbs.core.problem import Problem
from pbs.core.solution import Solution


@inline
def _append_slots(problem: Problem, parent: Solution, begin: float, end: float, slots: np.ndarray, count: int) -> int:
    """Append a slot for each batch that starts in a time window to the first ``count`` slots. Return the new count."""
    for batch in range(len(parent.start)):
        if begin <= parent.start[batch] < end:
            first_job = parent.jobs[parent.first[batch]]
            slot = slots[count]
            slot.family = problem.job[first_job].family
            slot.wait = parent.start[batch]
            slot.longest = 0.0
            for index in range(parent.first[batch], parent.first[batch + 1]):
                job = parent.jobs[index]
                slot.longest = max(slot.longest, problem.job[job].duration)
            count += 1
    return count


@inline
def _inherit_starts(parent: Solution, job_numbers: np.ndarray, begin: float, end: float, starts: np.ndarray) -> None:
    """Write the start time of each job that the parent starts in a time window to ``starts``."""
    for batch in range(len(parent.start)):
        if begin <= parent.start[batch] < end:
            for index in range(parent.first[batch], parent.first[batch + 1]):
                job = parent.jobs[index]
                starts[job_numbers[job]] = parent.start[batch]


@kernel
def crossover(
    problem: Problem,
    job_numbers: np.ndarray,
    slots: np.ndarray,
    starts: np.ndarray,
    outer: Solution,
    inner: Solution,
    begin: float,
    end: float,
) -> int:
    """Write the child's slots to ``slots``, and return how many there are.

    ``starts`` receives each job's start time in ``inner`` if that lies in the time window, and otherwise its start
    time in ``outer``. It is indexed by the tables' job numbers, which ``job_numbers`` has for each job.
    """
    count = _append_slots(problem, outer, -np.inf, begin, slots, np.int64(0))
    count = _append_slots(problem, inner, begin, end, slots, count)
    count = _append_slots(problem, outer, end, np.inf, slots, count)
    _inherit_starts(outer, job_numbers, -np.inf, np.inf, starts)
    _inherit_starts(inner, job_numbers, begin, end, starts)
    return count
