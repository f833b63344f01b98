"""Noticing jobs with several operations, which must not be planned as if their rows were unrelated."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, collect_problems, warn
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.header_guesses import fields_by_words
from pbs.formats.tables.headers import JOB_FIELDS, find_candidate_columns
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import is_remark, unused_columns

_NOT_SUPPORTED = (
    "Jobs with several operations (routes) are not supported yet. Keep only the next operation of each job in the table"
)
_STEP_WORDS = "step steps operation operations op oper opn seq sequence stage routing arbeitsgang vorgang schritt"
# A column with such a header groups jobs that are unrelated.
_GROUP_WORDS = (
    "customer client owner operator planner supplier kunde status state priority part product material item article "
    "grade alloy department ward theatre line machine furnace oven shift week colour color type location bin rev "
    "zip postcode postal phone hardness spec drawing"
)
# Several jobs may belong to one of these. That is no sign of a route, if the jobs have names of their own.
_PARENT_WORDS = "sales purchase po so invoice shipment delivery project contract heat melt"
_MAX_LISTED_NAMES = 20  # An error lists this many repeated names.
_MAX_MEAN_STEPS = 5  # If a column's values recur more often than this on average, they do not name jobs.
_LIKE_A_CODE = re.compile(r".*\d.*")  # Unlike "Steel" or "Smith", the name of a job usually has a digit.


def check_routes(table: Table, columns: dict[str, list[Any]], is_numbered_on_request: bool) -> list[str]:
    """Refuse a table in which a job has several rows, and warn if that is merely possible.

    Returns the headers of the columns that it has warned of.
    """
    unused = [column for column in unused_columns(table) if not is_remark(column)]
    steps = next((column for column in unused if column.has_word(_STEP_WORDS) and column.varies), None)
    operations = _operations(columns, unused, steps)
    if "job" in columns:
        _refuse_repeated_names(table, columns, operations)
        if steps is None or (steps.counts_rows and steps.has_word("seq sequence")):  # That is a place in the queue.
            return []
        _refuse_numbered_steps(table, columns["job"], steps)
    if operations is not None and (
        headers := _check_unused_names(table, columns, unused, operations, is_numbered_on_request)
    ):
        return [*headers, *([steps.header] if steps else [])]
    if "job" in columns or is_numbered_on_request:
        return []

    for column in unused:
        if _is_job_header(column.header) and _may_name_jobs(column):
            warn(
                f"{table.source}: {column.header!r} does not give each row a name of its own, so the jobs are numbered "
                f"by row. {_NOT_SUPPORTED}. Only if the rows may run in any order, confirm with "
                f"{argument('columns', {'job': ''})}"
            )
            return [column.header]
    return []


def _check_unused_names(
    table: Table,
    columns: dict[str, list[Any]],
    unused: list[ColumnContents],
    operations: Sequence[Any],
    is_numbered_on_request: bool,
) -> list[str]:
    """Look for an unused column whose names recur with different operations. Return its header after a warning."""
    for column in unused:
        is_name = _may_name_jobs(column) or ("job" not in columns and _never_repeats_a_step(column, operations))
        if column.cells is operations or not is_name or ("job" in columns and column.has_word(_PARENT_WORDS)):
            continue
        rows = first_rows_that_differ(column.cells, operations)
        if not rows:
            continue
        finding = _describe(table, f"{column.header!r} has {str(column.cells[rows[0]])!r}", rows, operations)
        if _is_job_header(column.header) and "job" not in columns and not is_numbered_on_request:
            raise InputError(f"{finding}. {_NOT_SUPPORTED}")
        warn(f"{finding}. If these are steps of one job, they may be planned in the wrong order. {_NOT_SUPPORTED}")
        return [column.header]
    return []


def _operations(
    columns: dict[str, list[Any]], unused: list[ColumnContents], steps: ColumnContents | None
) -> Sequence[Any] | None:
    """Return what tells the operations of a job apart: a column of steps, or else the recipes."""
    if steps:
        return steps.cells
    if "family" in columns:
        return columns["family"]
    recipes = [
        column
        for column in unused
        if column.holds_names
        and len(column.texts) > 1
        and not column.has_word(_GROUP_WORDS)
        and not _may_name_jobs(column)
    ]
    return recipes[0].cells if recipes else None


def _is_job_header(header: str) -> bool:
    return "job" in fields_by_words(header, JOB_FIELDS) or "job" in find_candidate_columns([header], JOB_FIELDS, {})


def _may_name_jobs(column: ColumnContents) -> bool:
    """Return whether a column could hold the names of jobs, of which some occur in several rows."""
    if column.is_unique or column.holds_dates or column.holds_durations or column.size_unit:
        return False
    if _is_job_header(column.header):
        return True
    is_code = all(_LIKE_A_CODE.fullmatch(text) for text in column.texts)
    is_quantity = bool(column.numbers) and min(column.numbers) < 1000 and not column.has_word("id no nr number")
    is_rare = len(column.cells) <= _MAX_MEAN_STEPS * len(column.texts)
    return column.is_full and is_rare and is_code and not is_quantity and not column.has_word(_GROUP_WORDS)


def _never_repeats_a_step(column: ColumnContents, operations: Sequence[Any]) -> bool:
    """Return whether a column of names tells all rows apart, but only together with the operations."""
    if not (column.is_full and column.holds_names and column.varies) or column.has_word(_GROUP_WORDS):
        return False
    return len(set(zip(map(str, column.cells), map(str, operations), strict=True))) == len(operations)


def first_rows_that_differ(names: Sequence[Any], operations: Sequence[Any]) -> tuple[int, int] | None:
    """Return the first two rows that have the same name and different operations, or None."""
    first_row_of: dict[str, int] = {}
    for row, name in enumerate(map(str, names)):
        first_row = first_row_of.setdefault(name, row)
        if name and operations[row] != operations[first_row]:
            return first_row, row
    return None


def _describe(table: Table, subject: str, rows: tuple[int, int], operations: Sequence[Any]) -> str:
    first, second = rows
    return (
        f"{table.where(second)}: {subject} with {str(operations[second])!r}, "
        f"and in {table.row_word} {table.numbers[first]} with {str(operations[first])!r}"
    )


def _refuse_numbered_steps(table: Table, names: list[str], steps: ColumnContents) -> None:
    """Refuse names such as WO1-10 and WO1-20, which are a job's name followed by the number of its step."""
    stems = []
    for name, step in zip(names, steps.cells, strict=True):
        match = re.fullmatch(rf"(.*\d)[ ./_-]+(?:op)?0*{re.escape(str(step).lstrip('0'))}", name, re.IGNORECASE)
        if not match:
            return
        stems.append(match[1])
    rows = first_rows_that_differ(stems, steps.cells)
    if rows:
        finding = _describe(table, f"the job {stems[rows[0]]!r} is listed", rows, steps.cells)
        raise InputError(f"{finding} in {steps.header!r}. {_NOT_SUPPORTED}")


def _refuse_repeated_names(table: Table, columns: dict[str, list[Any]], operations: Sequence[Any] | None) -> None:
    names = columns["job"]
    if len(set(names)) == len(names):
        return
    for differing in (operations, columns.get("family")):
        if differing and (rows := first_rows_that_differ(names, differing)):
            finding = _describe(table, f"the job name {names[rows[0]]!r} is used twice:", rows, differing)
            raise InputError(f"{finding}. {_NOT_SUPPORTED}")

    rows_of = defaultdict(list)
    for row, name in enumerate(names):
        rows_of[name].append(row)
    repeated = [rows for rows in rows_of.values() if len(rows) > 1]
    with collect_problems() as problems:
        for same_name in repeated[:_MAX_LISTED_NAMES]:
            problems.add(_repeated_name(table, columns, same_name))


def _repeated_name(table: Table, columns: dict[str, list[Any]], rows: list[int]) -> str:
    """Return the problem of rows that have the same name, and nothing that marks them as different operations."""
    name = columns["job"][rows[0]]
    first_row_with: dict[tuple[Any, ...], int] = {}
    for row in rows:
        first_row = first_row_with.setdefault(tuple(values[row] for values in columns.values()), row)
        if first_row != row:  # Numbering the jobs would run the same lot twice.
            return (
                f"{table.where(row)}: the job name {name!r} is used twice, with the same values (first: "
                f"{table.where(first_row)}). Remove one row, or rename it if these are two lots"
            )
    return (
        f"{table.where(rows[1])}: the job name {name!r} is used twice (first: {table.where(rows[0])}). "
        "Jobs with several operations (routes) are not supported yet. Only if these are separate lots that may run in "
        f"any order, rename one, or number the jobs with {argument('columns', {'job': ''})}"
    )
