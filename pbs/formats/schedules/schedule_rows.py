"""Turning a schedule into the rows of a file."""

import math
from dataclasses import replace
from typing import Any

from pbs.formats.constraint_columns import time_cell
from pbs.formats.schedules.entries import GONE, STARTED
from pbs.model.schedule import Batch, Schedule, tardiness_in

SCHEDULE_COLUMNS = ("job", "family", "machine", "batch", "start", "end", "tardiness")  # Every schedule file has these.
_TARDINESS_DECIMALS = 9  # Rounding to this many decimals hides floating-point noise.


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
    if any(row["pinned"] for row in rows):
        columns.append("pinned")
    if is_frozen or departed:
        columns.append("status")
    if is_frozen:
        columns.append("frozen_until")
    return columns, rows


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
        "pinned": "yes" if batch.pinned and not has_started else "",
        "frozen_until": time_cell(schedule.frozen_until, instance) if math.isfinite(schedule.frozen_until) else "",
    }
    batch_family = batch.family or schedule.family_of(batch) or ""
    rows = [batch_cells | {"job": job, "family": batch_family, "tardiness": "", "status": GONE} for job in batch.gone]
    for job, tardiness in zip(batch.jobs, tardiness_in(instance, batch), strict=True):
        job_cells = {
            "job": job,
            "family": instance.families[instance.job_index[job]],
            "tardiness": round(tardiness, _TARDINESS_DECIMALS),
            "status": STARTED if has_started else "",
        }
        rows.append(batch_cells | job_cells)
    return rows
