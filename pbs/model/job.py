"""A job, as a user gives it."""

from collections.abc import Sequence
from dataclasses import dataclass

from pbs.model.names import names_of


@dataclass(frozen=True, kw_only=True)
class Job:
    """One lot. Without a name it is numbered from 1 by its place in the instance.

    Attributes
    ----------
    due
        Needed if the objective has ``tardiness`` or ``late_jobs``.
    eligible_machines
        The names of the machines that may run it; by default all.
    max_processing_time
        It may share a batch only with jobs whose ``processing_time`` is at most this.
    latest_start
        A hard limit, such as the end of a queue time.
    """

    processing_time: float
    due: float | None = None
    family: str | int = "1"
    size: float = 1.0
    release: float = 0.0
    weight: float = 1.0
    name: str | int | None = None
    eligible_machines: Sequence[str | int] | None = None
    max_processing_time: float | None = None
    latest_start: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "eligible_machines", names_of(self.eligible_machines))
