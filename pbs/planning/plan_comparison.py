"""Compare a plan with the one before it."""

from collections.abc import Mapping

from pbs.model.changes import Changes, Place
from pbs.model.clock import file_rounding
from pbs.model.schedule import Schedule
from pbs.planning.freeze import aborted_jobs

_START_TOLERANCE = 1e-12  # a start that differs by this fraction differs only by rounding, and has not moved


def job_places(plan: Schedule) -> dict[str, Place]:
    """Return the machine, batch number and start of each job, by name."""
    return {name: Place(str(batch.machine), batch.number, batch.start) for batch in plan.batches for name in batch.jobs}


def changes_between(
    recorded: Schedule, earlier: Schedule, plan: Schedule, before_edits: Mapping[str, Place] = {}
) -> Changes:
    """Return what differs between a new plan and the recorded one.

    ``earlier`` is what ``freeze_plan`` made of the ``recorded`` plan, so its started batches lack the jobs that are
    gone. ``before_edits`` has the original place of each job that a planner moved in the recorded plan.
    """
    before = job_places(earlier)
    for name, batch in aborted_jobs(recorded).items():
        before[name] = Place(str(batch.machine), batch.number, batch.start)
    before |= {name: place for name, place in before_edits.items() if name in before}
    after = job_places(plan)
    recorded_places = job_places(recorded)
    in_both = [name for name in plan.instance.job_names if name in before and name in after]
    rounding = file_rounding(plan.instance.clock)

    def has_moved(old: Place, new: Place) -> bool:
        if old.machine != new.machine or old.batch != new.batch:
            return True
        return abs(old.start - new.start) > rounding + _START_TOLERANCE * abs(new.start)

    was_late = _recorded_late_jobs(earlier)
    is_late = _recorded_late_jobs(plan.as_record())
    return Changes(
        new=tuple(name for name in plan.instance.job_names if name not in before),
        gone=tuple(name for name in recorded_places if name not in before or name not in after),
        moved=tuple(name for name in in_both if has_moved(before[name], after[name])),
        changed_machine=tuple(name for name in in_both if before[name].machine != after[name].machine),
        became_late=tuple(name for name in in_both if name in is_late and name not in was_late),
        became_on_time=tuple(name for name in in_both if name in was_late and name not in is_late),
        before=recorded_places | before,
    )


def _recorded_late_jobs(plan: Schedule) -> set[str]:
    return {name for batch in plan.batches for name in batch.late or ()}


def describe_changes(changes: Changes) -> str:
    """Count the changes of each kind in one line. The plan workbook holds this line too."""
    if not any(changes.lists().values()):
        return "none"
    moved = f"{len(changes.moved):,} moved"
    if changes.moved:
        moved += f" ({len(changes.changed_machine):,} to another machine)"
    counts = [
        f"{len(changes.new):,} new",
        f"{len(changes.gone):,} gone",
        moved,
        f"{len(changes.became_late):,} became late",
        f"{len(changes.became_on_time):,} on time",
    ]
    return ", ".join(counts)
