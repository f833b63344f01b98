"""A table's raw cells as names, numbers and times, with errors that name the row."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.dates import DateReader, NeverError, compact_date
from pbs.formats.tables.delimited import unguard
from pbs.formats.tables.headers import NAME_FIELDS
from pbs.formats.tables.marks import DateAndTime, no_value_in
from pbs.formats.tables.name_matching import Names, as_seen
from pbs.formats.tables.numbers import CellError, NumberReader
from pbs.formats.tables.table import Table
from pbs.model.clock import SECONDS_IN, Clock

Time = float | timedelta | datetime
# Their cells say nothing of how numbers and dates are written.
_NAMES = (*NAME_FIELDS, "batch", "eligible_machines", "families", "initial_family", "hours", "planned_machine")


class Cells:
    def __init__(self, table: Table | None, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.numbers = NumberReader(options.decimal, self._values, table is None or table.separator != ";")
        self.dates = DateReader(options.date_order, self._values, options.zone)

    def without_zone(self) -> "Cells":
        """For a table that names the zone of its dates itself."""
        return Cells(self.table, replace(self.options, timezone=None))

    def _values(self) -> Iterator[Any]:
        for field, cells in self.table.cells.items() if self.table else ():
            if field not in _NAMES:
                yield from (cell.date if type(cell) is DateAndTime else cell for cell in cells)

    def time(self, cell: Any) -> Time:
        return self.dates.moment(cell) or self.numbers.span(cell)

    def time_or_never(self, cell: Any) -> Time | None:
        try:
            return self.time(cell)
        except NeverError:
            return None

    def name(self, cell: Any) -> str:
        return str(as_seen(self.as_written(cell)))

    def as_written(self, cell: Any) -> str:
        if isinstance(cell, str):
            return unguard(cell) if self.table and self.table.separator else cell
        if isinstance(cell, float) and cell != cell:
            raise CellError("is empty")
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)

    def column(
        self, field: str, read: Callable[[Any], Any], if_empty: str | None = "", names: Collection[str] = ()
    ) -> list[Any]:
        """An empty cell is an error that ends in ``if_empty``, unless that is None. ``names`` may look like errors."""
        assert self.table is not None
        values: list[Any] = []
        known: dict[str, Any] = {}
        try:
            for cell in self.table.cells[field]:
                if type(cell) is str and cell in known:
                    values.append(known[cell])
                elif cell != "":
                    if (fault := no_value_in(cell)) and cell not in names:
                        where = self.table.cell(len(values), field)
                        raise InputError(f"{where}: {field} {fault.text!r} {fault.reason}")
                    values.append(read(cell))
                    if type(cell) is str:
                        known[cell] = values[-1]
                elif if_empty is None:
                    values.append(None)
                else:
                    raise InputError(f"{self.table.where(len(values), field)}: {field} is empty{if_empty}")
        except CellError as error:
            raise InputError(f"{self.table.where(len(values), field)}: {field} {str(cell)[:60]!r} {error}") from None
        return values

    def optional(self, field: str, read: Callable[[Any], Any]) -> list[Any]:
        """None for each empty cell, which a data frame may give as NaN."""
        return self.column(field, lambda cell: None if cell != cell else read(cell), None)

    def given(self, name: str, value: Any) -> Time:
        """A time that was given as the argument ``name``."""
        try:
            return self.time(value.strip() if isinstance(value, str) else value)
        except CellError as error:
            fault = str(error).replace("not a number", "not a number or a date")
            raise InputError(f"{argument(name)} {value!r} {fault}") from None


def as_number(time: Time, clock: Clock | None, unit: str | None, what: str) -> float:
    """A time on an instance's scale."""
    if clock and isinstance(time, float):
        time = compact_date(time) or time
    if isinstance(time, datetime) != (clock is not None):
        kind = "dates" if clock else "plain numbers"
        raise InputError(f"{what}: {time} does not go with the job table's times, which are {kind}")
    if isinstance(time, datetime):
        assert clock is not None
        return clock.number(time)
    if isinstance(time, timedelta):
        if unit is None:
            raise InputError(f"{what}: {time} needs a unit for the other times: give {argument('time_unit')}")
        return time.total_seconds() / SECONDS_IN[unit]
    return time


def dates_among(times: Iterable[Any]) -> list[datetime]:
    return [time for time in times if isinstance(time, datetime)]


def split_list(text: str | None, known: Collection[str]) -> tuple[str, ...] | None:
    """Names separated by ; or , unless a known name holds one. None stands for all."""
    if text is None or text in known:
        return text if text is None else (text,)
    if text.casefold() in ("*", "all", "any", "none"):
        return () if text.casefold() == "none" else None
    pieces = [piece.strip() for piece in text.replace("\n", ";").split(";")]
    names = (name.strip() for piece in pieces for name in ([piece] if piece in known else piece.split(",")))
    finder = Names(known)
    return tuple(dict.fromkeys(finder.find(name) for name in names if name))
