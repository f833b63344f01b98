"""A table of jobs as an instance, and back."""

import re
from collections import Counter
from datetime import datetime, time, timedelta
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, unknown
from pbs.formats.machines import machines_from
from pbs.formats.options import ReadOptions
from pbs.formats.tables.cells import Cells, as_number, dates_among
from pbs.formats.tables.headers import JOB_FIELDS, UNITS, remark_in, split_header
from pbs.formats.tables.reading import Table
from pbs.model.clock import SECONDS_IN, Clock
from pbs.model.instance import Instance
from pbs.text import some

_NO_DUE_DATE = "none"
_TIMES = ("processing_time", "release", "due")


def read(table: Table, name: str, options: ReadOptions) -> tuple[Instance, str]:
    """The instance, and one line on how it was read."""
    _fill_empty_cells(table, options)
    cells = Cells(table, options)
    columns = {field: _column(cells, field) for field in table.cells}
    unit = _time_unit(table, columns, options)
    clock = _clock(table, columns, unit, options, cells)
    for field in _TIMES:
        if field in columns:
            columns[field] = _on_scale(
                table, field, columns[field], clock if field != "processing_time" else None, unit
            )
    if options.machines is None or options.capacity is None:
        raise InputError(
            f"{table.source} is a job table: give {argument('machines')} and {argument('capacity')}, "
            f"as in {argument('machines', 3)} {argument('capacity', 4)}"
        )
    machines = machines_from(options.machines, options, cells, clock, unit)
    if None in columns["due"]:
        latest = max(*columns.get("release", [0]), *(machine.free_at for machine in machines))
        never = latest + sum(columns["processing_time"])
        columns["due"] = [never if due is None else due for due in columns["due"]]
    instance = Instance.from_columns(columns, machines, options.capacity, name, table.where)
    instance.clock, instance.time_unit = clock, unit
    return instance, _describe(table, cells, instance)


def _fill_empty_cells(table: Table, options: ReadOptions) -> None:
    for field, value in options.fill.items():
        if field not in JOB_FIELDS.synonyms:
            raise unknown(f"{argument('fill')} field", field, JOB_FIELDS.synonyms)
        cells = table.cells.get(field, [""] * len(table.numbers))
        table.cells[field] = [value if cell == "" else cell for cell in cells]


def _column(cells: Cells, field: str) -> list[Any]:
    hint = f". Give a value for empty cells with {argument('fill', {field: 'VALUE'})}"
    if field == "job":
        hint = f". Name it, or number the jobs instead with {argument('columns', {'job': ''})}"
        return cells.column(field, cells.name, hint)
    if field == "due":
        hint += f", or {argument('fill', {'due': _NO_DUE_DATE})} if such jobs are never late"
        return cells.column(field, lambda cell: None if cell == _NO_DUE_DATE else cells.time(cell), hint)
    readers = {"family": cells.name, "release": cells.time, "processing_time": cells.numbers.span}
    return cells.column(field, readers.get(field, cells.numbers.number), hint)


def _time_unit(table: Table, columns: dict[str, list[Any]], options: ReadOptions) -> str | None:
    """The unit of the instance's times, and of tardiness."""
    if options.time_unit is not None:
        if options.time_unit.lower() not in UNITS:
            raise unknown(argument("time_unit"), options.time_unit, SECONDS_IN)
        return UNITS[options.time_unit.lower()]
    header = table.headers["processing_time"]
    unit = split_header(header)[1]
    if unit is None and all(isinstance(value, timedelta) for value in columns["processing_time"]):
        return "h"
    others = [table.headers[field] for field in _TIMES[1:] if split_header(table.headers.get(field, ""))[1]]
    if unit is None and others and (remark_in(header) or len({split_header(other)[1] for other in others}) > 1):
        raise InputError(
            f"{table.source}: {others[0]!r} has a unit, and that of {header!r} is not known: "
            f"give {argument('time_unit')}"
        )
    return unit


def _clock(
    table: Table, columns: dict[str, list[Any]], unit: str | None, options: ReadOptions, cells: Cells
) -> Clock | None:
    moments = dates_among(columns["due"]) + dates_among(columns.get("release", ()))
    if not moments:
        _refuse_day_numbers(table, columns, unit, options)
        return None
    if unit is None:
        raise InputError(
            f"{table.source} has dates, so {table.headers['processing_time']!r} needs a unit: "
            f"give {argument('time_unit')} (s, min, h or d), or put it in the header, as in 'Processing Time (h)'"
        )
    for field in _TIMES[1:]:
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
    times = [*columns["due"], *columns.get("release", ())]
    if all(isinstance(value, float) and 43_000 < value < 55_000 for value in times):  # the years 2017 to 2050
        raise InputError(
            f"{table.where(0)}: due {times[0]:g} looks like an Excel date that has lost its format. Format the column "
            f"as dates, or confirm with {argument('time_unit', unit)} that these are times in {unit}"
        )


def _on_scale(table: Table, field: str, values: list[Any], clock: Clock | None, unit: str | None) -> list[Any]:
    own_unit = split_header(table.headers.get(field, ""))[1]
    own_seconds, seconds = (SECONDS_IN[own_unit], SECONDS_IN[unit]) if own_unit and unit else (1, 1)
    scaled: list[Any] = []
    for row, value in enumerate(values):
        if type(value) is float and clock is None:
            scaled.append(value if own_seconds == seconds else value * own_seconds / seconds)
        elif type(value) is datetime and clock:
            scaled.append(clock.number(value))
        elif value is None:
            scaled.append(None)
        elif own_unit in ("min", "s") and re.fullmatch(r"\d+:\d\d", str(table.cells[field][row])):
            raise InputError(
                f"{table.where(row)}: {field} {table.cells[field][row]!r} under {table.headers[field]!r} is ambiguous: "
                "hours and minutes, or minutes and seconds? Write it as h:mm:ss"
            )
        else:
            scaled.append(as_number(value, clock, unit, f"{table.where(row)}, {field}"))
    return scaled


def _describe(table: Table, cells: Cells, instance: Instance) -> str:
    parts = list(table.how)
    if cells.numbers.saw_comma:
        parts.append("decimal comma")
    parts += [
        f"dates with the {'day' if order == 'dmy' else 'month'} first" for order in sorted(cells.dates.orders_used)
    ]
    if instance.time_unit:
        parts.append(f"times in {instance.time_unit}")
    spellings = Counter(name.casefold() for name in set(instance.families))
    if alike := sorted(name for name in set(instance.families) if spellings[name.casefold()] > 1):
        parts.append(f"different families, though only by letter case: {some(alike)}")
    renamed = [f"{field}={header!r}" for field, header in table.headers.items() if header != field]
    missing = [field for field in JOB_FIELDS.synonyms if field not in table.cells]
    for label, names in (("columns", renamed), ("no column for", missing), ("ignored", list(map(repr, table.ignored)))):
        if names:
            parts.append(f"{label} {some(names, 7)}")
    return "; ".join(parts)


def header_and_rows(instance: Instance) -> tuple[list[str], list[list[Any]]]:
    header = list(JOB_FIELDS.synonyms)
    if instance.time_unit:
        header[header.index("processing_time")] += f" ({instance.time_unit})"
    show: Any = instance.clock.moment if instance.clock else float
    return header, [
        [job.name, job.family, job.processing_time, job.size, show(job.release), show(job.due), job.weight]
        for job in instance.jobs
    ]
