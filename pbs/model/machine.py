"""A machine as a user gives it, with the constraints that a machine can have."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

from pbs.model.constraint import Kind, constraint, constraints_of
from pbs.model.names import name_of, names_of
from pbs.model.periods import Periods
from pbs.model.time_windows import gaps_between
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
    unstaffed
        Pairs (start, end) in which nobody is there. A set-up and its batch's start lie between two of them, and the
        cycle may then run on unattended. The batch ends when it is unloaded, at the first staffed moment at or after
        the end of its cycle. The moments at which the staff come and leave count as staffed, but a period
        that begins at time 0 includes that moment.
    initial_family
        The family that it ran last. Without one, its first batch needs no set-up.
    """

    name: str | int
    free_at: float = 0.0
    _: KW_ONLY
    capacity: float | None = constraint(Kind.NUMBER, synonyms="maxcapacity maxload | batchsize size", check=positive)
    speed: float = constraint(Kind.NUMBER, 1.0, synonyms="speedfactor", check=valid_speed)
    families: Sequence[str | int] | None = constraint(
        Kind.FAMILIES, synonyms="recipes allowedfamilies allowedrecipes | family recipe | programs programmes"
    )
    downtime: Sequence[tuple[float, float]] = constraint(Kind.TABLE, ())
    initial_family: str | int | None = None
    unstaffed: Sequence[tuple[float, float]] = constraint(Kind.TABLE, ())

    def __post_init__(self) -> None:
        for name in _NAME_LISTS:
            object.__setattr__(self, name, names_of(getattr(self, name)))
        if self.initial_family is not None:
            object.__setattr__(self, "initial_family", name_of(self.initial_family))
        for name in PERIOD_FIELDS:
            pairs = getattr(self, name)
            if type(pairs) is not Periods and isinstance(pairs, Iterable):  # anything else is refused by the instance
                object.__setattr__(self, name, Periods(pairs) or _NO_PERIODS)


PERIOD_FIELDS = ("downtime", "unstaffed")
_NO_PERIODS = Periods()
MACHINE_CONSTRAINTS = constraints_of(Machine)
_NAME_LISTS = [name for name, declared in MACHINE_CONSTRAINTS.items() if declared.is_name_list]

Machines = int | Sequence[str | Machine]


def windows_of(machine: Machine) -> list[tuple[float, float]]:
    """Return the periods (opening, closing) in which a machine is not down, from its free time on.

    The list is never empty. A machine that never works has one window that closes at minus infinity.
    """
    openings, closings = gaps_between(Periods(machine.downtime), machine.free_at)
    return list(zip(openings.tolist(), closings.tolist(), strict=True)) or [(float(machine.free_at), -math.inf)]


def unloading_time(machine: Machine, cycle_end: float) -> float:
    """Return when a batch is unloaded. If nobody ever comes, return the end of its cycle: the checker refuses that."""
    if not machine.unstaffed:
        return cycle_end
    unloading = Periods(machine.unstaffed).first_time_outside(cycle_end)
    return unloading if unloading < math.inf else cycle_end
