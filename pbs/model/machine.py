"""A machine, as a user gives it, and the windows in which it can work."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

from pbs.model.names import name_of, names_of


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


Machines = int | Sequence[str | Machine]


def windows_of(machine: Machine) -> list[tuple[float, float]]:
    """When it can work, from its free time on. There is always one: for a machine that never works, of length -inf."""
    windows = []
    opening = float(machine.free_at)
    for start, end in sorted(machine.downtime):
        if start >= opening and end > machine.free_at:
            windows.append((opening, float(start)))
        opening = max(opening, float(end))
    if opening < math.inf:
        windows.append((opening, math.inf))
    return windows or [(float(machine.free_at), -math.inf)]
