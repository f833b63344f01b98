"""Reading the values of one of a shop's tables, with errors that name the cell."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, collect_problems, unknown_name_error
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.shop_fields import SHOP_FIELDS
from pbs.formats.shop.size_units import Amounts
from pbs.formats.tables.bad_cells import MAX_BAD_CELLS
from pbs.formats.tables.cell_reader import CellReader
from pbs.formats.tables.duration_headers import apply_layout
from pbs.formats.tables.headers import split_header, unit_in
from pbs.formats.tables.name_matching import NameMatcher
from pbs.formats.tables.read_table import Grid
from pbs.formats.tables.table import Table
from pbs.formats.tables.time_columns import times_to_numbers
from pbs.formats.tables.zone_warnings import warn_of_zones
from pbs.model import validation
from pbs.model.clock import Clock
from pbs.model.limits import MAX_VALUE
from pbs.model.value_checks import positive

_TOTAL_LABELS = ("total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt")
_WORDS_FOR_NEVER = ("inf", "infinity", "∞", "never", "none", "open")


class ShopTable:
    """One of a shop's tables, whose cells may be written in all the ways that a job table's may.

    Each method that reads a field returns one value per row. The value is None if the cell is empty or the table has
    no such column. With ``required``, an empty cell is an error instead.
    """

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self.cells = CellReader(table, options)
        for field in table.cells:
            apply_layout(table, field)

    @classmethod
    def from_grid(cls, grid: Grid, kind: str, options: ReadOptions) -> "ShopTable":
        """Find the columns of a ``kind`` of table in a grid."""
        fields = SHOP_FIELDS[kind]
        if options.capacity is not None:  # A guess must not override what the user has said.
            fields = replace(fields, guessed=tuple(field for field in fields.guessed if field != "capacity"))
        if kind == "families" and (header := options.columns.get("family")):  # It may be headed as in the job table.
            synonyms = f"{fields.synonyms['family']} | {split_header(header)[0]}"
            fields = replace(fields, synonyms={**fields.synonyms, "family": synonyms})
        return cls(grid.table(fields, options.skip_hidden, options.ignore), options)

    def __len__(self) -> int:
        return len(self.table.numbers)

    def where(self, row: int, field: str) -> str:
        """Return the location of a cell for a message."""
        return self.table.where(row, field)

    def read(self, field: str, convert: Callable[[Any], Any], required: bool = False) -> list[Any]:
        """Return ``convert`` of each cell of a field."""
        if field not in self.table.cells:
            return [None] * len(self)
        return self.cells.column(field, convert) if required else self.cells.optional(field, convert)

    def names(self, field: str, required: bool = False) -> list[Any]:
        return self.read(field, self.cells.name, required)

    def unique_names(self, field: str) -> list[str]:
        """Return the names that identify the rows. A name that is empty, repeated or a total's label is an error."""
        names = self.names(field, required=True)
        seen = set()
        with collect_problems() as problems:
            for row, name in enumerate(names):
                if name.casefold().rstrip(":") in _TOTAL_LABELS:
                    problems.add(f"{self.where(row, field)}: {name!r} is a row of totals, not a {field}: remove it")
                elif name in seen:
                    problems.add(f"{self.where(row, field)}: the {field} {name!r} is listed twice")
                seen.add(name)
        return names

    def match_names(self, field: str, names: list[Any], known: Collection[str]) -> list[Any]:
        """Return a field's ``names`` as they are spelled in ``known``. A name without a match is an error."""
        matcher = NameMatcher(known)
        matched = [None if name is None else matcher.find(name) for name in names]
        unknown = [name for name in dict.fromkeys(matched) if name is not None and name not in known]
        with collect_problems() as problems:
            for name in unknown[:MAX_BAD_CELLS]:
                problems.add(f"{self.where(matched.index(name), field)}: {unknown_name_error(field, name, known)}")
        return matched

    def numbers(self, field: str, check: Callable[[str, Any], float] = positive) -> list[Any]:
        """Return a field's numbers, each of which must pass ``check``."""
        return self.read_checked(field, self.cells.numbers.number, check)

    def amounts(self, field: str) -> Amounts:
        """Return a field's capacities with their units."""
        quantities = self.read_checked(field, self.cells.numbers.quantity, lambda what, value: positive(what, value[0]))
        return Amounts.of_column(self.table, field, quantities)

    def read_checked(self, field: str, convert: Callable[[Any], Any], check: Callable[[str, Any], Any]) -> list[Any]:
        """Return ``convert`` of each cell. One error lists the cells that it refuses, and those that fail ``check``."""
        with collect_problems() as problems:
            values = self.cells.partly(field, convert, problems) if field in self.table.cells else [None] * len(self)
            for row, value in enumerate(values):
                if value is not None:
                    problems.attempt(check, f"{self.where(row, field)}: {field}", value)
        return values

    def durations(self, field: str, unit: str | None) -> list[Any]:
        """Return a field's durations as numbers in ``unit``."""
        written = self.read(field, self.cells.duration)
        values = self._to_numbers(field, written, None, unit)
        validation.limits(field, values, partial(self.where, field=field))
        return values

    def times(self, field: str, clock: Clock | None, unit: str | None, required: bool = False) -> list[Any]:
        """Return a field's points in time on the instance's time axis. An ``end`` that never comes is None."""
        convert = self._read_end if field == "end" else self.cells.time
        written = self.read(field, convert, required)
        warn_of_zones(self.table, {field: written}, self.cells.options.zone, usual_name="")
        values = self._to_numbers(field, written, clock, unit)
        for row, value in enumerate(values):
            if value is not None and not abs(value) <= MAX_VALUE:  # This form also refuses NaN.
                raise InputError(f"{self.where(row, field)}: {field} {value:g} is too large")
        return values

    def _read_end(self, cell: Any) -> Any:
        if cell == math.inf or str(cell).casefold() in _WORDS_FOR_NEVER:
            return None
        return self.cells.time_or_never(cell)

    def _to_numbers(self, field: str, values: list[Any], clock: Clock | None, unit: str | None) -> list[Any]:
        """Convert times into the instance's unit, which must be known if the column has a unit of its own."""
        header = self.table.headers.get(field, "")
        if unit is None and unit_in(header):
            raise InputError(
                f"{self.table.source}: {header!r} has a unit, but the unit of the job table's times is unknown: "
                f"give {argument('time_unit')}"
            )
        return times_to_numbers(self.table, field, values, clock, unit)
