"""How much the edits of a move in phase 2 would disturb an earlier plan.

One unit of disturbance is one job that changes its machine. Splitting an old batch and shifting a job in time count for
less. A job's *anchor* is its place in the earlier plan.

The kernels estimate shifts from the anchors alone: they count how far a job's old start is from those of the other jobs
in its batch, and how far neighbouring batches are out of their old order. The disturbance therefore does not depend on
the new times, and a move only changes it from its first edit of a sequence to its last.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline
from pbs.core.shop.editing import list_edited_rows
from pbs.core.shop.machine_sequences import MachineSequences, end_of_machine_edits, row_at

UNASSIGNED = -1  # The machine and the batch in the anchor of a job that had none.
SPLIT_WEIGHT = 0.5  # The disturbance for each further batch that the jobs of an old batch are spread over.
SHIFT_WEIGHT = 0.1  # The disturbance for a job that is shifted by one mean duration.
MAX_SHIFT = 5.0  # In mean durations: a larger shift counts no more than this one.
_UNEDITED = -1  # In place of a number of edited rows, it selects the current sequence.

# The kernels expect the start in mean durations.
ANCHOR = np.dtype([("machine", "i8"), ("batch", "i8"), ("start", "f8")])


@by_reference
class Anchors(NamedTuple):
    """The earlier plan, and working space for counting the old batches that a new batch draws its jobs from."""

    job: np.ndarray  # (n,) of ANCHOR
    last_visit: np.ndarray  # (old batches + 1,) the last visit that met each old batch; the last item counts the visits


def new_anchors(job: np.ndarray) -> Anchors:
    """Add the working space to an array of ANCHOR."""
    old_batches = job["batch"].max(initial=0) + 1
    return Anchors(job, np.zeros(old_batches + 1, np.int64))


@inline
def _batch_disturbance(state: MachineSequences, anchors: Anchors, machine: int, row: int) -> tuple[float, int, float]:
    """Return a batch's disturbance on a machine, the number of its jobs that have an anchor, and their mean old start.

    Every old batch among its jobs counts as a split. That adds a constant to the total, which no change includes.
    """
    anchors.last_visit[-1] += 1  # A new visit number spares clearing the marks.
    disturbance = 0.0
    total_start = 0.0
    old_jobs = 0
    for index in range(state.batch[row].count):
        anchor = anchors.job[state.members[row, index]]
        if anchor.batch != UNASSIGNED:
            changes_machine = anchor.machine != machine
            is_first_of_old_batch = anchors.last_visit[anchor.batch] != anchors.last_visit[-1]
            disturbance += changes_machine + SPLIT_WEIGHT * is_first_of_old_batch
            anchors.last_visit[anchor.batch] = anchors.last_visit[-1]
            total_start += anchor.start
            old_jobs += 1

    mean_start = total_start / max(1, old_jobs)
    for index in range(state.batch[row].count):
        anchor = anchors.job[state.members[row, index]]
        shift = min(abs(anchor.start - mean_start), MAX_SHIFT)
        disturbance += (anchor.batch != UNASSIGNED) * SHIFT_WEIGHT * shift
    return disturbance, old_jobs, mean_start


@helper
def _segment_disturbance(
    state: MachineSequences, anchors: Anchors, machine: int, lo: int, hi: int, edited_count: int
) -> float:
    """Return the disturbance of the positions ``lo`` to ``hi`` - 1 and of the neighbour on each side.

    Unless ``edited_count`` is _UNEDITED, that many rows of ``scratch_rows`` take the place of those positions.
    """
    is_edited = edited_count >= 0
    count = edited_count if is_edited else hi - lo
    total = 0.0
    previous_start = 0.0
    previous_jobs = 0
    for offset in range(-1, count + 1):
        position = hi if offset == count else lo + offset
        if is_edited and 0 <= offset < count:
            row = state.scratch_rows[unsigned(offset)]
        elif 1 <= position <= state.sequence[unsigned(machine)].length:
            row = row_at(state, machine, position)
        else:
            continue
        disturbance, old_jobs, start = _batch_disturbance(state, anchors, machine, row)
        total += disturbance
        if old_jobs:
            # If the previous batch used to start later than this one, the jobs of both count as shifted.
            shift = min(max(0.0, previous_start - start), MAX_SHIFT)
            total += (previous_jobs > 0) * SHIFT_WEIGHT * (previous_jobs + old_jobs) * shift
            previous_jobs = old_jobs
            previous_start = start
    return total


@helper
def disturbance_change(state: MachineSequences, anchors: Anchors) -> float:
    """Return the change of disturbance that the recorded edits would cause."""
    change = 0.0
    first_edit = 0
    while first_edit < state.status[0].edit_count:
        end_edit = end_of_machine_edits(state, first_edit)
        machine = state.edit[first_edit].machine
        lo = state.edit[first_edit].position
        count, hi = list_edited_rows(state, first_edit, end_edit)
        change += _segment_disturbance(state, anchors, machine, lo, hi, count)
        change -= _segment_disturbance(state, anchors, machine, lo, hi, np.int64(_UNEDITED))
        first_edit = end_edit
    return change
