"""The scale of the temperatures: what it costs to delay a job by a mean processing time.

Weights may span decades, and only those of late jobs are at stake. So each scale is a mean weight in which no job
counts for much more than the late ones of a given schedule.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.problem import Problem
from pbs.core.solution import Solution, ends_of

# Tuned: a place among the late jobs by rising weight, and how many times that weight a job may count for.
_HEAVIER, _LIGHTER = (0.85, 2.0), (0.4, 4.0)
# Where few jobs are late, the scales are at most so many times the avoidable cost of a mean job.
_MOST_HIGH, _MOST_LOW = 6.0, 0.6
_STALE = 0.7  # of the avoidable cost, under which other jobs may be at stake


class Scale(NamedTuple):
    top: float  # for the heaviest late job
    high: float  # for the heavier ones, apart from a few
    low: float  # for the lighter ones
    avoidable: float  # the schedule's cost, less what each job would cost if it never waited

    def stale_under(self, cost: float) -> float:
        """Given the cost of the schedule that it comes from: the cost under which to take the scale again."""
        return cost - (1 - _STALE) * self.avoidable


def scale_of(problem: Problem, solution: Solution) -> Scale:
    job = problem.job
    earliest_end = job["release"] + job["duration"]
    cost = job["weight"] * np.maximum(ends_of(solution) - np.maximum(job["due"], earliest_end), 0)
    return weigh(job["weight"], cost, float(job["duration"].mean()))


def weigh(weight: np.ndarray, cost: np.ndarray, duration: float) -> Scale:
    """From each job's weight and avoidable cost, and the mean processing time."""
    top, high, low = (duration * mean or 1.0 for mean in weights_at_stake(weight, cost > 0))
    if avoidable := float(cost.sum()):
        high = min(high, _MOST_HIGH * avoidable / len(weight))
        low = min(low, _MOST_LOW * avoidable / len(weight))
    return Scale(max(top, high), high, min(low, high), avoidable)


def weights_at_stake(weight: np.ndarray, is_late: np.ndarray) -> list[float]:
    """Mean weights for the heaviest late job, the heavier ones and the lighter ones."""
    late = np.sort(weight[is_late] if is_late.any() else weight)
    caps = [late[-1], *(factor * late[int(place * len(late))] for place, factor in (_HEAVIER, _LIGHTER))]
    return np.minimum.outer(caps, weight).mean(axis=1).tolist()
