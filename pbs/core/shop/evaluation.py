"""What the edits of a move in phase 2 would cost."""

from typing import Any

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.shop.machine_sequences import MachineSequences
from pbs.core.shop.shop_problem import NEVER, ShopProblem
from pbs.core.shop.shop_timing import earliest_start, excess_of, job_cost, overhead, setup_between

_NEAR = 4  # positions: the estimate treats edits of a line that are further apart as if they were independent
# Only the last machine decides the makespan. A share of it on the mean end of all keeps the others ready to help.
_MEAN_END_SHARE = 0.3


@inline
def _jobs_cost(shop: ShopProblem, state: MachineSequences, row: int, end: float) -> float:
    batch = state.batch[row]
    if end <= batch.first_due:
        return batch.flow_rate * end
    if end > batch.last_due:
        return batch.cost_at_zero + (batch.tardy_rate + batch.flow_rate) * end
    cost = 0.0
    for at in range(batch.count):
        cost += job_cost(shop.job[state.member[row, at]], end)
    return cost


@inline
def run_batch(
    shop: ShopProblem, state: MachineSequences, machine: int, free: float, window: int, before: int, row: int
) -> Any:
    """A batch after one of the class ``before``. Returns its end, window, set-up class, cost and excess."""
    batch = state.batch[row]
    setup_class = shop.setup_class[batch.family]
    setup = setup_between(shop, machine, before, setup_class)
    duration = batch.duration / shop.machine[unsigned(machine)].speed
    start, window = earliest_start(shop, free, window, setup.time, batch.release, duration)
    end = start + duration
    cost = overhead(shop, duration, setup.cost) + _jobs_cost(shop, state, row, end)
    excess = excess_of(shop, end, shop.machine[unsigned(machine)].deadline)
    if start > batch.latest_start:
        for at in range(batch.count):
            excess += excess_of(shop, start, shop.job[state.member[row, at]].latest_start)
    return end, window, setup_class, cost, excess


@inline
def machine_state(step: Any) -> tuple[float, int, int]:
    return step.end, np.int64(step.window), np.int64(step.setup_class)


@inline
def end_of_edits(state: MachineSequences, first: int) -> int:
    """The edits of one machine are ``first`` to this - 1."""
    last = first + 1
    while last < state.status[0].edits and state.edit[unsigned(last)].machine == state.edit[unsigned(first)].machine:
        last += 1
    return last


@inline
def _line_change(
    shop: ShopProblem, state: MachineSequences, first: int, last: int, fine: float, estimate: bool, limit: float
) -> None:
    """Set ``change``, ``is_exact`` and ``new_end`` of a line, for its edits ``first`` to ``last`` - 1.

    It settles for the steps' slopes if an ``estimate`` will do, or once they show that the change is over the limit.
    """
    machine = state.edit[unsigned(first)].machine
    line, k = state.line[unsigned(machine)], unsigned(machine)
    position = state.edit[unsigned(first)].position  # the next of the old line
    end, window, setup_class = machine_state(state.step[k, unsigned(position - 1)])
    change = 0.0
    is_exact = True
    has_excess = False
    has_batches = position > 1
    at = first
    while True:
        next_edit = state.edit[unsigned(at)].position if at < last else line.length + 1
        if position < next_edit:
            before = state.step[k, unsigned(position - 1)]
            shift = end - before.end
            if setup_class == before.setup_class and shift > -before.margin:
                bound = change + before.slope * shift
                is_far = next_edit - position > _NEAR
                settles = (estimate or bound >= limit) if at == last else (estimate and is_far)
                if shift == 0 or settles:
                    change = bound
                    is_exact &= shift == 0
                    has_batches = True
                    position = next_edit
                    end, window, setup_class = machine_state(state.step[k, unsigned(position - 1)])
                    continue
            row = state.step[k, unsigned(position)].row
            replaces = True
        elif at < last:
            row = state.edit[unsigned(at)].row
            replaces = state.edit[unsigned(at)].replaces != 0
            at += 1
        else:
            break
        if replaces:
            old = state.step[k, unsigned(position)]
            change -= old.cost + fine * old.excess
            position += 1
        if state.batch[row].count:
            end, window, setup_class, cost, excess = run_batch(shop, state, machine, end, window, setup_class, row)
            change += cost + fine * excess
            has_excess |= excess > 0
            has_batches = True
    line.change = change
    line.is_exact = is_exact
    line.has_excess = has_excess
    line.new_end = end if has_batches else 0.0


@inline
def _line_end(state: MachineSequences, machine: int) -> float:
    length = state.line[machine].length
    return state.step[machine, length].end if length else 0.0


@inline
def makespan_of(shop: ShopProblem, state: MachineSequences) -> float:
    makespan = shop.least_makespan
    for machine in range(len(state.line)):
        makespan = max(makespan, _line_end(state, machine))
    return makespan


@inline
def _makespan_change(shop: ShopProblem, state: MachineSequences) -> float:
    new_makespan = shop.least_makespan
    total_delay = 0.0
    at = 0
    for machine in range(len(state.line)):
        end = _line_end(state, machine)
        if at < state.status[0].edits and state.edit[at].machine == machine:
            at = end_of_edits(state, at)
            opening = max(0.0, state.step[machine, 0].end)
            total_delay += max(state.line[machine].new_end, opening) - max(end, opening)
            end = state.line[machine].new_end
        new_makespan = max(new_makespan, end)
    return new_makespan - makespan_of(shop, state) + _MEAN_END_SHARE * total_delay / len(state.line)


@inline
def change_of(shop: ShopProblem, state: MachineSequences, fine: float, threshold: float) -> float:
    """The change of cost that the edits would make, if it is under the threshold; else any value that is not.

    A first pass estimates each line's change, and a second follows the lines that need it to their ends.
    """
    has_makespan = shop.makespan_rate > 0  # it needs the exact ends
    change = 0.0
    for second_pass in range(2):
        first = 0
        while first < state.status[0].edits:
            last = end_of_edits(state, first)
            line = state.line[unsigned(state.edit[unsigned(first)].machine)]
            if second_pass and change >= threshold and not has_makespan:
                return change
            if not (second_pass and line.is_exact):
                change -= line.change if second_pass else 0.0
                limit = threshold - change if second_pass else NEVER
                _line_change(shop, state, first, last, fine, not (second_pass or has_makespan), limit)
                change += line.change
                if second_pass and not line.is_exact:
                    return NEVER
            first = last
    if has_makespan:
        change += shop.makespan_rate * _makespan_change(shop, state)
    return change


@inline
def is_surely_no_worse(shop: ShopProblem, state: MachineSequences, change: float) -> bool:
    """For the move just evaluated. Fines, and the mean end, can hide a step away from the best."""
    no_worse = change <= 0 and state.status[0].faults == 0 and shop.makespan_rate == 0
    for at in range(state.status[0].edits):
        no_worse &= state.line[state.edit[at].machine].has_excess == 0
    return no_worse
