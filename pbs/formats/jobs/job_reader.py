"""Reading a job table as an instance."""

from dataclasses import replace
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, note, unknown_name_error, warn
from pbs.formats.jobs import job_times, priorities
from pbs.formats.jobs.job_times import DURATION_FIELDS, NO_DUE_DATE, TIME_FIELDS, Columns
from pbs.formats.jobs.job_warnings import warn_of_likely_mistakes
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.shop_reader import DEFAULT_FAMILY, ShopReader
from pbs.formats.tables.cell_reader import CellReader
from pbs.formats.tables.headers import JOB_FIELDS, Fields
from pbs.formats.tables.table import Table
from pbs.formats.tables.time_columns import times_to_numbers
from pbs.model.clock import Clock
from pbs.model.constraint import Kind
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.objective import uses_due_dates
from pbs.text import short_list

_MIN_COLUMNS_TO_SPOT_HEADINGS = 3  # In a narrower table, a row with a single cell may well be a job.
_MAX_QUOTED_LENGTH = 60  # A message quotes this many characters of a cell.
_MAX_LISTED_COLUMNS = 7  # Each list of columns in the description of a table is cut off after this many.


def job_fields(shop: ShopReader) -> Fields:
    """Return the fields of a job table for this shop. A field that the option ``fill`` supplies needs no column."""
    required = tuple(field for field in _needed_fields(shop) if field not in shop.options.fill)
    return replace(JOB_FIELDS, required=required)


def read_jobs(table: Table, name: str, shop: ShopReader) -> tuple[Instance, str]:
    """Return the instance that a job table and a shop make up, and a one-line description of how it was read."""
    options = shop.options
    priorities.choose_weight_column(table, options)
    ignored_headers = list(table.ignored)  # Reading the weights may add the column of priorities to table.ignored.
    _check_single_cell_rows(table, options, _needed_fields(shop))
    _fill_empty_cells(table, options)
    job_times.expand_compact_dates(table)

    cells = CellReader(table, options)
    columns = {field: _read_column(table, cells, field, shop) for field in table.cells}
    job_times.complete_times_of_day(table, columns, cells, options)
    unit = job_times.find_time_unit(table, columns, shop)
    clock = job_times.find_clock(table, columns, unit, options, cells)
    _convert_times_to_numbers(table, columns, clock, unit)
    if len(cells.dates.orders_used) == 1:  # The shop's tables are read with the same order of day and month.
        (date_order,) = cells.dates.orders_used
        shop.options = replace(options, date_order=date_order)
    _complete_processing_times(table, columns, shop.family_times(unit))
    _refuse_duplicate_rows(table, columns)

    instance = shop.build_instance(columns, table.source, table.where, clock, unit)
    instance = instance.renamed(name).with_source(extra_columns=table.ignored)
    warn_of_likely_mistakes(table, instance, options)
    return instance, _describe(table, cells, instance, ignored_headers)


def _needed_fields(shop: ShopReader) -> list[str]:
    """Return the fields for which every job needs a value in the job table."""
    needed = []
    if "processing_time" not in shop.family_table.table.cells:
        needed.append("processing_time")
    if uses_due_dates(shop.objective):
        needed.append("due")
    return needed


def _check_single_cell_rows(table: Table, options: ReadOptions, needed_fields: list[str]) -> None:
    """Refuse a row with a single cell, which is probably a heading or a remark. If ``fill`` completes it, only warn."""
    columns = [*table.cells.values(), *table.ignored.values()]
    fields = [field for field in needed_fields if field in table.cells]
    if len(columns) < _MIN_COLUMNS_TO_SPOT_HEADINGS or not fields or "" not in table.cells[fields[0]]:
        return
    for row, cells in enumerate(zip(*columns, strict=True)):
        filled = [cell for cell in cells if cell != ""]
        if len(filled) != 1:
            continue
        message = f"{table.where(row)} holds nothing but {str(filled[0])[:_MAX_QUOTED_LENGTH]!r}"
        empty_fields = [field for field in fields if table.cells[field][row] == "" and field not in options.fill]
        if empty_fields:
            raise InputError(f"{message}, and {empty_fields[0]} is empty. Remove the row, or complete it")
        warn(f"{message}, and {argument('fill')} fills in the rest of a job. If it is not a job, remove the row")


def _fill_empty_cells(table: Table, options: ReadOptions) -> None:
    """Apply the option ``fill``, adding a column for a field that has none."""
    for field, value in options.fill.items():
        if field not in JOB_FIELDS.synonyms:
            raise unknown_name_error(f"{argument('fill')} field", field, JOB_FIELDS.synonyms)
        cells = table.cells.get(field, [""] * len(table.numbers))
        table.cells[field] = [value if cell == "" else cell for cell in cells]


def _read_column(table: Table, cells: CellReader, field: str, shop: ShopReader) -> list[Any]:
    """Return a field's value for each job. Times are still a mix of numbers, durations and dates."""
    if field == "job":
        if_empty = f". Name it, or number the jobs instead with {argument('columns', {'job': ''})}"
        return cells.column(field, lambda cell: str(cells.as_written(cell)), if_empty)
    if field == "family":
        if_empty = ". Enter each job's family: one value for all empty cells would let those jobs share batches"
        return cells.column(field, cells.name, if_empty)
    if field in JOB_CONSTRAINTS:
        # A list of names stays one text for now. It is split once the shop's machines are known.
        by_kind = {Kind.NUMBER: cells.numbers.number, Kind.DURATION: cells.numbers.span, Kind.TIME: cells.time_or_never}
        return cells.optional(field, by_kind.get(JOB_CONSTRAINTS[field].kind, cells.name))

    if_empty = f". Give a value for empty cells with {argument('fill', {field: 'VALUE'})}"
    if field == "weight":
        return priorities.read_weights(table, cells, shop.options, if_empty)
    if field == "due":
        if_empty += f", or {argument('fill', {'due': NO_DUE_DATE})} if such jobs are never late"

    def read_due_date(cell: Any) -> Any:
        return None if cell == NO_DUE_DATE else cells.time_or_never(cell)

    by_field: dict[str, Any] = {"processing_time": cells.numbers.span, "release": cells.time, "due": read_due_date}
    convert = by_field.get(field, cells.numbers.number)
    if field in ("processing_time", "due") and field not in _needed_fields(shop):
        return cells.optional(field, convert)
    return cells.column(field, convert, if_empty)


def _convert_times_to_numbers(table: Table, columns: Columns, clock: Clock | None, unit: str | None) -> None:
    """Put all times on the instance's time axis, and raise negative releases to 0."""
    for field in TIME_FIELDS:
        if field in columns:
            columns[field] = times_to_numbers(table, field, columns[field], clock, unit)
    for field in DURATION_FIELDS:
        if field in columns:
            columns[field] = times_to_numbers(table, field, columns[field], None, unit)
    if "release" in columns and min(columns["release"]) < 0:
        note(f"{table.source}: jobs that were released before time 0 count as released at 0")
        columns["release"] = [max(release, 0.0) for release in columns["release"]]


def _complete_processing_times(table: Table, columns: Columns, family_times: dict[str, Any]) -> None:
    """Give each job that has no processing time of its own that of its family."""
    times = columns.setdefault("processing_time", [None] * len(table.numbers))
    has_families = "family" in columns
    for row, time in enumerate(times):
        if time is not None:
            continue
        family = columns["family"][row] if has_families else DEFAULT_FAMILY
        if family not in family_times:
            cause = unknown_name_error("family", family, family_times) if has_families else "there is no column family"
            raise InputError(f"{table.where(row)}: the job has no processing_time of its own, and {cause}")
        if family_times[family] is None:
            raise InputError(f"{table.where(row)}: neither the job nor its family {family} has a processing_time")
        times[row] = family_times[family]


def _refuse_duplicate_rows(table: Table, columns: Columns) -> None:
    """Raise an error if two rows have the same name and the same values.

    The usual advice for a repeated name is to number the jobs instead. Here that would run the same lot twice.
    """
    names = columns.get("job", [])
    if len(set(names)) == len(names):
        return
    first_row_with: dict[tuple[Any, ...], int] = {}
    for row, values in enumerate(zip(*columns.values(), strict=True)):
        first_row = first_row_with.setdefault(values, row)
        if first_row != row:
            raise InputError(
                f"{table.where(row)}: the job name {names[row]!r} is used twice, with the same values (first: "
                f"{table.where(first_row)}). Remove one row, or rename it if these are two lots"
            )


def _describe(table: Table, cells: CellReader, instance: Instance, ignored_headers: list[str]) -> str:
    """Return one line that tells the user how the table was interpreted."""
    parts = list(table.how)
    if cells.numbers.saw_comma:
        parts.append("decimal comma")
    for order in sorted(cells.dates.orders_used):
        parts.append("dates with the day first" if order == "dmy" else "dates with the month first")
    if instance.time_unit:
        parts.append(f"times in {instance.time_unit}")

    renamed = [f"{field}={header!r}" for field, header in table.headers.items() if header != field]
    missing = [field for field in JOB_FIELDS.synonyms if field not in table.cells and field not in JOB_CONSTRAINTS]
    if "processing_time" in missing:
        missing.remove("processing_time")
        parts.append("processing times by family")
    ignored = [repr(header) for header in ignored_headers]
    for label, names in (("columns", renamed), ("no column for", missing), ("ignored", ignored)):
        if names:
            parts.append(f"{label} {short_list(names, _MAX_LISTED_COLUMNS)}")
    if instance.rules:
        parts.append(f"a shop with {', '.join(instance.rules)}")
    return "; ".join(parts)
