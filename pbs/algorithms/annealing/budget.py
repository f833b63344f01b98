"""How the annealing algorithms measure and divide their budget.

A deadline is a value of ``search.progress()``, from 0 at the start of the search to 1 at its end.
"""

from typing import NamedTuple

from pbs.search.search import Search

ROUNDS_PER_SECOND = 15_000  # This rough speed converts a budget in iterations into one in seconds.

# The parameters were tuned on instances up to this size, and with this budget.
_TUNED_JOBS = 300
_TUNED_BATCHES = 80
_TUNED_MACHINES = 8
_TUNED_SECONDS_PER_JOB = 0.001

_FAMILIES_PER_MACHINE = 4  # This many families slow a move down about as much as one machine does.

# The numbers of coolings grow with these powers of the relative effort. Most of any extra time thus goes into more
# children, some into more parents, and the rest into longer coolings.
_PARENT_EXPONENT = 0.35
_CHILD_EXPONENT = 0.55
_SMALL_BUDGET_CHILD_EXPONENT = 0.75  # Below the tuned budget, the number of children falls faster.

_MAX_PARENTS = 200  # The population stops growing at this size, apart from rounding to a multiple of the threads.


class Coolings(NamedTuple):
    """The numbers of parents and children that a search makes, on all its threads together."""

    parents: int
    children: int


def seconds_per_job(search: Search) -> float:
    """Return the budget in seconds per job.

    An iteration limit takes precedence over a time limit, so that the result is reproducible.
    """
    seconds = search.max_iterations / ROUNDS_PER_SECOND if search.repeatable else search.time_limit
    return seconds / len(search.instance)


def relative_effort(search: Search, batches: int = 0) -> float:
    """Return the budget as a multiple of the one for which the parameters were tuned.

    The same time per job counts for less if the list is longer, or if more machines and families slow its moves down.
    """
    problem = search.problem
    relative_length = max(1, len(problem.job) / _TUNED_JOBS, batches / _TUNED_BATCHES)
    equivalent_machines = len(problem.free) + problem.job["family"].max() / _FAMILIES_PER_MACHINE
    relative_move_time = max(1, equivalent_machines / _TUNED_MACHINES)
    return seconds_per_job(search) / _TUNED_SECONDS_PER_JOB / relative_length**2 / relative_move_time


def count_coolings(
    search: Search, tuned_parents: float, tuned_children: float, threads: int, batches: int = 0
) -> Coolings:
    """Scale the tuned numbers of parents and children to the budget. Both results are multiples of ``threads``."""
    effort = threads * relative_effort(search, batches)

    wanted_parents = min(tuned_parents * effort**_PARENT_EXPONENT, _MAX_PARENTS)
    parents = threads * max(1, round(wanted_parents / threads))
    if parents == 1:  # A crossover needs two parents.
        return Coolings(parents, 0)

    exponent = _CHILD_EXPONENT if effort > 1 else _SMALL_BUDGET_CHILD_EXPONENT
    wanted_children = tuned_children * effort**exponent
    children = threads * int(wanted_children / threads)
    return Coolings(parents, children)


def partial_deadline(search: Search, share: float, deadline: float) -> float:
    """Return the deadline at which ``share`` of the budget from now until ``deadline`` is used."""
    now = search.progress()
    return now + share * (deadline - now)
