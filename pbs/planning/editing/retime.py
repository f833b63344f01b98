"""A plan that was edited by hand, timed afresh."""

from dataclasses import replace

from pbs.model.schedule import Schedule
from pbs.planning.colours import colours_of
from pbs.planning.commitments import Commitments
from pbs.planning.plan_comparison import changes_between


def timed_afresh(recorded: Schedule, plan: Schedule) -> Schedule:
    """Each machine keeps its batches and their order. Those that have not started and are not pinned start as early
    as they can. ``plan`` is the ``recorded`` one, after ``as_of``. The result is not checked."""
    commitments = Commitments(plan)
    machines = plan.instance.shop.machine_index
    placed = [batch for batch in commitments.open if str(batch.machine) in machines]
    astray = [batch for batch in commitments.open if str(batch.machine) not in machines]
    timed = commitments.schedule([*commitments.retimed(placed), *astray])
    timed = replace(timed, batches=tuple(replace(batch, late=None) for batch in timed.batches))
    changes = changes_between(recorded, plan, timed, recorded.changes.before if recorded.changes else {})
    return replace(timed, changes=changes, colours=colours_of(recorded), warnings=recorded.warnings)
