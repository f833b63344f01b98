"""The weighted tardiness objective, for use in kernels. ``pbs.model.objective`` defines it for Python code."""

from typing import Any

from pbs.core.primitives.jit import inline
from pbs.core.primitives.vectors import Vector, broadcast, maximum, sum_lanes


@inline
def tardiness(end: float, due: float) -> float:
    return max(0.0, end - due)


@inline
def job_cost(job: Any, end: float) -> float:
    """Return the weighted tardiness of a job that completes at ``end``. Any record with a weight and due will do."""
    return job.weight * tardiness(end, job.due)


@inline
def tardy_weight(job: Any, end: float) -> float:
    """Return the job's weight if it is tardy, and 0 otherwise. This is the slope of ``job_cost`` at ``end``."""
    return job.weight * (end > job.due)


@inline
def vector_cost(weight: Vector, due: Vector, end: float) -> float:
    """Return the total weighted tardiness of eight jobs that all complete at ``end``."""
    tardiness_per_job = maximum(broadcast(end) - due, broadcast(0.0))
    return sum_lanes(weight * tardiness_per_job)
