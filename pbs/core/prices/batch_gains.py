"""What the best batch of each kind earns, for each step at which it could start.

A job's *gain* is its price minus its cost. The best batch is a knapsack of gains, which is solved for the eight steps
of a block at once. Most jobs have no chance of being in it, so only *candidates* take part: the jobs whose gain may
exceed a threshold. The threshold comes from the previous prices. If it turns out to be too high, the block is solved
again, so that with unit sizes the result is exact.
"""

from typing import Any

import numpy as np

from pbs.core.prices import shop_grid as rows
from pbs.core.prices.campaign_cuts import list_windows, pass_edge, remove_discounts
from pbs.core.prices.price_state import RANKS_PER_PASS, PriceState
from pbs.core.prices.shop_grid import BARRED, ShopGrid
from pbs.core.primitives.bits import WORD_BITS, trailing_zeros, unsigned
from pbs.core.primitives.jit import helper, inline
from pbs.core.primitives.vectors import (
    WIDTH,
    Vector,
    add,
    broadcast,
    lanes_above,
    larger,
    load,
    maximum,
    minimum,
    multiply,
    smallest_lane,
    store,
    subtract,
    where_above,
)

ZERO = np.float32(0)
SHARED = -1  # In place of `released`, for a block in which an arc has the same gains as its kind.
_LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32).reshape(1, WIDTH)
_THRESHOLD_SHARE = np.float32(0.85)  # The next threshold, as a share of what a unit of capacity earns at the margin.
_RETRY_SHARE = np.float32(0.6)  # The factor on a threshold that was too high.

# Estimates of processor cycles.
_CYCLES_PER_BLOCK = 60
_CYCLES_PER_CANDIDATE = 8  # and one more for each unit of capacity
_CYCLES_PER_JOB = 0.4


@inline
def _hinge(rate: Vector, end: Vector, since: Vector) -> Vector:
    return multiply(rate, maximum(subtract(end, since), broadcast(ZERO)))


@inline
def _spread(table: np.ndarray, row: int, column: int) -> Vector:
    return broadcast(table[unsigned(row), unsigned(column)])


@inline
def job_gain(grid: ShopGrid, column: int, price: float, step: int, end: float) -> float:
    """Return a job's gain in a batch that starts at a step and is unloaded at ``end``, if it is released by then."""
    index = unsigned(column)
    gain = price - grid.job[rows.TARDY_RATE, index] * max(end - grid.job[rows.DUE, index], ZERO)
    if grid.has_other_terms:
        gain -= grid.job[rows.FLOW_RATE, index] * max(end - grid.job[rows.EARLIEST_END, index], ZERO)
        gain -= grid.job[rows.LATE_COST, index] if end > grid.job[rows.DUE, index] else ZERO
        gain -= BARRED if step > grid.job[rows.LAST_STEP, index] else ZERO
    return gain


@inline
def _gains_over_time(grid: ShopGrid, state: PriceState, column: int, steps: Vector, end: Vector) -> Vector:
    """Return ``job_gain`` for the steps of a block. It is negative before the job is released."""
    job = grid.job
    due = _spread(job, rows.DUE, column)
    gain = subtract(_spread(state.price, 0, column), _hinge(_spread(job, rows.TARDY_RATE, column), end, due))
    if grid.has_other_terms:
        flow_cost = _hinge(_spread(job, rows.FLOW_RATE, column), end, _spread(job, rows.EARLIEST_END, column))
        gain = subtract(subtract(gain, flow_cost), where_above(end, due, _spread(job, rows.LATE_COST, column)))
        gain = subtract(gain, where_above(steps, _spread(job, rows.LAST_STEP, column), broadcast(BARRED)))
    return subtract(gain, where_above(_spread(job, rows.FIRST_STEP, column), steps, broadcast(BARRED)))


@inline
def _gains_over_jobs(grid: ShopGrid, state: PriceState, column: int, end: Vector) -> Vector:
    """Return the gains of eight jobs in a batch that is unloaded at ``end``, whether or not they can be in it."""
    job = grid.job
    due = load(job, rows.DUE, column)
    gain = subtract(load(state.price, 0, column), _hinge(load(job, rows.TARDY_RATE, column), end, due))
    if grid.has_other_terms:
        flow_cost = _hinge(load(job, rows.FLOW_RATE, column), end, load(job, rows.EARLIEST_END, column))
        gain = subtract(subtract(gain, flow_cost), where_above(end, due, load(job, rows.LATE_COST, column)))
    return gain


@inline
def _find_candidates(
    grid: ShopGrid, state: PriceState, kind: Any, step: int, end_job: int, threshold: float, first_word: int
) -> int:
    """List the candidates of the block that begins at a step, with their gains, and return their number.

    The family's jobs from ``end_job`` on are released too late. The mask is stored from ``first_word`` on.
    """
    first_column = grid.family[unsigned(kind.family)].first_column
    first_job = state.family[unsigned(kind.family)].first_open // WIDTH * WIDTH
    steps = add(broadcast(np.float32(step)), load(_LANE_NUMBERS, 0, 0))
    end = load(grid.end, unsigned(kind.end_row), unsigned(step))
    first_end = _spread(grid.end, kind.end_row, step)
    thresholds = broadcast(threshold)
    count = 0
    job = first_job
    while job < end_job:
        word = unsigned(job) // np.uint64(WORD_BITS)
        word_start = np.int64(word) * WORD_BITS
        bits = 0
        while job < min(end_job, word_start + WORD_BITS):
            column = unsigned(first_column + job)
            needed = multiply(thresholds, load(grid.job, rows.UNITS, column))
            bits |= lanes_above(_gains_over_jobs(grid, state, column, first_end), needed) << (job - word_start)
            job += WIDTH
        bits &= grid.members[unsigned(kind.first_word) + word]
        state.candidates[unsigned(step) // np.uint64(WIDTH), unsigned(first_word) + word] = bits
        while bits:
            candidate = first_column + word_start + trailing_zeros(bits)
            bits &= bits - 1
            state.chosen[unsigned(count)] = candidate
            store(state.candidate_gain, unsigned(count), 0, _gains_over_time(grid, state, candidate, steps, end))
            count += 1
    return count


@inline
def _sift(kept: Vector, gain: Vector) -> tuple[Vector, Vector]:
    return maximum(kept, gain), minimum(kept, gain)


@inline
def _add_row(knapsack: np.ndarray, row: int, total: Vector, gain: Vector) -> Vector:
    total = add(total, gain)
    store(knapsack, unsigned(row), 0, total)
    return total


@inline
def _sum_largest_gains(state: PriceState, count: int, capacity: int) -> None:
    """Fill the knapsack table for unit sizes. Each pass finds the next four gains, and leaves the rest for the next."""
    total = broadcast(ZERO)
    store(state.knapsack, 0, 0, total)
    for done in range(0, capacity, RANKS_PER_PASS):
        first = second = third = fourth = broadcast(ZERO)
        for index in range(count):
            first, gain = _sift(first, load(state.candidate_gain, unsigned(index), 0))
            second, gain = _sift(second, gain)
            third, gain = _sift(third, gain)
            fourth, gain = _sift(fourth, gain)
            store(state.candidate_gain, unsigned(index), 0, gain)
        total = _add_row(state.knapsack, done + 1, total, first)
        total = _add_row(state.knapsack, done + 2, total, second)
        total = _add_row(state.knapsack, done + 3, total, third)
        total = _add_row(state.knapsack, done + 4, total, fourth)


@inline
def _solve_knapsack(grid: ShopGrid, state: PriceState, count: int, capacity: int) -> None:
    """Fill the knapsack table for any sizes."""
    knapsack = state.knapsack
    for units in range(capacity + 1):
        store(knapsack, unsigned(units), 0, broadcast(ZERO))
    for index in range(count):
        size = grid.column[unsigned(state.chosen[unsigned(index)])].units
        gain = load(state.candidate_gain, unsigned(index), 0)
        for units in range(capacity, size - 1, -1):
            with_job = add(load(knapsack, unsigned(units - size), 0), gain)
            store(knapsack, unsigned(units), 0, larger(load(knapsack, unsigned(units), 0), with_job))


@helper
def _solve_block(
    grid: ShopGrid, state: PriceState, kind_index: int, step: int, block_row: int, first_word: int, capacity: int
) -> None:
    """Fill the knapsack table for the block that begins at a step, with the threshold in a row of ``state.block``."""
    kind = grid.kind[unsigned(kind_index)]
    family = grid.family[unsigned(kind.family)]
    block = state.block[unsigned(block_row), unsigned(step) // np.uint64(WIDTH)]
    margin = min(family.largest_units, capacity)
    # With sizes, a job under the threshold may still fill a gap. A relaxation cannot ignore that.
    uses_threshold = margin > 0 and (family.has_unit_sizes or not grid.is_relaxation)
    scanned_jobs = block.released - state.family[unsigned(kind.family)].first_open
    threshold = block.threshold
    while True:
        count = _find_candidates(grid, state, kind, step, np.int64(block.released), threshold, first_word)
        state.status[0].work += (
            _CYCLES_PER_BLOCK + _CYCLES_PER_JOB * scanned_jobs + count * (_CYCLES_PER_CANDIDATE + capacity)
        )
        if family.has_unit_sizes:
            _sum_largest_gains(state, count, capacity)
        else:
            _solve_knapsack(grid, state, count, capacity)
        if not uses_threshold:
            return
        full = load(state.knapsack, unsigned(capacity), 0)
        last_gain = subtract(full, load(state.knapsack, unsigned(capacity - margin), 0))
        marginal_gain = smallest_lane(last_gain) / np.float32(margin)
        if marginal_gain >= threshold:
            block.threshold = _THRESHOLD_SHARE * marginal_gain
            return
        # Too few jobs were candidates. A lower threshold gets one try, and then every job that gains is admitted.
        threshold = _RETRY_SHARE * threshold if threshold == block.threshold else ZERO


@helper
def find_gains(grid: ShopGrid, state: PriceState, kind_index: int) -> None:
    """Fill a kind's rows of ``state.gain`` from ``status.first_step`` to ``status.end_step``."""
    status = state.status[0]
    kind = grid.kind[kind_index]
    family = grid.family[kind.family]
    progress = state.family[kind.family]
    capacity = grid.gain_units[kind.end_gain_row - 1]
    first_steps = grid.job[rows.FIRST_STEP, family.first_column :]
    released = progress.first_open
    for step in range(status.first_step, status.end_step, WIDTH):
        while released < family.job_count and first_steps[unsigned(released)] < step + WIDTH:
            released += 1
        has_gains = (
            released > progress.first_open and grid.end[unsigned(kind.end_row), unsigned(step)] <= progress.reach
        )
        state.block[unsigned(kind_index), unsigned(step) // np.uint64(WIDTH)].released = released * has_gains
        if has_gains:
            _solve_block(grid, state, kind_index, step, kind_index, kind.first_word, capacity)
        for row in range(kind.first_gain_row, kind.end_gain_row):
            best = load(state.knapsack, unsigned(grid.gain_units[unsigned(row)]), 0) if has_gains else broadcast(ZERO)
            store(state.gain, unsigned(row), unsigned(step), best)


@inline
def own_first_word(grid: ShopGrid, state: PriceState, arc_in_type: int) -> int:
    """Return where the masks of an arc's own candidates begin."""
    return len(grid.members) + arc_in_type * (len(state.chosen) // WORD_BITS + 1)


@helper
def find_discounted_gains(grid: ShopGrid, state: PriceState, type_index: int, index: int, first_step: int) -> None:
    """Set ``arc_rows`` for a node of a type. If it has cuts, find its bonuses, and give its arcs gains of their own."""
    first_node = grid.type[type_index].first_node
    type_arc = grid.node[first_node].first_arc
    node_index = first_node + index
    node = grid.node[node_index]
    has_cuts = state.cut_count[node_index] > 0
    for arc in range(node.first_arc, node.end_arc):
        state.arc_rows[arc - type_arc] = len(grid.gain_units) + arc - type_arc if has_cuts else grid.arc[arc].gain_row
    if not has_cuts:
        return

    end_block = state.status[0].end_step // WIDTH
    list_windows(state, node_index, 1 + index, first_step // WIDTH, end_block)
    discounts = 0
    for block in range(first_step // WIDTH, end_block):
        discounts += pass_edge(state, node_index, block)
        for arc_index in range(node.first_arc, node.end_arc):
            arc = grid.arc[np.uint64(arc_index)]
            block_row = len(grid.kind) + arc_index
            released = state.block[np.uint64(arc.kind), unsigned(block)].released
            if discounts and released:
                state.block[unsigned(block_row), unsigned(block)].released = released
                capacity = grid.gain_units[np.uint64(arc.gain_row)]
                first_word = own_first_word(grid, state, arc_index - type_arc)
                _solve_block(grid, state, np.int64(arc.kind), block * WIDTH, block_row, first_word, capacity)
                best = load(state.knapsack, unsigned(capacity), 0)
            else:
                state.block[unsigned(block_row), unsigned(block)].released = SHARED
                best = load(state.gain, np.uint64(arc.gain_row), unsigned(block * WIDTH))
            store(state.gain, state.arc_rows[unsigned(arc_index - type_arc)], unsigned(block * WIDTH), best)
    remove_discounts(state, node_index)
