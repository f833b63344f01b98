"""How a constraint is declared.

A constraint is a field of ``Job``, ``Machine`` or ``PlantConstraints`` whose default is ``constraint(...)``::

    latest_start: float | None = constraint(Kind.TIME, synonyms="startby")

Everything that only carries values follows from that line: validation, ``Instance.replace`` and ``part``, the content
hash, planning again, and the column of the same name in the job table or the table of machines. The checker and each
algorithm refuse an instance that uses the constraint, until they are taught what it means and list it as supported.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import Any

from pbs.model.value_checks import not_negative

Check = Callable[[str, Any], float]


class Kind(Enum):
    """What a constraint's value is. This decides how it is validated, hashed, read and written."""

    NUMBER = auto()  # without a unit of time
    DURATION = auto()  # in the instance's time unit
    TIME = auto()  # a point in time, which is a date in the files of an instance that has dates
    MACHINES = auto()  # a list of machine names
    FAMILIES = auto()  # a list of family names
    TABLE = auto()  # several rows, in a table that needs a reader and a writer of its own in pbs.formats.shop


@dataclass(frozen=True)
class Constraint:
    """The declaration of one constraint.

    Attributes
    ----------
    name
        The name of its field, of its column, and of its entry in ``Instance.rules``. It is also its tag in the content
        hash, so it must never change.
    default
        The value that constrains nothing.
    synonyms
        Other headers for its column, as ``pbs.formats.tables.headers`` spells them.
    check
        Validates a machine's numeric value, given a description of the value for the error message.
    """

    name: str
    kind: Kind
    default: Any
    synonyms: str
    check: Check

    @property
    def is_numeric(self) -> bool:
        return self.kind in (Kind.NUMBER, Kind.DURATION, Kind.TIME)

    @property
    def is_name_list(self) -> bool:
        return self.kind in (Kind.MACHINES, Kind.FAMILIES)


def constraint(kind: Kind, default: Any = None, *, synonyms: str = "", check: Check = not_negative) -> Any:
    """Return a dataclass field that declares a constraint. ``Constraint`` describes the arguments."""
    declaration = {"kind": kind, "default": default, "synonyms": synonyms, "check": check}
    return field(default=default, metadata={"constraint": declaration})


def constraints_of(record_type: Any) -> dict[str, Constraint]:
    """Return the constraints that a dataclass declares, by name, in the order of its fields."""
    declared = [entry for entry in fields(record_type) if "constraint" in entry.metadata]
    return {entry.name: Constraint(entry.name, **entry.metadata["constraint"]) for entry in declared}
