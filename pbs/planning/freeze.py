"""Freeze the batches of an earlier plan that have started. They are facts, and stay in every later plan.

A lot can pass through the machines several times under one name, and each pass is called a step. So a name in a started
batch is either the same job as today's row of that name, or an earlier step of it.
"""

from dataclasses import replace

from pbs.arguments import argument
from pbs.errors import note, warn
from pbs.formats.schedules.entries import ABORTED
from pbs.formats.tables.name_matching import normalise_name
from pbs.model.clock import file_rounding
from pbs.model.instance import Instance
from pbs.model.limits import TIME_PRECISION
from pbs.model.schedule import Batch, Schedule
from pbs.text import short_list


def freeze_plan(plan: Schedule, until: float | None) -> Schedule:
    """Return the plan frozen until the given time, or until its own freeze time if that is later.

    A started batch keeps only the jobs of today's instance, and lists the others as ``gone``. If it has no job left,
    it moves to the plan's ``departed`` batches. The jobs of an aborted batch are left without one.
    """
    instance = plan.instance
    if until is not None and until < plan.frozen_until - file_rounding(instance.clock):
        warn(
            f"the schedule was frozen until {instance.show_time(plan.frozen_until)}, so the batches that had started "
            f"by then stay fixed. For {argument('freeze_until')} at {instance.show_time(until)}, start from an "
            "earlier schedule"
        )
    until = plan.frozen_until if until is None else max(plan.frozen_until, until)
    batches = [batch for batch in (*plan.departed, *plan.batches) if batch.status != ABORTED]
    scheduled = {name for batch in batches for name in batch.jobs}
    batches = [
        _match_to_todays_jobs(instance, batch, until, scheduled) if batch.start < until else batch for batch in batches
    ]
    if aborted := aborted_jobs(plan):
        note(f"the jobs of {ABORTED} batches have to be planned again: {short_list(aborted)}")
    batches += _traces_of_aborted_batches(plan, batches, until)
    return replace(
        plan,
        batches=tuple(batch for batch in batches if batch.jobs),
        frozen_until=until,
        departed=tuple(batch for batch in batches if not batch.jobs),
    )


def aborted_jobs(plan: Schedule) -> dict[str, Batch]:
    """Return today's jobs whose last batch was aborted, each with that batch."""
    batches = (*plan.departed, *plan.batches)
    if all(batch.status != ABORTED for batch in batches):
        return {}
    in_order = sorted(batches, key=lambda batch: (batch.start, batch.status != ABORTED))
    last_batch = {name: batch for batch in in_order for name in (*batch.gone, *batch.jobs)}
    return {
        name: batch for name, batch in last_batch.items() if batch.status == ABORTED and name in plan.instance.job_index
    }


def _traces_of_aborted_batches(plan: Schedule, others: list[Batch], until: float) -> list[Batch]:
    """Return the aborted batches as departed ones, which decide their machines' next set-ups and nothing else.

    Each was broken off by the freeze time at the latest, and before its machine or one of its jobs started again.
    """
    if not plan.instance.setups:
        return []
    traces = []
    for batch in (*plan.departed, *plan.batches):
        if batch.status != ABORTED or batch.start >= until:
            continue
        names = (*batch.gone, *batch.jobs)
        restarts = [
            other.start
            for other in others
            if batch.start <= other.start < batch.end and other.end > batch.start
            if str(other.machine) == str(batch.machine) or not set(names).isdisjoint(other.jobs)
        ]
        end = min(batch.end, until, *restarts)
        traces.append(replace(batch, end=end, jobs=(), gone=names, family=batch.family or plan.family_of(batch)))
    return traces


def _match_to_todays_jobs(instance: Instance, batch: Batch, until: float, scheduled: set[str]) -> Batch:
    """Return a started batch with its names divided into today's jobs and those that are gone.

    ``scheduled`` holds the names that the plan accounts for. A gone name that has reappeared is added to it.
    """
    present = [name for name in batch.jobs if name in instance.job_index]
    family = batch.family
    if not family:
        family = instance.families[instance.job_index[present[0]]] if present else None

    jobs = []
    for name in present:
        if _is_same_step(instance, batch, name):
            jobs.append(name)
        else:
            _report_changed_job(instance, batch, name)
    for name in batch.gone:
        if name in instance.job_index and name not in scheduled:
            scheduled.add(name)
            if batch.end > until and _is_same_step(instance, batch, name):
                jobs.append(name)  # it is still running, and was only missing from an earlier job table
            else:
                _note_new_step(instance, batch, name)
    gone = tuple(name for name in (*batch.gone, *batch.jobs) if name not in jobs)
    return replace(batch, jobs=tuple(jobs), gone=gone, family=family)


def _has_same_family(instance: Instance, batch: Batch, name: str) -> bool:
    if batch.family is None:
        return True
    todays_family = instance.families[instance.job_index[name]]
    return normalise_name(str(batch.family)).casefold() == normalise_name(todays_family).casefold()


def _is_same_step(instance: Instance, batch: Batch, name: str) -> bool:
    """Return whether today's job is the one that ran in the batch: it has its family, and was released by its start."""
    release = instance.release[instance.job_index[name]]
    was_released = release <= max(0.0, batch.start) + file_rounding(instance.clock) + TIME_PRECISION * abs(release)
    return was_released and _has_same_family(instance, batch, name)


def _report_changed_job(instance: Instance, batch: Batch, name: str) -> None:
    """Tell the user that a job of a started batch counts as a new step, with a warning if that looks like a mistake."""
    release = float(instance.release[instance.job_index[name]])
    if _has_same_family(instance, batch, name) and release < batch.end - file_rounding(instance.clock):
        show = instance.show_time
        warn(
            f"{name} started at {show(batch.start)}, but its release is now {show(release)}. It is planned again, as "
            "another step. If it did start, correct its release; if not, delete its row in the schedule"
        )
    else:
        _note_new_step(instance, batch, name)


def _note_new_step(instance: Instance, batch: Batch, name: str) -> None:
    family = instance.families[instance.job_index[name]]
    end = instance.show_time(batch.end)
    note(f"{name} is back for another step ({family}), after its batch on {batch.machine} that ends at {end}")
