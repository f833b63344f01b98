"""Evaluating and applying moves. All neighbourhoods share this code.

A *draft* describes a batch in terms of existing entries, without building it. An *edit* either replaces a batch with a
draft or inserts a draft into a gap. A *move* consists of two edits. For example, moving a job to another batch replaces
one batch with a draft that lacks the job, and the other with a draft that includes it.

A *scan* passes many moves to ``consider_move``, which records the best in a ``BestMove``. The state must be refreshed
before the scan, and does not change until ``apply_best_move`` is called after it.

The cost of the rest of a sequence is a convex function of the time at which its machine becomes free. The tangent that
``refresh`` stores as ``slope`` therefore gives a lower bound on the effect of any shift. This bound rejects most moves
without visiting the later batches, and only the remaining moves are evaluated exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.job_cost import job_cost
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline
from pbs.core.sequences.state import (
    Sequences,
    entries_cost,
    first_removed_batch,
    insert_batch,
    machine_count,
    remove_batch,
)

NO_ENTRY = -1  # The value of Draft.skipped when no job is left out.

# An Edit and the entries of its Draft, as a record that can be kept in an array between two kernel calls.
_STORED_EDIT = np.dtype(
    [(name, "i8") for name in ("position", "replaced", "begin", "stop", "skipped", "added_begin", "added_stop")]
)
_SCAN_STATUS = np.dtype(
    [
        ("cost_change", "f8"),  # the best move's change of cost, which the next move has to beat
        ("work", "i8"),  # an estimate of the jobs visited in this kernel call
    ]
)


class Draft(NamedTuple):
    """A batch that a move would create.

    It holds the entries in ``range(begin, stop)`` except ``skipped``, and those in ``range(added_begin, added_stop)``.
    """

    begin: int
    stop: int
    skipped: int
    added_begin: int
    added_stop: int
    release: float
    duration: float


class Edit(NamedTuple):
    """A change at one position in the list of batches."""

    position: int
    replaced: int  # 1 if the draft replaces the batch at this position, and 0 if it is inserted before it
    draft: Draft  # an empty draft deletes the batch that it replaces


@by_reference
class BestMove(NamedTuple):
    """The best move that the current scan has found so far."""

    edits: np.ndarray  # (2,) of _STORED_EDIT, ordered by position
    status: np.ndarray  # (1,) of _SCAN_STATUS


def new_best_move() -> BestMove:
    return BestMove(np.zeros(2, _STORED_EDIT), np.zeros(1, _SCAN_STATUS))


@inline
def empty_draft() -> Draft:
    return Draft(0, 0, NO_ENTRY, 0, 0, 0.0, 0.0)


@inline
def batch_draft(state: Sequences, index: int) -> Draft:
    """Return a draft that holds all jobs of an existing batch."""
    batch = state.batch[index]
    return Draft(np.int64(batch.begin), np.int64(batch.stop), NO_ENTRY, 0, 0, batch.release, batch.duration)


@inline
def job_draft(state: Sequences, entry: int) -> Draft:
    """Return a draft that holds a single job."""
    return Draft(entry, entry + 1, NO_ENTRY, 0, 0, state.entry[entry].release, state.entry[entry].duration)


@inline
def without_job(state: Sequences, batch: Draft, entry: int) -> Draft:
    """Return ``batch``, which must come from ``batch_draft``, with one of its jobs left out."""
    job = state.entry[entry]
    return Draft(batch.begin, batch.stop, entry, 0, 0, job.others_release, job.others_duration)


@inline
def join_drafts(draft: Draft, added: Draft) -> Draft:
    """Return the union of two drafts. Neither may be a union itself, and ``added`` must not leave out a job."""
    release = max(draft.release, added.release)
    duration = max(draft.duration, added.duration)
    return Draft(draft.begin, draft.stop, draft.skipped, added.begin, added.stop, release, duration)


@inline
def replacement(batch: int, draft: Draft) -> Edit:
    return Edit(batch, np.int64(1), draft)


@inline
def insertion(gap: int, draft: Draft) -> Edit:
    return Edit(gap, np.int64(0), draft)


@inline
def _evaluate_draft(state: Sequences, edit: Edit, free_at: float) -> tuple[float, float]:
    """Return the change of cost at the edited position alone, and the time at which the draft ends."""
    draft = edit.draft
    entries = state.entry
    end = max(free_at, draft.release) + draft.duration
    change = entries_cost(entries, draft.begin, draft.stop, end)
    change += entries_cost(entries, draft.added_begin, draft.added_stop, end)
    if draft.skipped != NO_ENTRY:
        change -= job_cost(entries[draft.skipped], end)
    if edit.replaced:
        change -= state.batch[edit.position].cost
    return change, end


@inline
def _evaluate_shift(state: Sequences, begin: int, stop: int, free_at: float) -> tuple[float, float]:
    """Retime the batches in ``range(begin, stop)`` from ``free_at``. Return their change of cost and their end."""
    change = 0.0
    for index in range(begin, stop):
        batch = state.batch[index]
        if free_at == batch.free_at:  # The remaining batches keep their times.
            return change, state.batch[stop].free_at
        free_at = max(free_at, batch.release) + batch.duration
        change += entries_cost(state.entry, batch.begin, batch.stop, free_at) - batch.cost
    return change, free_at


@inline
def _bound_shift(state: Sequences, begin: int, stop: int, free_at: float) -> tuple[float, float]:
    """Return lower bounds on both results of ``_evaluate_shift``, in constant time."""
    first = state.batch[begin]
    following = state.batch[stop]
    shift = free_at - first.free_at
    # The stored slope may include batches from `stop` onwards, which must not count here.
    slope = min(first.slope, following.tardy_weight_before - first.tardy_weight_before)
    idle = following.idle_before - first.idle_before
    # Idle time absorbs a delay up to its own length. It absorbs any shift to an earlier time completely, because the
    # batch after it still has to wait for its release.
    remaining_shift = max(0.0, shift - idle) if idle > 0 else shift
    return shift * slope, following.free_at + remaining_shift


@inline
def _evaluate_to_end(state: Sequences, edit: Edit, free_at: float) -> float:
    """Return the change of cost from the edited position to the end of its sequence."""
    change, end = _evaluate_draft(state, edit, free_at)
    later_change, _ = _evaluate_shift(state, edit.position + edit.replaced, state.batch[edit.position].sentinel, end)
    return change + later_change


@inline
def _bound_to_end(state: Sequences, edit: Edit, free_at: float) -> float:
    """Return a lower bound on ``_evaluate_to_end``."""
    change, end = _evaluate_draft(state, edit, free_at)
    following = state.batch[edit.position + edit.replaced]
    return change + following.slope * (end - following.free_at)


@helper
def evaluate_edit(state: Sequences, edit: Edit) -> float:
    """Return the change of cost if only this edit is made. Editing a removed batch costs nothing."""
    if edit.position >= first_removed_batch(state):
        return 0.0
    return _evaluate_to_end(state, edit, state.batch[edit.position].free_at)


@inline
def bound_edit(state: Sequences, edit: Edit) -> float:
    """Return a lower bound on ``evaluate_edit``, for an edit on a machine."""
    return _bound_to_end(state, edit, state.batch[edit.position].free_at)


@inline
def _bound_on_same_machine(state: Sequences, earlier: Edit, later: Edit) -> float:
    """Return a lower bound on the change of cost of two edits in one sequence."""
    change, free_at = _evaluate_draft(state, earlier, state.batch[earlier.position].free_at)
    change_between, free_at = _bound_shift(state, earlier.position + earlier.replaced, later.position, free_at)
    return change + change_between + _bound_to_end(state, later, free_at)


@helper
def _consider_exactly(state: Sequences, best: BestMove, earlier: Edit, later: Edit) -> None:
    """Compute a move's exact change of cost, and record the move if it is the best so far."""
    if state.batch[earlier.position].machine == state.batch[later.position].machine:
        change, free_at = _evaluate_draft(state, earlier, state.batch[earlier.position].free_at)
        change_between, free_at = _evaluate_shift(state, earlier.position + earlier.replaced, later.position, free_at)
        change += change_between + _evaluate_to_end(state, later, free_at)
    else:
        change = evaluate_edit(state, earlier) + evaluate_edit(state, later)
    status = best.status[0]
    status.work += len(state.entry) // machine_count(state)
    if change < status.cost_change:
        status.cost_change = change
        for index, edit in enumerate((earlier, later)):
            stored = best.edits[index]
            stored.position = edit.position
            stored.replaced = edit.replaced
            stored.begin = edit.draft.begin
            stored.stop = edit.draft.stop
            stored.skipped = edit.draft.skipped
            stored.added_begin = edit.draft.added_begin
            stored.added_stop = edit.draft.added_stop


@inline
def consider_move(state: Sequences, best: BestMove, edit: Edit, other_edit: Edit, edit_bound: float) -> None:
    """Record the move that consists of two edits if it is the best so far.

    ``edit`` must be a replacement, and ``edit_bound`` must be at most ``evaluate_edit(state, edit)``. The caller
    supplies the bound because it can often use the same one for many moves.
    """
    in_order = edit.position < other_edit.position
    if state.batch[edit.position].machine != state.batch[other_edit.position].machine:
        bound = edit_bound + bound_edit(state, other_edit)
    elif in_order:
        bound = _bound_on_same_machine(state, edit, other_edit)
    else:
        bound = _bound_on_same_machine(state, other_edit, edit)
    if bound < best.status[0].cost_change:
        earlier = edit if in_order else other_edit
        later = other_edit if in_order else edit
        _consider_exactly(state, best, earlier, later)


@inline
def seek_improvement(best: BestMove, min_improvement: float) -> None:
    """Begin a scan that records only moves that lower the cost by more than ``min_improvement``."""
    best.status[0].cost_change = -min_improvement


@inline
def seek_any_move(best: BestMove) -> None:
    """Begin a scan that records the best move even if it raises the cost."""
    best.status[0].cost_change = math.inf


@inline
def _buffer_draft(state: Sequences, edit: np.record, buffered: int) -> int:
    """Append the jobs of a stored edit to the first ``buffered`` jobs of the buffer, and return the new total."""
    for entry in range(edit.begin, edit.stop):
        if entry != edit.skipped:
            state.buffer[buffered] = state.jobs[entry]
            buffered += 1
    for entry in range(edit.added_begin, edit.added_stop):
        state.buffer[buffered] = state.jobs[entry]
        buffered += 1
    return buffered


@helper
def apply_best_move(state: Sequences, best: BestMove) -> None:
    """Apply the recorded move to the encoding. The state then needs a ``refresh``."""
    earlier = best.edits[0]
    later = best.edits[1]
    earlier_count = _buffer_draft(state, earlier, 0)
    buffered = _buffer_draft(state, later, earlier_count)
    # The later position is handled first each time, so that the index of the earlier one stays valid.
    if later.replaced:
        remove_batch(state, later.position, buffered)
    if earlier.replaced:
        remove_batch(state, earlier.position, buffered)
    insert_batch(state, later.position - earlier.replaced, earlier_count, buffered)
    insert_batch(state, earlier.position, 0, earlier_count)
