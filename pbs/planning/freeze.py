"""What of an earlier plan has started. That is a fact, and stands in every later plan."""

import math
from dataclasses import replace

from pbs.arguments import argument
from pbs.errors import note, warn
from pbs.formats.tables.name_matching import as_seen
from pbs.model.clock import file_rounding
from pbs.model.instance import Instance
from pbs.model.schedule import Batch, Schedule


def as_of(plan: Schedule, until: float | None) -> Schedule:
    """The plan, frozen until then. Its started batches keep only the jobs that are today's: the others are gone."""
    instance = plan.instance
    if until is not None and until < plan.frozen_until - rounding_of(instance):
        warn(
            f"the schedule was frozen until {instance.show_time(plan.frozen_until)}, and what had started by then "
            f"stays. For {argument('freeze_until')} at {instance.show_time(until)}, start from an earlier schedule"
        )
    until = max(plan.frozen_until, -math.inf if until is None else until)
    scheduled = {name for batch in plan.batches for name in batch.jobs}
    batches = [
        _with_todays_jobs(instance, batch, until, scheduled) if batch.start < until else batch
        for batch in (*plan.departed, *plan.batches)
    ]
    return replace(
        plan,
        batches=tuple(batch for batch in batches if batch.jobs),
        frozen_until=until,
        departed=tuple(batch for batch in batches if not batch.jobs),
    )


def rounding_of(instance: Instance) -> float:
    """Return by how much two equal times of the instance can differ after they have been through a file."""
    return file_rounding(instance.clock)


def _with_todays_jobs(instance: Instance, batch: Batch, until: float, scheduled: set[str]) -> Batch:
    present = [name for name in batch.jobs if name in instance.job_index]
    family = batch.family or next((instance.families[instance.job_index[name]] for name in present), None)
    jobs = [name for name in present if not _is_back(instance, batch, name)]
    for name in batch.gone:
        if name in instance.job_index and name not in scheduled:
            scheduled.add(name)
            if batch.end > until and _is_same_step(instance, batch, name):  # it was only missing from one table
                jobs.append(name)
            else:
                _note_new_step(instance, batch, name)
    gone = tuple(name for name in (*batch.gone, *batch.jobs) if name not in jobs)
    return replace(batch, jobs=tuple(jobs), gone=gone, family=family)


def _is_same_family(instance: Instance, batch: Batch, name: str) -> bool:
    today = instance.families[instance.job_index[name]]
    return batch.family is None or as_seen(str(batch.family)).casefold() == as_seen(today).casefold()


def _is_same_step(instance: Instance, batch: Batch, name: str) -> bool:
    release = instance.release[instance.job_index[name]]
    is_there = release <= max(0.0, batch.start) + rounding_of(instance) + 4e-15 * abs(release)
    return is_there and _is_same_family(instance, batch, name)


def _is_back(instance: Instance, batch: Batch, name: str) -> bool:
    """With another family, or a release after its start, today's row is not the step that ran."""
    if _is_same_step(instance, batch, name):
        return False
    release = float(instance.release[instance.job_index[name]])
    if _is_same_family(instance, batch, name) and release < batch.end - rounding_of(instance):
        show = instance.show_time
        warn(
            f"{name} started at {show(batch.start)}, but its release is now {show(release)}. It is planned again, as "
            "another step. If it did start, correct its release; if not, delete its row in the schedule"
        )
    else:
        _note_new_step(instance, batch, name)
    return True


def _note_new_step(instance: Instance, batch: Batch, name: str) -> None:
    family, end = instance.families[instance.job_index[name]], instance.show_time(batch.end)
    note(f"{name} is back for another step ({family}), after its batch on {batch.machine} that ends at {end}")
