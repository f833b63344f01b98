"""Jobs, machines and set-ups, as a user gives them."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

ANY_FAMILY = "*"


def name_of(given: Any) -> str:
    """A whole number is the same name whether it comes as 7 or as 7.0."""
    return str(int(given)) if isinstance(given, float) and given.is_integer() else str(given)


def names_of(given: Any) -> tuple[str, ...] | None:
    """One name is not a list of its letters."""
    if given is None:
        return None
    return (
        tuple(map(name_of, given)) if isinstance(given, Iterable) and not isinstance(given, str) else (name_of(given),)
    )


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


@dataclass(frozen=True)
class Machine:
    """A machine's name, or its number from 1, and the time at which it becomes free.

    Attributes
    ----------
    capacity
        Its largest load; by default the instance's.
    speed
        A batch lasts its longest processing time divided by this.
    families
        Those that it may run; by default all.
    downtime
        Pairs (start, end) that no set-up or batch may overlap, or cross if their length is 0. An end may be infinite.
    initial_family
        What it ran last. Without one, its first batch needs no set-up.
    """

    name: str | int
    free_at: float = 0.0
    _: KW_ONLY
    capacity: float | None = None
    speed: float = 1.0
    families: Sequence[str | int] | None = None
    downtime: Sequence[tuple[float, float]] = ()
    initial_family: str | int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "families", names_of(self.families))
        if self.initial_family is not None:
            object.__setattr__(self, "initial_family", name_of(self.initial_family))
        if isinstance(self.downtime, Iterable):  # anything else is refused with the instance
            pairs = tuple(tuple(pair) if isinstance(pair, Iterable) else pair for pair in self.downtime)
            object.__setattr__(self, "downtime", pairs)


@dataclass(frozen=True)
class Setup:
    """What it takes to run the family ``after`` next on a machine that ran ``before``, which may be the same.

    ``"*"`` is any family, and no ``machine`` means all. Of several that apply, a machine's own comes first; then one
    that names both families, then ``before``, then ``after``. Where none applies, the change is free.
    """

    before: str | int
    after: str | int
    time: float = 0.0
    cost: float = 0.0
    machine: str | int | None = None

    def __post_init__(self) -> None:
        for field in ("before", "after", "machine"):
            if getattr(self, field) is not None:
                object.__setattr__(self, field, name_of(getattr(self, field)))


Machines = int | Sequence[str | Machine]
