"""A machine as a user gives it, with the constraints that a machine can have."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

from pbs.model.constraint import Kind, constraint, constraints_of
from pbs.model.names import name_of, names_of
from pbs.model.value_checks import positive, valid_speed


@dataclass(frozen=True)
class Machine:
    """A batch machine, such as a furnace.

    Attributes
    ----------
    name
        Its name, or its number from 1.
    free_at
        The time at which it becomes free.
    capacity
        The largest total size of a batch on it. By default it is the instance's capacity.
    speed
        A batch lasts its longest processing time divided by this.
    families
        The families that it may run. By default it may run all.
    downtime
        Pairs (start, end) that no set-up or batch may overlap, or cross if their length is 0. An end may be infinite.
    initial_family
        The family that it ran last. Without one, its first batch needs no set-up.
    """

    name: str | int
    free_at: float = 0.0
    _: KW_ONLY
    capacity: float | None = constraint(Kind.NUMBER, synonyms="maxcapacity maxload | batchsize size", check=positive)
    speed: float = constraint(Kind.NUMBER, 1.0, synonyms="speedfactor", check=valid_speed)
    families: Sequence[str | int] | None = constraint(
        Kind.FAMILIES, synonyms="recipes allowedfamilies allowedrecipes | family recipe"
    )
    downtime: Sequence[tuple[float, float]] = constraint(Kind.TABLE, ())
    initial_family: str | int | None = None

    def __post_init__(self) -> None:
        for name in _NAME_LISTS:
            object.__setattr__(self, name, names_of(getattr(self, name)))
        if self.initial_family is not None:
            object.__setattr__(self, "initial_family", name_of(self.initial_family))
        if isinstance(self.downtime, Iterable):  # anything else is refused when the instance is built
            pairs = tuple(tuple(pair) if isinstance(pair, Iterable) else pair for pair in self.downtime)
            object.__setattr__(self, "downtime", pairs)


MACHINE_CONSTRAINTS = constraints_of(Machine)
_NAME_LISTS = [name for name, declared in MACHINE_CONSTRAINTS.items() if declared.is_name_list]

Machines = int | Sequence[str | Machine]


def windows_of(machine: Machine) -> list[tuple[float, float]]:
    """Return the time windows (opening, closing) in which a machine can work, from its free time on.

    The list is never empty. A machine that never works has one window that closes at minus infinity.
    """
    windows = []
    opening = float(machine.free_at)
    for start, end in sorted(machine.downtime):
        if start >= opening and end > machine.free_at:
            windows.append((opening, float(start)))
        opening = max(opening, float(end))
    if opening < math.inf:
        windows.append((opening, math.inf))
    return windows or [(float(machine.free_at), -math.inf)]
