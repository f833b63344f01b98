"""Bounds on the floating-point error of times and costs. Every lower bound and optimality proof relies on them."""

import math

import numpy as np

from pbs.core.problem import Problem
from pbs.model.objective import weighted_tardiness

# The spacing of floats at 1. One operation has a relative rounding error of at most half of this.
EPSILON = float(np.finfo(np.float64).eps)

# People give times and weights as whole numbers, as decimals, or as the minutes and seconds of an hour or a day.
_DENOMINATORS = (1, 10, 60, 100, 1000, 3600, 10_000, 86_400, 1_000_000)
# Above this, a float has too few bits left to tell a whole number from a fraction.
_MAX_MULTIPLE = 2**40
# Below this, floats represent every whole number exactly.
_MAX_EXACT_INTEGER = 2**53


def common_divisor(values: np.ndarray, error: float = 0.0) -> float:
    """Return the greatest common divisor of ``values``, or 0 if they are not fractions with a usual denominator.

    Each value may be off by its own rounding error, plus ``error``.
    """
    for denominator in _DENOMINATORS:
        scaled = np.abs(values) * denominator
        nearest = np.rint(scaled)
        tolerance = 2 * EPSILON * scaled + error * denominator
        if nearest.max() < _MAX_MULTIPLE and (np.abs(scaled - nearest) <= tolerance).all():
            return float(np.gcd.reduce(nearest.astype(np.int64))) / denominator
    return 0.0


def latest_end(problem: Problem) -> float:
    """Return an upper bound on the makespan of any schedule that has no needless idle time."""
    job = problem.job
    return float(max(job["release"].max(), problem.free.max()) + job["duration"].sum())


def single_time_error(problem: Problem) -> float:
    """Return the most that one rounding can move a time, on the problem's clock or on the instance's."""
    return 2 * EPSILON * (abs(problem.origin) + latest_end(problem))


def accumulated_time_error(problem: Problem) -> float:
    """Return the most that rounding can move a completion time relative to a due date.

    There are two roundings for each earlier batch on the machine, and there are no more batches than jobs.
    """
    return 2 * (len(problem.job) + 2) * single_time_error(problem)


def time_error(problem: Problem) -> float:
    """Return ``accumulated_time_error``, or 0 if all times are whole numbers, whose sums are exact."""
    job = problem.job
    times = np.concatenate((job["duration"], job["release"], job["due"], problem.free, [problem.origin]))
    is_in_exact_range = abs(problem.origin) + latest_end(problem) < _MAX_EXACT_INTEGER
    if is_in_exact_range and (times == np.rint(times)).all():
        return 0.0
    return accumulated_time_error(problem)


def time_divisor(problem: Problem, with_due_dates: bool) -> float:
    """Return the common divisor of the processing times, release dates and machine free times, or 0 if there is none.

    With ``with_due_dates``, it also divides each due date that a job can miss.
    """
    job = problem.job
    times = [job["duration"], job["release"], problem.free]
    if with_due_dates:
        can_be_missed = job["due"] < latest_end(problem)
        times.append(job["due"][can_be_missed])
    return common_divisor(np.concatenate(times), single_time_error(problem))


def cost_step(problem: Problem) -> float:
    """Return a number of which the optimal cost is a multiple, up to rounding, or 0 if none is known."""
    return common_divisor(problem.job["weight"]) * time_divisor(problem, with_due_dates=True)


def split_off_unavoidable_cost(problem: Problem) -> tuple[Problem, float]:
    """Return the problem without the cost that every schedule has, and that cost. Both are rounded down.

    Each due date that cannot be met moves to the job's earliest completion time. Otherwise the rounding error of one
    heavy job that must be late could exceed the cost of all the others.
    """
    job = problem.job.copy()
    earliest_end = job["release"] + job["duration"]
    job["due"] += time_error(problem)
    unavoidable_cost = math.fsum(weighted_tardiness(job, earliest_end))
    job["due"] = np.maximum(job["due"], earliest_end)
    return problem._replace(job=job), unavoidable_cost
