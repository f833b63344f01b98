"""How far floats can be from the numbers that they stand for, and what that can cost. Every proof rests on this."""

import math

import numpy as np

from pbs.core.problem import Problem
from pbs.model.objective import weighted_tardiness

EPSILON = float(np.finfo(np.float64).eps)

# People give times and weights in whole numbers, decimals, or minutes and seconds of an hour or a day.
_DENOMINATORS = (1, 10, 60, 100, 1000, 3600, 10_000, 86_400, 1_000_000)
_MAX_MULTIPLE = 2**40  # beyond this, too few bits of a float are left to tell a whole number from a fraction
_MAX_EXACT = 2**53


def common_divisor(values: np.ndarray, error: float = 0.0) -> float:
    """The largest number of which all values are multiples, or 0 if there is no plain one.

    Each may be off by its own last bits, and by ``error``.
    """
    for denominator in _DENOMINATORS:
        scaled = np.abs(values) * denominator
        whole = np.rint(scaled)
        rounding = 2 * EPSILON * scaled + error * denominator
        if whole.max() < _MAX_MULTIPLE and (np.abs(scaled - whole) <= rounding).all():
            return float(np.gcd.reduce(whole.astype(np.int64))) / denominator
    return 0.0


def latest_end(problem: Problem) -> float:
    """Of any schedule that never waits for nothing."""
    job = problem.job
    return float(max(job["release"].max(), problem.free.max()) + job["duration"].sum())


def _one_rounding(problem: Problem) -> float:
    return 2 * EPSILON * (abs(problem.origin) + latest_end(problem))


def time_divisor(problem: Problem, with_due_dates: bool) -> float:
    """Of the durations and dates. A due date that no job can miss does not count."""
    job = problem.job
    times = [job["duration"], job["release"], problem.free]
    if with_due_dates:
        times.append(job["due"][job["due"] < latest_end(problem)])
    return common_divisor(np.concatenate(times), _one_rounding(problem))


def sum_error(problem: Problem) -> float:
    """The most that rounding moves an end against a due date: there are two roundings for each batch before it."""
    return 2 * (len(problem.job) + 2) * _one_rounding(problem)


def time_error(problem: Problem) -> float:
    """``sum_error``, or 0 where all times are whole numbers."""
    job = problem.job
    times = np.concatenate((job["duration"], job["release"], job["due"], problem.free, [problem.origin]))
    is_exact = abs(problem.origin) + latest_end(problem) < _MAX_EXACT and (times == np.rint(times)).all()
    return 0.0 if is_exact else sum_error(problem)


def cost_step(problem: Problem) -> float:
    """The least cost is a multiple of this, but for rounding. It is 0 if the numbers are not that plain."""
    return common_divisor(problem.job["weight"]) * time_divisor(problem, with_due_dates=True)


def without_unavoidable(problem: Problem) -> tuple[Problem, float]:
    """Move each due date that cannot be kept to the job's earliest end. Returns what that takes off every cost.

    A heavy job that must be late would otherwise drown all others in its rounding error. Both parts are rounded down.
    """
    job = problem.job.copy()
    earliest_end = job["release"] + job["duration"]
    job["due"] += time_error(problem)
    unavoidable = math.fsum(weighted_tardiness(job, earliest_end))
    job["due"] = np.maximum(job["due"], earliest_end)
    return problem._replace(job=job), unavoidable
