"""The workbook's read-only sheets: Loads, Late jobs, Changes and Summary."""

import math
from dataclasses import replace
from typing import Any

from pbs.formats.schedules.schedule_rows import has_staffing
from pbs.model.changes import Place
from pbs.model.checker import check
from pbs.model.instance import Instance
from pbs.model.objective import ON_TIME, PLAIN
from pbs.model.schedule import Batch, Schedule, tardiness_in
from pbs.planning.export.workbook.cell_times import time_cell, zone_of
from pbs.planning.export.workbook.plan_sheet import extra_columns
from pbs.planning.export.workbook.sheets import LATE, Sheet
from pbs.planning.figures import figures_of, late_jobs
from pbs.planning.plan_comparison import describe_changes, job_places

_VIOLATIONS_SHOWN = 100
_JOBS_PER_ROW = 24  # a spreadsheet limits the height of a row, so a larger batch takes several
_DECIMALS = 9  # for costs and tardiness, so that rounding errors do not show


def _with_batch_numbers(schedule: Schedule) -> Schedule:
    batches, departed = schedule.numbered()
    return replace(schedule, batches=tuple(batches), departed=tuple(departed))


def loads_sheet(schedule: Schedule) -> Sheet:
    """Return the sheet that lists each machine's batches in running order. Each machine starts a new printed page."""
    schedule = _with_batch_numbers(schedule)
    instance = schedule.instance
    machine_index = instance.shop.machine_index

    def by_machine_and_start(entry: tuple[Batch, float]) -> tuple[int, str, float]:
        batch, _ = entry
        name = str(batch.machine)
        return machine_index.get(name, len(machine_index)), name, batch.start  # unknown machines come last

    still_running = [(batch, 0.0) for batch in schedule.departed if batch.end > schedule.frozen_until]
    setup_header = ["set-up from"] if instance.setups else []
    time_headers = ["start", "cycle end", "end"] if has_staffing(instance) else ["start", "end"]
    header = ["machine", "batch", *setup_header, *time_headers, "family", "load", "jobs", "remarks"]
    sheet = Sheet("Loads", header, [], is_locked=True)
    for batch, setup_time in sorted([*still_running, *schedule.with_setups()], key=by_machine_and_start):
        if sheet.rows and sheet.rows[-1][0] != batch.machine:
            sheet.page_breaks.append(len(sheet.rows))
        late_count = sum(tardiness > ON_TIME for tardiness in tardiness_in(instance, batch))
        for row in _load_rows(schedule, batch, setup_time, late_count, "cycle end" in header):
            sheet.rows.append(row)
            sheet.row_styles.append(LATE if late_count else None)
    return sheet


def _load_rows(
    schedule: Schedule, batch: Batch, setup_time: float, late_count: int, shows_cycle_end: bool
) -> list[list[Any]]:
    """Return a batch's rows in the sheet Loads: one, or several if it has many jobs."""
    instance = schedule.instance
    shared_cells: list[Any] = [batch.machine, batch.number]
    if instance.setups:
        shared_cells.append(time_cell(instance, batch.start - setup_time) if setup_time else "")
    cycle_end = schedule.cycle_end(batch)
    shared_cells.append(time_cell(instance, batch.start))
    if shows_cycle_end:
        shared_cells.append(time_cell(instance, cycle_end) if batch.jobs else "")
    shared_cells += [time_cell(instance, batch.end), schedule.family_of(batch) or ""]

    load = math.fsum(instance.size[instance.job_index[name]] for name in batch.jobs) if batch.jobs else ""
    remarks = []
    if batch.start < schedule.frozen_until:
        remarks.append("started")
    elif batch.pinned:
        remarks.append("pinned")
    if cycle_end < batch.end:
        remarks.append("waits to be unloaded")
    if late_count:
        remarks.append(f"{late_count} late")

    rows = []
    names = (*batch.jobs, *batch.gone)
    for first in range(0, len(names), _JOBS_PER_ROW):
        jobs = ", ".join(names[first : first + _JOBS_PER_ROW])
        if first == 0:
            rows.append([*shared_cells, load, jobs, ", ".join(remarks)])
        else:
            rows.append([*shared_cells, "", jobs, "continued"])
    return rows


def late_sheet(schedule: Schedule) -> Sheet:
    """Return the sheet of late jobs, highest weighted tardiness first."""
    instance = schedule.instance
    batch_of = {name: batch for batch in _with_batch_numbers(schedule).batches for name in batch.jobs}
    tardiness_header = f"tardiness ({instance.time_unit})" if instance.time_unit else "tardiness"
    header = ("job", "family", "machine", "batch", "due", "end", tardiness_header, "weight", "weighted tardiness")
    extras = extra_columns(instance, header)
    rows = []
    for name, tardiness in late_jobs(schedule):
        job = instance.job_index[name]
        batch = batch_of[name]
        weight = float(instance.weight[job])
        row: list[Any] = [name, instance.families[job], batch.machine, batch.number]
        row += [time_cell(instance, instance.due_or_never[job]), time_cell(instance, batch.end)]
        row += [round(tardiness, _DECIMALS), weight, round(tardiness * weight, _DECIMALS)]
        row += [cells[job] for cells in extras.values()]
        rows.append(row)
    rounded = (tardiness_header, "weighted tardiness")
    return Sheet("Late jobs", [*header, *extras], rows, rounded=rounded, is_locked=True, if_empty="No job is late.")


def changes_sheet(schedule: Schedule) -> Sheet:
    """Return the sheet of jobs that have changed since the earlier plan, each with its new and its earlier place."""
    instance = schedule.instance
    changes = schedule.changes
    header = ["job", "change", "machine", "batch", "start", "machine before", "batch before", "start before"]
    if changes is None:
        return Sheet("Changes", header, [], is_locked=True, if_empty="There is no earlier plan.")
    changes_of_job: dict[str, list[str]] = {}
    for kind in ("gone", "new", "changed_machine", "became_late", "became_on_time", "moved"):
        for name in getattr(changes, kind):
            changes_of_job.setdefault(name, []).append(kind.replace("_", " "))
    places = job_places(_with_batch_numbers(schedule))
    sheet = Sheet("Changes", header, [], is_locked=True, if_empty="Nothing has changed.")
    for name, kinds in changes_of_job.items():
        new_place = _place_cells(instance, places.get(name))
        earlier_place = _place_cells(instance, changes.before.get(name))
        sheet.rows.append([name, ", ".join(kinds), *new_place, *earlier_place])
        sheet.row_styles.append(LATE if "became late" in kinds else None)
    return sheet


def _place_cells(instance: Instance, place: Place | None) -> list[Any]:
    if place is None:
        return ["", "", ""]
    return [str(place.machine), place.batch or "", time_cell(instance, place.start)]


def summary_sheet(schedule: Schedule) -> Sheet:
    """Return the sheet with the checker's verdict, the key figures, and any violations and warnings."""
    instance = schedule.instance
    verdict = check(instance, schedule)
    unit = instance.time_unit or "time units"
    measure = f"weight × {unit} of tardiness" if instance.objective == PLAIN else "the sum of factor × term"
    rows: list[list[Any]] = [
        ["Jobs from", instance.name, ""],
        ["Checked", "feasible" if verdict.feasible else "INFEASIBLE", ""],
        ["Cost", round(verdict.cost, _DECIMALS), measure],
    ]
    if instance.objective != PLAIN:
        for term, value in verdict.terms.items():
            rows.append([f"Term {term}", round(value, _DECIMALS), f"factor {instance.objective[term]:.12g}"])
    rows.append(["Jobs", len(instance), ""])
    rows.append(["Batches", len(schedule.batches), ""])
    if verdict.feasible:
        rows += _figure_rows(schedule)
    if schedule.frozen_until > -math.inf:
        rows.append(["Frozen until", time_cell(instance, schedule.frozen_until), ""])
    rows.append(["Unit of time", instance.time_unit or "that of the job table", ""])
    if zone := zone_of(instance):
        rows.append(["Time zone", str(zone), ""])
    if schedule.changes:
        rows.append(["Changes", describe_changes(schedule.changes), ""])

    problems = [["Violation", violation, ""] for violation in verdict.violations[:_VIOLATIONS_SHOWN]]
    problems += [["Warning", warning, ""] for warning in (*instance.warnings, *schedule.warnings)]
    row_styles = [None] * len(rows) + [LATE] * len(problems)
    rows += problems or [["Warnings", "none", ""]]
    return Sheet("Summary", ["figure", "value", "unit"], rows, row_styles=row_styles, is_locked=True, is_list=False)


def _figure_rows(schedule: Schedule) -> list[list[Any]]:
    figures = figures_of(schedule)
    rows: list[list[Any]] = [
        ["Late jobs", len(figures.late), ""],
        ["Begins", time_cell(schedule.instance, figures.begins), ""],
        ["Ends", time_cell(schedule.instance, figures.ends), ""],
        ["Batch fill", round(100 * figures.batch_fill, 1), "% of the capacity"],
    ]
    for machine, share in figures.machine_use.items():
        rows.append([f"Use of {machine}", round(100 * share, 1), "% of its time"])
    return rows
