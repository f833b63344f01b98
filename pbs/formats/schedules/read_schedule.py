"""Reading a schedule file as the batches of an instance."""

import math
from dataclasses import replace
from datetime import datetime
from numbers import Real
from pathlib import Path
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, collect_problems, collect_warnings, note, warn
from pbs.formats.files import FilePath, read_bytes
from pbs.formats.read_options import ReadOptions
from pbs.formats.schedules.additions import report_added_columns, report_added_sheets
from pbs.formats.schedules.edits import apply_edits, batch_number, changes_by_hand
from pbs.formats.schedules.entries import ABORTED, GONE, MAX_TIME, SCHEDULE_SHEET, UNAFFECTED, Entry, EntryReader
from pbs.formats.schedules.numbered_jobs import renumber_entries
from pbs.formats.schedules.truncated_times import find_resolution, restore_exact_times
from pbs.formats.schedules.unused_edits import (
    caveats_of_edits,
    undo_family_edits,
    warn_of_contradicting_cycle_ends,
    warn_of_unused_cells,
)
from pbs.formats.tables.cell_reader import CellReader, time_to_number
from pbs.formats.tables.headers import SCHEDULE_FIELDS
from pbs.formats.tables.raw_cells import HiddenRow
from pbs.formats.tables.read_table import read_table
from pbs.formats.tables.table import Table
from pbs.formats.tables.workbook import sheet_names
from pbs.model.instance import Instance
from pbs.model.objective import ON_TIME
from pbs.model.schedule import Batch, Schedule
from pbs.model.timing import Timer
from pbs.text import short_list


def read_schedule(path: FilePath, instance: Instance, **options: Any) -> Schedule:
    """Read a schedule for ``instance``, without checking it.

    The file needs the columns ``job`` and ``machine``, and either ``start`` or ``batch``. Without ``start``, each
    machine runs its batches in the order of their numbers, as early as it can. ``options`` are those of
    ``read_instance``.
    """
    return read_schedule_file(Path(path), instance, ReadOptions(**options))


def read_schedule_file(path: Path, instance: Instance, options: ReadOptions) -> Schedule:
    """Read a schedule as ``read_schedule`` does, with the options in one object."""
    with collect_warnings(options.strict) as warnings, collect_problems():
        table = _read_schedule_table(path, options)
        reader = EntryReader(table, CellReader(table, options), instance)
        entries = reader.read_entries()
        caveats = renumber_entries(reader, entries)
        report_added_columns(reader)
        undo_family_edits(reader, entries)
        warn_of_unused_cells(reader, entries)
        caveats += caveats_of_edits(reader, entries) + reader.caveats_of_statuses(entries)
        entries = apply_edits(table, entries)
        batches = _build_batches(instance, entries)
        batches = _undo_rounding(table, instance, entries, batches)
        warn_of_contradicting_cycle_ends(reader, entries, batches)
        if options.is_continued:
            _warn_of_departed_jobs_without_end(path, instance, entries)
    running = tuple(batch for batch in batches if batch.jobs)
    departed = tuple(batch for batch in batches if not batch.jobs)
    edits = changes_by_hand(entries)
    return Schedule(
        instance,
        running,
        reader.read_frozen_until(entries),
        departed,
        changes=edits,
        is_edited=edits is not None,
        colours=reader.read_colours(entries) or None,
        warnings=tuple(warnings),
        caveats=tuple(caveats),
    )


def _read_schedule_table(path: Path, options: ReadOptions) -> Table:
    """Read the file's table, including its hidden rows: skipping those could lose batches that have started."""
    data = read_bytes(path)
    sheet = options.sheet or None
    sheets = sheet_names(data)
    if sheet is None and SCHEDULE_SHEET in sheets:
        sheet = SCHEDULE_SHEET
    fields = replace(SCHEDULE_FIELDS, can_be_named=bool(options.columns))
    table = read_table(data, str(path), fields, replace(options, sheet=sheet, skip_hidden=False))
    if "start" not in table.cells and "batch" not in table.cells:
        raise InputError(f"{path}: a schedule needs a column start or batch")
    if any(isinstance(number, HiddenRow) for number in table.numbers):
        note(f"{path} has hidden or filtered-out rows. A schedule is always read whole")
    if sheet == SCHEDULE_SHEET and "planned_batch" in table.cells:
        report_added_sheets(str(path), sheets)
    return table


def _group_by_batch(entries: list[Entry]) -> list[list[Entry]]:
    """Return the entries of each batch, in the order in which missing start times are to be calculated."""
    by_batch: dict[tuple[Any, ...], list[Entry]] = {}
    for entry in entries:
        by_batch.setdefault((entry.machine, entry.batch, entry.start, entry.end), []).append(entry)
    groups = list(by_batch.values())

    lacks_start = [group[0].start is None for group in groups]
    if all(lacks_start) and all(str(group[0].batch).isdecimal() for group in groups):
        groups.sort(key=lambda group: int(str(group[0].batch)))
    elif any(lacks_start):  # Batches without a start go after the others.
        groups.sort(key=lambda group: math.inf if group[0].start is None else group[0].start)
    return groups


def _build_batches(instance: Instance, entries: list[Entry]) -> list[Batch]:
    """Return the batches that the entries describe. If several have the same number, only the first keeps it."""
    timer = Timer(instance)
    used_numbers: set[int | None] = set()
    batches = []
    for group in _group_by_batch(entries):
        first = group[0]
        statuses = {entry.status for entry in group}
        status = next((word for word in (ABORTED, UNAFFECTED) if word in statuses), None)
        jobs = tuple(entry.job for entry in group if entry.status != GONE)
        start, end = _batch_times(timer, first, instance.indices_of(jobs))
        families = {entry.family for entry in group} - {None}
        gone = tuple(entry.job for entry in group if entry.status == GONE)
        if status == ABORTED:  # A load is broken off as a whole, and none of its jobs is done.
            families = families or {instance.families[job] for job in instance.indices_of(jobs)}
            gone += jobs
            jobs = ()
        number = batch_number(first.batch)
        batches.append(
            Batch(
                first.machine,
                start,
                end,
                jobs,
                families.pop() if len(families) == 1 else None,
                pinned=any(entry.pinned for entry in group),
                number=None if number in used_numbers else number,
                gone=gone,
                status=status,
                late=_late_jobs(group),
            )
        )
        used_numbers.add(number)
    return batches


def _late_jobs(entries: list[Entry]) -> tuple[str, ...] | None:
    """Return the jobs that the file records as late, or None if it records no tardiness for any of them."""
    if all(entry.tardiness is None for entry in entries):
        return None
    return tuple(entry.job for entry in entries if (entry.tardiness or 0) > ON_TIME)


def _batch_times(timer: Timer, entry: Entry, jobs: list[int]) -> tuple[float, float]:
    """Return the start and the end of an entry's batch, calculating those that the file does not give."""
    instance = timer.instance
    machine = instance.shop.machine_index.get(str(entry.machine))
    if jobs and machine is not None:
        start, end = timer.run(machine, jobs, entry.start)
    else:
        # The machine or all the jobs are unknown. The checker will report that, or replanning will drop the batch.
        free_at = 0.0 if machine is None else timer.free[machine]
        start = float(instance.release[jobs].max(initial=free_at)) if entry.start is None else entry.start
        end = start + float(instance.processing_time[jobs].max(initial=0.0))
    if entry.end is not None:
        end = entry.end
    return start, end


def _undo_rounding(table: Table, instance: Instance, entries: list[Entry], batches: list[Batch]) -> list[Batch]:
    """Return the batches with their exact times, if a spreadsheet has rounded those in the file."""
    written_times = [time for entry in entries for time in (entry.start, entry.end) if time is not None]
    resolution = find_resolution(instance, written_times)
    if resolution is None:
        return batches
    exact_batches = restore_exact_times(instance, batches, resolution)
    if exact_batches is None:
        return batches
    note(f"{table.source} has rounded times. They are read as the exact times from which they were rounded")
    return exact_batches


def _warn_of_departed_jobs_without_end(path: Path, instance: Instance, entries: list[Entry]) -> None:
    """Warn of jobs that have left the job table, if the schedule does not say how long they occupy their machine."""
    jobs = [entry.job for entry in entries if entry.job not in instance.job_index and entry.end is None]
    if jobs:
        warn(
            f"{path} has no end for {short_list(jobs)}, which the job table no longer has, so it is unknown when the "
            f"machine is free. Add a column 'end', or give the time with {argument('machines', 'NAME@TIME')}"
        )


def options_for_schedule(options: ReadOptions) -> ReadOptions:
    """Return those of a job table's options that also apply to its schedule files."""
    return ReadOptions(date_order=options.date_order, timezone=options.timezone, is_continued=options.is_continued)


def read_time_argument(name: str, value: Any, instance: Instance, options: ReadOptions) -> float:
    """Return the value of the argument ``name`` as a number on the instance's time axis."""
    if isinstance(value, Real) and not isinstance(value, bool):
        if not abs(float(value)) <= MAX_TIME:
            raise InputError(f"{argument(name, value)} is not a finite number")
        return float(value)
    if isinstance(value, str) and value.strip().casefold() == "now":
        return _present_time(name, instance)
    options = replace(options, date_order=options.date_order or instance.source.date_order)
    time = CellReader(None, options).given(name, value)
    return time_to_number(time, instance.clock, instance.time_unit, argument(name))


def _present_time(name: str, instance: Instance) -> float:
    """Return the present, to the second, in the instance's time zone. Without one, it is this computer's local time."""
    if instance.clock is None:
        raise InputError(
            f"{argument(name, 'now')} needs a job table with dates, and {instance.name} has none. "
            "Give the time as the job table writes its own"
        )
    zone = instance.clock.origin.tzinfo
    now = instance.clock.number(datetime.now(zone).replace(microsecond=0))
    source = "" if zone else ", by this computer's clock"
    note(f"{argument(name, 'now')} is {instance.show_time(now)}{source}")
    return now
