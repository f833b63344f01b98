"""Recalculate the start times of a plan that a planner has edited."""

from dataclasses import replace

from pbs.model.schedule import Schedule
from pbs.planning.colours import colours_of
from pbs.planning.commitments import Commitments
from pbs.planning.plan_comparison import changes_between


def retime_plan(recorded: Schedule, plan: Schedule) -> Schedule:
    """Return the plan with each batch that is neither started nor pinned starting as early as it can.

    Each machine keeps its batches and their order. ``plan`` is what ``freeze_plan`` made of the ``recorded`` plan.
    The result is not checked, and a batch on an unknown machine keeps its start.
    """
    commitments = Commitments(plan)
    on_known_machines, on_unknown_machines = commitments.split_open_batches()
    retimed = commitments.schedule_with([*commitments.retime(on_known_machines), *on_unknown_machines])
    # The recorded late jobs belong to the old times.
    retimed = replace(retimed, batches=tuple(replace(batch, late=None) for batch in retimed.batches))
    before_edits = recorded.changes.before if recorded.changes else {}
    changes = changes_between(recorded, plan, retimed, before_edits)
    return replace(retimed, changes=changes, colours=colours_of(recorded), warnings=recorded.warnings)
