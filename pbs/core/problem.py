"""An instance as the kernels see it, and the scales of its numbers."""

from typing import NamedTuple

import numpy as np

from pbs.model.instance import Instance
from pbs.model.limits import SIZE_SLACK

JOB = np.dtype([(name, "f8") for name in ("duration", "size", "release", "due", "weight")] + [("family", "i8")])
TINY = 1e-100  # stands in for a time, size or weight of 0 under a division or a logarithm

# People give times and weights in whole numbers, decimals, or minutes and seconds of an hour or a day.
_DENOMINATORS = (1, 10, 60, 100, 1000, 3600, 10_000, 86_400, 1_000_000)
_MAX_MULTIPLE = 2**40  # beyond this, too few bits of a float are left to tell a whole number from a fraction


class Problem(NamedTuple):
    """Times count from the first possible start, so that dates since 1970 lose no precision."""

    job: np.ndarray  # (n,) of JOB; duration is the processing time, and families are numbered from 0
    free: np.ndarray  # (m,) when each machine becomes free
    capacity: float  # a little over the instance's, against rounding in sums of sizes


def problem_of(instance: Instance) -> Problem:
    free = np.array([machine.free_at for machine in instance.machines], np.float64)
    origin = max(free.min(), instance.release.min())
    job = np.zeros(len(instance), JOB)
    job["duration"] = instance.processing_time
    job["size"] = instance.size
    job["release"] = np.maximum(instance.release - origin, 0)
    job["due"] = instance.due - origin
    job["weight"] = instance.weight
    job["family"] = instance.family_codes
    return Problem(job, np.maximum(free - origin, 0), instance.capacity * (1 + SIZE_SLACK / 2))


def by_family(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The jobs sorted by family and release, and the (families + 1,) offsets at which each family begins."""
    order = np.lexsort((problem.job["release"], problem.job["family"])).astype(np.int32)
    family_sizes = np.bincount(problem.job["family"])
    return order, np.concatenate(([0], np.cumsum(family_sizes)))


def max_batch_jobs(problem: Problem) -> int:
    """No batch holds more jobs than this."""
    smallest_first = np.cumsum(np.sort(problem.job["size"]))
    fitting = np.searchsorted(smallest_first, problem.capacity * (1 + 1e-12), side="right")
    largest_family = np.bincount(problem.job["family"]).max()
    return int(min(fitting, largest_family))


def cost_unit(problem: Problem) -> float:
    """What it costs to delay an average job by an average batch: the scale of tolerances."""
    return float(problem.job["weight"].mean() * problem.job["duration"].mean()) or 1.0


def least_weight(problem: Problem) -> float:
    """Of those above 0, or else 1."""
    weights = problem.job["weight"]
    return float(weights.min(where=weights > 0, initial=weights.max())) or 1.0


def common_divisor(values: np.ndarray) -> float:
    """The largest number of which all values are multiples, or 0 if there is no plain one."""
    for denominator in _DENOMINATORS:
        scaled = np.abs(values) * denominator
        whole = np.rint(scaled)
        rounding = 1e-12 * np.minimum(scaled, 1e5)
        if whole.max() < _MAX_MULTIPLE and (np.abs(scaled - whole) <= rounding).all():
            return float(np.gcd.reduce(whole.astype(np.int64))) / denominator
    return 0.0


def cost_step(problem: Problem) -> float:
    """The least cost is a multiple of this, unless it is 0."""
    job = problem.job
    times = np.concatenate((job["duration"], job["release"], job["due"], problem.free))
    return common_divisor(job["weight"]) * common_divisor(times)
