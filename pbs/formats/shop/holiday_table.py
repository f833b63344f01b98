"""Reading the table of holidays. A row has a date, or a first and a last day."""

import re
from collections.abc import Collection
from datetime import date, time, timedelta
from functools import partial
from typing import Any

from pbs.errors import InputError, collect_problems
from pbs.formats.shop.machine_rows import MachineRows, read_scopes
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.tables.cell_reader import CellReader
from pbs.formats.tables.dates import parse_compact_date
from pbs.formats.tables.headers import split_header
from pbs.formats.tables.numbers import CellError
from pbs.model.clock import Clock

Holiday = tuple[date, date]  # The first day and the last.

_DAY_FIELDS = ("date", "start", "end")
_HEADERS_OF_DATES_OR_NAMES = ("day", "days", "holiday", "holidays", "closed", "feiertag", "tag")
_LAST_MINUTE = time(23, 59)


def read_holiday_table(table: ShopTable, machines: Collection[str], clock: Clock | None) -> MachineRows[Holiday]:
    """Return each machine's holidays, or raise one error that lists all the table's problems."""
    _require_dates(table)
    holidays: MachineRows[Holiday] = MachineRows()
    if not len(table):
        return holidays
    if clock is None:
        raise InputError(f"{table.table.source}: holidays need dates, and the job table has plain numbers")

    cells = table.cells.without_zone()  # A day exists even if a change of the clocks skips its midnight.
    with collect_problems() as problems:
        scopes = problems.attempt(read_scopes, table, machines, required=False) or [()] * len(table)
        columns: list[Any] = [problems.attempt(table.read, field, partial(_day, cells, field)) for field in _DAY_FIELDS]
        if None in columns:
            problems.raise_if_any()
        for row, (scope, *days) in enumerate(zip(scopes, *columns, strict=True)):
            with problems.checking():
                holidays.add(scope, _holiday(table, row, *days))
    return holidays


def _require_dates(shop_table: ShopTable) -> None:
    """Raise an error unless there is a column of dates. A header such as Holiday counts if no other column has them."""
    table = shop_table.table
    if table.cells.keys() & {"date", "start"} or not (table.cells or table.ignored):
        return
    for header, cells in table.ignored.items():
        has_digits = all(re.search(r"\d", str(cell)) for cell in cells)
        if split_header(header)[0] in _HEADERS_OF_DATES_OR_NAMES and has_digits:
            table.cells["date"] = table.ignored.pop(header)
            table.headers["date"] = header
            return
    headers = ", ".join(map(repr, [*table.headers.values(), *table.ignored]))
    raise InputError(f"{table.source}: no column for date among {headers}. Call it date, or give start and end")


def _day(cells: CellReader, field: str, cell: Any) -> date:
    """Return the day in a cell. It may have a time only if that is the day's own beginning or end."""
    moment = cells.dates.moment(cell) or parse_compact_date(cell)
    if moment is None:
        raise CellError("is not a date")
    if field == "end" and "24:00" in str(cell):
        return moment.date() - timedelta(days=1)
    if moment.time() == time() or (field == "end" and moment.time() >= _LAST_MINUTE):
        return moment.date()
    raise CellError("has a time of day, but holidays are whole days. Enter a part of a day as downtime or unstaffed")


def _holiday(table: ShopTable, row: int, day: date | None, start: date | None, end: date | None) -> Holiday:
    first = day or start
    if first is None:
        field = "date" if "date" in table.table.cells else "start"
        raise InputError(f"{table.where(row, field)}: {field} is empty")
    if start and start != first:
        raise InputError(
            f"{table.where(row, 'start')}: the start {start} contradicts the date {day}. Clear one of them"
        )
    if end and end < first:
        raise InputError(f"{table.where(row, 'end')}: the end {end} is before the start {first}")
    return first, end or first
