"""Follow a machine's most profitable path forwards, through the tables that ``path_values`` has filled."""

from typing import Any

import numpy as np

from pbs.core.prices.batch_choice import choose_jobs
from pbs.core.prices.batch_gains import ZERO
from pbs.core.prices.campaign_cuts import record_batch, record_campaign
from pbs.core.prices.path_values import bonus_at
from pbs.core.prices.price_state import PriceState
from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline

_NONE = -1


@inline
def _best_arc(grid: ShopGrid, state: PriceState, first_node: int, index: int, step: int) -> tuple[int, bool]:
    """Return the arc with which a node earns its value at a step, or _NONE if it waits, and whether it changes next.

    The arithmetic is that of ``path_values``, so that the values are exactly equal.
    """
    type_arc = grid.node[unsigned(first_node)].first_arc
    node = grid.node[unsigned(first_node + index)]
    leaving = bonus_at(grid, state, type_arc, node, index, step).leaving
    for arc_index in range(node.first_arc, node.end_arc):
        arc = grid.arc[arc_index]
        cost = arc.cost + grid.calendar[arc.calendar_row, step]
        profit = state.gain[state.arc_rows[arc_index - type_arc], unsigned(step)] - cost
        if_last = state.changing[index, step + arc.steps] - leaving
        if_repeated = state.repeating[index, step + arc.steps]
        if profit + max(if_last, if_repeated) >= state.set_up[index, step]:
            return np.int64(arc_index), if_last >= if_repeated
    return _NONE, False


@inline
def _best_transition(grid: ShopGrid, state: PriceState, machine_type: Any, index: int, step: int) -> tuple[int, int]:
    """Return the best node to change over to at a step, or _NONE to stop, and the step at which its set-up is done."""
    node = grid.node[machine_type.first_node + index]
    best_offset = -1
    best_value = ZERO
    for transition_index in range(node.first_transition, node.end_transition):
        transition = grid.transition[np.uint64(transition_index)]
        value = state.entering[0, unsigned(step + transition.offset)] - transition.cost
        best_offset = transition.offset if value > best_value else best_offset
        best_value = max(value, best_value)
    if best_offset < 0:
        return _NONE, step
    target, step = divmod(step + best_offset, grid.row_length)
    if target == machine_type.node_count:
        hub_value = state.entering[0, target * grid.row_length + step]
        target = 0
        while state.entering[0, target * grid.row_length + step] < hub_value:
            target += 1
    return target, step


@inline
def _best_entry(grid: ShopGrid, state: PriceState, machine_type: Any, machine: int) -> tuple[int, int, float]:
    """Return the node and the step with which a machine's best path begins, and what the path earns."""
    best = (_NONE, 0, ZERO)
    for index in range(machine_type.node_count):
        entry = state.entry[machine, index]
        value = state.entering[0, index * grid.row_length + entry.step] - entry.cost
        if value > best[2]:
            best = (index, np.int64(entry.step), value)
    if machine_type.calendar_row == 0:
        return best

    # The first set-up may also follow any later pause.
    pause = grid.calendar[machine_type.calendar_row]
    for step in range(max(state.entry[machine, 0].free_step, 1), state.status[0].end_step):
        if pause[unsigned(step - 1)] > pause[unsigned(step)]:
            for index in range(machine_type.node_count):
                entry = state.entry[machine, index]
                ready = max(step + entry.setup_steps, entry.step)
                value = state.entering[0, index * grid.row_length + ready] - entry.cost
                if value > best[2]:
                    best = (index, ready, value)
    return best


@inline
def _setup_step(machine_type: Any, values: np.ndarray, free: int) -> int:
    """Return a step at which a set-up begins that earns ``values[free]``. Without a calendar, waiting gains nothing."""
    if machine_type.calendar_row and values[free] > 0:
        while values[unsigned(free + 1)] >= values[unsigned(free)]:
            free += 1
    return free


@helper
def follow_path(grid: ShopGrid, state: PriceState, type_index: int, machine: int, vote_share: float) -> float:
    """Count the jobs and campaigns on a machine's best path, vote for its first batch, and return what it earns."""
    machine_type = grid.type[type_index]
    type_arc = grid.node[machine_type.first_node].first_arc
    index, step, earned = _best_entry(grid, state, machine_type, machine)
    campaign_begin = step
    has_voted = False
    while index != _NONE:
        node = machine_type.first_node + index
        if step >= state.status[0].end_step:
            record_campaign(state, node, campaign_begin, step)
            break
        arc, is_last = _best_arc(grid, state, machine_type.first_node, index, step)
        if arc == _NONE:
            step += 1
            continue

        count = choose_jobs(grid, state, node, arc, arc - type_arc, step)
        record_batch(grid, state, node, step, count)
        if count and not has_voted:
            vote = state.vote[machine, arc - type_arc]
            vote.share += vote_share
            vote.weighted_start += vote_share * step
            has_voted = True

        free = step + grid.arc[arc].steps
        if is_last:
            record_campaign(state, node, campaign_begin, step)
            if state.changing[index, free] <= 0:  # This also keeps a set-up from reaching past the end of its row.
                break
            setup_step = _setup_step(machine_type, state.changing[index], free)
            index, step = _best_transition(grid, state, machine_type, index, setup_step)
            campaign_begin = step
        elif state.repeating[index, free] > 0:
            step = _setup_step(machine_type, state.repeating[index], free) + grid.node[node].repeat_steps
        else:
            step = grid.steps  # The machine stays set up and idle, which earns it the bonuses of all later windows.
    return earned
