"""Each machine's most profitable path through time, given what its batches earn.

A backward pass over the blocks finds the most that a type of machine can earn from each step and node on. An arc of
eight steps or more ends in a later block, so the steps of a block do not depend on each other, and form one vector.
Shorter arcs are repeated until the block's values settle. A forward pass then follows the best path of each machine.
"""

from typing import Any

import numpy as np

from pbs.core.prices.batch_gains import ZERO, choose_jobs
from pbs.core.prices.price_state import PriceState
from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline
from pbs.core.primitives.vectors import (
    WIDTH,
    add,
    broadcast,
    lanes_above,
    load,
    maximum,
    store,
    subtract,
    suffix_maximum,
)

_NO_NODE = -1

# Estimates of the processor cycles for one block.
_CYCLES_PER_TRANSITION = 2
_CYCLES_PER_NODE = 10


@inline
def _update_set_up(grid: ShopGrid, state: PriceState, first_node: int, index: int, step: int) -> bool:
    """Compute a block of ``set_up`` for a node, which may run an arc now or wait. Return whether it has risen."""
    node = grid.node[unsigned(first_node + index)]
    place = unsigned(index * grid.row_length + step)
    best = broadcast(state.set_up[0, unsigned(index * grid.row_length + step + WIDTH)])
    for arc_index in range(node.first_arc, node.end_arc):
        arc = grid.arc[np.uint64(arc_index)]
        cost = add(broadcast(arc.cost), load(grid.calendar, np.uint64(arc.calendar_row), unsigned(step)))
        profit = subtract(load(state.gain, np.uint64(arc.gain_row), unsigned(step)), cost)
        best = maximum(best, add(profit, load(state.unloaded, unsigned(index), unsigned(step + arc.steps))))
    best = suffix_maximum(best)
    has_risen = lanes_above(best, load(state.set_up, 0, place)) != 0
    store(state.set_up, 0, place, best)
    return has_risen


@inline
def _update_unloaded(grid: ShopGrid, state: PriceState, machine_type: Any, node_count: int, step: int) -> None:
    """Compute a block of ``unloaded`` for the first nodes of a type. Each takes its best transition, or stops."""
    if machine_type.uses_hub:
        best = broadcast(ZERO)
        for index in range(machine_type.node_count):
            best = maximum(best, load(state.set_up, 0, unsigned(index * grid.row_length + step)))
        store(state.set_up, 0, unsigned(machine_type.node_count * grid.row_length + step), best)
    for index in range(node_count):
        node = grid.node[unsigned(machine_type.first_node + index)]
        best = broadcast(ZERO)
        for transition_index in range(node.first_transition, node.end_transition):
            transition = grid.transition[np.uint64(transition_index)]
            earned = load(state.set_up, 0, unsigned(step + transition.offset))
            best = maximum(subtract(earned, broadcast(transition.cost)), best)
        if machine_type.calendar_row:
            # While the machine is down or unstaffed, the set-up has to wait.
            best = subtract(best, load(grid.calendar, unsigned(machine_type.calendar_row), unsigned(step)))
            best = maximum(suffix_maximum(best), broadcast(state.unloaded[unsigned(index), unsigned(step + WIDTH)]))
        store(state.unloaded, unsigned(index), unsigned(step), best)


@helper
def find_path_values(grid: ShopGrid, state: PriceState, type_index: int, first_step: int) -> None:
    """Fill ``set_up`` and ``unloaded`` for a type, from a block on. They must be 0 from ``status.end_step`` on."""
    status = state.status[0]
    machine_type = grid.type[type_index]
    first_node = machine_type.first_node
    first_transition = grid.node[first_node].first_transition
    transitions = grid.node[first_node + machine_type.node_count - 1].end_transition - first_transition
    cycles_per_node = _CYCLES_PER_NODE + _CYCLES_PER_TRANSITION * transitions / machine_type.node_count
    updated_nodes = 0
    for step in range(status.end_step - WIDTH, first_step - 1, -WIDTH):
        for index in range(machine_type.short_nodes):
            later = state.unloaded[unsigned(index), unsigned(step + WIDTH)]
            store(state.unloaded, unsigned(index), unsigned(step), broadcast(later))
        for index in range(machine_type.node_count):
            _update_set_up(grid, state, first_node, index, step)
        is_settled = machine_type.short_nodes == 0
        while True:
            node_count = machine_type.node_count if is_settled else machine_type.short_nodes
            _update_unloaded(grid, state, machine_type, node_count, step)
            updated_nodes += node_count
            if is_settled:
                break
            is_settled = True
            for index in range(machine_type.short_nodes):
                is_settled &= not _update_set_up(grid, state, first_node, index, step)
    status.work += updated_nodes * cycles_per_node
    largest_value = ZERO
    for index in range(machine_type.node_count):
        largest_value = max(largest_value, state.set_up[0, index * grid.row_length + first_step])
    status.magnitude += largest_value * (machine_type.end_machine - machine_type.first_machine)


@inline
def _best_arc(grid: ShopGrid, state: PriceState, first_node: int, index: int, step: int) -> int:
    """Return the arc with which a node earns its value of ``set_up`` at a step, or -1 if it does better by waiting.

    The arithmetic is that of ``_update_set_up``, so that the values are exactly equal.
    """
    node = grid.node[unsigned(first_node + index)]
    for arc_index in range(node.first_arc, node.end_arc):
        arc = grid.arc[arc_index]
        profit = state.gain[arc.gain_row, step] - (arc.cost + grid.calendar[arc.calendar_row, step])
        if profit + state.unloaded[index, step + arc.steps] >= state.set_up[0, index * grid.row_length + step]:
            return np.int64(arc_index)
    return -1


@inline
def _best_transition(grid: ShopGrid, state: PriceState, machine_type: Any, index: int, step: int) -> tuple[int, int]:
    """Return the node that is best after a batch that ends at a step, and the step at which its set-up is done."""
    while grid.calendar[machine_type.calendar_row, step] > 0:
        step += 1
    node = grid.node[machine_type.first_node + index]
    best_offset = -1
    best_value = ZERO
    for transition_index in range(node.first_transition, node.end_transition):
        transition = grid.transition[np.uint64(transition_index)]
        value = state.set_up[0, unsigned(step + transition.offset)] - transition.cost
        best_offset = transition.offset if value > best_value else best_offset
        best_value = max(value, best_value)
    if best_offset < 0:
        return _NO_NODE, step
    target, step = divmod(step + best_offset, grid.row_length)
    if target == machine_type.node_count:
        hub_value = state.set_up[0, target * grid.row_length + step]
        target = 0
        while state.set_up[0, target * grid.row_length + step] < hub_value:
            target += 1
    return target, step


@helper
def follow_path(grid: ShopGrid, state: PriceState, type_index: int, machine: int, vote_share: float) -> float:
    """Count the jobs on a machine's best path in ``runs``, vote for its first batch, and return what it earns."""
    machine_type = grid.type[type_index]
    first_arc = grid.node[machine_type.first_node].first_arc
    node = _NO_NODE
    step = 0
    earned = ZERO
    for index in range(machine_type.node_count):
        entry = state.entry[machine, index]
        value = state.set_up[0, index * grid.row_length + entry.step] - entry.cost
        if value > earned:
            node = index
            step = entry.step
            earned = value

    has_voted = False
    while node != _NO_NODE and step < state.status[0].end_step:
        arc = _best_arc(grid, state, machine_type.first_node, node, step)
        if arc < 0:
            step += 1
            continue
        count = choose_jobs(grid, state, arc, step)
        for index in range(count):
            state.job[state.chosen[index]].runs += 1
        if count and not has_voted:
            vote = state.vote[machine, arc - first_arc]
            vote.share += vote_share
            vote.weighted_start += vote_share * step
            has_voted = True
        end_step = step + grid.arc[arc].steps
        if state.unloaded[node, end_step] <= 0:
            break
        node, step = _best_transition(grid, state, machine_type, node, end_step)
    return earned
