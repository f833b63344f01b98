"""The objective inside the kernels. ``pbs.model.objective`` is the same for Python."""

from typing import Any

from pbs.core.primitives.jit import inline
from pbs.core.primitives.vectors import Vector, broadcast, maximum, total


@inline
def tardiness(end: float, due: float) -> float:
    return max(0.0, end - due)


@inline
def job_cost(job: Any, end: float) -> float:
    """w_j T_j, for any record that has a ``weight`` and a ``due`` date."""
    return job.weight * tardiness(end, job.due)


@inline
def late_weight(job: Any, end: float) -> float:
    """How fast ``job_cost`` grows with ``end``."""
    return job.weight * (end > job.due)


@inline
def vector_cost(weight: Vector, due: Vector, end: float) -> float:
    """The sum of ``job_cost`` over eight jobs that end together."""
    return total(weight * maximum(broadcast(end) - due, broadcast(0.0)))
