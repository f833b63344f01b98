"""Campaign cuts, which keep a mixture of paths from saving set-ups by running a job several times in a row.

A *campaign* is a machine's batches of one family between two changeovers. Take a job, a type of machine and a window of
time. In every schedule, the job starts there no more often than there are campaigns of its family that overlap the
window. This is the start-up inequality of lot sizing.

A cut gets a price like a job. Inside the window that is a *discount* on the job's price, and every campaign that
overlaps the window earns it as a bonus. A campaign gets the prices of all windows that are not over when it begins, and
gives back those of the windows that have not begun when its last batch starts. A cut is added whenever a path runs a
job twice in one campaign, and dropped when its price returns to 0.
"""

from typing import Any

import numpy as np

from pbs.core.prices.price_state import NO_CUT, PriceState
from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline
from pbs.core.primitives.vectors import WIDTH

_PADDING = 0.4  # A window reaches this tuned share of a batch's length beyond the two starts that gave rise to it.

# Estimates of processor cycles.
_CYCLES_PER_CUT = 60
_CYCLES_PER_BLOCK = 8


@inline
def holds(cut: Any, block: int) -> bool:
    """Return whether a block is in a cut's window."""
    return (cut.first_block <= block) & (block < cut.end_block)


@inline
def change_discount(state: PriceState, column: int, change: float) -> None:
    job = state.job[unsigned(column)]
    job.discount += change
    state.price[0, unsigned(column)] = job.price - job.discount


@inline
def apply_discounts(state: PriceState, node: int, step: int) -> None:
    """Lower the prices of the jobs to what they are in a node's batch that starts at a step."""
    block = step // WIDTH
    for index in range(state.cut_count[node]):
        cut = state.cut[unsigned(node), unsigned(index)]
        if holds(cut, block):
            change_discount(state, np.int64(cut.column), cut.price)


@inline
def remove_discounts(state: PriceState, node: int) -> None:
    for index in range(state.cut_count[node]):
        column = np.uint64(state.cut[unsigned(node), unsigned(index)].column)
        job = state.job[column]
        job.discount = 0.0
        state.price[0, column] = job.price * job.is_open


@helper
def list_windows(state: PriceState, node: int, bonus_row: int, first_block: int, end_block: int) -> None:
    """List a node's cuts by the blocks in which their windows begin and end, and fill a row of ``state.bonus``."""
    edges = state.window_edge
    for block in range(first_block, end_block + 1):
        edge = edges[unsigned(block)]
        edge.opening = NO_CUT
        edge.closing = NO_CUT
        edge.opening_price = 0.0
        edge.closing_price = 0.0
    for index in range(state.cut_count[node]):
        cut = state.cut[node, index]
        edge = edges[max(cut.first_block, first_block)]
        cut.next_opening = edge.opening
        edge.opening = index
        edge.opening_price += cut.price
        edge = edges[max(cut.end_block, first_block)]
        cut.next_closing = edge.closing
        edge.closing = index
        edge.closing_price += cut.price

    not_begun = 0.0
    not_over = 0.0
    for block in range(end_block - 1, first_block - 1, -1):
        not_begun += edges[unsigned(block + 1)].opening_price
        not_over += edges[unsigned(block + 1)].closing_price
        bonus = state.bonus[unsigned(bonus_row), unsigned(block)]
        bonus.entering = not_over
        bonus.leaving = not_begun
    state.status[0].work += _CYCLES_PER_CUT * state.cut_count[node] + _CYCLES_PER_BLOCK * (end_block - first_block)


@inline
def pass_edge(state: PriceState, node: int, block: int) -> int:
    """Start and end the discounts that ``list_windows`` has listed for a block. Return by how many they grow."""
    growth = 0
    index = state.window_edge[unsigned(block)].opening
    while index != NO_CUT:
        cut = state.cut[unsigned(node), np.uint64(index)]
        change_discount(state, np.int64(cut.column), cut.price)
        growth += 1
        index = cut.next_opening
    index = state.window_edge[unsigned(block)].closing
    while index != NO_CUT:
        cut = state.cut[unsigned(node), np.uint64(index)]
        change_discount(state, np.int64(cut.column), -cut.price)
        growth -= 1
        index = cut.next_closing
    return growth


@inline
def _add_cut(grid: ShopGrid, state: PriceState, node: int, column: int, first_step: int, last_step: int) -> None:
    """Add a cut for a job that a campaign has started at two steps, unless one covers both, or it is not wanted."""
    count = state.cut_count[node]
    if count == state.cut.shape[1] or first_step > state.status[0].last_cut_step:
        return
    for index in range(count):
        cut = state.cut[unsigned(node), unsigned(index)]
        if (cut.column == column) & holds(cut, first_step // WIDTH) & holds(cut, last_step // WIDTH):
            return
    padding = int(_PADDING * grid.arc[grid.node[node].first_arc].steps)
    cut = state.cut[node, count]
    cut.column = column
    cut.first_block = max(first_step - padding, 0) // WIDTH
    cut.end_block = min(last_step + padding, grid.steps - 1) // WIDTH + 1
    cut.price = 0.0
    cut.excess = 1.0  # for the earlier of the two starts
    cut.mean_excess = 0.0
    state.cut_count[node] += 1


@inline
def record_batch(grid: ShopGrid, state: PriceState, node: int, step: int, count: int) -> None:
    """Count a path's batch of the first ``count`` jobs of ``state.chosen``, and add a cut for each that it repeats."""
    campaign = state.status[0].campaign
    for index in range(count):
        column = state.chosen[unsigned(index)]
        job = state.job[unsigned(column)]
        if job.last_campaign == campaign:
            _add_cut(grid, state, node, column, job.last_step, step)
        job.runs += 1
        job.last_campaign = campaign
        job.last_step = step
    for index in range(state.cut_count[node]):
        cut = state.cut[unsigned(node), unsigned(index)]
        job = state.job[np.uint64(cut.column)]
        cut.excess += holds(cut, step // WIDTH) & (job.last_campaign == campaign) & (job.last_step == step)


@inline
def record_campaign(state: PriceState, node: int, first_step: int, last_step: int) -> None:
    """Count a path's campaign in the cuts whose windows it overlaps."""
    state.status[0].campaign += 1
    for index in range(state.cut_count[node]):
        cut = state.cut[unsigned(node), unsigned(index)]
        cut.excess -= (cut.first_block <= last_step // WIDTH) & (first_step // WIDTH < cut.end_block)


@inline
def drop_cuts(state: PriceState, node: int, first_step: int) -> int:
    """Drop a node's cuts that have no effect from a step on. Return the step at which the last other window ends."""
    kept = 0
    end_block = 0
    for index in range(state.cut_count[node]):
        cut = state.cut[unsigned(node), unsigned(index)]
        if cut.price > 0 and cut.end_block * WIDTH > first_step and state.job[np.uint64(cut.column)].is_open:
            end_block = max(end_block, cut.end_block)
            state.cut[unsigned(node), unsigned(kept)] = cut
            kept += 1
    state.cut_count[node] = kept
    return end_block * WIDTH
