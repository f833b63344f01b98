"""The columns that pbs writes into a schedule file beside those that describe the batches."""

from typing import Any

from pbs.formats.tables.table import Table
from pbs.model.instance import Instance
from pbs.model.job_records import comparable_text, moments_of

RECORD_COLUMN = "job_record"  # It identifies a job that has no name.
JOB_TABLE_COLUMNS = ("release", "due", "weight", "size")  # A workbook copies these from the job table.
CALCULATED_COLUMNS = ("setup_start", "cycle_end", "tardiness")  # These follow from the rest, and are not read back.
# A workbook has a hidden copy of each of these columns, which shows whether a cell was edited.
WATCHED_COLUMNS = ("family", "start", "end", "status", "pinned", *CALCULATED_COLUMNS, *JOB_TABLE_COLUMNS)


def copy_header(column: str) -> str:
    """Return the header of a column's hidden copy."""
    return f"written_{column}"


PLAN_COLUMNS = (RECORD_COLUMN, *WATCHED_COLUMNS, *map(copy_header, WATCHED_COLUMNS))


def edited_rows(table: Table, column: str) -> set[int]:
    """Return the rows whose cell differs from its hidden copy. There are none if the file has no copy."""
    cells = table.cells.get(column) or table.ignored.get(column)
    copies = table.ignored.get(copy_header(column))
    if cells is None or copies is None:
        return set()
    return {
        row
        for row, (cell, copy) in enumerate(zip(cells, copies, strict=True))
        if cell != copy and comparable_text(cell) != comparable_text(copy)
    }


def own_columns(table: Table) -> dict[str, list[Any]]:
    """Return the cells of a schedule file's columns that are the user's own, by header."""
    return {header: cells for header, cells in table.ignored.items() if header not in PLAN_COLUMNS}


def job_table_values(instance: Instance) -> dict[str, list[Any]]:
    """Return each job's value in each of the ``JOB_TABLE_COLUMNS``, with times as dates if the instance has dates."""
    return {
        "release": moments_of(instance, instance.release),
        "due": moments_of(instance, instance.due_or_never),
        "weight": instance.weight.tolist(),
        "size": instance.size.tolist(),
    }
