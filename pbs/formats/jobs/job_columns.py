"""Converting the cells of a job table, column by column."""

from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, Problems, unknown_name_error, warn
from pbs.formats.jobs import job_sizes, job_times, priorities
from pbs.formats.jobs.job_times import NO_DUE_DATE, Columns
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.shop_reader import ShopReader
from pbs.formats.tables.cell_reader import CellReader, not_negative_cell
from pbs.formats.tables.headers import JOB_FIELDS
from pbs.formats.tables.table import Table
from pbs.model.constraint import Kind
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.objective import uses_due_dates

_MIN_COLUMNS_TO_SPOT_HEADINGS = 3  # In a narrower table, a row with a single cell may well be a job.
_MAX_QUOTED_LENGTH = 60  # A message quotes this many characters of a cell.


def find_needed_fields(shop: ShopReader) -> list[str]:
    """Return the fields for which every job needs a value in the job table.

    If the shop's table that decides this is faulty, the field is not asked for. That fault is reported later.
    """
    needed = []
    families = Problems().attempt(lambda: shop.family_table)
    if families is not None and "processing_time" not in families.table.cells:
        needed.append("processing_time")
    objective = Problems().attempt(lambda: shop.objective)
    if objective is not None and uses_due_dates(objective):
        needed.append("due")
    return needed


def read_columns(table: Table, cells: CellReader, shop: ShopReader, problems: Problems) -> Columns:
    """Return the values of each field. A field with bad cells is left out, and they are added to ``problems``."""
    options = shop.options
    job_sizes.set_aside_masses(table, options)
    priorities.choose_weight_column(table, options)
    job_sizes.find_size_column(table, options, shop.capacity_unit())
    needed_fields = find_needed_fields(shop)
    try:
        _check_single_cell_rows(table, options, needed_fields, problems)
        _fill_empty_cells(table, options)
    except InputError as error:
        problems.add(error)
        return {}
    job_times.rewrite_time_cells(table)

    columns = {}
    for field in table.cells:
        with problems.checking():
            columns[field] = _read_column(table, cells, field, options, needed_fields)
    if "family" in columns:
        with problems.checking():
            columns["family"] = shop.tables.match_families(columns["family"])
    return columns


def _check_single_cell_rows(table: Table, options: ReadOptions, needed_fields: list[str], problems: Problems) -> None:
    """Refuse a row with a single cell, which is probably a heading or a remark. If ``fill`` completes it, only warn.

    A refused row is taken out of the table, so that its empty cells are not reported as well.
    """
    columns = [*table.cells.values(), *table.ignored.values()]
    fields = [field for field in needed_fields if field in table.cells]
    if len(columns) < _MIN_COLUMNS_TO_SPOT_HEADINGS or not fields or "" not in table.cells[fields[0]]:
        return
    refused_rows = []
    for row, cells in enumerate(zip(*columns, strict=True)):
        filled = [cell for cell in cells if cell != ""]
        if len(filled) != 1:
            continue
        message = f"{table.where(row)} holds nothing but {str(filled[0])[:_MAX_QUOTED_LENGTH]!r}"
        empty_fields = [field for field in fields if table.cells[field][row] == "" and field not in options.fill]
        if empty_fields:
            problems.add(f"{message}, and {empty_fields[0]} is empty. Remove the row, or complete it")
            refused_rows.append(row)
        else:
            warn(f"{message}, and {argument('fill')} fills in the rest of a job. If it is not a job, remove the row")
    if len(refused_rows) == len(table.numbers):
        problems.raise_if_any()
    for row in reversed(refused_rows):
        for values in (table.numbers, *columns):
            del values[row]


def _fill_empty_cells(table: Table, options: ReadOptions) -> None:
    """Apply the option ``fill``, adding a column for a field that has none."""
    for field, value in options.fill.items():
        if field not in JOB_FIELDS.synonyms:
            raise unknown_name_error(f"{argument('fill')} field", field, JOB_FIELDS.synonyms)
        cells = table.cells.get(field, [""] * len(table.numbers))
        table.cells[field] = [value if cell == "" else cell for cell in cells]


def _read_column(
    table: Table, cells: CellReader, field: str, options: ReadOptions, needed_fields: list[str]
) -> list[Any]:
    """Return a field's value for each job.

    Times are still a mix of numbers, durations and dates, and a size comes with its unit.
    """
    if field == "job":
        if_empty = ". Name it"
        if "family" not in table.cells:  # With recipes, a row without a name may be a further step of the job above.
            if_empty += f", or number the jobs instead with {argument('columns', {'job': ''})}"
        else:
            if_empty += ", if it is a job of its own. Jobs with several operations (routes) are not supported yet"
        return cells.column(field, lambda cell: str(cells.as_written(cell)), if_empty)
    if field == "family":
        if_empty = ". Enter each job's family: one value for all empty cells would let those jobs share batches"
        return cells.column(field, cells.name, if_empty)
    if field in JOB_CONSTRAINTS:
        # A list of names stays one text for now. It is split once the shop's machines are known.
        by_kind = {Kind.NUMBER: cells.numbers.number, Kind.DURATION: cells.duration, Kind.TIME: cells.time_or_never}
        return cells.optional(field, by_kind.get(JOB_CONSTRAINTS[field].kind, cells.name))

    if_empty = f". Give a value for empty cells with {argument('fill', {field: 'VALUE'})}"
    if field == "weight":
        return priorities.read_weights(table, cells, options, if_empty)
    if field == "due":
        if_empty += f", or {argument('fill', {'due': NO_DUE_DATE})} if such jobs are never late"

    def read_due_date(cell: Any) -> Any:
        return None if cell == NO_DUE_DATE else cells.time_or_never(cell)

    def read_size(cell: Any) -> Any:
        number, unit = cells.numbers.quantity(cell)
        return not_negative_cell(number), unit

    by_field = {"processing_time": cells.duration, "release": cells.time, "due": read_due_date, "size": read_size}
    convert: Any = by_field[field]
    if field in ("processing_time", "due") and field not in needed_fields:
        return cells.optional(field, convert)
    return cells.column(field, convert, if_empty)
