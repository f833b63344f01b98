"""The change of cost that the edits of a move in phase 2 would cause. The schedule itself stays as it is.

An edit can delay or advance every later batch on its machine. Timing all of them is slow, so most moves are rejected on
an estimate from the entries' ``slope``. A move is only accepted once its change is known exactly.
"""

from typing import Any

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.shop.machine_sequences import MachineSequences, end_of_machine_edits
from pbs.core.shop.shop_problem import NEVER, ShopProblem
from pbs.core.shop.shop_timing import batch_overhead, job_cost, limit_violation, setup_between, time_batch

# The estimate treats two edits of a sequence as independent if they are more than this many positions apart.
_INDEPENDENT_DISTANCE = 4
# Only the machine that ends last decides the makespan. The search also charges this share of the makespan's rate on
# the mean end of all machines, which keeps the others ready to take over work.
_MEAN_END_SHARE = 0.3


@inline
def _cost_of_jobs(shop: ShopProblem, state: MachineSequences, row: int, end: float) -> float:
    """Return the total cost of a batch's jobs if it ends at a time."""
    batch = state.batch[row]
    if end <= batch.first_due:
        return batch.flow_rate * end
    if end > batch.last_due:
        return batch.cost_at_zero + (batch.tardy_rate + batch.flow_rate) * end
    cost = 0.0
    for index in range(batch.count):
        cost += job_cost(shop.job[state.members[row, index]], end)
    return cost


@inline
def evaluate_batch(
    shop: ShopProblem, state: MachineSequences, machine: int, free: float, window: int, previous_class: int, row: int
) -> Any:
    """Return the end, time window, set-up class, cost and violation of a batch.

    ``free``, ``window`` and ``previous_class`` are the state of the machine before the batch.
    """
    batch = state.batch[row]
    setup_class = shop.setup_class[batch.family]
    setup = setup_between(shop, machine, previous_class, setup_class)
    duration = batch.duration / shop.machine[unsigned(machine)].speed
    start, end, window = time_batch(shop, free, window, setup.time, batch.release, duration)
    cost = batch_overhead(shop, duration, setup.cost) + _cost_of_jobs(shop, state, row, end)
    violation = limit_violation(shop, end, shop.machine[unsigned(machine)].deadline) + setup.violation
    if start > batch.latest_start:
        for index in range(batch.count):
            job = shop.job[state.members[row, index]]
            violation += limit_violation(shop, start, job.latest_start)
    return end, window, setup_class, cost, violation


@inline
def machine_state(entry: Any) -> tuple[float, int, int]:
    """Return the end, time window and set-up class that an entry leaves its machine with."""
    return entry.end, np.int64(entry.window), np.int64(entry.setup_class)


@inline
def _evaluate_sequence(
    shop: ShopProblem,
    state: MachineSequences,
    first_edit: int,
    end_edit: int,
    penalty: float,
    may_estimate: bool,
    limit: float,
) -> None:
    """Evaluate the edits of one machine, and store the result in its record of ``state.sequence``.

    This walks along the old sequence and the edits together. It skips a stretch of unedited batches if their times do
    not change. It also skips one, and takes the bound from the slope, if ``may_estimate`` is set or if that bound
    shows that the change reaches the ``limit``.
    """
    machine = state.edit[unsigned(first_edit)].machine
    machine_index = unsigned(machine)
    sequence = state.sequence[machine_index]
    position = state.edit[unsigned(first_edit)].position  # the next position of the old sequence
    end, window, setup_class = machine_state(state.entry[machine_index, unsigned(position - 1)])
    change = 0.0
    is_exact = True
    has_violation = False
    has_batches = position > 1
    next_edit = first_edit
    while True:
        edit_position = state.edit[unsigned(next_edit)].position if next_edit < end_edit else sequence.length + 1
        if position < edit_position:
            # The next batch is not edited, but it may be shifted in time.
            previous = state.entry[machine_index, unsigned(position - 1)]
            shift = end - previous.end
            if setup_class == previous.setup_class and shift > -previous.margin:
                bound = change + previous.slope * shift
                if next_edit == end_edit:
                    bound_suffices = may_estimate or bound >= limit
                else:
                    bound_suffices = may_estimate and edit_position - position > _INDEPENDENT_DISTANCE
                if shift == 0 or bound_suffices:
                    change = bound
                    is_exact &= shift == 0
                    has_batches = True
                    position = edit_position
                    end, window, setup_class = machine_state(state.entry[machine_index, unsigned(position - 1)])
                    continue
            row = state.entry[machine_index, unsigned(position)].row
            replaces = True
        elif next_edit < end_edit:
            row = state.edit[unsigned(next_edit)].row
            replaces = state.edit[unsigned(next_edit)].replaces != 0
            next_edit += 1
        else:
            break

        if replaces:
            old = state.entry[machine_index, unsigned(position)]
            change -= old.cost + penalty * old.violation
            position += 1
        if state.batch[row].count:
            end, window, setup_class, cost, violation = evaluate_batch(
                shop, state, machine, end, window, setup_class, row
            )
            change += cost + penalty * violation
            has_violation |= violation > 0
            has_batches = True
    sequence.change = change
    sequence.is_exact = is_exact
    sequence.has_violation = has_violation
    sequence.new_end = end if has_batches else 0.0


@inline
def _sequence_end(state: MachineSequences, machine: int) -> float:
    length = state.sequence[machine].length
    return state.entry[machine, length].end if length else 0.0


@inline
def makespan_of(shop: ShopProblem, state: MachineSequences) -> float:
    """Return the makespan of the current state."""
    makespan = shop.least_makespan
    for machine in range(len(state.sequence)):
        makespan = max(makespan, _sequence_end(state, machine))
    return makespan


@inline
def _makespan_change(shop: ShopProblem, state: MachineSequences) -> float:
    """Return the evaluated move's change of the makespan, plus a share of its change of the machines' mean end."""
    new_makespan = shop.least_makespan
    total_delay = 0.0
    next_edit = 0
    for machine in range(len(state.sequence)):
        end = _sequence_end(state, machine)
        if next_edit < state.status[0].edit_count and state.edit[next_edit].machine == machine:
            next_edit = end_of_machine_edits(state, next_edit)
            opening = max(0.0, state.entry[machine, 0].end)
            new_end = state.sequence[machine].new_end
            total_delay += max(new_end, opening) - max(end, opening)
            end = new_end
        new_makespan = max(new_makespan, end)
    return new_makespan - makespan_of(shop, state) + _MEAN_END_SHARE * total_delay / len(state.sequence)


@inline
def evaluate_move(shop: ShopProblem, state: MachineSequences, penalty: float, threshold: float) -> float:
    """Return the change of cost, penalties included, that the edits would cause.

    A result under the threshold is exact. Any other result only means that the move is to be rejected.
    A first pass estimates the change of each edited sequence, and a second pass makes the estimates exact.
    """
    has_makespan = shop.makespan_rate > 0  # The makespan needs the exact end of each sequence, so it bars estimates.
    change = 0.0
    for pass_index in range(2):
        is_second_pass = pass_index > 0
        first_edit = 0
        while first_edit < state.status[0].edit_count:
            end_edit = end_of_machine_edits(state, first_edit)
            sequence = state.sequence[unsigned(state.edit[unsigned(first_edit)].machine)]
            if is_second_pass and change >= threshold and not has_makespan:
                return change
            if not (is_second_pass and sequence.is_exact):
                limit = NEVER
                if is_second_pass:
                    change -= sequence.change
                    limit = threshold - change
                may_estimate = not (is_second_pass or has_makespan)
                _evaluate_sequence(shop, state, first_edit, end_edit, penalty, may_estimate, limit)
                change += sequence.change
                if is_second_pass and not sequence.is_exact:
                    return NEVER
            first_edit = end_edit
    if has_makespan:
        change += shop.makespan_rate * _makespan_change(shop, state)
    return change


@inline
def is_surely_no_worse(shop: ShopProblem, state: MachineSequences, change: float) -> bool:
    """Return whether the move that was just evaluated is certain not to make the schedule worse.

    The sign of the change does not decide this alone, because it includes penalties and the machines' mean end.
    """
    no_worse = change <= 0 and state.status[0].violating_batches == 0 and shop.makespan_rate == 0
    for index in range(state.status[0].edit_count):
        no_worse &= state.sequence[state.edit[index].machine].has_violation == 0
    return no_worse
