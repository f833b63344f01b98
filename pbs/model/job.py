"""A job as a user gives it, with the constraints that a job can have."""

from collections.abc import Sequence
from dataclasses import dataclass

from pbs.model.constraint import Kind, constraint, constraints_of
from pbs.model.names import names_of


@dataclass(frozen=True, kw_only=True)
class Job:
    """One lot to be processed.

    Attributes
    ----------
    processing_time
        How long it must run on a machine of speed 1.
    due
        It is late if it ends after this time. ``math.inf`` means that it is never late. A due date is required if the
        objective has ``tardiness`` or ``late_jobs``.
    family
        Its recipe. Only jobs of one family share a batch.
    size
        How much of a batch's capacity it takes.
    release
        It cannot start before this time.
    weight
        The cost per unit of its tardiness.
    name
        Without a name, it is numbered from 1 by its position in the instance.
    eligible_machines
        The names of the machines that may run it. By default all may.
    max_processing_time
        It may share a batch only with jobs whose ``processing_time`` is at most this.
    latest_start
        It must start by this time, for example because a queue-time limit ends then.
    """

    processing_time: float
    due: float | None = None
    family: str | int = "1"
    size: float = 1.0
    release: float = 0.0
    weight: float = 1.0
    name: str | int | None = None
    eligible_machines: Sequence[str | int] | None = constraint(
        Kind.MACHINES, synonyms="eligiblemachine eligible eligibility allowedmachines eligibleovens eligiblefurnaces"
    )
    max_processing_time: float | None = constraint(
        Kind.DURATION, synonyms="maximumprocessingtime maxduration maximumduration maxtime"
    )
    latest_start: float | None = constraint(Kind.TIME, synonyms="lateststarttime lateststartdate startby")

    def __post_init__(self) -> None:
        for name in _NAME_LISTS:
            object.__setattr__(self, name, names_of(getattr(self, name)))


JOB_CONSTRAINTS = constraints_of(Job)
NUMBERS = ("processing_time", "size", "release", "due", "weight")  # the numeric fields that every instance has
_NAME_LISTS = [name for name, declared in JOB_CONSTRAINTS.items() if declared.is_name_list]
