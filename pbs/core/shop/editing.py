"""Applying the edits of an accepted move in phase 2, and saving the best state.

``apply_move`` restores all the invariants that ``machine_sequences`` lists.
"""

from typing import Any

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.problem import TINY
from pbs.core.shop.evaluation import evaluate_batch, machine_state, makespan_of
from pbs.core.shop.machine_sequences import (
    BEST_COUNTS,
    BEST_JOBS,
    BEST_MACHINES,
    MachineSequences,
    add_job,
    draft_batch,
    end_of_machine_edits,
    insert,
)
from pbs.core.shop.shop_problem import NEVER, ShopProblem
from pbs.core.shop.shop_timing import earliest_start, setup_between


@inline
def _batch_slope_and_margin(shop: ShopProblem, state: MachineSequences, entry: Any) -> tuple[float, float]:
    """Return how fast the cost of one batch grows with its end, and how much earlier it must end to save a late job.

    A batch with a violation has almost no margin, since any earlier end may lower its penalty.
    """
    batch = state.batch[entry.row]
    slope = batch.flow_rate
    margin = TINY if entry.violation > 0 else NEVER
    if entry.end > batch.first_due:
        for index in range(batch.count):
            job = shop.job[state.members[entry.row, index]]
            is_late = entry.end > job.due
            slope += job.tardy_rate * is_late
            job_margin = entry.end - job.due if is_late & (job.late_cost > 0) else NEVER
            margin = min(margin, job_margin)
    return slope, margin


@inline
def _response_to_shift(
    shop: ShopProblem, previous: Any, entry: Any, setup_time: float, release: float, duration: float
) -> tuple[bool, float]:
    """Return whether a batch on a machine with staffed hours moves along with a small shift of the previous one.

    If it does not, also return how much earlier the previous batch must end, at least, before this one ends earlier.
    """
    window = shop.window[previous.window]
    ready = previous.end + setup_time
    if release >= ready or release > window.last_start or release + duration > window.closing:
        # The release date holds the batch back, or keeps it out of this window and all earlier ones.
        return False, NEVER
    start, start_window = earliest_start(shop, previous.end, np.int64(previous.window), setup_time, release, duration)
    if start_window != previous.window:
        return False, max(ready - window.last_start, ready + duration - window.closing)
    if entry.end > start + duration:  # the load waits for the staff
        return False, start + duration - shop.window[unsigned(np.int64(entry.window) - 1)].last_start
    return True, NEVER


@inline
def _update_slopes(shop: ShopProblem, state: MachineSequences, machine: int, first_edited: int, last: int) -> None:
    """Recompute ``slope`` and ``margin`` backwards from the position ``last``, where they are up to date.

    Before the first edited position, this stops at the first entry whose values do not change.
    """
    for position in range(last, 0, -1):
        entry = state.entry[machine, unsigned(position)]
        previous = state.entry[machine, unsigned(position - 1)]
        batch = state.batch[entry.row]
        duration = batch.duration / shop.machine[machine].speed
        setup_time = setup_between(shop, machine, previous.setup_class, entry.setup_class).time
        slope, margin = _batch_slope_and_margin(shop, state, entry)
        slope += entry.slope
        closing = shop.window[previous.window].closing
        if shop.machine[machine].has_shifts:
            moves_along, shift_to_gain = _response_to_shift(shop, previous, entry, setup_time, batch.release, duration)
            margin = min(margin, entry.margin) if moves_along else shift_to_gain
            slope = slope if moves_along else 0.0
        elif entry.window != previous.window and batch.release + duration <= closing:
            # The batch waits for a later window, so a small shift has no effect. A shift that is large enough lets it
            # end by `closing`, which also makes room for the batches after it.
            shift_to_fit = previous.end + setup_time + duration - closing
            shift_to_gain = min(margin - (entry.end - closing), entry.margin - duration - setup_time)
            margin = shift_to_fit if slope > 0 else max(shift_to_fit, shift_to_gain)
            slope = 0.0
        elif entry.window != previous.window or batch.release >= previous.end + setup_time:
            # The batch is held back by its release date, so an earlier end of the previous one gains nothing.
            slope = 0.0
            margin = NEVER
        else:
            margin = min(margin, entry.margin)
        if position < first_edited and previous.slope == slope and previous.margin == margin:
            return
        previous.slope = slope
        previous.margin = margin


@inline
def _add_to_totals(status: Any, entry: Any, sign: int) -> None:
    """Add an entry to the sums of the status, or subtract it if the sign is -1."""
    status.cost += sign * entry.cost
    status.violation += sign * entry.violation
    status.violating_batches += sign * (entry.violation > 0)


@inline
def list_edited_rows(state: MachineSequences, first_edit: int, end_edit: int) -> tuple[int, int]:
    """Fill ``scratch_rows`` with a machine's new sequence, from its first edit to its last.

    Return the number of these rows, and the position in the old sequence that follows them.
    """
    machine = state.edit[first_edit].machine
    position = state.edit[first_edit].position
    count = 0
    for index in range(first_edit, end_edit):
        edit = state.edit[index]
        while position < edit.position:
            state.scratch_rows[count] = state.entry[machine, position].row
            count += 1
            position += 1
        position += edit.replaces
        if state.batch[edit.row].count:
            state.scratch_rows[count] = edit.row
            count += 1
    return count, position


@inline
def _shift_tail(state: MachineSequences, machine: int, first_position: int, growth: int) -> None:
    """Move the entries from a position on by ``growth`` positions, which may be negative."""
    sequence = state.sequence[machine]
    for offset in range(sequence.length + 1 - first_position):
        # The direction is such that no entry is overwritten before it has moved.
        position = sequence.length - offset if growth > 0 else first_position + offset
        entry = state.entry[unsigned(machine), unsigned(position)]
        state.entry[unsigned(machine), unsigned(position + growth)] = entry
        state.batch[entry.row].position = position + growth
    sequence.length += growth


@inline
def _edit_sequence(shop: ShopProblem, state: MachineSequences, first_edit: int, end_edit: int) -> None:
    """Apply the edits of one machine, and update the times, costs and slopes of its entries."""
    status = state.status[0]
    machine = state.edit[first_edit].machine
    machine_index = unsigned(machine)
    sequence = state.sequence[machine]

    # The old positions lo to hi - 1 give way to `count` new rows.
    lo = state.edit[first_edit].position
    count, hi = list_edited_rows(state, first_edit, end_edit)
    for position in range(lo, hi):
        _add_to_totals(status, state.entry[machine_index, unsigned(position)], -1)
    growth = count - (hi - lo)
    if growth:
        _shift_tail(state, machine, hi, growth)

    end, window, setup_class = machine_state(state.entry[machine_index, unsigned(lo - 1)])
    position = lo
    while position <= sequence.length:
        entry = state.entry[machine_index, unsigned(position)]
        is_in_tail = position >= lo + count
        if is_in_tail:
            _add_to_totals(status, entry, -1)
        else:
            entry.row = state.scratch_rows[unsigned(position - lo)]
            state.batch[entry.row].machine = machine
            state.batch[entry.row].position = position
        end, window, setup_class, entry.cost, entry.violation = evaluate_batch(
            shop, state, machine, end, window, setup_class, entry.row
        )
        _add_to_totals(status, entry, 1)
        if is_in_tail and end == entry.end and window == entry.window:
            break  # The rest of the sequence keeps its times.
        entry.end = end
        entry.window = window
        entry.setup_class = setup_class
        position += 1

    if position > sequence.length:
        position = sequence.length
        last_entry = state.entry[machine_index, unsigned(position)]
        last_entry.slope = 0.0
        last_entry.margin = NEVER
    _update_slopes(shop, state, machine, lo, position)


@inline
def _recycle_rows(state: MachineSequences) -> None:
    """Update ``row_of``, and put the drafts and replaced rows that will not be scheduled on the stack of spares."""
    status = state.status[0]
    replaced_count = 0
    for index in range(status.edit_count):
        edit = state.edit[index]
        if edit.replaces:
            replaced = state.entry[edit.machine, edit.position].row
            state.scratch_rows[replaced_count] = replaced
            state.batch[replaced].position = 0
            replaced_count += 1

    for index in range(status.edit_count):
        row = state.edit[index].row
        for member in range(state.batch[row].count):
            state.row_of[state.members[row, member]] = row
            # This only marks a row with jobs as scheduled. _edit_sequence sets its real position.
            state.batch[row].position = 1

    first_draft = status.spare_count - status.draft_count
    spare_count = first_draft
    for index in range(status.draft_count + replaced_count):
        if index < status.draft_count:
            row = state.spare_rows[first_draft + index]
        else:
            row = state.scratch_rows[index - status.draft_count]
        if state.batch[row].position == 0:
            state.spare_rows[spare_count] = row
            spare_count += 1
    status.spare_count = spare_count


@helper
def apply_move(shop: ShopProblem, state: MachineSequences) -> None:
    """Apply the recorded edits, and note whether the result is the best state so far."""
    status = state.status[0]
    _recycle_rows(state)
    first_edit = 0
    while first_edit < status.edit_count:
        end_edit = end_of_machine_edits(state, first_edit)
        _edit_sequence(shop, state, first_edit, end_edit)
        first_edit = end_edit
    if status.violating_batches == 0:
        status.violation = 0.0  # This clears the rounding errors of the running sum.

    makespan_cost = shop.makespan_rate * makespan_of(shop, state) if shop.makespan_rate else 0.0
    cost = status.cost + makespan_cost
    if (status.violation, cost) < (status.best_violation, status.best_cost):
        status.best_violation = status.violation
        status.best_cost = cost
        status.best_is_saved = False


@helper
def save_best(state: MachineSequences) -> None:
    """Copy the current state to ``state.best``.

    In a series of improving moves every state is the best so far, so the search only calls this before a move that
    may make the schedule worse.
    """
    status = state.status[0]
    job_count = 0
    batch_count = 0
    for machine in range(len(state.sequence)):
        for position in range(1, state.sequence[machine].length + 1):
            row = state.entry[machine, position].row
            count = state.batch[row].count
            for index in range(count):
                state.best[BEST_JOBS, job_count + index] = state.members[row, index]
            state.best[BEST_COUNTS, batch_count] = count
            state.best[BEST_MACHINES, batch_count] = machine
            job_count += count
            batch_count += 1
    status.best_batch_count = batch_count
    status.best_is_saved = True


@kernel
def load_batches(
    shop: ShopProblem, state: MachineSequences, jobs: np.ndarray, counts: np.ndarray, machines: np.ndarray
) -> None:
    """Reset the state to batches of ``counts`` jobs each, which must be sorted by machine.

    It empties all sequences, and then inserts the batches in one large move.
    """
    status = state.status[0]
    status.spare_count = len(state.spare_rows) - 1
    for index in range(status.spare_count):
        state.spare_rows[index] = status.spare_count - index
    for machine in range(len(state.sequence)):
        state.sequence[machine].length = 0
        state.entry[machine, 0].slope = 0.0
        state.entry[machine, 0].margin = NEVER
    status.draft_count = 0
    status.edit_count = 0
    status.violating_batches = 0
    status.cost = 0.0
    status.violation = 0.0
    status.best_violation = np.inf
    status.best_cost = np.inf

    placed = 0
    for batch in range(len(counts)):
        row = draft_batch(state)
        for index in range(placed, placed + counts[batch]):
            add_job(shop, state, row, np.uint32(jobs[index]))
        insert(state, np.int64(machines[batch]), np.int64(1), row)
        placed += counts[batch]
    apply_move(shop, state)
    save_best(state)
