"""Converting a table's raw cells into names, numbers and times, with errors that name the row."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, Problems, warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.bad_cells import raise_bad_cells
from pbs.formats.tables.date_headers import date_order_in
from pbs.formats.tables.dates import DateReader, NeverError, parse_compact_date
from pbs.formats.tables.delimited import unescape_formula
from pbs.formats.tables.headers import NAME_FIELDS
from pbs.formats.tables.name_matching import normalise_name
from pbs.formats.tables.numbers import CellError, NumberReader
from pbs.formats.tables.raw_cells import DateAndTime, spreadsheet_error_in
from pbs.formats.tables.table import Table
from pbs.model.clock import SECONDS_IN, Clock
from pbs.model.rules import CONSTRAINTS

Time = float | timedelta | datetime  # A time is a plain number, a duration with its unit, or a moment.

# The cells of these fields are no evidence of how the file writes numbers and dates.
_NAME_LISTS = [name for name, declared in CONSTRAINTS.items() if declared.is_name_list]
_TEXT_FIELDS = (
    *NAME_FIELDS,
    *_NAME_LISTS,
    "batch",
    "initial_family",
    "hours",
    "staffed_hours",
    "forbidden",
    "planned_machine",
)
_MAX_QUOTED_LENGTH = 60  # An error message quotes this many characters of a bad cell.
_TWELVE_HOUR_TIME = re.compile(r"(1[0-2]|0?[1-9])((?::\d\d){0,2})\s?([ap])\.?m\.?", re.IGNORECASE)
_NEGATIVE = "is negative"


class CellReader:
    """Converts the cells of one table, following the conventions for numbers and dates that the table uses.

    With ``table`` set to None, it converts values that were given as arguments.
    """

    def __init__(self, table: Table | None, options: ReadOptions) -> None:
        self.table = table
        self.options = options
        self._asked: dict[str, str] = {}
        point_is_usual = table is None or table.separator != ";"  # Semicolons often go with decimal commas.
        self.numbers = NumberReader(options.decimal, self._number_and_date_cells, point_is_usual)
        self.dates = DateReader(options.date_order, self._number_and_date_cells, options.zone)

    def without_zone(self) -> "CellReader":
        """Return a converter that ignores the option ``timezone``, for a table that names its own time zone."""
        return CellReader(self.table, replace(self.options, timezone=None))

    def _number_and_date_cells(self) -> Iterator[Any]:
        if self.table is None:
            return
        for field, cells in self.table.cells.items():
            if field not in _TEXT_FIELDS:
                yield from (cell.date if type(cell) is DateAndTime else cell for cell in cells)

    def time(self, cell: Any) -> Time:
        """Return the moment in a cell, or else its duration or number."""
        return self.dates.moment(cell) or self.numbers.span(_in_24_hours(cell))

    def duration(self, cell: Any) -> float | timedelta:
        """Return the duration in a cell, which may not be negative."""
        span = self.numbers.span(cell)
        return not_negative_cell(span) if isinstance(span, float) else span

    def time_or_never(self, cell: Any) -> Time | None:
        """Return the time in a cell, or None for a date such as 9999-12-31, which stands for "never"."""
        try:
            return self.time(cell)
        except NeverError:
            return None

    def name(self, cell: Any) -> str:
        """Return a cell as a name, spelled so that names which look the same are equal."""
        return str(normalise_name(self.as_written(cell)))

    def as_written(self, cell: Any) -> str:
        """Return a cell as the text that its author typed. A whole number has no decimals."""
        if isinstance(cell, str):
            return unescape_formula(cell) if self.table and self.table.separator else cell
        if isinstance(cell, float):
            if cell != cell:  # A data frame gives an empty cell as NaN.
                raise CellError("is empty")
            if cell.is_integer():
                return str(int(cell))
        return str(cell)

    def column(
        self, field: str, convert: Callable[[Any], Any], if_empty: str | None = "", names: Collection[str] = ()
    ) -> list[Any]:
        """Return ``convert`` of each cell of a field. Raise an ``InputError`` that lists the bad cells.

        An empty cell is an error whose message ends in ``if_empty``. If that is None, an empty cell gives None instead.
        A spreadsheet's error value, such as #N/A, is an error too, unless it is among the known ``names``.
        """
        values, bad_rows = self._convert_column(field, convert, if_empty, names)
        assert self.table is not None
        raise_bad_cells(self.table, field, bad_rows, self._asked)
        return values

    def partly(self, field: str, convert: Callable[[Any], Any], problems: Problems) -> list[Any]:
        """Like ``optional``, but add the bad cells to ``problems``, and return None for them."""
        values, bad_rows = self._convert_column(field, lambda cell: None if cell != cell else convert(cell), None, ())
        assert self.table is not None
        problems.attempt(raise_bad_cells, self.table, field, bad_rows, self._asked)
        return values

    def _convert_column(
        self, field: str, convert: Callable[[Any], Any], if_empty: str | None, names: Collection[str]
    ) -> tuple[list[Any], dict[str, list[int]]]:
        assert self.table is not None
        header = self.table.headers.get(field, "")
        with self.dates.under_header(header):
            values, bad_rows = self._convert_cells(field, convert, if_empty, names)
        order = self.options.date_order
        if {order, date_order_in(header)} == {"dmy", "mdy"} and self.dates.orders_used:
            warn(
                f"{self.table.source}: {header!r} is read in the order {order}, like the other dates, although its "
                "header says otherwise. Correct the header, or write its dates like 2026-03-23"
            )
        return values, bad_rows

    def _convert_cells(
        self, field: str, convert: Callable[[Any], Any], if_empty: str | None, names: Collection[str]
    ) -> tuple[list[Any], dict[str, list[int]]]:
        table = self.table
        assert table is not None
        values: list[Any] = []
        converted: dict[str, Any] = {}  # Most columns repeat their texts, so each text is converted only once.
        bad_rows: dict[str, list[int]] = {}  # The rows that have each problem.
        for row, cell in enumerate(table.cells[field]):
            if type(cell) is str and cell in converted:
                values.append(converted[cell])
            elif cell == "":
                values.append(None)
                if if_empty is not None:
                    bad_rows.setdefault(f"is empty{if_empty}", []).append(row)
            elif (no_value := spreadsheet_error_in(cell)) and cell not in names:
                bad_rows.setdefault(f"{no_value.text!r} {no_value.reason}", []).append(row)
                values.append(None)
            else:
                try:
                    values.append(convert(cell))
                except CellError as error:
                    text = str(cell)[:_MAX_QUOTED_LENGTH]
                    shown = text if str(error) == _NEGATIVE else repr(text)
                    bad_rows.setdefault(f"{shown} {error}", []).append(row)
                    values.append(None)
                    continue
                if type(cell) is str:
                    converted[cell] = values[-1]
        return values, bad_rows

    def optional(self, field: str, convert: Callable[[Any], Any]) -> list[Any]:
        """Return ``convert`` of each cell of a field, or None where the cell is empty or NaN."""
        return self.column(field, lambda cell: None if cell != cell else convert(cell), None)

    def given(self, name: str, value: Any) -> Time:
        """Return the time that was given as the argument ``name``."""
        try:
            return self.time(value.strip() if isinstance(value, str) else value)
        except CellError as error:
            reason = str(error).replace("not a number", "not a number or a date")
            raise InputError(f"{argument(name)} {value!r} {reason}") from None


def _in_24_hours(cell: Any) -> Any:
    """Return a time of day such as "9:30 PM" as "21:30", and any other cell as it is."""
    match = _TWELVE_HOUR_TIME.fullmatch(cell) if isinstance(cell, str) and not cell[-1:].isdigit() else None
    if not match:
        return cell
    hour = int(match[1]) % 12 + (12 if match[3].lower() == "p" else 0)
    return f"{hour}{match[2] or ':00'}"


def not_negative_cell(number: float) -> float:
    """Return a cell's number, or raise ``CellError`` if it is negative."""
    if number < 0:
        raise CellError(_NEGATIVE)
    return number


def time_to_number(time: Time, clock: Clock | None, unit: str | None, where: str) -> float:
    """Convert a time into a number on an instance's time axis.

    An instance with dates has a ``clock`` and takes only dates. Any other takes only numbers and durations, and a
    duration needs the instance's ``unit``. An error message begins with ``where``.
    """
    if clock and isinstance(time, float):
        time = parse_compact_date(time) or time
    if isinstance(time, datetime) != (clock is not None):
        kind = "dates" if clock else "plain numbers"
        raise InputError(f"{where}: {time} does not go with the job table's times, which are {kind}")
    if isinstance(time, datetime):
        assert clock is not None
        return clock.number(time)
    if isinstance(time, timedelta):
        if unit is None:
            raise InputError(f"{where}: {time} needs a unit for the other times: give {argument('time_unit')}")
        return time.total_seconds() / SECONDS_IN[unit]
    return time


def dates_among(times: Iterable[Any]) -> list[datetime]:
    """Return those of the times that are dates."""
    return [time for time in times if isinstance(time, datetime)]
