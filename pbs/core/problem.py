"""An instance as the kernels see it."""

from typing import NamedTuple

import numpy as np

from pbs.model.instance import SIZE_SLACK, Instance

JOB = np.dtype([(name, "f8") for name in ("duration", "size", "release", "due", "weight")] + [("family", "i8")])


class Problem(NamedTuple):
    """Times count from the first possible start, so that dates since 1970 lose no precision."""

    job: np.ndarray  # (n,) of JOB
    free: np.ndarray  # (m,) when each machine becomes free
    capacity: float  # a little over the instance's, against rounding in sums of sizes


def pack(instance: Instance) -> Problem:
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
    return order, np.concatenate(([0], np.cumsum(np.bincount(problem.job["family"]))))


def most_in_a_batch(problem: Problem) -> int:
    """No batch holds more jobs than this."""
    fitting = np.searchsorted(np.cumsum(np.sort(problem.job["size"])), problem.capacity * (1 + 1e-12), side="right")
    return int(min(fitting, np.bincount(problem.job["family"]).max()))


def cost_unit(problem: Problem) -> float:
    """What it costs to delay an average job by an average batch: the scale of temperatures and tolerances."""
    return float(problem.job["weight"].mean() * problem.job["duration"].mean()) or 1.0
