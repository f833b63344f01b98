"""Comparing a plan with the one before it."""

from collections.abc import Mapping

from pbs.model.changes import Changes, Place
from pbs.model.schedule import Schedule
from pbs.planning.freeze import rounding_of


def places_in(plan: Schedule) -> dict[str, Place]:
    return {name: Place(str(batch.machine), batch.number, batch.start) for batch in plan.batches for name in batch.jobs}


def changes_between(recorded: Schedule, earlier: Schedule, plan: Schedule, edited: Mapping[str, Place] = {}) -> Changes:
    """``earlier`` is the ``recorded`` plan without the jobs of started batches that are gone.

    ``edited`` has where some jobs were before a hand moved them in the record.
    """
    before, now = places_in(earlier), places_in(plan)
    before |= {name: place for name, place in edited.items() if name in before}
    stayed = [name for name in plan.instance.job_names if name in before]
    rounding = rounding_of(plan.instance)

    def has_moved(old: Place, new: Place) -> bool:
        return old[:2] != new[:2] or abs(old.start - new.start) > rounding + 1e-12 * abs(new.start)

    was_late, is_late = (
        {name for batch in one.batches for name in batch.late or ()} for one in (earlier, plan.as_record())
    )
    return Changes(
        new=tuple(name for name in plan.instance.job_names if name not in before),
        gone=tuple(name for name in places_in(recorded) if name not in before or name not in now),
        moved=tuple(name for name in stayed if has_moved(before[name], now[name])),
        changed_machine=tuple(name for name in stayed if before[name].machine != now[name].machine),
        became_late=tuple(name for name in stayed if name in is_late and name not in was_late),
        became_on_time=tuple(name for name in stayed if name in was_late and name not in is_late),
        before=places_in(recorded) | before,
    )


def describe_changes(changes: Changes) -> str:
    moved = f"{len(changes.moved):,} moved"
    parts = [
        f"{len(changes.new):,} new",
        f"{len(changes.gone):,} gone",
        f"{moved} ({len(changes.changed_machine):,} to another machine)" if changes.moved else moved,
        f"{len(changes.became_late):,} became late",
        f"{len(changes.became_on_time):,} on time",
    ]
    return ", ".join(parts) if any(changes.lists().values()) else "none"
