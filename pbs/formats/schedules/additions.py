"""Reporting the columns and sheets that were added to a schedule file, none of which pbs reads."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from pbs.arguments import argument
from pbs.errors import note, warn
from pbs.formats.schedules.entries import ABORTED, SCHEDULE_SHEET, EntryReader
from pbs.formats.schedules.plan_columns import own_columns
from pbs.formats.tables.headers import JOB_FIELDS, find_candidate_columns, split_header
from pbs.text import short_list

REPORT_SHEETS = ("Loads", "Late jobs", "Changes", "Summary")  # These follow the schedule in a workbook.

# For each column that a planner can use, the simplified headers that are likely to be meant for it.
_MEANT_FOR = {
    "pinned": re.compile(r"(is)?(lock(ed)?|fix(ed)?|frozen|freeze|firm(ed)?|keep|pinn?ed|pins)"),
    "status": re.compile(r"(batch|load|job|new)?(status|state)|abort(ed)?|started|cancell?ed"),
    "start": re.compile(r"(actual|real|new|revised)(start|begin)\w*|start(ed)?(at|actual|real|new)"),
    "end": re.compile(r"(actual|real|new|revised)(end|finish)\w*|end(actual|real|new)|overrun|delay"),
    "machine": re.compile(r"(actual|real|new|revised|moveto)(machine|furnace|oven)|moveto"),
    "batch": re.compile(r"(actual|real|new|revised)(batch|load)"),
}
_NAME_OF_A_REPORT = re.compile(r"\b(by|per|pivot|chart|notes?|report|summary)\b")
_NAME_OF_A_SHOP_TABLE = re.compile(
    r"machine|furnace|oven|famil|recipe|objective|set.?up|changeover"
    r"|down|maintenance|stop|holiday|closed|closure|staff|shift|hours"
)
_NAME_OF_A_JOB_TABLE = re.compile(r"\b(job|lot|order)s?\b")
_NAME_OF_A_SCHEDULE = re.compile(r"\b(pbs|plan|schedule|edits?|pins?|pinned|aborted)\b")
_MISSPELLING_SIMILARITY = 0.8  # on difflib's scale
_NEW_VALUE_PREFIX = re.compile(r"^(new|revised|actual)[\W_]+", re.IGNORECASE)


def report_added_columns(reader: EntryReader) -> None:
    """Warn of each column that looks meant for pbs, and name the other unused ones in a note."""
    table = reader.table
    of_job_table = reader.instance.source.extra_columns
    harmless = []
    for header, cells in own_columns(table).items():
        is_copied = header in of_job_table or header.startswith("own ")
        if is_copied or all(cell == "" for cell in cells):
            continue
        if advice := _advice_for(header, cells, reader.is_written_by_pbs):
            warn(f"{table.source}: the column {header!r} is not read. {advice}. Then remove or rename the column")
        elif not _names_jobs(reader, cells):
            harmless.append(repr(header))
    if harmless:
        note(f"{table.source}: these columns are not read: {short_list(harmless)}")


def _names_jobs(reader: EntryReader, cells: list[Any]) -> bool:
    """Return whether a column holds today's names, which the job table had in an unused column then."""
    return any(isinstance(cell, str) and not cell.isdecimal() and cell in reader.instance.job_index for cell in cells)


def _advice_for(header: str, cells: list[Any], is_written_by_pbs: bool) -> str | None:
    """Return what to do instead if a column looks meant for pbs, and otherwise None."""
    name, _ = split_header(header)
    columns = [column for column, pattern in _MEANT_FOR.items() if pattern.fullmatch(name)]
    columns += get_close_matches(name, ["pinned", "status"], n=1, cutoff=_MISSPELLING_SIMILARITY)
    if any(isinstance(cell, str) and cell.casefold() == ABORTED for cell in cells):
        columns.insert(0, "status")
    if columns:
        return f"If it is meant for pbs, write its values into the column {columns[0]!r}"
    # A schedule that was made by hand is often a copy of the job table, and then has all of its columns.
    job_fields = find_candidate_columns([_NEW_VALUE_PREFIX.sub("", header)], JOB_FIELDS, {}).keys() - {"job"}
    if is_written_by_pbs and job_fields:
        return "The job table decides about the jobs, so make the change there"
    return None


def report_added_sheets(source: str, names: Sequence[str]) -> None:
    """Warn of each sheet of a plan's workbook that looks meant for pbs, and name the other added ones in a note."""
    harmless = []
    for name in names:
        if name == SCHEDULE_SHEET or name in REPORT_SHEETS:
            continue
        if advice := _advice_for_sheet(name.casefold().replace("_", " ")):
            warn(f"{source}: the sheet {name!r} is not read. {advice}. Then remove or rename the sheet")
        else:
            harmless.append(repr(name))
    if harmless:
        note(f"{source}: these sheets are not read: {short_list(harmless)}")


def _advice_for_sheet(name: str) -> str | None:
    if _NAME_OF_A_REPORT.search(name):
        return None
    if _NAME_OF_A_SHOP_TABLE.search(name):
        return f"Add it to the shop's tables, which {argument('shop')} names"
    if _NAME_OF_A_JOB_TABLE.search(name):
        return "Add its jobs to the job table"
    if _NAME_OF_A_SCHEDULE.search(name):
        return f"Make the edits in the sheet {SCHEDULE_SHEET!r}"
    return None
