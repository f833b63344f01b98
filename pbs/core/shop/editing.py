"""Making the edits of a move in phase 2, and keeping the best state."""

from typing import Any

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.problem import TINY
from pbs.core.shop.evaluation import end_of_edits, machine_state, makespan_of, run_batch
from pbs.core.shop.machine_sequences import MachineSequences, add_job, draft_batch, insert
from pbs.core.shop.shop_problem import NEVER, ShopProblem
from pbs.core.shop.shop_timing import setup_between


@inline
def _own_slope_and_margin(shop: ShopProblem, state: MachineSequences, step: Any) -> tuple[float, float]:
    """How fast a step's own cost grows with its end, and how much earlier it must end to save a late job."""
    batch = state.batch[step.row]
    slope = batch.flow_rate
    margin = TINY if step.excess > 0 else NEVER
    if step.end > batch.first_due:
        for at in range(batch.count):
            job = shop.job[state.member[step.row, at]]
            is_late = step.end > job.due
            slope += job.tardy_rate * is_late
            margin = min(margin, step.end - job.due if is_late & (job.late_cost > 0) else NEVER)
    return slope, margin


@inline
def _set_slopes(shop: ShopProblem, state: MachineSequences, machine: int, lo: int, hi: int) -> None:
    """Of the steps before ``hi``, whose own are known. Before ``lo`` it stops at the first that stays the same."""
    for position in range(hi, 0, -1):
        step, before = state.step[machine, unsigned(position)], state.step[machine, unsigned(position - 1)]
        batch = state.batch[step.row]
        duration = batch.duration / shop.machine[machine].speed
        setup_time = setup_between(shop, machine, before.setup_class, step.setup_class).time
        slope, margin = _own_slope_and_margin(shop, state, step)
        slope += step.slope
        closing = shop.window[before.window].closing
        if step.window != before.window and batch.release + duration <= closing:
            # It waits for a later window. In the earlier one it would end by `closing`, and make room for the rest.
            to_fit = before.end + setup_time + duration - closing
            gain_needs = min(margin - (step.end - closing), step.margin - duration - setup_time)
            margin = to_fit if slope > 0 else max(to_fit, gain_needs)
            slope = 0.0
        elif step.window != before.window or batch.release >= before.end + setup_time:
            slope, margin = 0.0, NEVER
        else:
            margin = min(margin, step.margin)
        if position < lo and before.slope == slope and before.margin == margin:
            return
        before.slope = slope
        before.margin = margin


@inline
def _count_step(status: Any, step: Any, sign: int) -> None:
    status.cost += sign * step.cost
    status.excess += sign * step.excess
    status.faults += sign * (step.excess > 0)


@inline
def edited_rows(state: MachineSequences, first: int, last: int) -> tuple[int, int]:
    """Fill ``rows`` with the line from its first edit to its last. Returns their number, and the next old position."""
    machine = state.edit[first].machine
    position = state.edit[first].position
    count = 0
    for at in range(first, last):
        edit = state.edit[at]
        while position < edit.position:
            state.rows[count] = state.step[machine, position].row
            count += 1
            position += 1
        position += edit.replaces
        if state.batch[edit.row].count:
            state.rows[count] = edit.row
            count += 1
    return count, position


@inline
def _edit_line(shop: ShopProblem, state: MachineSequences, first: int, last: int) -> None:
    status = state.status[0]
    machine, lo = state.edit[first].machine, state.edit[first].position
    line, k = state.line[machine], unsigned(machine)
    count, hi = edited_rows(state, first, last)
    for position in range(lo, hi):
        _count_step(status, state.step[k, unsigned(position)], -1)
    growth = count - (hi - lo)
    if growth:
        for at in range(line.length + 1 - hi):
            position = line.length - at if growth > 0 else hi + at  # so that none is overwritten before it moves
            state.step[k, unsigned(position + growth)] = state.step[k, unsigned(position)]
            state.batch[state.step[k, unsigned(position)].row].position = position + growth
        line.length += growth

    end, window, setup_class = machine_state(state.step[k, unsigned(lo - 1)])
    position = lo
    while position <= line.length:
        step = state.step[k, unsigned(position)]
        is_old = position >= lo + count
        if is_old:
            _count_step(status, step, -1)
        else:
            step.row = state.rows[unsigned(position - lo)]
            state.batch[step.row].machine = machine
            state.batch[step.row].position = position
        end, window, setup_class, step.cost, step.excess = run_batch(
            shop, state, machine, end, window, setup_class, step.row
        )
        _count_step(status, step, 1)
        if is_old and end == step.end and window == step.window:  # the rest is as it was
            break
        step.end, step.window, step.setup_class = end, window, setup_class
        position += 1
    if position > line.length:
        position = line.length
        state.step[k, unsigned(position)].slope = 0.0
        state.step[k, unsigned(position)].margin = NEVER
    _set_slopes(shop, state, machine, lo, position)


@inline
def _recycle_rows(state: MachineSequences) -> None:
    """Of the drafts and the replaced rows, those that will not be listed become spares."""
    status = state.status[0]
    replaced = 0
    for at in range(status.edits):
        edit = state.edit[at]
        if edit.replaces:
            state.rows[replaced] = state.step[edit.machine, edit.position].row
            state.batch[state.rows[replaced]].position = 0
            replaced += 1
    for at in range(status.edits):
        row = state.edit[at].row
        for member in range(state.batch[row].count):
            state.home[state.member[row, member]] = row
            state.batch[row].position = 1  # for now: any that is not 0
    first_draft = status.spares - status.drafts
    spares = first_draft
    for at in range(status.drafts + replaced):
        row = state.spare[first_draft + at] if at < status.drafts else state.rows[at - status.drafts]
        if state.batch[row].position == 0:
            state.spare[spares] = row
            spares += 1
    status.spares = spares


@helper
def make_move(shop: ShopProblem, state: MachineSequences) -> None:
    """Make the edits, and note if the result is the best so far."""
    status = state.status[0]
    _recycle_rows(state)
    first = 0
    while first < status.edits:
        last = end_of_edits(state, first)
        _edit_line(shop, state, first, last)
        first = last
    if status.faults == 0:
        status.excess = 0.0
    cost = status.cost + (shop.makespan_rate * makespan_of(shop, state) if shop.makespan_rate else 0.0)
    if (status.excess, cost) < (status.best_excess, status.best_cost):
        status.best_excess = status.excess
        status.best_cost = cost
        status.best_is_saved = False


@helper
def save_best(state: MachineSequences) -> None:
    """While a search runs downhill each state is the best, so one is copied only before it is left uphill."""
    status = state.status[0]
    placed = batches = 0
    for machine in range(len(state.line)):
        for position in range(1, state.line[machine].length + 1):
            row = state.step[machine, position].row
            count = state.batch[row].count
            for at in range(count):
                state.best[0, placed + at] = state.member[row, at]
            state.best[1, batches] = count
            state.best[2, batches] = machine
            placed += count
            batches += 1
    status.best_batches = batches
    status.best_is_saved = True


@kernel
def start_from(
    shop: ShopProblem, state: MachineSequences, jobs: np.ndarray, counts: np.ndarray, machines: np.ndarray
) -> None:
    """Make the state that of batches of ``counts`` jobs each, which come sorted by machine."""
    status = state.status[0]
    status.spares = len(state.spare) - 1
    for at in range(status.spares):
        state.spare[at] = status.spares - at
    for machine in range(len(state.line)):
        state.line[machine].length = 0
        state.step[machine, 0].slope = 0.0
        state.step[machine, 0].margin = NEVER
    status.drafts = status.edits = status.faults = 0
    status.cost = status.excess = 0.0
    status.best_excess = status.best_cost = np.inf
    placed = 0
    for batch in range(len(counts)):
        row = draft_batch(state)
        for at in range(placed, placed + counts[batch]):
            add_job(shop, state, row, np.uint32(jobs[at]))
        insert(state, np.int64(machines[batch]), np.int64(1), row)
        placed += counts[batch]
    make_move(shop, state)
    save_best(state)
