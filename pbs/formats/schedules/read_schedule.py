"""A schedule file as batches of an instance."""

import math
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, heeding_warnings, note, warn
from pbs.formats.files import FilePath, read_bytes
from pbs.formats.read_options import ReadOptions
from pbs.formats.schedules.edits import edits_in, number_of, with_edits
from pbs.formats.schedules.entries import GONE, SHEET, Entries, Entry
from pbs.formats.schedules.truncated_times import resolution_of, restored
from pbs.formats.tables.cells import Cells, as_number
from pbs.formats.tables.headers import SCHEDULE_FIELDS
from pbs.formats.tables.marks import HiddenRow
from pbs.formats.tables.read_table import read_table
from pbs.formats.tables.table import Table
from pbs.formats.tables.workbook import sheet_names
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE
from pbs.model.objective import ON_TIME
from pbs.model.schedule import Batch, Schedule
from pbs.model.timing import Timer
from pbs.text import some


def read_schedule(path: FilePath, instance: Instance, **options: Any) -> Schedule:
    """Read a schedule for ``instance``, without checking it.

    It needs the columns ``job`` and ``machine``, and ``start`` or ``batch``. Without ``start``, each machine runs its
    batches in the order of their numbers, as early as it can. ``options`` are those of ``read_instance``.
    """
    return read(Path(path), instance, ReadOptions(**options))


def read(path: Path, instance: Instance, options: ReadOptions) -> Schedule:
    with heeding_warnings(options.strict) as warnings:
        table = _table(path, options)
        reader = Entries(table, Cells(table, options), instance)
        entries = with_edits(table, reader.read())
        batches = _exact(table, instance, entries, _batches(instance, entries))
        unknown = [entry.job for entry in entries if entry.job not in instance.job_index and entry.end is None]
        if unknown and options.is_continued:
            warn(
                f"{path} has no end for {some(unknown)}, which left the table and so cannot hold a machine. Give it a "
                f"column end, or say when the machine is free with {argument('machines', 'NAME@TIME')}"
            )
    return Schedule(
        instance,
        tuple(batch for batch in batches if batch.jobs),
        reader.frozen_until(entries),
        tuple(batch for batch in batches if not batch.jobs),
        changes=edits_in(entries),
        colours=reader.colours(entries) or None,
        warnings=tuple(warnings),
    )


def _table(path: Path, options: ReadOptions) -> Table:
    """A filter on a plan is a view of it: to skip the hidden rows would lose batches that have started."""
    data = read_bytes(path)
    sheet = options.sheet or (SHEET if SHEET in sheet_names(data) else None)
    fields = replace(SCHEDULE_FIELDS, can_be_named=bool(options.columns))
    table = read_table(data, str(path), fields, replace(options, sheet=sheet, skip_hidden=False))
    if "start" not in table.cells and "batch" not in table.cells:
        raise InputError(f"{path}: a schedule needs a column start or batch")
    if any(isinstance(number, HiddenRow) for number in table.numbers):
        note(f"{path} has hidden or filtered-out rows. A schedule is always read whole")
    return table


def _batches(instance: Instance, entries: list[Entry]) -> list[Batch]:
    groups: dict[tuple[Any, ...], list[Entry]] = {}
    for entry in entries:
        groups.setdefault((entry.machine, entry.batch, entry.start, entry.end), []).append(entry)
    ordered = list(groups.values())
    if all(str(rows[0].batch).isdecimal() for rows in ordered) and all(rows[0].start is None for rows in ordered):
        ordered.sort(key=lambda rows: int(str(rows[0].batch)))
    elif any(rows[0].start is None for rows in ordered):  # those without a time go after the others
        ordered.sort(key=lambda rows: math.inf if rows[0].start is None else rows[0].start)

    timer = Timer(instance)
    numbers: set[int | None] = set()
    batches = []
    for rows in ordered:
        first = rows[0]
        jobs = tuple(entry.job for entry in rows if entry.status != GONE)
        start, end = _times(timer, first, [instance.job_index[name] for name in jobs if name in instance.job_index])
        families = {entry.family for entry in rows} - {None}
        number = number_of(first.batch)
        has_tardiness = any(entry.tardiness is not None for entry in rows)
        batches.append(
            Batch(
                first.machine,
                start,
                end,
                jobs,
                families.pop() if len(families) == 1 else None,
                pinned=any(entry.pinned for entry in rows),
                number=None if number in numbers else number,
                gone=tuple(entry.job for entry in rows if entry.status == GONE),
                late=tuple(entry.job for entry in rows if (entry.tardiness or 0) > ON_TIME) if has_tardiness else None,
            )
        )
        numbers.add(number)
    return batches


def _times(timer: Timer, entry: Entry, jobs: list[int]) -> tuple[float, float]:
    instance = timer.instance
    machine = instance.shop.machine_index.get(str(entry.machine))
    if jobs and machine is not None:
        start, end = timer.run(machine, jobs, entry.start)
    else:  # the checker will say what is wrong, or planning again will drop it
        free = 0.0 if machine is None else timer.free[machine]
        start = float(instance.release[jobs].max(initial=free)) if entry.start is None else entry.start
        end = start + float(instance.processing_time[jobs].max(initial=0.0))
    return start, end if entry.end is None else entry.end


def _exact(table: Table, instance: Instance, entries: list[Entry], batches: list[Batch]) -> list[Batch]:
    written = [time for entry in entries for time in (entry.start, entry.end) if time is not None]
    step = resolution_of(instance, written) if written else 0.0
    exact = restored(instance, batches, step) if step else None
    if exact:
        note(f"{table.source} has rounded times. They are read as the exact ones that they round from")
    return exact or batches


def options_for_schedule(options: ReadOptions) -> ReadOptions:
    """Of what was said about the job table, what also holds for a schedule."""
    return ReadOptions(date_order=options.date_order, timezone=options.timezone, is_continued=options.is_continued)


def read_time(name: str, value: Any, instance: Instance, options: ReadOptions) -> float:
    """A time that the user gave as the argument ``name``, on the instance's scale."""
    if isinstance(value, Real) and not isinstance(value, bool):
        if not abs(float(value)) <= MAX_VALUE**2:
            raise InputError(f"{argument(name, value)} is not a finite number")
        return float(value)
    time = Cells(None, options).given(name, value)
    return as_number(time, instance.clock, instance.time_unit, argument(name))
