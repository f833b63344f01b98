"""Turning a schedule into the rows of a file."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import Any

from pbs.formats.schedules.entries import ABORTED, GONE, STARTED
from pbs.formats.schedules.numbered_jobs import record_cells
from pbs.formats.schedules.plan_columns import RECORD_COLUMN
from pbs.model.clock import SECONDS_IN
from pbs.model.instance import Instance
from pbs.model.schedule import TARDINESS_DECIMALS, Batch, Schedule, tardiness_in

SCHEDULE_COLUMNS = ("job", "family", "machine", "batch", "start", "end", "tardiness")  # Every schedule file has these.
_SECOND_TOLERANCE = 1e-9  # A time that is this close to a whole second, in seconds, differs only by rounding.


def schedule_columns_and_rows(schedule: Schedule) -> tuple[list[str], list[dict[str, Any]]]:
    """Return the columns that a schedule's file needs, and one row per job in the order of their starts.

    Jobs that have left the job table keep their rows, because the next plan needs to know what has started.
    """
    batches, departed = schedule.numbered()
    with_setup_times = [(batch, 0.0) for batch in departed]
    with_setup_times += replace(schedule, batches=tuple(batches)).with_setups()
    rows = []
    for batch, setup_time in sorted(with_setup_times, key=lambda pair: pair[0].start):
        rows += _batch_rows(schedule, batch, setup_time)

    is_frozen = math.isfinite(schedule.frozen_until)
    columns = list(SCHEDULE_COLUMNS)
    if schedule.instance.setups:
        columns.append("setup_start")
    if has_staffing(schedule.instance):
        columns.append("cycle_end")
    if any(row["pinned"] for row in rows):
        columns.append("pinned")
    if is_frozen or departed:
        columns.append("status")
    if is_frozen:
        columns.append("frozen_until")
    if schedule.instance.source.is_numbered:
        columns.append(RECORD_COLUMN)
        records = record_cells(schedule.instance)
        for row in rows:
            row[RECORD_COLUMN] = "" if has_left(row) else records.get(row["job"], "")
    return columns, rows


def has_staffing(instance: Instance) -> bool:
    """Return whether a load may have to wait for the staff, so that a plan must show when its cycle ends."""
    return any(machine.unstaffed for machine in instance.machines)


def has_left(row: dict[str, Any]) -> bool:
    """Return whether a row is only a record of the past, and does not stand for a job of today's table."""
    return row["status"] in (GONE, ABORTED)


def time_cell(time: float, instance: Instance) -> Any:
    """Return a time in the form that the job table uses: as a date, as the time since midnight, or as a number.

    A time of day that is not a whole second stays a number, so that it reads back exactly.
    """
    if instance.clock:
        return instance.clock.moment(time)
    if instance.source.has_times_of_day:
        seconds = time * SECONDS_IN[str(instance.time_unit)]
        if seconds >= 0 and abs(seconds - round(seconds)) <= _SECOND_TOLERANCE:
            return timedelta(seconds=round(seconds))
    return float(time)


def as_text_if_time_of_day(cell: Any) -> Any:
    """Return a time since midnight as a text such as "26:25", for a file that has no type for it."""
    if not isinstance(cell, timedelta):
        return cell
    minutes, seconds = divmod(round(cell.total_seconds()), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours:02}:{minutes:02}:{seconds:02}" if seconds else f"{hours:02}:{minutes:02}"


def _batch_rows(schedule: Schedule, batch: Batch, setup_time: float) -> list[dict[str, Any]]:
    """Return a row for each of a batch's jobs, beginning with those that are gone."""
    instance = schedule.instance
    has_started = batch.start < schedule.frozen_until
    batch_cells = {
        "machine": batch.machine,
        "batch": batch.number,
        "start": time_cell(batch.start, instance),
        "end": time_cell(batch.end, instance),
        "setup_start": time_cell(batch.start - setup_time, instance) if batch.jobs else "",
        "cycle_end": time_cell(schedule.cycle_end(batch), instance) if batch.jobs else "",
        "pinned": "yes" if batch.pinned and not has_started else "",
        "frozen_until": time_cell(schedule.frozen_until, instance) if math.isfinite(schedule.frozen_until) else "",
    }
    batch_family = batch.family or schedule.family_of(batch) or ""
    gone_cells = {"family": batch_family, "tardiness": "", "status": ABORTED if batch.status == ABORTED else GONE}
    rows = [batch_cells | gone_cells | {"job": job} for job in batch.gone]
    for job, tardiness in zip(batch.jobs, tardiness_in(instance, batch), strict=True):
        job_cells = {
            "job": job,
            "family": instance.families[instance.job_index[job]],
            "tardiness": round(tardiness, TARDINESS_DECIMALS),
            "status": (batch.status or STARTED) if has_started else "",
        }
        rows.append(batch_cells | job_cells)
    return rows
