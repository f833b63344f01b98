"""The bound at given prices.

Each job has a price in place of the rule that it runs once. A batch earns what its jobs' prices exceed their costs by,
and each machine follows the most profitable path through time. The bound is the sum of the prices, less all profits.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.grid import Grid
from pbs.core.objective import job_cost, tardiness
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.problem import TINY

IDLE = -1  # in place of a kind of batch
_MAX_JOBS_FOR_ROWS = 16  # pricing by rows makes a pass for each job of a batch, so it pays only for small batches
_RANKED = np.dtype([("job", "i8"), ("gain_by_size", "f8"), ("share", "f8")])  # share: how much of it is in the batch


class Relaxation(NamedTuple):
    """The relaxed solution at the prices of the last call of ``relax``."""

    profit: np.ndarray  # (kinds, horizon) of the best batch of each kind at each step
    profit_from: np.ndarray  # (horizon + 1,) the most that a machine earns from each step on
    choice: np.ndarray  # (horizon,) the kind of batch that it starts there for that
    machines_at: np.ndarray  # (horizon + 1,) how many machines pass each step
    uses: np.ndarray  # (jobs,) how often each job is on a path
    ranked: np.ndarray  # (max_jobs + 1,) of _RANKED: working space of best_batch
    top_gains: np.ndarray  # (max_jobs + 1, horizon) working space of _price_row; no rows where that is not used


def new_relaxation(grid: Grid) -> Relaxation:
    by_rows = grid.equal_sizes and grid.max_jobs <= _MAX_JOBS_FOR_ROWS
    return Relaxation(
        profit=np.zeros((len(grid.kind), grid.horizon)),
        profit_from=np.zeros(grid.horizon + 1),
        choice=np.zeros(grid.horizon, np.int64),
        machines_at=np.zeros(grid.horizon + 1),
        uses=np.zeros(len(grid.job)),
        ranked=np.zeros(grid.max_jobs + 1, _RANKED),
        top_gains=np.zeros((grid.max_jobs + 1 if by_rows else 0, grid.horizon)),
    )


@inline
def cost_in(grid: Grid, number: int, kind: int, time: int) -> float:
    """The least that a job costs in a batch of a kind that starts in the step ``time``."""
    job = grid.job[unsigned(number)]
    start = max(time * grid.step, job.release)
    return job_cost(job, start + max(grid.kind[unsigned(kind)].duration, job.duration))


@inline
def arc_end(grid: Grid, kind: int, time: int) -> int:
    return min(time + grid.kind[kind].steps, grid.horizon)


@helper
def best_batch(grid: Grid, state: Relaxation, price: np.ndarray, kind: int, time: int) -> tuple[float, int, float]:
    """Solve a fractional knapsack into ``ranked``. Returns its profit, its jobs, and the profit of more capacity."""
    ranked = state.ranked
    count = 0
    for number in range(grid.kind[kind].lo, grid.kind[kind].hi):
        job = grid.job[unsigned(number)]
        gain = price[unsigned(number)] - cost_in(grid, number, kind, time)
        if gain <= 0 or job.first_step > time:
            continue
        gain_by_size = gain / max(job.size, TINY)
        if count == len(ranked) and gain_by_size <= ranked[unsigned(count - 1)].gain_by_size:
            continue
        place = min(count, len(ranked) - 1)
        count = place + 1
        while place and ranked[unsigned(place - 1)].gain_by_size < gain_by_size:
            ranked[unsigned(place)] = ranked[unsigned(place - 1)]
            place -= 1
        ranked[unsigned(place)].job = number
        ranked[unsigned(place)].gain_by_size = gain_by_size

    profit = 0.0
    room = grid.capacity
    for place in range(count):
        size = max(grid.job[ranked[place].job].size, TINY)
        ranked[place].share = min(1.0, room / size)
        profit += ranked[place].gain_by_size * min(size, room)
        room -= size
        if room <= 0:
            return profit, place + 1, ranked[place].gain_by_size
    return profit, count, 0.0


@helper
def _price_row(grid: Grid, state: Relaxation, price: np.ndarray, kind: int) -> None:
    """``best_batch`` for equal sizes at every step at once, in loops that become vector instructions.

    Row r of ``top_gains`` holds the r-th highest gain at each step. A job's gains enter in the last row, and are
    sorted in by comparing them with each row in turn.
    """
    top = state.top_gains
    entering = unsigned(grid.max_jobs)
    top[:] = 0.0
    for number in range(grid.kind[kind].lo, grid.kind[kind].hi):
        job = grid.job[number]
        own_price = price[number]
        if own_price <= 0 or job.first_step >= grid.horizon:
            continue
        weight, release = job.weight, job.release  # as locals, the compiler knows that the loops do not change them
        latest_start = job.due - max(grid.kind[kind].duration, job.duration)
        no_gain_from = (latest_start + own_price / max(weight, TINY)) / grid.step + 2  # two steps against rounding
        lo = unsigned(job.first_step)
        hi = unsigned(int(max(0.0, min(no_gain_from, grid.horizon))))
        for time in range(lo, hi):
            start = max(np.int32(time) * grid.step, release)  # AVX2 converts only 32-bit integers to floats
            top[entering, time] = own_price - weight * tardiness(start, latest_start)
        for rank in range(entering):
            for time in range(lo, hi):
                kept = top[rank, time]
                gain = top[entering, time]
                top[rank, time] = max(kept, gain)
                top[entering, time] = min(kept, gain)
    state.profit[kind] = 0.0
    for rank in range(entering):
        for time in range(grid.horizon):
            state.profit[kind, time] += top[rank, time]


@inline
def _find_best_paths(grid: Grid, state: Relaxation) -> None:
    for time in range(grid.horizon - 1, -1, -1):
        best = state.profit_from[time + 1]
        choice = IDLE
        for kind in range(len(grid.kind)):
            profit = state.profit[kind, time] + state.profit_from[unsigned(arc_end(grid, kind, time))]
            if profit > best:
                best = profit
                choice = kind
        state.profit_from[time] = best
        state.choice[time] = choice


@inline
def _count_uses(grid: Grid, state: Relaxation, price: np.ndarray) -> None:
    """Send the machines along their paths. Machines that meet go on together."""
    state.uses[:] = 0.0
    state.machines_at[:] = 0.0
    for start in grid.machine_starts:
        state.machines_at[start] += 1
    for time in range(grid.horizon):
        machines = state.machines_at[time]
        kind = state.choice[time]
        if kind == IDLE:
            state.machines_at[time + 1] += machines
        elif machines:
            state.machines_at[arc_end(grid, kind, time)] += machines
            _, count, _ = best_batch(grid, state, price, kind, time)
            for place in range(count):
                state.uses[state.ranked[place].job] += machines * state.ranked[place].share


@kernel
def relax(grid: Grid, state: Relaxation, price: np.ndarray) -> float:
    """The bound for prices that are at most the jobs' postponed costs. Fills ``state``."""
    for kind in range(len(grid.kind)):
        if len(state.top_gains):
            _price_row(grid, state, price, kind)
        else:
            for time in range(grid.horizon):
                state.profit[kind, time] = best_batch(grid, state, price, kind, time)[0]
    _find_best_paths(grid, state)
    _count_uses(grid, state, price)
    bound = grid.fixed_cost
    for start in grid.machine_starts:
        bound -= state.profit_from[start]
    for job in range(len(price)):
        bound += price[job]
    return bound
