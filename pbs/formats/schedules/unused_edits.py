"""Warning of the edits in a schedule file that pbs does not use.

A workbook has hidden copies of its cells. An edit differs from its copy, and a change in the job table does not.
Other files have no copies. There, only what contradicts the rest of the file can be recognised as an edit.
"""

from collections import defaultdict
from typing import Any

from pbs.errors import warn
from pbs.formats.schedules.entries import ABORTED, GONE, Entry, EntryReader
from pbs.formats.schedules.plan_columns import (
    CALCULATED_COLUMNS,
    JOB_TABLE_COLUMNS,
    copy_header,
    edited_rows,
    job_table_values,
)
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.table import Table
from pbs.model.caveat import Caveat, Stage
from pbs.model.clock import SECONDS_IN
from pbs.model.job_records import comparable_text
from pbs.model.machine import unloading_time
from pbs.model.schedule import Batch
from pbs.text import count_of

_HOW_TO_CHANGE = {
    "setup_start": "it follows from the batch's start",
    "cycle_end": "it follows from the batch's start and processing time. To record an overrun, change 'end'",
    "tardiness": "it follows from the batch's end and the due date in the job table",
}
_CUT_SECONDS = 60  # A spreadsheet may have cut this much from a date.
_CUT_NUMBER = 0.01  # The same for a plain number.


def _cells(table: Table, column: str) -> list[Any] | None:
    return table.cells.get(column) or table.ignored.get(column)


def _edited(table: Table, entries: list[Entry], column: str) -> list[Entry]:
    """Return the entries whose cell differs from its hidden copy. A row that was added by hand has no copy."""
    rows = edited_rows(table, column)
    return [entry for entry in entries if entry.row in rows and entry.planned_batch is not None]


def _location(table: Table, entries: list[Entry], column: str) -> str:
    """Return where the first of some edits is, and how many more there are."""
    more = f" (and {count_of(len(entries) - 1, 'more row')})" if len(entries) > 1 else ""
    return f"{table.cell(entries[0].row, column)}{more}"


def _warn_that_job_table_decides(table: Table, entries: list[Entry], column: str) -> None:
    if entries:
        warn(
            f"{_location(table, entries, column)}: {column!r} of {entries[0].job} was edited in the plan, where it is "
            "not used: the job table decides. Make the change there, or undo it"
        )


def undo_family_edits(reader: EntryReader, entries: list[Entry]) -> None:
    """Give back its family to each entry whose family was edited to differ from the job table's, with a warning.

    In a batch that has started, the job would otherwise count as being back for another step.
    """
    table = reader.table
    if copy_header("family") in table.ignored:
        copies = table.ignored[copy_header("family")]
        written = {entry.row: reader.cells.name(copies[entry.row]) for entry in _edited(table, entries, "family")}
    else:
        written = _families_of_batch_mates(reader, entries)
    instance = reader.instance
    edited = []
    for entry in entries:
        job = instance.job_index.get(entry.job)
        if job is None or entry.status == GONE:  # only the plan knows the family of a job that has left
            continue
        if entry.row in written and entry.family not in (None, instance.families[job]):
            entry.family = written[entry.row]
            edited.append(entry)
    _warn_that_job_table_decides(table, edited, "family")


def _families_of_batch_mates(reader: EntryReader, entries: list[Entry]) -> dict[int, str]:
    """Return the family in the job table for each row that has another, in a batch whose other rows agree with it."""
    instance = reader.instance
    if not reader.is_written_by_pbs:
        return {}
    todays = dict(zip(instance.job_names, instance.families, strict=True))
    confirmed: dict[tuple[Any, ...], set[str | None]] = defaultdict(set)
    for entry in entries:
        if entry.family == todays.get(entry.job):
            confirmed[entry.machine, entry.batch, entry.start].add(entry.family)
    return {
        entry.row: todays[entry.job]
        for entry in entries
        if entry.job in todays
        and entry.family != todays[entry.job]
        and todays[entry.job] in confirmed[entry.machine, entry.batch, entry.start]
    }


def warn_of_unused_cells(reader: EntryReader, entries: list[Entry]) -> None:
    """Warn of edits in the columns that are copied from the job table, or calculated from other columns."""
    table = reader.table
    has_copies = copy_header("due") in table.ignored
    is_older_workbook = "planned_batch" in table.cells and not has_copies
    for column in JOB_TABLE_COLUMNS:
        if copy_header(column) in table.ignored:
            suspects = _edited(table, entries, column)
        elif column in table.ignored and reader.is_written_by_pbs and not is_older_workbook:  # it was added by hand
            suspects = [entry for entry in entries if table.ignored[column][entry.row] != ""]
        else:
            continue
        _warn_that_job_table_decides(table, _differing_from_job_table(reader, suspects, column), column)

    for column in CALCULATED_COLUMNS:
        cells = _cells(table, column) or []
        if edited := [entry for entry in _edited(table, entries, column) if cells[entry.row] != ""]:
            warn(
                f"{_location(table, edited, column)}: {column!r} of {edited[0].job} was edited, but is not read: "
                f"{_HOW_TO_CHANGE[column]}. Undo the edit, or clear the cell"
            )


def _differing_from_job_table(reader: EntryReader, entries: list[Entry], column: str) -> list[Entry]:
    """Return those of the entries whose cell does not hold the value that the job table has today."""
    if not entries:
        return []
    instance = reader.instance
    values = job_table_values(instance)[column]

    def differs(entry: Entry) -> bool:
        try:
            value = reader.job_value(column, reader.table.ignored[column][entry.row])
        except CellError:
            return True
        return comparable_text(value) != comparable_text(values[instance.job_index[entry.job]])

    return [entry for entry in entries if entry.job in instance.job_index and differs(entry)]


def warn_of_contradicting_cycle_ends(reader: EntryReader, entries: list[Entry], batches: list[Batch]) -> None:
    """In a file without hidden copies, warn of a cycle end that cannot lead to the end in its row."""
    table = reader.table
    instance = reader.instance
    if "cycle_end" not in table.ignored or copy_header("cycle_end") in table.ignored:
        return
    tolerance = _CUT_SECONDS / SECONDS_IN[instance.time_unit] if instance.time_unit else _CUT_NUMBER
    batch_of = {name: batch for batch in batches for name in batch.jobs}
    suspects = []
    for entry in entries:
        batch = batch_of.get(entry.job)
        machine = instance.shop.machine_index.get(str(entry.machine))
        written = reader.time_if_readable(table.ignored["cycle_end"][entry.row])
        # The end of a batch that has started is the planner's to correct, which leaves its cycle end behind.
        if batch is None or machine is None or written is None or entry.status:
            continue
        processing_time = max(
            (instance.processing_time.item(job) for job in instance.indices_of(batch.jobs)), default=0
        )
        calculated = batch.start + processing_time / instance.machines[machine].speed
        if abs(written - calculated) > tolerance:
            # If the written cycle end leads to the batch's end too, the processing time may have changed instead.
            ends = [unloading_time(instance.machines[machine], time) for time in (calculated, written)]
            if abs(ends[0] - batch.end) <= tolerance < abs(ends[1] - batch.end):
                suspects.append(entry)
    if suspects:
        warn(
            f"{_location(table, suspects, 'cycle_end')}: 'cycle_end' of {suspects[0].job} does not fit its start and "
            f"end, and is not read: {_HOW_TO_CHANGE['cycle_end']}. Correct the cell, or clear it"
        )


def caveats_of_edits(reader: EntryReader, entries: list[Entry]) -> list[Caveat]:
    """Return the caveats for edited times, which are used only in a batch that has started or is pinned."""
    table = reader.table
    # A job that joins another batch gets its times anyway.
    staying = [entry for entry in entries if entry.batch == entry.planned_batch and entry.status not in (GONE, ABORTED)]
    caveats = []
    new_starts = [entry for entry in _edited(table, staying, "start") if table.cells["start"][entry.row] != ""]
    for entry in new_starts:
        message = (
            f"{table.cell(entry.row, 'start')}: the start of {entry.job} was edited, but is not kept, since the batch "
            "has not started. To keep it, write yes in the column 'pinned'; otherwise undo the edit"
        )
        caveats.append(Caveat((entry.job,), Stage.OPEN, message))
    rows_with_new_start = {entry.row for entry in new_starts}
    for entry in _edited(table, staying, "end"):
        if entry.row not in rows_with_new_start and table.cells["end"][entry.row] != "":
            message = (
                f"{table.cell(entry.row, 'end')}: the end of {entry.job} was edited, but is not used, since the batch "
                "has not started. Change the processing time in the job table, or undo the edit"
            )
            caveats.append(Caveat((entry.job,), Stage.OPEN | Stage.PINNED, message))
    for entry in _edited(table, entries, "status"):
        if table.cells["status"][entry.row] == "":
            message = (
                f"{table.cell(entry.row, 'status')}: the status of {entry.job} was cleared, but its batch still counts "
                "as started. If it did not start, delete its rows; otherwise undo the edit"
            )
            caveats.append(Caveat((entry.job,), Stage.STARTED, message))
    return caveats
