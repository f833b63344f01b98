"""An instance in the form that kernels take, and some quantities derived from it.

``Problem`` holds the jobs, the machines' free times and the capacity. Its times count from ``origin``, the first
possible start. No kernel changes it.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.by_reference import by_reference
from pbs.model.instance import Instance
from pbs.model.limits import SIZE_SLACK

JOB = np.dtype(
    [
        ("duration", "f8"),  # the processing time
        ("size", "f8"),
        ("release", "f8"),
        ("due", "f8"),
        ("weight", "f8"),
        ("family", "i8"),  # families are numbered from 0
    ]
)
TINY = 1e-100  # Replaces a time, size or weight of 0 in a divisor or a logarithm.
_SUM_TOLERANCE = 1e-12  # A relative allowance for the rounding error in a sum of sizes.


@by_reference
class Problem(NamedTuple):
    """The jobs and identical machines of an instance.

    Times are measured from the earliest possible start, so that large values such as Unix timestamps lose no precision.
    """

    job: np.ndarray  # (n,) of JOB
    free: np.ndarray  # (m,) when each machine becomes free
    capacity: float  # slightly above the instance's capacity, to allow for rounding in sums of sizes
    origin: float = 0.0  # the time in the instance, and so in the checker, that corresponds to time 0 here


def problem_of(instance: Instance) -> Problem:
    """Convert an instance to the arrays that kernels take."""
    free = np.array([machine.free_at for machine in instance.machines], np.float64)
    origin = max(free.min(), instance.release.min())
    job = np.zeros(len(instance), JOB)
    job["duration"] = instance.processing_time
    job["size"] = instance.size
    job["release"] = np.maximum(instance.release - origin, 0)
    job["due"] = instance.due - origin
    job["weight"] = instance.weight
    job["family"] = instance.family_codes
    return Problem(
        job=job,
        free=np.maximum(free - origin, 0),
        # Kernels use half of the checker's tolerance, so that the checker accepts every batch that they accept.
        capacity=instance.capacity * (1 + SIZE_SLACK / 2),
        origin=float(origin),
    )


def sort_by_family(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Return the job indices sorted by family and then by release, and the offsets of the families in that order.

    The jobs of family f are ``order[offsets[f] : offsets[f + 1]]``.
    """
    order = np.lexsort((problem.job["release"], problem.job["family"])).astype(np.int32)
    jobs_per_family = np.bincount(problem.job["family"])
    offsets = np.concatenate(([0], np.cumsum(jobs_per_family)))
    return order, offsets


def max_batch_jobs(problem: Problem) -> int:
    """Return an upper bound on the number of jobs in a batch."""
    smallest_loads = np.cumsum(np.sort(problem.job["size"]))
    most_that_fit = np.searchsorted(smallest_loads, problem.capacity * (1 + _SUM_TOLERANCE), side="right")
    largest_family = np.bincount(problem.job["family"]).max()
    return int(min(most_that_fit, largest_family))


def cost_unit(problem: Problem) -> float:
    """Return a scale for cost tolerances: the mean weight times the mean processing time, or 1 if that is 0."""
    return float(problem.job["weight"].mean() * problem.job["duration"].mean()) or 1.0


def smallest_positive_weight(problem: Problem) -> float:
    """Return the smallest positive job weight, or 1 if all weights are 0."""
    weights = problem.job["weight"]
    smallest = weights.min(where=weights > 0, initial=weights.max())
    return float(smallest) or 1.0
