"""The scale of the temperatures, which is the cost of delaying a job by a mean processing time.

Weights may span several orders of magnitude, and only those of late jobs affect the cost. The scale therefore uses a
mean weight in which each weight is capped at little more than those of the late jobs of a given schedule.

A job's avoidable cost is its cost in that schedule, less what it would cost if it started at its release date.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.problem import Problem
from pbs.core.solution import Solution, ends_of

# A weight is capped at a factor times a quantile of the late jobs' weights. The four values are tuned.
_HIGH_QUANTILE = 0.85
_HIGH_CAP_FACTOR = 2.0
_LOW_QUANTILE = 0.4
_LOW_CAP_FACTOR = 4.0

# The scales are limited to these multiples of the mean avoidable cost per job, which matters where few jobs are late.
_MAX_HIGH_FACTOR = 6.0
_MAX_LOW_FACTOR = 0.6

# Once the avoidable cost has fallen to this fraction, other jobs may be the late ones, and the scale is out of date.
_REFIT_FRACTION = 0.7


class Scale(NamedTuple):
    """Three temperature scales in descending order, and the avoidable cost of the schedule that they come from."""

    highest: float  # suits the heaviest late job
    high: float  # suits the heavier late jobs, apart from a few
    low: float  # suits the lighter late jobs
    avoidable: float

    def refit_threshold(self, cost: float) -> float:
        """Return the cost below which to compute the scale again, given the cost of the schedule it comes from."""
        return cost - (1 - _REFIT_FRACTION) * self.avoidable


def scale_of(problem: Problem, solution: Solution) -> Scale:
    """Return the temperature scales for the late jobs of a schedule."""
    job = problem.job
    earliest_end = job["release"] + job["duration"]
    reachable_due = np.maximum(job["due"], earliest_end)
    avoidable_tardiness = np.maximum(ends_of(solution) - reachable_due, 0)
    return scale_from_costs(job["weight"], job["weight"] * avoidable_tardiness, float(job["duration"].mean()))


def scale_from_costs(weight: np.ndarray, avoidable_costs: np.ndarray, mean_duration: float) -> Scale:
    """Return the temperature scales for jobs with the given weights and avoidable costs."""
    mean_weights = capped_mean_weights(weight, avoidable_costs > 0)
    # A scale of 0 is replaced by 1, because a temperature must be positive.
    highest, high, low = (mean_duration * mean_weight or 1.0 for mean_weight in mean_weights)
    avoidable = float(avoidable_costs.sum())
    if avoidable:
        high = min(high, _MAX_HIGH_FACTOR * avoidable / len(weight))
        low = min(low, _MAX_LOW_FACTOR * avoidable / len(weight))
    return Scale(highest=max(highest, high), high=high, low=min(low, high), avoidable=avoidable)


def capped_mean_weights(weight: np.ndarray, is_late: np.ndarray) -> list[float]:
    """Return three means of all weights, capped for the heaviest late job, the heavier ones and the lighter ones.

    If no job is late, all jobs count as late.
    """
    late_weights = np.sort(weight[is_late] if is_late.any() else weight)
    count = len(late_weights)
    caps = [
        late_weights[-1],
        _HIGH_CAP_FACTOR * late_weights[int(_HIGH_QUANTILE * count)],
        _LOW_CAP_FACTOR * late_weights[int(_LOW_QUANTILE * count)],
    ]
    capped_weights = np.minimum.outer(caps, weight)
    return capped_weights.mean(axis=1).tolist()
