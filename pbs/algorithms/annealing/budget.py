"""How slot annealing divides its budget. A deadline is a value of ``search.progress()``, from 0 to 1."""

from typing import NamedTuple

from pbs.search.search import Search

ROUNDS_A_SECOND = 15_000  # roughly: it turns a budget in iterations into one in seconds

# The parameters were tuned on up to 300 jobs at 1 ms a job. Of any further time, most goes into more children, some
# into more parents, and the rest into longer coolings.
_TUNED_JOBS, _TUNED_BATCHES, _TUNED_MACHINES = 300, 80, 8
_FAMILIES_A_MACHINE = 4  # slow a move about as much
_TUNED_SECONDS_A_JOB = 0.001
_CHILD_GROWTH = 0.55
_SHORT_CHILD_GROWTH = 0.75  # with less time than that, children go sooner
_PARENT_GROWTH = 0.35
_MAX_PARENTS = 200


class Coolings(NamedTuple):
    parents: int
    children: int


def seconds_a_job(search: Search) -> float:
    """Iterations decide where there are both limits, so that the run repeats."""
    seconds = search.max_iterations / ROUNDS_A_SECOND if search.repeatable else search.time_limit
    return seconds / len(search.instance)


def relative_effort(search: Search, batches: int = 0) -> float:
    """The budget against that of the tuning. It counts for less where the list is longer, or its moves are slower."""
    problem = search.problem
    relative_length = max(1, len(problem.job) / _TUNED_JOBS, batches / _TUNED_BATCHES)
    relative_width = max(1, (len(problem.free) + problem.job["family"].max() / _FAMILIES_A_MACHINE) / _TUNED_MACHINES)
    return seconds_a_job(search) / _TUNED_SECONDS_A_JOB / relative_length**2 / relative_width


def count_coolings(
    search: Search, tuned_parents: float, tuned_children: float, threads: int, batches: int = 0
) -> Coolings:
    """Scale the tuned numbers of parents and children to the budget. Both results are multiples of ``threads``."""
    effort = threads * relative_effort(search, batches)
    parents = threads * max(1, round(min(tuned_parents * effort**_PARENT_GROWTH, _MAX_PARENTS) / threads))
    growth = _CHILD_GROWTH if effort > 1 else _SHORT_CHILD_GROWTH
    children = threads * int(tuned_children * effort**growth / threads) if parents > 1 else 0
    return Coolings(parents, children)


def part_way(search: Search, share: float, deadline: float) -> float:
    """The deadline for a ``share`` of what is left until ``deadline``."""
    now = search.progress()
    return now + share * (deadline - now)
