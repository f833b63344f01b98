"""Which jobs are in a batch of a path. ``batch_gains`` only finds what the best batch earns."""

import numpy as np

from pbs.core.prices import shop_grid as rows
from pbs.core.prices.batch_gains import SHARED, job_gain, own_first_word
from pbs.core.prices.campaign_cuts import apply_discounts, remove_discounts
from pbs.core.prices.price_state import PriceState
from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.primitives.bits import WORD_BITS, trailing_zeros, unsigned
from pbs.core.primitives.jit import helper, inline
from pbs.core.primitives.vectors import WIDTH

# Estimates of processor cycles.
_CYCLES_PER_BATCH = 200
_CYCLES_PER_CANDIDATE = 8  # and two more for each unit of capacity
_CYCLES_PER_CUT = 12


@inline
def _list_candidates(grid: ShopGrid, state: PriceState, kind_index: int, step: int, first_word: int) -> int:
    """Put the candidates that gain something at a step into ``state.chosen``, and return their number."""
    kind = grid.kind[unsigned(kind_index)]
    first_column = grid.family[unsigned(kind.family)].first_column
    end = grid.end[unsigned(kind.end_row), unsigned(step)]
    first_job = state.family[unsigned(kind.family)].first_open
    end_job = state.block[unsigned(kind_index), unsigned(step // WIDTH)].released
    count = 0
    for word in range(first_job // WORD_BITS, (end_job + WORD_BITS - 1) // WORD_BITS):
        bits = state.candidates[unsigned(step // WIDTH), unsigned(first_word + word)]
        while bits:
            column = first_column + word * WORD_BITS + trailing_zeros(bits)
            bits &= bits - 1
            gain = job_gain(grid, column, state.price[0, unsigned(column)], step, end)
            state.chosen[unsigned(count)] = column
            state.chosen_gain[unsigned(count)] = gain
            count += (gain > 0) & (grid.job[rows.FIRST_STEP, unsigned(column)] <= step)
    return count


@inline
def _keep_largest_gains(state: PriceState, count: int, capacity: int) -> int:
    """Move the ``capacity`` listed jobs that gain most to the front, and return their number."""
    if count <= capacity:
        return count
    for place in range(capacity):
        best = place
        best_gain = state.chosen_gain[unsigned(place)]
        for index in range(place + 1, count):
            gain = state.chosen_gain[unsigned(index)]
            best = index if gain > best_gain else best
            best_gain = max(gain, best_gain)
        state.chosen_gain[unsigned(best)] = state.chosen_gain[unsigned(place)]
        state.chosen[place], state.chosen[best] = state.chosen[best], state.chosen[place]
    return capacity


@inline
def _keep_best_knapsack(grid: ShopGrid, state: PriceState, count: int, capacity: int) -> int:
    """Move the listed jobs that are in the best knapsack to the front, and return their number."""
    earned = state.knapsack
    for units in range(capacity + 1):
        earned[unsigned(units), 0] = 0
    # Going through the jobs backwards lets the second loop go forwards, so that it overwrites no job before its turn.
    for index in range(count - 1, -1, -1):
        size = grid.column[state.chosen[index]].units
        for units in range(capacity, size - 1, -1):
            with_job = earned[unsigned(units - size), 0] + state.chosen_gain[unsigned(index)]
            state.is_taken[unsigned(index), unsigned(units)] = with_job > earned[unsigned(units), 0]
            earned[unsigned(units), 0] = max(with_job, earned[unsigned(units), 0])
    kept = 0
    for index in range(count):
        size = grid.column[state.chosen[index]].units
        if size <= capacity and state.is_taken[index, capacity]:
            state.chosen[kept] = state.chosen[index]
            kept += 1
            capacity -= size
    return kept


@helper
def choose_jobs(grid: ShopGrid, state: PriceState, node: int, arc_index: int, arc_in_type: int, step: int) -> int:
    """Put the columns of the best batch of a node's arc into ``state.chosen``, and return their number."""
    arc = grid.arc[arc_index]
    kind = grid.kind[arc.kind]
    has_own_gains = state.arc_rows[arc_in_type] != arc.gain_row
    if has_own_gains and state.block[len(grid.kind) + arc_index, step // WIDTH].released != SHARED:
        apply_discounts(state, node, step)
        count = _list_candidates(grid, state, np.int64(arc.kind), step, own_first_word(grid, state, arc_in_type))
        remove_discounts(state, node)
    else:
        count = _list_candidates(grid, state, np.int64(arc.kind), step, kind.first_word)

    capacity = grid.gain_units[arc.gain_row]
    state.status[0].work += _CYCLES_PER_BATCH + count * (_CYCLES_PER_CANDIDATE + 2 * capacity)
    state.status[0].work += _CYCLES_PER_CUT * state.cut_count[node]
    if grid.family[kind.family].has_unit_sizes:
        return _keep_largest_gains(state, count, capacity)
    return _keep_best_knapsack(grid, state, count, capacity)
