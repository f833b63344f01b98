"""The knapsack problem of one arc: choose the batch with the highest total gain.

The caller lists the candidates with ``add_item`` and keeps their count. ``solve_knapsack`` then writes the best batch
to ``chosen``. Nothing carries over from one knapsack to the next, except that row 0 of ``best_gain`` stays 0.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.grid import Grid, largest_family_size
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline
from pbs.core.problem import TINY

_ITEM = np.dtype([("job", "i8"), ("gain", "f8"), ("size", "f8")])
_CHOSEN = np.dtype(
    [
        ("job", "i8"),
        ("gain_per_size", "f8"),
        ("share", "f8"),  # the fraction of the job that is in the batch
    ]
)


@by_reference
class Knapsack(NamedTuple):
    """Working arrays for one knapsack at a time."""

    item: np.ndarray  # (largest family size + 1,) of _ITEM: the candidates
    chosen: np.ndarray  # (max_batch_jobs + 1,) of _CHOSEN: the best batch
    best_gain: np.ndarray  # [i, c] is the highest gain from the first i items within the capacity c


def new_knapsack(grid: Grid) -> Knapsack:
    max_items = largest_family_size(grid)
    return Knapsack(
        item=np.zeros(max_items + 1, _ITEM),
        chosen=np.zeros(grid.max_batch_jobs + 1, _CHOSEN),
        best_gain=np.zeros((max_items + 1, grid.capacity_units + 1)),
    )


@inline
def add_item(grid: Grid, knapsack: Knapsack, item_count: int, job: int, gain: float) -> int:
    """Append a job to the candidates if its gain is positive, and return their new count."""
    # Writing the item in any case avoids a branch. If it is not counted, the next item overwrites it.
    item = knapsack.item[unsigned(item_count)]
    item.job = job
    item.gain = gain
    item.size = grid.job[unsigned(job)].size
    return item_count + (gain > 0)


@inline
def solve_knapsack(grid: Grid, knapsack: Knapsack, item_count: int, kind: int) -> tuple[float, int, float]:
    """Write the best batch to ``chosen``, and return its profit, its number of jobs and its capacity price.

    The capacity price is a lower bound on the profit that is lost with each unit of capacity that is taken away.
    """
    if grid.capacity_units:
        return _solve_integer(grid, knapsack, item_count)
    return _solve_fractional(grid, knapsack, item_count, grid.kind[kind].capacity)


@helper
def _solve_fractional(grid: Grid, knapsack: Knapsack, item_count: int, capacity: float) -> tuple[float, int, float]:
    """Fill the batch greedily by gain per size, and split the job that overflows. With equal sizes, none is split."""
    # An insertion sort keeps the best items, as many as a batch can hold and one more.
    chosen = knapsack.chosen
    count = 0
    for index in range(item_count):
        item = knapsack.item[unsigned(index)]
        gain_per_size = item.gain if grid.equal_sizes else item.gain / max(item.size, TINY)
        if count == len(chosen) and gain_per_size <= chosen[unsigned(count - 1)].gain_per_size:
            continue
        position = min(count, len(chosen) - 1)
        count = position + 1
        while position and chosen[unsigned(position - 1)].gain_per_size < gain_per_size:
            chosen[unsigned(position)] = chosen[unsigned(position - 1)]
            position -= 1
        chosen[unsigned(position)].job = item.job
        chosen[unsigned(position)].gain_per_size = gain_per_size

    profit = 0.0
    capacity_left = capacity
    for position in range(count):
        size = max(grid.job[chosen[position].job].size, TINY)
        chosen[position].share = 1.0 if size <= capacity_left else capacity_left / size
        profit += chosen[position].gain_per_size * min(size, capacity_left)
        capacity_left -= size
        if capacity_left <= 0:
            return profit, position + 1, chosen[position].gain_per_size
    return profit, count, 0.0


@helper
def _solve_integer(grid: Grid, knapsack: Knapsack, item_count: int) -> tuple[float, int, float]:
    """Solve the 0-1 knapsack by dynamic programming over the capacity. This gives no capacity price, so that is 0."""
    best_gain = knapsack.best_gain
    for index in range(item_count):
        size = int(knapsack.item[index].size)
        gain = knapsack.item[index].gain
        before = unsigned(index)
        after = unsigned(index + 1)
        for capacity in range(unsigned(size)):
            best_gain[after, capacity] = best_gain[before, capacity]
        for remainder in range(unsigned(grid.capacity_units + 1 - size)):
            capacity = remainder + unsigned(size)
            best_gain[after, capacity] = max(best_gain[before, capacity], best_gain[before, remainder] + gain)

    # Trace the table back to find the items that were taken.
    count = 0
    capacity_left = grid.capacity_units
    for index in range(item_count - 1, -1, -1):
        if best_gain[index + 1, capacity_left] > best_gain[index, capacity_left]:
            knapsack.chosen[count].job = knapsack.item[index].job
            knapsack.chosen[count].share = 1.0
            count += 1
            capacity_left -= int(knapsack.item[index].size)
    return best_gain[item_count, grid.capacity_units], count, 0.0
