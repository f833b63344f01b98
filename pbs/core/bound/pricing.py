"""The bound at given prices: a batch earns what its jobs' prices exceed their costs by, and each machine follows the
most profitable path through time."""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.grid import Grid
from pbs.core.jit import helper, inline, kernel
from pbs.core.lanes import natural

IDLE = -1
_FEW = 16  # up to this many jobs a batch, whole rows of time are priced at once


class Prices(NamedTuple):
    worth: np.ndarray  # (kinds, horizon) what a batch earns
    ahead: np.ndarray  # (horizon + 1,) the most that a machine earns from each step on
    choice: np.ndarray  # (horizon,) the kind of batch that it starts there for that
    machines_at: np.ndarray  # (horizon + 1,) how many machines pass each step
    used: np.ndarray  # (jobs,) how often each job is on a path
    ranked: np.ndarray  # (most + 1,) the jobs of one batch, by falling gain for their size
    top: np.ndarray  # (most + 1, horizon) the highest gains at each step, and a row to work in


def new_prices(grid: Grid) -> Prices:
    rows = grid.most + 1 if grid.equal_sizes and grid.most <= _FEW else 0
    return Prices(
        np.zeros((len(grid.kind), grid.horizon)),
        np.zeros(grid.horizon + 1),
        np.zeros(grid.horizon, np.int64),
        np.zeros(grid.horizon + 1),
        np.zeros(len(grid.item)),
        np.zeros(grid.most + 1, [("job", "i8"), ("rate", "f8"), ("share", "f8")]),
        np.zeros((rows, grid.horizon)),
    )


@inline
def cost_in(grid: Grid, job: int, kind: int, time: int) -> float:
    item = grid.item[natural(job)]
    end = max(time * grid.step, item.release) + max(grid.kind[natural(kind)].duration, item.duration)
    return item.weight * max(0.0, end - item.due)


@helper
def best_batch(grid: Grid, state: Prices, price: np.ndarray, kind: int, time: int) -> tuple[float, int, float]:
    """Solve a fractional knapsack into ``ranked``. Returns its worth, its jobs, and the worth of more capacity."""
    ranked, count = state.ranked, 0
    for job in range(grid.kind[kind].lo, grid.kind[kind].hi):
        item = grid.item[natural(job)]
        gain = price[natural(job)] - cost_in(grid, job, kind, time)
        if gain <= 0 or item.first > time:
            continue
        rate = gain / max(item.size, 1e-100)
        if count == len(ranked) and rate <= ranked[natural(count - 1)].rate:
            continue
        place = min(count, len(ranked) - 1)
        count = place + 1
        while place and ranked[natural(place - 1)].rate < rate:
            ranked[natural(place)] = ranked[natural(place - 1)]
            place -= 1
        ranked[natural(place)].job, ranked[natural(place)].rate = job, rate
    worth, room = 0.0, grid.capacity
    for place in range(count):
        size = max(grid.item[ranked[place].job].size, 1e-100)
        ranked[place].share = min(1.0, room / size)
        worth += ranked[place].rate * min(size, room)
        room -= size
        if room <= 0:
            return worth, place + 1, ranked[place].rate
    return worth, count, 0.0


@helper
def _price_row(grid: Grid, state: Prices, price: np.ndarray, kind: int) -> None:
    """``best_batch`` for equal sizes at every step at once, in loops that become vector instructions."""
    top, carry = state.top, natural(grid.most)
    top[:] = 0.0
    for job in range(grid.kind[kind].lo, grid.kind[kind].hi):
        item, own_price = grid.item[job], price[job]
        weight, release = item.weight, item.release
        latest = item.due - max(grid.kind[kind].duration, item.duration)
        if own_price <= 0 or item.first >= grid.horizon:
            continue
        worthless = (latest + own_price / max(weight, 1e-100)) / grid.step + 2
        lo, hi = natural(item.first), natural(int(max(0.0, min(worthless, grid.horizon))))
        for time in range(lo, hi):
            top[carry, time] = own_price - weight * max(0.0, max(np.int32(time) * grid.step, release) - latest)
        for rank in range(carry):
            for time in range(lo, hi):
                kept, gain = top[rank, time], top[carry, time]
                top[rank, time], top[carry, time] = max(kept, gain), min(kept, gain)
    state.worth[kind] = 0.0
    for rank in range(carry):
        for time in range(grid.horizon):
            state.worth[kind, time] += top[rank, time]


@kernel
def relax(grid: Grid, state: Prices, price: np.ndarray) -> float:
    """The bound for prices that are at most the jobs' costs of escaping. Fills ``state``."""
    for kind in range(len(grid.kind)):
        if len(state.top):
            _price_row(grid, state, price, kind)
        else:
            for time in range(grid.horizon):
                state.worth[kind, time] = best_batch(grid, state, price, kind, time)[0]
    for time in range(grid.horizon - 1, -1, -1):
        most, choice = state.ahead[time + 1], IDLE
        for kind in range(len(grid.kind)):
            earned = state.worth[kind, time] + state.ahead[natural(min(time + grid.kind[kind].steps, grid.horizon))]
            if earned > most:
                most, choice = earned, kind
        state.ahead[time], state.choice[time] = most, choice
    bound = grid.fixed
    state.machines_at[:] = 0.0
    for start in grid.starts:
        state.machines_at[start] += 1
        bound -= state.ahead[start]
    for job in range(len(price)):
        state.used[job] = 0.0
        bound += price[job]
    for time in range(grid.horizon):
        machines, kind = state.machines_at[time], state.choice[time]
        state.machines_at[min(time + (1 if kind == IDLE else grid.kind[kind].steps), grid.horizon)] += machines
        if machines and kind != IDLE:
            for place in range(best_batch(grid, state, price, kind, time)[1]):
                state.used[state.ranked[place].job] += machines * state.ranked[place].share
    return bound
