"""A table of jobs as an instance."""

from dataclasses import replace
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, note, unknown, warn
from pbs.formats.jobs import job_times, priorities
from pbs.formats.jobs.doubts import warn_of_doubts
from pbs.formats.jobs.job_times import DURATIONS, MOMENTS, NO_DUE_DATE
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.plant import Plant
from pbs.formats.tables.cells import Cells
from pbs.formats.tables.headers import JOB_FIELDS, Fields
from pbs.formats.tables.scales import on_scale
from pbs.formats.tables.table import Table
from pbs.model.constraint import Kind
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.objective import uses_due_dates
from pbs.text import some


def _needed(plant: Plant) -> list[str]:
    """The families may have the processing times, and the objective may need no due dates."""
    needed = {"processing_time": "processing_time" not in plant.families.table.cells}
    needed["due"] = uses_due_dates(plant.objective)
    return [field for field in needed if needed[field]]


def fields_for(plant: Plant) -> Fields:
    return replace(JOB_FIELDS, required=tuple(field for field in _needed(plant) if field not in plant.options.fill))


def read(table: Table, name: str, plant: Plant) -> tuple[Instance, str]:
    """The instance, and one line on how it was read."""
    options = plant.options
    priorities.choose_column(table, options)
    ignored = list(table.ignored)
    _check_bare_rows(table, options, _needed(plant))
    _fill_empty_cells(table, options)
    job_times.spell_out_compact_dates(table, options)
    cells = Cells(table, options)
    columns = {field: _column(table, cells, field, plant) for field in table.cells}
    job_times.with_time_of_day(table, columns, cells, options)
    unit = job_times.time_unit(table, columns, plant)
    clock = job_times.clock_of(table, columns, unit, options, cells)
    for field in (*MOMENTS, *DURATIONS):
        if field in columns:
            columns[field] = on_scale(table, field, columns[field], clock if field in MOMENTS else None, unit)
    if min(columns.get("release", [0])) < 0:
        note(f"{table.source}: jobs that were released before time 0 count as released at 0")
        columns["release"] = [max(release, 0.0) for release in columns["release"]]
    if len(cells.dates.orders_used) == 1:  # it holds for the shop's tables too
        plant.options = replace(options, date_order=min(cells.dates.orders_used))
    _complete_processing_times(table, columns, plant.family_times(unit))
    _refuse_repeated_rows(table, columns)
    instance = plant.instance(columns, table.source, table.where, clock, unit)
    instance = instance.renamed(name).with_source(extra_columns=table.ignored)
    warn_of_doubts(table, instance, options)
    return instance, _describe(table, cells, instance, ignored)


def _check_bare_rows(table: Table, options: ReadOptions, needed: list[str]) -> None:
    """A row of one cell is a heading or a remark, and filling its other cells would make a job of it."""
    columns = [*table.cells.values(), *table.ignored.values()]
    wanted = [field for field in needed if field in table.cells]
    if len(columns) < 3 or not wanted or "" not in table.cells[wanted[0]]:
        return
    for row, cells in enumerate(zip(*columns, strict=True)):
        if len(given := [cell for cell in cells if cell != ""]) == 1:
            message = f"{table.where(row)} holds nothing but {str(given[0])[:60]!r}"
            empty = [field for field in wanted if table.cells[field][row] == "" and field not in options.fill]
            if empty:
                raise InputError(f"{message}, and {empty[0]} is empty. Remove the row, or complete it")
            warn(f"{message}, and {argument('fill')} makes a job of it. If it is none, remove the row")


def _refuse_repeated_rows(table: Table, columns: dict[str, list[Any]]) -> None:
    """Numbering the jobs, which helps with other names that are used twice, would run this lot twice."""
    names = columns.get("job", [])
    if len(set(names)) < len(names):
        first: dict[tuple[Any, ...], int] = {}
        for row, values in enumerate(zip(*columns.values(), strict=True)):
            if (other := first.setdefault(values, row)) != row:
                raise InputError(
                    f"{table.where(row)}: the job name {names[row]!r} is used twice, with the same values (first: "
                    f"{table.where(other)}). Remove one row, or rename it if these are two lots"
                )


def _complete_processing_times(table: Table, columns: dict[str, list[Any]], of_family: dict[str, Any]) -> None:
    """A job's own time wins over its family's."""
    own_times = columns.setdefault("processing_time", [None] * len(table.numbers))
    for row in [row for row, own in enumerate(own_times) if own is None]:
        family = columns["family"][row] if "family" in columns else "1"
        if family not in of_family:
            fault = f"{unknown('family', family, of_family)}" if "family" in columns else "there is no column family"
            raise InputError(f"{table.where(row)}: the job has no processing_time of its own, and {fault}")
        if of_family[family] is None:
            raise InputError(f"{table.where(row)}: neither the job nor its family {family} has a processing_time")
        own_times[row] = of_family[family]


def _fill_empty_cells(table: Table, options: ReadOptions) -> None:
    for field, value in options.fill.items():
        if field not in JOB_FIELDS.synonyms:
            raise unknown(f"{argument('fill')} field", field, JOB_FIELDS.synonyms)
        cells = table.cells.get(field, [""] * len(table.numbers))
        table.cells[field] = [value if cell == "" else cell for cell in cells]


def _column(table: Table, cells: Cells, field: str, plant: Plant) -> list[Any]:
    hint = f". Give a value for empty cells with {argument('fill', {field: 'VALUE'})}"
    if field == "job":
        hint = f". Name it, or number the jobs instead with {argument('columns', {'job': ''})}"
        return cells.column(field, lambda cell: str(cells.as_written(cell)), hint)
    if field == "family":
        return cells.column(
            field, cells.name, ". Write it in: one value for all empty cells would let them share batches"
        )
    if field == "weight":
        return priorities.read_weights(table, cells, plant.options, hint)
    if field in JOB_CONSTRAINTS:
        by_kind = {Kind.NUMBER: cells.numbers.number, Kind.DURATION: cells.numbers.span, Kind.TIME: cells.time_or_never}
        return cells.optional(field, by_kind.get(JOB_CONSTRAINTS[field].kind, cells.name))  # the plant splits lists
    readers: dict[str, Any] = {"processing_time": cells.numbers.span, "release": cells.time}
    if field == "due":
        hint += f", or {argument('fill', {'due': NO_DUE_DATE})} if such jobs are never late"
        readers[field] = lambda cell: None if cell == NO_DUE_DATE else cells.time_or_never(cell)
    if field in ("processing_time", "due") and field not in _needed(plant):
        return cells.optional(field, readers[field])
    return cells.column(field, readers.get(field, cells.numbers.number), hint)


def _describe(table: Table, cells: Cells, instance: Instance, ignored: list[str]) -> str:
    parts = list(table.how)
    if cells.numbers.saw_comma:
        parts.append("decimal comma")
    parts += [
        f"dates with the {'day' if order == 'dmy' else 'month'} first" for order in sorted(cells.dates.orders_used)
    ]
    if instance.time_unit:
        parts.append(f"times in {instance.time_unit}")
    renamed = [f"{field}={header!r}" for field, header in table.headers.items() if header != field]
    missing = [field for field in JOB_FIELDS.synonyms if field not in (*table.cells, *JOB_CONSTRAINTS)]
    if "processing_time" in missing:
        missing.remove("processing_time")
        parts.append("processing times by family")
    for label, names in (("columns", renamed), ("no column for", missing), ("ignored", list(map(repr, ignored)))):
        if names:
            parts.append(f"{label} {some(names, 7)}")
    if instance.rules:
        parts.append(f"a shop with {', '.join(instance.rules)}")
    return "; ".join(parts)
