"""The times of a job table: which are dates, their unit, and the clock that they run on."""

from datetime import date, datetime, time, timedelta
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, note, unknown, warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.plant import Plant
from pbs.formats.tables.cells import Cells, as_number, dates_among
from pbs.formats.tables.dates import compact_date, compact_text, has_no_time, looks_compact
from pbs.formats.tables.headers import UNITS, remark_in, split_header
from pbs.formats.tables.marks import DateAndTime
from pbs.formats.tables.table import Table
from pbs.model.clock import SECONDS_IN, Clock
from pbs.model.constraint import Kind
from pbs.model.job import JOB_CONSTRAINTS

NO_DUE_DATE = "none"
_TIME_CONSTRAINTS = [name for name, declared in JOB_CONSTRAINTS.items() if declared.kind is Kind.TIME]
_DURATION_CONSTRAINTS = [name for name, declared in JOB_CONSTRAINTS.items() if declared.kind is Kind.DURATION]
MOMENTS = ("release", "due", *_TIME_CONSTRAINTS)
DURATIONS = ("processing_time", *_DURATION_CONSTRAINTS)


def spell_out_compact_dates(table: Table, options: ReadOptions) -> None:
    """20260331 is a date if its whole column looks so, and no other column of moments has plain numbers."""
    given = {field: [cell for cell in table.cells.get(field, ()) if cell not in ("", NO_DUE_DATE)] for field in MOMENTS}
    compact = [field for field, cells in given.items() if _are_compact(cells, table.headers.get(field, ""))]
    others = (cells[0] for field, cells in given.items() if cells and field not in compact)
    if compact and any(_is_number(cell) for cell in others):
        header, cell = table.headers.get(compact[0], compact[0]), given[compact[0]][0]
        warn(
            f"{table.source}: {header!r} has values like {cell}, which look like dates, beside plain numbers. They are "
            f"read as numbers. Write all as dates, or confirm with a unit in its header"
        )
        return
    for field in compact:
        table.cells[field] = [compact_text(cell) if looks_compact(cell) else cell for cell in table.cells[field]]


def _is_number(cell: Any) -> bool:
    return str(cell).lstrip("-").replace(",", ".").replace(".", "", 1).isdigit()


def _are_compact(cells: list[Any], header: str) -> bool:
    """A day that does not exist, or a 0 for none, is then refused by its row."""
    if not cells or split_header(header)[1] or not any(map(looks_compact, cells[:20])):
        return False
    numbers = [cell for cell in cells if _is_number(cell) and str(cell).strip("0.")]
    return (
        bool(numbers)
        and all(map(looks_compact, numbers))
        and 2 * sum(bool(compact_date(cell)) for cell in numbers) >= len(numbers)
    )


def with_time_of_day(table: Table, columns: dict[str, list[Any]], cells: Cells, options: ReadOptions) -> None:
    """A due date without a time is its first minute, unless ``due_time`` says otherwise."""
    bare = _rows_without_time(table, columns, "due")
    if options.due_time is not None:
        for row in bare:
            table.cells["due"][row] = DateAndTime(table.cells["due"][row], str(options.due_time))
        timed = (
            cells.optional("due", lambda cell: cells.time(cell) if isinstance(cell, DateAndTime) else None)
            if bare
            else []
        )
        for row in bare:
            columns["due"][row] = timed[row]
        if not bare:
            note(f"{table.source} has no due date without a time, so {argument('due_time')} changes nothing")
    if not any(moment.time() != time() for field in MOMENTS for moment in dates_among(columns.get(field, ()))):
        return
    if bare and options.due_time is None:
        advice = f"Say {argument('due_time', '24:00')} for the end of the day, or {argument('due_time', '00:00')}"
        warn(f"{_without_time(table, 'due', bare)}. {advice}")
    for field in _TIME_CONSTRAINTS:
        if bare := _rows_without_time(table, columns, field):
            warn(f"{_without_time(table, field, bare)}. Write the time to confirm it")


def _rows_without_time(table: Table, columns: dict[str, list[Any]], field: str) -> list[int]:
    """A data frame's dates always have a time, so there a whole column of midnights has none."""
    rows = [row for row, value in enumerate(columns.get(field, ())) if isinstance(value, datetime)]
    midnights = [row for row in rows if columns[field][row].time() == time()]
    is_all = len(midnights) == len(rows) and (len(rows) > 1 or not table.sheet)
    written = table.cells.get(field, [])
    return [row for row in midnights if has_no_time(written[row]) or (is_all and isinstance(written[row], date))]


def _without_time(table: Table, field: str, rows: list[int]) -> str:
    more = f", as in {len(rows) - 1:,} more rows" if len(rows) > 1 else ""
    header = table.headers.get(field, field)
    return f"{table.cell(rows[0], field)}: {header!r} has no time of day, and is read as 00:00{more}"


def time_unit(table: Table, columns: dict[str, list[Any]], plant: Plant) -> str | None:
    """The unit of the instance's times, and of tardiness."""
    options = plant.options
    if options.time_unit is not None:
        if options.time_unit.lower() not in UNITS:
            raise unknown(argument("time_unit"), options.time_unit, SECONDS_IN)
        return UNITS[options.time_unit.lower()]
    header = table.headers.get("processing_time", "")
    times = [time for time in columns.get("processing_time", ()) if time is not None]
    if not times and not split_header(header)[1]:
        header = plant.families.table.headers.get("processing_time", "")
        times = [time for time in plant.families.read("processing_time", plant.families.cells.numbers.span) if time]
    unit = split_header(header)[1]
    if unit is None and all(isinstance(value, timedelta) for value in times):
        return "h"
    others = [table.headers[field] for field in MOMENTS if split_header(table.headers.get(field, ""))[1]]
    if unit is None and others and (remark_in(header) or len({split_header(other)[1] for other in others}) > 1):
        raise InputError(
            f"{table.source}: {others[0]!r} has a unit, and that of {header!r} is not known: "
            f"give {argument('time_unit')}"
        )
    return unit


def clock_of(
    table: Table, columns: dict[str, list[Any]], unit: str | None, options: ReadOptions, cells: Cells
) -> Clock | None:
    fields = ("due", "release", *_TIME_CONSTRAINTS)
    moments = [moment for field in fields for moment in dates_among(columns.get(field, ()))]
    if options.start is not None and all(time is None for field in MOMENTS for time in columns.get(field, ())):
        moments = dates_among([compact_date(options.start) or cells.given("start", options.start)])
    if not moments:
        _refuse_day_numbers(table, columns, unit, options)
        return None
    if unit is None:
        raise InputError(
            f"{table.source} has dates, so {table.headers.get('processing_time', 'processing_time')!r} needs a unit: "
            f"give {argument('time_unit')} (s, min, h or d), or put it in the header, as in 'Processing Time (h)'"
        )
    for field in MOMENTS:
        for row, value in enumerate(columns.get(field, ())):
            if isinstance(value, datetime) and (value.tzinfo is None) != (moments[0].tzinfo is None):
                raise InputError(
                    f"{table.where(row)}: only some dates have a zone. "
                    f"Give that of the others with {argument('timezone')}"
                )
    zone = options.zone or moments[0].tzinfo
    first = min(moments)
    if options.start is not None:
        start = cells.given("start", options.start)
        offset = as_number(start, Clock(first, unit), unit, argument("start"))
        first = Clock(first, unit).moment(min(offset, 0.0))
    elif "release" not in columns:
        raise InputError(
            f"{table.source} has due dates and no release dates: say when the plan begins with {argument('start')}"
        )
    return Clock(datetime.combine((first.astimezone(zone) if zone else first).date(), time(), zone), unit)


def _refuse_day_numbers(table: Table, columns: dict[str, list[Any]], unit: str | None, options: ReadOptions) -> None:
    """A date that has lost its format in Excel is a number of days since 1900."""
    if unit in (None, "d") or options.time_unit or split_header(table.headers.get("due", ""))[1]:
        return
    times = [*columns.get("due", ()), *columns.get("release", ())]
    if times and all(isinstance(value, float) and 43_000 < value < 55_000 for value in times):  # the years 2017 to 2050
        raise InputError(
            f"{table.where(0)}: due {times[0]:g} looks like an Excel date that has lost its format. Format the column "
            f"as dates, or confirm with {argument('time_unit', unit)} that these are times in {unit}"
        )
