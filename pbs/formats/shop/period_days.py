"""Joining the times of day in a table of periods with a column that has their date or their weekday."""

import re
from datetime import time, timedelta
from typing import Any

from pbs.formats.shop.hours_column import are_weekdays, leave_unused
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import header_words, text_before_brackets
from pbs.formats.tables.raw_cells import DateAndTime
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import unused_columns

# The header of a column of days has no other words. "Valid from" and "Reported on" are something else.
_DAY_WORDS = (
    "date dates day days weekday weekdays of week on when every datum tag wochentag "
    "planned scheduled stop downtime maintenance service"
)
_TIME = r"\d\d?(?:[:.]\d\d){0,2}(?: ?[ap]m)?"
_TIME_OF_DAY = re.compile(rf"(?=.*[:m]){_TIME}", re.IGNORECASE)
_RANGE = re.compile(rf"({_TIME}) ?(?:[-–]|to) ?({_TIME})", re.IGNORECASE)


def join_days(table: Table) -> set[int]:
    """Give each row that has only times of day its date, or else its weekdays.

    Return the rows whose start and end have got the same date.
    """
    if are_weekdays(table.cells.get("duration", ())):  # The header is "Days".
        leave_unused(table, "duration")
    columns = [column for column in unused_columns(table) if _is_day_header(column.header)]
    dates = [column for column in columns if column.holds_dates]
    weekdays = [column for column in columns if are_weekdays(column.cells)]
    if len(dates) == 1:
        return _join_dates(table, dates[0])
    if len(weekdays) == 1 and not dates:
        _join_weekdays(table, weekdays[0])
    return set()


def _is_day_header(header: str) -> bool:
    return set(header_words(text_before_brackets(header))) <= set(_DAY_WORDS.split())


def _join_dates(table: Table, days: ColumnContents) -> set[int]:
    times = {row: _times_of_day(table, row) for row, day in enumerate(days.cells) if day != ""}
    if not any(start for start, _ in times.values()):
        return set()
    for row, (start, end) in times.items():
        if start and end and _cell(table, "start", row) == "":
            _put(table, "hours", row, "")
        for field, time_of_day in (("start", start), ("end", end)):
            if start and time_of_day:
                _put(table, field, row, DateAndTime(days.cells[row], time_of_day))
    if all(start or _cell(table, "hours", row) == "" for row, (start, _) in times.items()):
        del table.ignored[days.header]  # Otherwise it gets the warning of an unused column.
    return {row for row, (start, end) in times.items() if start and end}


def _join_weekdays(table: Table, days: ColumnContents) -> None:
    times = {row: _times_of_day(table, row) for row, day in enumerate(days.cells) if day != ""}
    complete = {row: pair for row, pair in times.items() if all(pair)}
    for row, (start, end) in complete.items():
        _put(table, "hours", row, f"{days.cells[row]} {start}-{end}")
        for field in table.cells.keys() & {"start", "end"}:
            table.cells[field][row] = ""
    if len(complete) == len(times):
        del table.ignored[days.header]


def _times_of_day(table: Table, row: int) -> tuple[str, str]:
    """Return a row's start and end, each as a time of day or else as "". They may be a range in the column hours."""
    start, end, hours = (_cell(table, field, row) for field in ("start", "end", "hours"))
    if match := _RANGE.fullmatch(str(hours)):
        if start != "" or end != "":
            return "", ""
        start, end = (f"{text}:00" if text.isdigit() else text.replace(".", ":") for text in match.groups())
    return _as_time_of_day(start), _as_time_of_day(end)


def _as_time_of_day(cell: Any) -> str:
    if isinstance(cell, timedelta):
        minutes = round(cell / timedelta(minutes=1))
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(cell, time):
        return f"{cell:%H:%M:%S}".removesuffix(":00")
    return cell if isinstance(cell, str) and _TIME_OF_DAY.fullmatch(cell) else ""


def _cell(table: Table, field: str, row: int) -> Any:
    return table.cells[field][row] if field in table.cells else ""


def _put(table: Table, field: str, row: int, cell: Any) -> None:
    """Set a cell. A field that the table lacks is placed at the column that its values come from."""
    if field not in table.cells:
        origin = "start" if field == "hours" else "hours"
        table.cells[field] = [""] * len(table.numbers)
        table.headers[field] = field
        table.places[field] = table.places[origin]
    table.cells[field][row] = cell
