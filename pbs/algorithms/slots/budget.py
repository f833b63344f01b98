"""How slot annealing divides its budget. A deadline is a value of ``search.progress()``, from 0 to 1."""

from typing import NamedTuple

from pbs.algorithms.slots.params import Params
from pbs.search.search import Search

ROUNDS_A_SECOND = 15_000  # roughly: it turns a budget in iterations into one in seconds

# The parameters were tuned on up to 300 jobs at 1 ms a job. Of any further time, most goes into more children, some
# into more parents, and the rest into longer coolings.
_TUNED_JOBS = 300
_TUNED_SECONDS_A_JOB = 0.001
_CHILD_GROWTH = 0.55
_PARENT_GROWTH = 0.35
_MAX_PARENTS = 200


class Coolings(NamedTuple):
    parents: int
    children: int


def seconds_a_job(search: Search) -> float:
    """Iterations decide where there are both limits, so that the run repeats."""
    seconds = search.max_iterations / ROUNDS_A_SECOND if search.repeatable else search.time_limit
    return seconds / len(search.instance)


def relative_effort(search: Search) -> float:
    """The budget against that of the tuning. A longer list needs longer coolings, so its time counts for less."""
    relative_length = max(1, len(search.instance) / _TUNED_JOBS)
    return seconds_a_job(search) / _TUNED_SECONDS_A_JOB / relative_length**2


def count_coolings(search: Search, params: Params) -> Coolings:
    effort = relative_effort(search)
    parents = min(max(1, round(params.parents * effort**_PARENT_GROWTH)), _MAX_PARENTS)
    children = int(params.children * effort**_CHILD_GROWTH) if parents > 1 else 0
    return Coolings(parents, children)


def part_way(search: Search, share: float, deadline: float) -> float:
    """The deadline for a ``share`` of what is left until ``deadline``."""
    now = search.progress()
    return now + share * (deadline - now)
