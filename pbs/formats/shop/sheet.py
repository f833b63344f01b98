"""One table of a shop, read as tolerantly as a job table, with errors that name the cell."""

import math
from collections.abc import Callable, Collection
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, unknown, warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.cells import Cells
from pbs.formats.tables.headers import Fields, split_header
from pbs.formats.tables.name_matching import Names
from pbs.formats.tables.read_table import Grid
from pbs.formats.tables.scales import on_scale
from pbs.formats.tables.table import Table
from pbs.model import validation
from pbs.model.clock import Clock
from pbs.model.constraint import Kind
from pbs.model.limits import MAX_VALUE
from pbs.model.machine import MACHINE_CONSTRAINTS
from pbs.model.value_checks import positive
from pbs.text import some

_MACHINE = "machineid machinename oven furnace | tool equipment resource"
# The constraints of a machine that have a column in the table of machines.
MACHINE_COLUMNS = {name: declared for name, declared in MACHINE_CONSTRAINTS.items() if declared.kind is not Kind.TABLE}
FIELDS = {
    "machines": Fields(
        {
            "machine": f"{_MACHINE} name id",
            **{name: declared.synonyms for name, declared in MACHINE_COLUMNS.items()},
            "free_at": "freefrom availableat availablefrom | free available",
            "initial_family": "initialrecipe lastfamily lastrecipe currentfamily currentrecipe | initial",
            "hours": "workinghours weeklyhours openinghours | shifts shift calendar",
        },
        ("machine",),
    ),
    "families": Fields(
        {
            "family": "familyid recipe recipeid recipename | name id",
            "processing_time": "duration processtime proctime runtime | time",
            "capacity": "maxcapacity maxload | batchsize",
        },
        ("family",),
    ),
    "downtime": Fields(
        {
            "machine": _MACHINE,
            "start": "starttime startdate begin | from",
            "end": "endtime enddate finish | to until",
        },
        ("machine", "start", "end"),
    ),
    "setups": Fields(
        {
            "from": "before fromfamily fromrecipe",
            "to": "after tofamily torecipe",
            "time": "setuptime duration",
            "cost": "setupcost",
            "machine": _MACHINE,
        },
        ("from", "to"),
    ),
    "objective": Fields({"term": "objective", "factor": "weight"}, ("term", "factor")),
}
_REMARKS = ("reason", "note", "notes", "comment", "comments", "remark", "remarks", "description")
_TOTALS = ("total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt")
_NO_END = ("inf", "infinity", "∞", "never", "none", "open")


class Sheet:
    """Each reader returns one value a row: None for a cell that is empty, or for a column that is not there."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self.cells = Cells(table, options)

    @classmethod
    def of(cls, grid: Grid, kind: str, options: ReadOptions) -> "Sheet":
        fields = FIELDS[kind]
        table = grid.table(fields, options.skip_hidden)
        if ignored := [header for header in table.ignored if split_header(header)[0] not in _REMARKS]:
            warn(f"{table.source}: ignored {some(map(repr, ignored))}. Its columns are {', '.join(fields.synonyms)}")
        return cls(table, options)

    def __len__(self) -> int:
        return len(self.table.numbers)

    def where(self, field: str) -> Callable[[int], str]:
        return lambda row: self.table.where(row, field)

    def read(self, field: str, read: Callable[[Any], Any], required: bool = False) -> list[Any]:
        if field not in self.table.cells:
            return [None] * len(self)
        return self.cells.column(field, read) if required else self.cells.optional(field, read)

    def names(self, field: str, required: bool = False) -> list[Any]:
        return self.read(field, self.cells.name, required)

    def keys(self, field: str) -> list[str]:
        """Names that each have one row."""
        names = self.names(field, required=True)
        first: dict[str, int] = {}
        for row, name in enumerate(names):
            if name.casefold().rstrip(":") in _TOTALS:
                raise InputError(
                    f"{self.table.where(row, field)}: {name!r} is a row of totals, not a {field}: remove it"
                )
            if first.setdefault(name, row) != row:
                raise InputError(f"{self.table.where(row, field)}: the {field} {name!r} is listed twice")
        return names

    def known(self, field: str, names: list[Any], kind: str, known: Collection[str]) -> list[Any]:
        finder = Names(known)
        names = [name if name is None else finder.find(name) for name in names]
        for row, name in enumerate(names):
            if name is not None and name not in known:
                raise InputError(f"{self.table.where(row, field)}: {unknown(kind, name, known)}")
        return names

    def numbers(self, field: str, check: Callable[[str, Any], float] = positive) -> list[Any]:
        values = self.read(field, self.cells.numbers.number)
        for row, value in enumerate(values):
            if value is not None:
                check(f"{self.table.where(row, field)}: {field}", value)
        return values

    def durations(self, field: str, unit: str | None) -> list[Any]:
        values = self._scaled(field, self.read(field, self.cells.numbers.span), None, unit)
        validation.limits(field, values, self.where(field))
        return values

    def moments(self, field: str, clock: Clock | None, unit: str | None, required: bool = False) -> list[Any]:
        def read(cell: Any) -> Any:
            is_open = field == "end" and (cell == math.inf or str(cell).casefold() in _NO_END)
            return None if is_open else self.cells.time_or_never(cell) if field == "end" else self.cells.time(cell)

        values = self._scaled(field, self.read(field, read, required), clock, unit)
        for row, value in enumerate(values):
            if value is not None and not abs(value) <= MAX_VALUE:
                raise InputError(f"{self.table.where(row, field)}: {field} {value:g} is too large")
        return values

    def _scaled(self, field: str, values: list[Any], clock: Clock | None, unit: str | None) -> list[Any]:
        header = self.table.headers.get(field, "")
        if unit is None and split_header(header)[1]:
            raise InputError(
                f"{self.table.source}: {header!r} has a unit, and that of the job table's times is not known: "
                f"give {argument('time_unit')}"
            )
        return on_scale(self.table, field, values, clock, unit)
