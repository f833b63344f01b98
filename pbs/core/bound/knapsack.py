"""The most profitable batch from some jobs and their gains."""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.grid import Grid
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline
from pbs.core.problem import TINY

_ITEM = np.dtype([("job", "i8"), ("gain", "f8"), ("size", "f8")])
_CHOSEN = np.dtype([("job", "i8"), ("gain_by_size", "f8"), ("share", "f8")])  # share: how much of it is in the batch


class Knapsack(NamedTuple):
    item: np.ndarray  # (jobs + 1,) of _ITEM: the jobs to choose from
    chosen: np.ndarray  # (max_jobs + 1,) of _CHOSEN
    most: np.ndarray  # (jobs + 1, units + 1) the most that the first items gain in so much room


def new_knapsack(grid: Grid) -> Knapsack:
    jobs = int((grid.kind["hi"] - grid.kind["lo"]).max(initial=0))
    most = np.zeros((jobs + 1, grid.units + 1))
    return Knapsack(np.zeros(jobs + 1, _ITEM), np.zeros(grid.max_jobs + 1, _CHOSEN), most)


@inline
def offer(grid: Grid, knapsack: Knapsack, items: int, job: int, gain: float) -> int:
    """Append a job if it gains. Returns the new number of items."""
    item = knapsack.item[unsigned(items)]
    item.job = job
    item.gain = gain
    item.size = grid.job[unsigned(job)].size
    return items + (gain > 0)


@inline
def best_batch(grid: Grid, knapsack: Knapsack, items: int, kind: int) -> tuple[float, int, float]:
    """Fill ``chosen``. Returns its profit, its jobs, and the least that the profit falls for each unit of room less."""
    if grid.units:
        return _of_whole_jobs(grid, knapsack, items)
    return _of_split_jobs(grid, knapsack, items, grid.kind[kind].capacity)


@helper
def _of_split_jobs(grid: Grid, knapsack: Knapsack, items: int, room: float) -> tuple[float, int, float]:
    """With equal sizes, none is split."""
    chosen = knapsack.chosen
    count = 0
    for at in range(items):
        item = knapsack.item[unsigned(at)]
        gain_by_size = item.gain if grid.equal_sizes else item.gain / max(item.size, TINY)
        if count == len(chosen) and gain_by_size <= chosen[unsigned(count - 1)].gain_by_size:
            continue
        place = min(count, len(chosen) - 1)
        count = place + 1
        while place and chosen[unsigned(place - 1)].gain_by_size < gain_by_size:
            chosen[unsigned(place)] = chosen[unsigned(place - 1)]
            place -= 1
        chosen[unsigned(place)].job = item.job
        chosen[unsigned(place)].gain_by_size = gain_by_size

    profit = 0.0
    for place in range(count):
        size = max(grid.job[chosen[place].job].size, TINY)
        chosen[place].share = 1.0 if size <= room else room / size
        profit += chosen[place].gain_by_size * min(size, room)
        room -= size
        if room <= 0:
            return profit, place + 1, chosen[place].gain_by_size
    return profit, count, 0.0


@helper
def _of_whole_jobs(grid: Grid, knapsack: Knapsack, items: int) -> tuple[float, int, float]:
    most = knapsack.most
    for at in range(items):
        size = int(knapsack.item[at].size)
        gain = knapsack.item[at].gain
        before, after = unsigned(at), unsigned(at + 1)
        for room in range(unsigned(size)):
            most[after, room] = most[before, room]
        for rest in range(unsigned(grid.units + 1 - size)):
            room = rest + unsigned(size)
            most[after, room] = max(most[before, room], most[before, rest] + gain)

    count = 0
    room_left = grid.units
    for at in range(items - 1, -1, -1):
        if most[at + 1, room_left] > most[at, room_left]:
            knapsack.chosen[count].job = knapsack.item[at].job
            knapsack.chosen[count].share = 1.0
            count += 1
            room_left -= int(knapsack.item[at].size)
    return most[items, grid.units], count, 0.0
