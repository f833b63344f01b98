"""From schedules back to slots. A child is the slots of one parent, with a stretch of time from another."""

import numpy as np

from pbs.core.primitives.jit import inline, kernel
from pbs.core.problem import Problem
from pbs.core.solution import Solution


@inline
def _add_slots(problem: Problem, parent: Solution, begin: float, end: float, slots: np.ndarray, count: int) -> int:
    """After the first ``count`` slots, one for each batch that starts from ``begin`` to ``end``. Returns the total."""
    for batch in range(len(parent.start)):
        if begin <= parent.start[batch] < end:
            slot = slots[count]
            slot.family = problem.job[parent.jobs[parent.first[batch]]].family
            slot.wait = parent.start[batch]
            slot.longest = 0.0
            for at in range(parent.first[batch], parent.first[batch + 1]):
                slot.longest = max(slot.longest, problem.job[parent.jobs[at]].duration)
            count += 1
    return count


@inline
def _inherit_starts(parent: Solution, number: np.ndarray, begin: float, end: float, starts: np.ndarray) -> None:
    for batch in range(len(parent.start)):
        if begin <= parent.start[batch] < end:
            for at in range(parent.first[batch], parent.first[batch + 1]):
                starts[number[parent.jobs[at]]] = parent.start[batch]


@kernel
def splice(
    problem: Problem,
    number: np.ndarray,
    slots: np.ndarray,
    starts: np.ndarray,
    outer: Solution,
    inner: Solution,
    begin: float,
    end: float,
) -> int:
    """Write the slots of ``inner`` from ``begin`` to ``end``, and those of ``outer`` elsewhere; return how many.

    ``starts`` gets each job's inherited start, by its ``number`` in the tables.
    """
    count = _add_slots(problem, outer, -np.inf, begin, slots, np.int64(0))
    count = _add_slots(problem, inner, begin, end, slots, count)
    count = _add_slots(problem, outer, end, np.inf, slots, count)
    _inherit_starts(outer, number, -np.inf, np.inf, starts)
    _inherit_starts(inner, number, begin, end, starts)
    return count
