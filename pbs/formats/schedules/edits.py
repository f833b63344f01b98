"""What a hand means by its edits. A row whose batch is changed still has the machine and the times of the old one."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from pbs.errors import InputError, note, warn
from pbs.formats.schedules.entries import STARTED, Entry
from pbs.formats.tables.table import Table
from pbs.model.changes import Changes, Place
from pbs.text import some


def _place(entry: Entry) -> tuple[Any, ...]:
    return entry.machine, entry.start, entry.end


def with_edits(table: Table, entries: list[Entry]) -> list[Entry]:
    """Each entry with the place of its batch. Those that were moved come last."""
    _complete(table, entries)
    if "start" not in table.cells:
        return entries
    is_own = "tardiness" in table.cells  # so no number is used for two batches
    if is_own and "planned_batch" not in table.cells:
        _infer_planned_batches(entries)
    moved = [entry for entry in entries if _is_moved(entry)]
    hosts = {entry.planned_batch: replace(entry, machine=entry.planned_machine) for entry in moved}
    hosts |= {entry.batch: entry for entry in moved if entry.batch == entry.planned_batch}
    rows = {entry.row for entry in moved}
    hosts |= {entry.batch: entry for entry in entries if entry.row not in rows}
    for entry in moved:
        entry.planned_start = entry.start
        _move(table, entry, hosts.get(entry.batch) if entry.batch != entry.planned_batch else None)
    entries = [*(entry for entry in entries if entry.row not in rows), *moved]
    _one_end_a_batch(table, entries)
    if is_own:
        _warn_of_split_batches(table, entries)
    return entries


def edits_in(entries: list[Entry]) -> Changes | None:
    """The jobs that a hand has moved, and where they were."""
    moved = [entry for entry in entries if entry.planned_start is not None]
    before = {
        entry.job: Place(str(entry.planned_machine), number_of(entry.planned_batch), entry.planned_start or 0.0)
        for entry in moved
    }
    changed_machine = tuple(entry.job for entry in moved if entry.machine != entry.planned_machine)
    return Changes((), (), tuple(before), changed_machine, (), (), before) if moved else None


def number_of(label: str | None) -> int | None:
    return int(label) if label and label.isdecimal() else None


def _is_moved(entry: Entry) -> bool:
    return entry.planned_batch is not None and (entry.planned_machine, entry.planned_batch) != (
        entry.machine,
        entry.batch,
    )


def _complete(table: Table, entries: list[Entry]) -> None:
    """Empty times are those of the row's batch, and an empty batch is the one at the row's place."""
    labels = {_place(entry): entry.batch for entry in entries if entry.start is not None and entry.batch}
    timed: dict[Any, Entry] = {
        (entry.machine, entry.batch): entry for entry in entries if entry.start is not None and entry.batch
    }
    for entry in entries:
        if entry.start is None and entry.batch is None:
            raise InputError(f"{table.where(entry.row)}: {'start' if 'start' in table.cells else 'batch'} is empty")
        entry.batch = entry.batch or labels.get(_place(entry))
        host = timed.get((entry.machine, entry.batch))
        if host and entry.start is None:
            entry.start, entry.end = host.start, host.end


def _infer_planned_batches(entries: list[Entry]) -> None:
    """A row that has the place of one batch, and the number of another that runs at another time, was renumbered."""
    labels, places = defaultdict(set), defaultdict(set)
    for entry in entries:
        labels[_place(entry)].add(entry.batch)
        places[entry.batch].add(_place(entry))
    for entry in entries:
        others = [label for label in labels[_place(entry)] - {entry.batch} if len(places[label]) == 1]
        elsewhere = places[entry.batch] - {_place(entry)}
        if len(others) == len(elsewhere) == 1 and next(iter(elsewhere))[1] != entry.start:
            entry.planned_machine, entry.planned_batch = entry.machine, others[0]


def _move(table: Table, entry: Entry, host: Entry | None) -> None:
    if entry.status or (host and host.status == STARTED):
        warn(
            f"{table.cell(entry.row, 'batch' if host else 'machine')}: this edit of {entry.job} changes a batch that "
            "has started. It is read as a correction of the record; if it is none, undo it"
        )
    if host:
        entry.machine = host.machine if entry.machine == entry.planned_machine else entry.machine
        entry.start, entry.end, entry.status = host.start, host.end, host.status
        entry.pinned = False  # that was said of its old batch
        note(f"{table.where(entry.row)}: {entry.job} joins batch {entry.batch} on {entry.machine}")


def _one_end_a_batch(table: Table, entries: list[Entry]) -> None:
    """An overrun may be written into one row of its batch."""
    batches = defaultdict(list)
    for entry in entries:
        if entry.start is not None and (entry.batch or entry.end != entry.start):
            batches[entry.machine, entry.batch, entry.start].append(entry)
    for rows in batches.values():
        ends = {entry.end for entry in rows if entry.end is not None}
        if len(ends) > 1:
            last = next(entry for entry in rows if entry.end == max(ends))
            warn(
                f"{table.cell(last.row, 'end')}: the rows of one batch ({some(entry.job for entry in rows)}) have "
                "different ends. This one, the latest, is taken. Write the same end in all"
            )
        for entry in rows:
            entry.end = max(ends, default=None)


def _warn_of_split_batches(table: Table, entries: list[Entry]) -> None:
    first: dict[str | None, Entry] = {}
    for entry in entries:
        other = first.setdefault(entry.batch, entry)
        if entry.batch and other.start != entry.start:
            warn(
                f"{table.cell(entry.row, 'batch')}: {entry.job} and {other.job} are both in batch {entry.batch}, at "
                "different times, and are read as two batches. To join them, give one machine and start"
            )
            first[entry.batch] = entry
