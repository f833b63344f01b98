"""An instance as the kernels see it, and the scales of its numbers."""

from typing import NamedTuple

import numpy as np

from pbs.model.instance import Instance
from pbs.model.limits import SIZE_SLACK

JOB = np.dtype([(name, "f8") for name in ("duration", "size", "release", "due", "weight")] + [("family", "i8")])
TINY = 1e-100  # stands in for a time, size or weight of 0 under a division or a logarithm


class Problem(NamedTuple):
    """Times count from the first possible start, so that dates since 1970 lose no precision."""

    job: np.ndarray  # (n,) of JOB; duration is the processing time, and families are numbered from 0
    free: np.ndarray  # (m,) when each machine becomes free
    capacity: float  # a little over the instance's, against rounding in sums of sizes
    origin: float = 0.0  # time 0 on the instance's clock, on which the checker counts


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
    return Problem(job, np.maximum(free - origin, 0), instance.capacity * (1 + SIZE_SLACK / 2), float(origin))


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
