"""The sheets that are for reading: loads, late jobs, changes and the summary."""

import math
from dataclasses import replace
from typing import Any

from pbs.model.checker import check
from pbs.model.objective import ON_TIME, PLAIN
from pbs.model.schedule import Batch, Schedule, tardiness_in
from pbs.planning.export.workbook.cell_times import cell_for, zone_of
from pbs.planning.export.workbook.plan_sheet import own_columns
from pbs.planning.export.workbook.sheets import LATE, Sheet
from pbs.planning.figures import figures_of, late_jobs
from pbs.planning.plan_comparison import describe_changes

_VIOLATIONS_SHOWN = 100
_JOBS_A_ROW = 24  # a spreadsheet limits the height of a row


def _numbered(schedule: Schedule) -> Schedule:
    batches, departed = schedule.numbered()
    return replace(schedule, batches=tuple(batches), departed=tuple(departed))


def _batch_of_each_job(schedule: Schedule) -> dict[str, Batch]:
    return {name: batch for batch in _numbered(schedule).batches for name in batch.jobs}


def _with_unit(schedule: Schedule, header: str) -> str:
    return f"{header} ({schedule.instance.time_unit})" if schedule.instance.time_unit else header


def loads_sheet(schedule: Schedule) -> Sheet:
    """Each machine's batches in their order, from a new page."""
    instance, schedule = schedule.instance, _numbered(schedule)
    place = instance.shop.machine_index
    running = [(batch, 0.0) for batch in schedule.departed if batch.end > schedule.frozen_until]
    timed = sorted(
        [*running, *schedule.with_setups()],
        key=lambda pair: (place.get(str(pair[0].machine), len(place)), str(pair[0].machine), pair[0].start),
    )
    setup = ["set-up from"] if instance.setups else []
    sheet = Sheet("Loads", ["machine", "batch", *setup, "start", "end", "family", "load", "jobs", "remarks"], [])
    for batch, setup_time in timed:
        if sheet.rows and sheet.rows[-1][0] != batch.machine:
            sheet.page_breaks.append(len(sheet.rows))
        late = sum(tardiness > ON_TIME for tardiness in tardiness_in(instance, batch))
        remarks = ["started"] if batch.start < schedule.frozen_until else ["pinned"] * batch.pinned
        remarks += [f"{late} late"] * bool(late)
        times = [cell_for(instance, batch.start - setup_time) if setup_time else "" for _ in setup]
        times += [cell_for(instance, batch.start), cell_for(instance, batch.end)]
        load = math.fsum(instance.size[instance.job_index[name]] for name in batch.jobs) if batch.jobs else ""
        names = (*batch.jobs, *batch.gone)
        for first in range(0, len(names), _JOBS_A_ROW):
            jobs = ", ".join(names[first : first + _JOBS_A_ROW])
            rest = ["", jobs, "continued"] if first else [load, jobs, ", ".join(remarks)]
            sheet.rows.append([batch.machine, batch.number, *times, schedule.family_of(batch) or "", *rest])
            sheet.marks.append(LATE if late else None)
    return replace(sheet, is_locked=True)


def late_sheet(schedule: Schedule) -> Sheet:
    """The dearest first."""
    instance, batch_of = schedule.instance, _batch_of_each_job(schedule)
    tardiness, weighted = _with_unit(schedule, "tardiness"), "weighted tardiness"
    header = ("job", "family", "machine", "batch", "due", "end", tardiness, "weight", weighted)
    own = own_columns(instance, header)
    rows = []
    for name, late in late_jobs(schedule):
        job, batch = instance.job_index[name], batch_of[name]
        times = [cell_for(instance, time) for time in (instance.due_or_never[job], batch.end)]
        weight = float(instance.weight[job])
        figures = [round(late, 9), weight, round(late * weight, 9)]
        place = [instance.families[job], batch.machine, batch.number]
        rows.append([name, *place, *times, *figures, *(cells[job] for cells in own.values())])
    empty = "No job is late."
    return Sheet("Late jobs", [*header, *own], rows, rounded=(tardiness, weighted), is_locked=True, if_empty=empty)


def changes_sheet(schedule: Schedule) -> Sheet:
    instance, changes = schedule.instance, schedule.changes
    header = ["job", "change", "machine", "batch", "start", "machine before", "batch before", "start before"]
    if changes is None:
        return Sheet("Changes", header, [], is_locked=True, if_empty="There is no earlier plan.")
    kinds: dict[str, list[str]] = {}
    for kind in ("gone", "new", "changed_machine", "became_late", "became_on_time", "moved"):
        for name in getattr(changes, kind):
            kinds.setdefault(name, []).append(kind.replace("_", " "))
    batch_of = _batch_of_each_job(schedule)
    sheet = Sheet("Changes", header, [], is_locked=True, if_empty="Nothing has changed.")
    for name, own in kinds.items():
        places: list[Any] = []
        batch = batch_of.get(name)
        for place in (batch and (batch.machine, batch.number, batch.start), changes.before.get(name)):
            places += [str(place[0]), place[1] or "", cell_for(instance, place[2])] if place else [""] * 3
        sheet.rows.append([name, ", ".join(own), *places])
        sheet.marks.append(LATE if "became late" in own else None)
    return sheet


def summary_sheet(schedule: Schedule) -> Sheet:
    instance = schedule.instance
    verdict = check(instance, schedule)
    unit = instance.time_unit or "time units"
    measure = f"weight × {unit} of tardiness" if instance.objective == PLAIN else "the sum of factor × term"
    rows: list[list[Any]] = [
        ["Jobs from", instance.name, ""],
        ["Checked", "feasible" if verdict.feasible else "INFEASIBLE", ""],
        ["Cost", round(verdict.cost, 9), measure],
    ]
    if instance.objective != PLAIN:
        for term, value in verdict.terms.items():
            rows.append([f"Term {term}", round(value, 9), f"factor {instance.objective[term]:.12g}"])
    rows += [["Jobs", len(instance), ""], ["Batches", len(schedule.batches), ""]]
    if verdict.feasible:
        rows += _figure_rows(schedule)
    if schedule.frozen_until > -math.inf:
        rows.append(["Frozen until", cell_for(instance, schedule.frozen_until), ""])
    rows.append(["Unit of time", instance.time_unit or "that of the job table", ""])
    if zone := zone_of(instance):
        rows.append(["Time zone", str(zone), ""])
    if schedule.changes:
        rows.append(["Changes", describe_changes(schedule.changes), ""])
    faults = [["Violation", fault, ""] for fault in verdict.violations[:_VIOLATIONS_SHOWN]]
    faults += [["Warning", warning, ""] for warning in (*instance.warnings, *schedule.warnings)]
    marks = [None] * len(rows) + [LATE] * len(faults)
    rows += faults or [["Warnings", "none", ""]]
    return Sheet("Summary", ["figure", "value", "unit"], rows, marks=marks, is_locked=True, is_list=False)


def _figure_rows(schedule: Schedule) -> list[list[Any]]:
    instance, figures = schedule.instance, figures_of(schedule)
    return [
        ["Late jobs", len(figures.late), ""],
        ["Begins", cell_for(instance, figures.begins), ""],
        ["Ends", cell_for(instance, figures.ends), ""],
        ["Batch fill", round(100 * figures.batch_fill, 1), "% of the capacity"],
        *([f"Use of {name}", round(100 * share, 1), "% of its time"] for name, share in figures.machine_use.items()),
    ]
