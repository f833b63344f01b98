"""Interpreting the changes that a planner has made by hand to a schedule file.

A planner moves a job by changing the batch number or the machine in its row. The row's other cells then still describe
the old batch, and must be brought into line with the new one.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from pbs.errors import InputError, note, warn
from pbs.formats.schedules.entries import ABORTED, STARTED, UNAFFECTED, Entry
from pbs.formats.schedules.plan_columns import copy_header, edited_rows
from pbs.formats.tables.table import Table
from pbs.model.changes import Changes, Place
from pbs.text import short_list


def apply_edits(table: Table, entries: list[Entry]) -> list[Entry]:
    """Give each entry the machine and the times of its batch, and return the entries with the moved ones last."""
    _fill_empty_cells(table, entries)
    _keep_aborted_jobs_in_place(table, entries)
    if "start" not in table.cells:
        return entries
    written_by_pbs = "tardiness" in table.cells  # In such a file, no two batches have the same number.
    if written_by_pbs and "planned_batch" not in table.cells:
        _infer_planned_batches(entries)

    moved = [entry for entry in entries if _was_moved(entry)]
    unmoved = [entry for entry in entries if not _was_moved(entry)]
    _apply_pin_edits(table, moved, unmoved)
    representatives = _batch_representatives(moved, unmoved)
    for entry in moved:
        entry.planned_start = entry.start
        changed_batch = entry.batch != entry.planned_batch
        _move(table, entry, representatives.get(entry.batch) if changed_batch else None)

    entries = unmoved + moved
    _unify_batch_ends(table, entries)
    if written_by_pbs:
        _warn_of_split_batches(table, entries)
    return entries


def changes_by_hand(entries: list[Entry]) -> Changes | None:
    """Return which jobs were moved by hand and where they were before, or None if no job was."""
    moved = [entry for entry in entries if entry.planned_start is not None]
    if not moved:
        return None
    before = {
        entry.job: Place(str(entry.planned_machine), batch_number(entry.planned_batch), entry.planned_start or 0.0)
        for entry in moved
    }
    return Changes(
        new=(),
        gone=(),
        moved=tuple(before),
        changed_machine=tuple(entry.job for entry in moved if entry.machine != entry.planned_machine),
        became_late=(),
        became_on_time=(),
        before=before,
    )


def batch_number(label: str | None) -> int | None:
    """Return a batch's label as a number, or None if it is not one."""
    return int(label) if label and label.isdecimal() else None


def _machine_and_times(entry: Entry) -> tuple[Any, ...]:
    return entry.machine, entry.start, entry.end


def _was_moved(entry: Entry) -> bool:
    if entry.planned_batch is None:
        return False
    return entry.machine != entry.planned_machine or entry.batch != entry.planned_batch


def _fill_empty_cells(table: Table, entries: list[Entry]) -> None:
    """Give a row without times those of its batch, and a row without a batch the one with its machine and times."""
    complete = [entry for entry in entries if entry.start is not None and entry.batch]
    label_at = {_machine_and_times(entry): entry.batch for entry in complete}
    representatives = {(entry.machine, entry.batch): entry for entry in complete}
    for entry in entries:
        if entry.start is None and entry.batch is None:
            field = "start" if "start" in table.cells else "batch"
            raise InputError(f"{table.where(entry.row)}: {field} is empty")
        entry.batch = entry.batch or label_at.get(_machine_and_times(entry))
        representative = representatives.get((entry.machine, entry.batch))
        if representative and entry.start is None:
            entry.start = representative.start
            entry.end = representative.end


def _keep_aborted_jobs_in_place(table: Table, entries: list[Entry]) -> None:
    """Undo the move of an aborted job, with a warning. Its row says where it was broken off, not where it goes next."""
    for entry in entries:
        if entry.status == ABORTED and _was_moved(entry):
            warn(
                f"{table.where(entry.row)}: {entry.job} is {ABORTED}, so its new machine or batch is not used. Undo "
                "that edit, plan again, and then move the job in the new plan"
            )
            entry.machine = entry.planned_machine
            entry.batch = entry.planned_batch


def _infer_planned_batches(entries: list[Entry]) -> None:
    """Find the rows whose batch number was changed, in a file that does not record the planned batches.

    Such a row has the machine and the times of one batch, but the number of another that starts at a different time.
    """
    labels_at = defaultdict(set)
    places_of = defaultdict(set)
    for entry in entries:
        place = _machine_and_times(entry)
        labels_at[place].add(entry.batch)
        places_of[entry.batch].add(place)
    for entry in entries:
        place = _machine_and_times(entry)
        other_labels = [label for label in labels_at[place] - {entry.batch} if len(places_of[label]) == 1]
        other_places = places_of[entry.batch] - {place}
        if len(other_labels) != 1 or len(other_places) != 1:
            continue
        _, other_start, _ = other_places.pop()
        if other_start != entry.start:
            entry.planned_machine = entry.machine
            entry.planned_batch = other_labels[0]


def _apply_pin_edits(table: Table, moved: list[Entry], unmoved: list[Entry]) -> None:
    """Unpin a batch if the pin of any of its rows was cleared. A job that changes its batch keeps only a new pin."""
    edited = edited_rows(table, "pinned")
    cleared = {entry.batch for entry in unmoved if entry.row in edited and not entry.pinned}
    for entry in unmoved:
        if entry.batch in cleared and entry.pinned and entry.row not in edited:
            note(f"{table.where(entry.row)}: {entry.job} is no longer pinned, since its batch's pin was cleared")
            entry.pinned = False

    has_copy = copy_header("pinned") in table.ignored
    unpinned_batches = {entry.batch for entry in unmoved if not entry.pinned}
    pinned_batches = {entry.batch for entry in unmoved if entry.pinned}
    for entry in moved:
        is_new_pin = entry.row in edited if has_copy else entry.planned_batch in unpinned_batches
        if not entry.pinned or entry.batch == entry.planned_batch or is_new_pin:
            continue
        entry.pinned = False
        message = f"{table.where(entry.row)}: the pin of {entry.job} is taken for that of its old batch, and is dropped"
        if has_copy or entry.planned_batch in pinned_batches:
            note(message)
        else:
            warn(f"{message}. Clear it. To pin the new batch, pin one of its other rows")


def _batch_representatives(moved: list[Entry], unmoved: list[Entry]) -> dict[str | None, Entry]:
    """Return, for each batch label, an entry that has the batch's machine and times.

    The best is a row that was not edited. Next is one that only changed its machine, and last one that left the batch.
    """
    representatives = {entry.planned_batch: replace(entry, machine=entry.planned_machine) for entry in moved}
    representatives |= {entry.batch: entry for entry in moved if entry.batch == entry.planned_batch}
    representatives |= {entry.batch: entry for entry in unmoved}
    return representatives


def _move(table: Table, entry: Entry, target: Entry | None) -> None:
    """Move an entry into the batch of ``target``, which is None unless the entry joins another existing batch."""
    if entry.status or (target and target.status in (STARTED, UNAFFECTED)):
        where = table.cell(entry.row, "batch" if target else "machine")
        warn(
            f"{where}: this edit of {entry.job} changes a batch that has started. It is read as a correction of the "
            "record; if it is not one, undo it"
        )
    if target is None:
        return
    if entry.machine == entry.planned_machine:  # A machine that the planner has typed in is kept.
        entry.machine = target.machine
    entry.start = target.start
    entry.end = target.end
    entry.status = target.status
    note(f"{table.where(entry.row)}: {entry.job} joins batch {entry.batch} on {entry.machine}")


def _unify_batch_ends(table: Table, entries: list[Entry]) -> None:
    """Give all rows of a batch the same end, since a planner may correct it in only one of them.

    That is the latest of the edited ends, or of all ends if the file does not show what was edited.
    """
    edited = edited_rows(table, "end")
    batches = defaultdict(list)
    for entry in entries:
        # An unlabelled batch of length 0 may share its start with the next batch, and must stay apart from it.
        if entry.start is not None and (entry.batch or entry.end != entry.start):
            batches[entry.machine, entry.batch, entry.start].append(entry)
    for members in batches.values():
        with_end = [entry for entry in members if entry.end is not None]
        chosen = max(with_end, key=lambda entry: (entry.row in edited, entry.end), default=None)
        if chosen is None:
            continue
        if any(entry.end != chosen.end for entry in with_end):
            jobs = short_list(entry.job for entry in members)
            reason = "it was edited" if chosen.row in edited else "it is the latest"
            warn(
                f"{table.cell(chosen.row, 'end')}: the rows of one batch ({jobs}) have "
                f"different ends. This one is used, since {reason}. Write the same end in all of them"
            )
        for entry in members:
            entry.end = chosen.end


def _warn_of_split_batches(table: Table, entries: list[Entry]) -> None:
    """Warn of rows that have the same batch number but different starts."""
    representatives: dict[str | None, Entry] = {}
    for entry in entries:
        other = representatives.setdefault(entry.batch, entry)
        if entry.batch and other.start != entry.start:
            warn(
                f"{table.cell(entry.row, 'batch')}: {entry.job} and {other.job} are both in batch {entry.batch}, at "
                "different times, and are read as two batches. To join them, give both the same machine and start"
            )
            representatives[entry.batch] = entry
