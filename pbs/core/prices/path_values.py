"""The most that a type of machine can earn from each step and node on, by a backward pass over the blocks.

An arc of eight steps or more ends in a later block, so the steps of a block do not depend on each other, and form one
vector. Shorter arcs are repeated until the block's values settle.
"""

from typing import Any

import numpy as np

from pbs.core.prices.batch_gains import ZERO, find_discounted_gains
from pbs.core.prices.price_state import PriceState
from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline
from pbs.core.primitives.vectors import (
    WIDTH,
    Vector,
    add,
    broadcast,
    first_lane,
    lanes_above,
    load,
    maximum,
    store,
    subtract,
    suffix_maximum,
)

_ALL_LANES = 2**WIDTH - 1

# Estimates of the processor cycles for one block.
_CYCLES_PER_TRANSITION = 2
_CYCLES_PER_NODE = 20


@inline
def bonus_at(grid: ShopGrid, state: PriceState, type_arc: int, node: Any, index: int, step: int) -> Any:
    """Return the bonuses of a node's campaigns at a step. ``type_arc`` is the first arc of the node's type."""
    has_cuts = state.arc_rows[unsigned(node.first_arc - type_arc)] >= np.uint64(len(grid.gain_units))
    return state.bonus[unsigned(has_cuts * (1 + index)), unsigned(step) // np.uint64(WIDTH)]


@inline
def _wait_within_windows(grid: ShopGrid, state: PriceState, calendar_row: int, index: int, step: int) -> None:
    """Let a block of ``set_up`` wait for later steps, but not across a pause, which undoes a set-up."""
    for lane in range(step + WIDTH - 1, step - 1, -1):
        best = max(state.set_up[unsigned(index), unsigned(lane)], state.set_up[unsigned(index), unsigned(lane + 1)])
        is_open = grid.calendar[unsigned(calendar_row), unsigned(lane)] == 0
        state.set_up[unsigned(index), unsigned(lane)] = best if is_open else ZERO


@inline
def _update_set_up(grid: ShopGrid, state: PriceState, machine_type: Any, index: int, step: int) -> bool:
    """Compute a block of ``set_up`` and ``entering`` for a node, which may run an arc now or wait.

    Return whether the values have risen.
    """
    first_node = machine_type.first_node
    type_arc = grid.node[unsigned(first_node)].first_arc
    node = grid.node[unsigned(first_node + index)]
    bonus = bonus_at(grid, state, type_arc, node, index, step)
    row = unsigned(index)
    best = broadcast(ZERO)
    for arc_index in range(node.first_arc, node.end_arc):
        arc = grid.arc[np.uint64(arc_index)]
        cost = add(broadcast(arc.cost), load(grid.calendar, np.uint64(arc.calendar_row), unsigned(step)))
        profit = subtract(load(state.gain, state.arc_rows[unsigned(arc_index - type_arc)], unsigned(step)), cost)
        end = unsigned(step + arc.steps)
        if_last = subtract(load(state.changing, row, end), broadcast(bonus.leaving))
        best = maximum(best, add(profit, maximum(load(state.repeating, row, end), if_last)))
    before = load(state.set_up, row, unsigned(step))
    pauses = lanes_above(load(grid.calendar, unsigned(machine_type.calendar_row), unsigned(step)), broadcast(ZERO))
    if pauses == 0:
        best = maximum(suffix_maximum(best), broadcast(state.set_up[row, unsigned(step + WIDTH)]))
    elif pauses == _ALL_LANES:
        best = broadcast(ZERO)
    else:
        store(state.set_up, row, unsigned(step), best)
        _wait_within_windows(grid, state, machine_type.calendar_row, index, step)
        best = load(state.set_up, row, unsigned(step))
    store(state.set_up, row, unsigned(step), best)
    store(state.entering, 0, unsigned(index * grid.row_length + step), add(best, broadcast(bonus.entering)))
    return lanes_above(best, before) != 0


@inline
def _store_waiting(grid: ShopGrid, calendar_row: int, table: np.ndarray, index: int, step: int, values: Vector) -> None:
    """Store a block of values for beginning a set-up, which may wait, and must while the machine has a pause."""
    if calendar_row:
        values = suffix_maximum(subtract(values, load(grid.calendar, unsigned(calendar_row), unsigned(step))))
        values = maximum(values, broadcast(table[unsigned(index), unsigned(step + WIDTH)]))
    store(table, unsigned(index), unsigned(step), values)


@inline
def _update_setups(grid: ShopGrid, state: PriceState, machine_type: Any, node_count: int, step: int) -> None:
    """Compute a block of ``repeating`` and ``changing`` for the first nodes of a type."""
    if machine_type.uses_hub:
        best = broadcast(ZERO)
        for index in range(machine_type.node_count):
            best = maximum(best, load(state.entering, 0, unsigned(index * grid.row_length + step)))
        store(state.entering, 0, unsigned(machine_type.node_count * grid.row_length + step), best)
    for index in range(node_count):
        node = grid.node[unsigned(machine_type.first_node + index)]
        best = broadcast(ZERO)
        for transition_index in range(node.first_transition, node.end_transition):
            transition = grid.transition[np.uint64(transition_index)]
            earned = load(state.entering, 0, unsigned(step + transition.offset))
            best = maximum(subtract(earned, broadcast(transition.cost)), best)
        _store_waiting(grid, machine_type.calendar_row, state.changing, index, step, best)
        earned = load(state.set_up, unsigned(index), unsigned(step + node.repeat_steps))
        best = maximum(subtract(earned, broadcast(node.repeat_cost)), broadcast(ZERO))
        _store_waiting(grid, machine_type.calendar_row, state.repeating, index, step, best)


@inline
def _largest_value(grid: ShopGrid, state: PriceState, machine_type: Any, first_step: int) -> float:
    largest = broadcast(ZERO)
    for index in range(machine_type.node_count):
        for step in range(first_step, state.status[0].end_step, WIDTH):
            largest = maximum(largest, load(state.entering, 0, unsigned(index * grid.row_length + step)))
    return first_lane(suffix_maximum(largest))


@helper
def find_path_values(grid: ShopGrid, state: PriceState, type_index: int, first_step: int) -> None:
    """Fill the tables of path values for a type, from a block on. They must be 0 from ``status.end_step`` on."""
    status = state.status[0]
    machine_type = grid.type[type_index]
    first_node = machine_type.first_node
    for index in range(machine_type.node_count):
        find_discounted_gains(grid, state, type_index, index, first_step)

    updated_nodes = 0
    for step in range(status.end_step - WIDTH, first_step - 1, -WIDTH):
        for index in range(machine_type.short_nodes):
            for table in (state.repeating, state.changing):
                store(table, unsigned(index), unsigned(step), broadcast(table[unsigned(index), unsigned(step + WIDTH)]))
        for index in range(machine_type.node_count):
            _update_set_up(grid, state, machine_type, index, step)
        is_settled = machine_type.short_nodes == 0
        while True:
            node_count = machine_type.node_count if is_settled else machine_type.short_nodes
            _update_setups(grid, state, machine_type, node_count, step)
            updated_nodes += node_count
            if is_settled:
                break
            is_settled = True
            for index in range(machine_type.short_nodes):
                is_settled &= not _update_set_up(grid, state, machine_type, index, step)

    last_node = grid.node[first_node + machine_type.node_count - 1]
    transitions_per_node = (last_node.end_transition - grid.node[first_node].first_transition) / machine_type.node_count
    status.work += updated_nodes * (_CYCLES_PER_NODE + _CYCLES_PER_TRANSITION * transitions_per_node)
    if grid.is_relaxation:
        status.magnitude += _largest_value(grid, state, machine_type, first_step) * (
            machine_type.end_machine - machine_type.first_machine
        )
