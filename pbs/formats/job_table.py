"""A table of jobs as an instance, and back."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, unknown
from pbs.formats.options import ReadOptions
from pbs.formats.shop.plant import Plant
from pbs.formats.tables.cells import Cells, as_number, dates_among
from pbs.formats.tables.headers import JOB_FIELDS, UNITS, Fields, remark_in, split_header
from pbs.formats.tables.reading import Table
from pbs.formats.tables.scales import on_scale
from pbs.formats.tables.writing import Rows
from pbs.model.clock import SECONDS_IN, Clock
from pbs.model.instance import JOB_RULES, Instance
from pbs.model.objective import uses_due_dates
from pbs.text import some

_NO_DUE_DATE = "none"
_MOMENTS = ("release", "due", "latest_start")
_DURATIONS = ("processing_time", "max_processing_time")


def fields_for(plant: Plant) -> Fields:
    """The families may have the processing times, and the objective may need no due dates."""
    needed = {"processing_time": "processing_time" not in plant.families.table.cells}
    needed["due"] = uses_due_dates(plant.objective)
    return replace(JOB_FIELDS, required=tuple(field for field in needed if needed[field]))


def read(table: Table, name: str, plant: Plant) -> tuple[Instance, str]:
    """The instance, and one line on how it was read."""
    options = plant.options
    _fill_empty_cells(table, options)
    cells = Cells(table, options)
    columns = {field: _column(cells, field, fields_for(plant).required) for field in table.cells}
    unit = _time_unit(table, columns, plant)
    clock = _clock(table, columns, unit, options, cells)
    for field in (*_MOMENTS, *_DURATIONS):
        if field in columns:
            columns[field] = on_scale(table, field, columns[field], clock if field in _MOMENTS else None, unit)
    if len(cells.dates.orders_used) == 1:  # it holds for the shop's tables too
        plant.options = replace(options, date_order=min(cells.dates.orders_used))
    _complete_processing_times(table, columns, plant.family_times(unit))
    instance = plant.instance(columns, table.source, table.where, clock, unit)
    instance.name = name
    return instance, _describe(table, cells, instance)


def _complete_processing_times(table: Table, columns: dict[str, list[Any]], of_family: dict[str, Any]) -> None:
    """A job's own time wins over its family's."""
    times = columns.setdefault("processing_time", [None] * len(table.numbers))
    for row in [row for row, own in enumerate(times) if own is None]:
        family = columns["family"][row] if "family" in columns else "1"
        if family not in of_family:
            fault = f"{unknown('family', family, of_family)}" if "family" in columns else "there is no column family"
            raise InputError(f"{table.where(row)}: the job has no processing_time of its own, and {fault}")
        if of_family[family] is None:
            raise InputError(f"{table.where(row)}: neither the job nor its family {family} has a processing_time")
        times[row] = of_family[family]


def _fill_empty_cells(table: Table, options: ReadOptions) -> None:
    for field, value in options.fill.items():
        if field not in JOB_FIELDS.synonyms:
            raise unknown(f"{argument('fill')} field", field, JOB_FIELDS.synonyms)
        cells = table.cells.get(field, [""] * len(table.numbers))
        table.cells[field] = [value if cell == "" else cell for cell in cells]


def _column(cells: Cells, field: str, required: tuple[str, ...]) -> list[Any]:
    hint = f". Give a value for empty cells with {argument('fill', {field: 'VALUE'})}"
    if field == "job":
        hint = f". Name it, or number the jobs instead with {argument('columns', {'job': ''})}"
        return cells.column(field, cells.name, hint)
    if field == "due":
        hint += f", or {argument('fill', {'due': _NO_DUE_DATE})} if such jobs are never late"
        read = cells.column if field in required else lambda field, read, _: cells.optional(field, read)
        return read(field, lambda cell: None if cell == _NO_DUE_DATE else cells.time(cell), hint)
    readers: dict[str, Any] = dict.fromkeys(_MOMENTS, cells.time) | dict.fromkeys(_DURATIONS, cells.numbers.span)
    readers |= dict.fromkeys(("family", "eligible_machines"), cells.name)
    if field in JOB_RULES or (field == "processing_time" and field not in required):
        return cells.optional(field, readers[field])
    return cells.column(field, readers.get(field, cells.numbers.number), hint)


def _time_unit(table: Table, columns: dict[str, list[Any]], plant: Plant) -> str | None:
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
    others = [table.headers[field] for field in _MOMENTS if split_header(table.headers.get(field, ""))[1]]
    if unit is None and others and (remark_in(header) or len({split_header(other)[1] for other in others}) > 1):
        raise InputError(
            f"{table.source}: {others[0]!r} has a unit, and that of {header!r} is not known: "
            f"give {argument('time_unit')}"
        )
    return unit


def _clock(
    table: Table, columns: dict[str, list[Any]], unit: str | None, options: ReadOptions, cells: Cells
) -> Clock | None:
    moments = [moment for field in ("due", "release", "latest_start") for moment in dates_among(columns.get(field, ()))]
    if options.start is not None and all(time is None for field in _MOMENTS for time in columns.get(field, ())):
        moments = dates_among([cells.given("start", options.start)])
    if not moments:
        _refuse_day_numbers(table, columns, unit, options)
        return None
    if unit is None:
        raise InputError(
            f"{table.source} has dates, so {table.headers.get('processing_time', 'processing_time')!r} needs a unit: "
            f"give {argument('time_unit')} (s, min, h or d), or put it in the header, as in 'Processing Time (h)'"
        )
    for field in _MOMENTS:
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
    missing = [field for field in JOB_FIELDS.synonyms if field not in (*table.cells, *JOB_RULES)]
    if "processing_time" in missing:
        missing.remove("processing_time")
        parts.append("processing times by family")
    for label, names in (("columns", renamed), ("no column for", missing), ("ignored", list(map(repr, table.ignored)))):
        if names:
            parts.append(f"{label} {some(names, 7)}")
    if instance.rules:
        parts.append(f"a shop with {', '.join(instance.rules)}")
    return "; ".join(parts)


def header_and_rows(instance: Instance, with_times: bool = True) -> Rows:
    """The columns of a shop are there only if some job has a value in them."""
    unit = f" ({instance.time_unit})" if instance.time_unit else ""
    moment: Any = instance.clock.moment if instance.clock else float
    jobs = instance.jobs
    columns: dict[str, list[Any]] = {"job": list(instance.job_names), "family": list(instance.families)}
    if with_times:
        columns[f"processing_time{unit}"] = instance.processing_time.tolist()
    columns |= {
        "size": instance.size.tolist(),
        "release": [moment(job.release) for job in jobs],
        "due": [_NO_DUE_DATE if job.due is None else moment(job.due) for job in jobs],
        "weight": instance.weight.tolist(),
    }
    optional: dict[str, list[Any]] = {
        "eligible_machines": [names and "; ".join(names) for names in instance.eligible_machines],
        f"max_processing_time{unit}": [job.max_processing_time for job in jobs],
        "latest_start": [None if job.latest_start is None else moment(job.latest_start) for job in jobs],
    }
    for header, values in optional.items():
        if any(value is not None for value in values):
            columns[header] = ["" if value is None else value for value in values]
    return list(columns), list(zip(*columns.values(), strict=True))
