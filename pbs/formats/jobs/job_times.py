"""Interpreting the times of a job table: which are dates, what their unit is, and which date is time 0."""

import re
from datetime import date, datetime, time, timedelta
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, note, unknown_name_error, warn
from pbs.formats.jobs.disguised_dates import warn_of_disguised_dates
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.shop_reader import ShopReader
from pbs.formats.tables.cell_reader import CellReader, dates_among, time_to_number
from pbs.formats.tables.dates import expand_compact_date, has_no_time, looks_compact, parse_compact_date
from pbs.formats.tables.duration_headers import apply_layout
from pbs.formats.tables.headers import UNITS, duration_unit_in, text_in_brackets, unit_in
from pbs.formats.tables.raw_cells import DateAndTime
from pbs.formats.tables.table import Table
from pbs.formats.tables.time_columns import shown_time_units
from pbs.formats.tables.unused_columns import unused_columns
from pbs.formats.tables.zone_warnings import warn_of_zones
from pbs.model.clock import SECONDS_IN, Clock
from pbs.model.constraint import Kind
from pbs.model.job import JOB_CONSTRAINTS

Columns = dict[str, list[Any]]  # For each field, the converted value of each job.

NO_DUE_DATE = "none"  # The due date of a job that is never late.
_TIME_CONSTRAINTS = [name for name, declared in JOB_CONSTRAINTS.items() if declared.kind is Kind.TIME]
_DURATION_CONSTRAINTS = [name for name, declared in JOB_CONSTRAINTS.items() if declared.kind is Kind.DURATION]
TIME_FIELDS = ("release", "due", *_TIME_CONSTRAINTS)  # These are points in time, and so may be dates.
DURATION_FIELDS = ("processing_time", *_DURATION_CONSTRAINTS)

_MIDNIGHT = time()
_DATABASE_MIDNIGHT = re.compile(r"[ T](?:0?0:00:00(\.0+)?|12:00:00 ?AM)$")
_FIELDS_THAT_PBS_WRITES = ("job", "family", "release", "due", "weight")
_COMPACT_DATE_SAMPLE_SIZE = 20  # A column has no compact dates if there is none among this many of its first cells.
_EXCEL_DAY_IN_2017 = 43_000  # Excel stores a date as a number of days since 1900.
_EXCEL_DAY_IN_2050 = 55_000


def rewrite_time_cells(table: Table) -> None:
    """Rewrite the cells that can only be understood with their header or with the rest of their column."""
    for field in (*TIME_FIELDS, *DURATION_FIELDS):
        if field in table.cells:
            apply_layout(table, field)
    _expand_compact_dates(table)


def _expand_compact_dates(table: Table) -> None:
    """Rewrite cells such as 20260331 as dates.

    This applies only if the whole column looks like that, and no other column of points in time has plain numbers.
    """
    filled = {
        field: [cell for cell in table.cells.get(field, ()) if cell not in ("", NO_DUE_DATE)] for field in TIME_FIELDS
    }
    compact_fields = [field for field in filled if _are_compact_dates(filled[field], table.headers.get(field, ""))]
    if not compact_fields:
        return
    other_first_cells = [cells[0] for field, cells in filled.items() if cells and field not in compact_fields]
    if any(map(_is_number, other_first_cells)):
        field = compact_fields[0]
        warn(
            f"{table.source}: {table.headers.get(field, field)!r} has values like {filled[field][0]}, which look like "
            "dates, beside plain numbers. They are read as numbers. Write all as dates, or confirm with a unit in its "
            "header"
        )
        return
    for field in compact_fields:
        table.cells[field] = [expand_compact_date(cell) if looks_compact(cell) else cell for cell in table.cells[field]]


def _is_number(cell: Any) -> bool:
    unsigned = str(cell).lstrip("-").replace(",", ".")
    return unsigned.replace(".", "", 1).isdigit()


def _are_compact_dates(cells: list[Any], header: str) -> bool:
    """Return whether all non-zero numbers in a column look like 20260331, and at least half are real dates.

    The exceptions, such as a day that does not exist or a 0 for "no date", are refused later with their row.
    """
    if not cells or unit_in(header) or not any(map(looks_compact, cells[:_COMPACT_DATE_SAMPLE_SIZE])):
        return False
    numbers = [cell for cell in cells if _is_number(cell) and str(cell).strip("0.")]
    if not numbers or not all(map(looks_compact, numbers)):
        return False
    real_dates = sum(1 for cell in numbers if parse_compact_date(cell))
    return 2 * real_dates >= len(numbers)


def complete_times_of_day(table: Table, columns: Columns, cells: CellReader, options: ReadOptions) -> None:
    """Apply the option ``due_time`` to due dates that have no time of day.

    Any other due date or time limit without one is read as 00:00. That gets a warning if other dates do have a time.
    """
    due_rows = _rows_without_time_of_day(table, columns, "due") or _database_dates(table, columns, options)
    if options.due_time is not None:
        if due_rows:
            _apply_due_time(table, columns, cells, due_rows, str(options.due_time))
        else:
            note(f"{table.source} has no due date without a time, so {argument('due_time')} changes nothing")

    dates = (moment for field in TIME_FIELDS for moment in dates_among(columns.get(field, ())))
    if all(moment.time() == _MIDNIGHT for moment in dates):
        return
    if due_rows and options.due_time is None:
        advice = f"Say {argument('due_time', '24:00')} for the end of the day, or {argument('due_time', '00:00')}"
        _warn_of_midnight(table, "due", due_rows, advice)
    for field in _TIME_CONSTRAINTS:
        if rows := _rows_without_time_of_day(table, columns, field):
            _warn_of_midnight(table, field, rows, "Write the time to confirm it")


def _apply_due_time(table: Table, columns: Columns, cells: CellReader, rows: list[int], due_time: str) -> None:
    """Add a time of day to the due dates of ``rows``, and convert those cells again."""
    for row in rows:
        table.cells["due"][row] = DateAndTime(table.cells["due"][row], due_time)
    due_dates = cells.optional("due", lambda cell: cells.time(cell) if isinstance(cell, DateAndTime) else None)
    for row in rows:
        columns["due"][row] = due_dates[row]


def _rows_without_time_of_day(table: Table, columns: Columns, field: str) -> list[int]:
    """Return the rows in which a field has a date without a time of day.

    The dates of a data frame or a workbook always have a time. They count as having none if all of them are midnight,
    unless there is only a single one in a workbook.
    """
    values = columns.get(field, [])
    written = table.cells.get(field, [])
    date_rows = [row for row, value in enumerate(values) if isinstance(value, datetime)]
    midnight_rows = [row for row in date_rows if values[row].time() == _MIDNIGHT]
    only_midnights = len(midnight_rows) == len(date_rows) and (len(date_rows) > 1 or not table.sheet)
    return [
        row for row in midnight_rows if has_no_time(written[row]) or (only_midnights and isinstance(written[row], date))
    ]


def _database_dates(table: Table, columns: Columns, options: ReadOptions) -> list[int]:
    """Return the rows with due dates if all end like 00:00:00.000, as a database exports dates that have no time.

    A plain 00:00:00 may be meant, so it counts only if the option ``due_time`` is given and pbs has not written it.
    """
    rows = [row for row, value in enumerate(columns.get("due", ())) if isinstance(value, datetime)]
    is_written_by_pbs = all(table.headers.get(field) == field for field in _FIELDS_THAT_PBS_WRITES)
    is_asked_for = options.due_time is not None and not is_written_by_pbs
    for row in rows:
        cell = table.cells["due"][row]
        match = _DATABASE_MIDNIGHT.search(cell) if isinstance(cell, str) else None
        if not match or not (match[1] or is_asked_for):
            return []
    return rows


def _warn_of_midnight(table: Table, field: str, rows: list[int], advice: str) -> None:
    more = f", as in {len(rows) - 1:,} more rows" if len(rows) > 1 else ""
    header = table.headers.get(field, field)
    warn(f"{table.cell(rows[0], field)}: {header!r} has no time of day, and is read as 00:00{more}. {advice}")


def find_time_unit(table: Table, columns: Columns, shop: ShopReader) -> str | None:
    """Return the unit of the instance's times and of tardiness, or None if it is not known.

    The option ``time_unit`` decides. Without it, the unit is that of the processing times.
    """
    given_unit = shop.options.time_unit
    if given_unit is not None:
        if given_unit.lower() not in UNITS:
            raise unknown_name_error(argument("time_unit"), given_unit, SECONDS_IN)
        return UNITS[given_unit.lower()]

    header = table.headers.get("processing_time", "")
    written = table.cells.get("processing_time", [])
    durations = [duration for duration in columns.get("processing_time", ()) if duration is not None]
    if not durations and not duration_unit_in(header):
        families = shop.family_table
        header = families.table.headers.get("processing_time", "")
        written = families.table.cells.get("processing_time", [])
        durations = [duration for duration in families.read("processing_time", families.cells.numbers.span) if duration]
    if unit := duration_unit_in(header):
        return unit
    if all(isinstance(duration, timedelta) for duration in durations):
        return "h"
    if shown := next(filter(None, shown_time_units(written)), None):
        return shown

    headers_with_unit = [table.headers[field] for field in TIME_FIELDS if unit_in(table.headers.get(field, ""))]
    units_differ = len(set(map(unit_in, headers_with_unit))) > 1
    if headers_with_unit and (text_in_brackets(header) or units_differ):  # The brackets may hold an unknown unit.
        raise InputError(
            f"{table.source}: {headers_with_unit[0]!r} has a unit, but the unit of {header!r} is unknown: "
            f"give {argument('time_unit')}"
        )
    return None


def find_clock(
    table: Table, columns: Columns, unit: str | None, options: ReadOptions, cells: CellReader
) -> Clock | None:
    """Return the instance's clock, or None if it has no dates.

    Time 0 is the midnight before the earliest date, counting the option ``start`` among the dates.
    """
    fields = ("due", "release", *_TIME_CONSTRAINTS)  # The first date in this order supplies the default time zone.
    dates = [moment for field in fields for moment in dates_among(columns.get(field, ()))]
    if options.start is not None and all(value is None for field in fields for value in columns.get(field, ())):
        start = parse_compact_date(options.start) or cells.given("start", options.start)
        dates = dates_among([start])
    if not dates:
        _refuse_excel_day_numbers(table, columns, unit, options)
        warn_of_disguised_dates(table, fields, unit)
        return None
    warn_of_zones(table, {field: columns[field] for field in fields if field in columns}, options.zone, None)
    if unit is None:
        raise InputError(
            f"{table.source} has dates, so {table.headers.get('processing_time', 'processing_time')!r} needs a unit: "
            f"give {argument('time_unit')} (s, min, h or d), or put it in the header, as in 'Processing Time (h)'"
        )
    _refuse_partly_zoned_dates(table, columns, dates[0])

    zone = options.zone or dates[0].tzinfo
    earliest = min(dates)
    if options.start is not None:
        from_earliest = Clock(earliest, unit)
        start_offset = time_to_number(cells.given("start", options.start), from_earliest, unit, argument("start"))
        earliest = from_earliest.moment(min(start_offset, 0.0))
    elif "release" not in columns:
        message = (
            f"{table.source} has due dates and no release dates: say when the plan begins with {argument('start')}"
        )
        for column in unused_columns(table):
            if column.holds_dates:
                option = argument("columns", {"release": column.header})
                raise InputError(f"{message}. If {column.header!r} has the release dates, give {option}")
        raise InputError(message)
    if zone:
        earliest = earliest.astimezone(zone)
    return Clock(datetime.combine(earliest.date(), _MIDNIGHT, zone), unit)


def _refuse_partly_zoned_dates(table: Table, columns: Columns, first_date: datetime) -> None:
    """Raise an error unless either all dates have a time zone, or none has."""
    first_is_naive = first_date.tzinfo is None
    for field in TIME_FIELDS:
        for row, value in enumerate(columns.get(field, ())):
            if isinstance(value, datetime) and (value.tzinfo is None) != first_is_naive:
                raise InputError(
                    f"{table.where(row)}: only some dates have a zone. "
                    f"Give the time zone of the other dates with {argument('timezone')}"
                )


def _refuse_excel_day_numbers(table: Table, columns: Columns, unit: str | None, options: ReadOptions) -> None:
    """Raise an error if all due dates and releases look like Excel dates that have lost their format."""
    if unit in (None, "d") or options.time_unit or unit_in(table.headers.get("due", "")):
        return
    times = [*columns.get("due", ()), *columns.get("release", ())]
    if times and all(isinstance(value, float) and _EXCEL_DAY_IN_2017 < value < _EXCEL_DAY_IN_2050 for value in times):
        raise InputError(
            f"{table.where(0)}: due {times[0]:g} looks like an Excel date that has lost its format. Format the column "
            f"as dates, or confirm with {argument('time_unit', unit)} that these are times in {unit}"
        )
