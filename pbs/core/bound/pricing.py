"""The bound at given prices.

Each job has a price in place of the rule that it runs once, and so has each cut. A batch earns what its jobs' prices
exceed their costs by, and each machine follows the most profitable path through time. The bound is the sum of the job
prices, less all profits and the cuts' priced limits.
"""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts, set_fines
from pbs.core.bound.grid import Grid
from pbs.core.bound.knapsack import Knapsack, best_batch, new_knapsack, offer
from pbs.core.job_cost import job_cost
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.rounding import EPSILON


class Relaxation(NamedTuple):
    """At the prices of the last call of ``relax``. An arc is a kind of batch at a step."""

    profit: np.ndarray  # (kinds, horizon) of the best batch on each arc
    room_price: np.ndarray  # (kinds, horizon) the least that it falls by for each unit of room less
    loss: np.ndarray  # (kinds, horizon) the least that a machine gives up, against its best path, to take the arc
    profit_from: np.ndarray  # (horizon + 1,) the most that a machine earns from each step on
    loss_to_reach: np.ndarray  # (horizon + 1,) the least that it gives up to be free at each step
    fine: np.ndarray  # (jobs,) working space
    knapsack: Knapsack


def new_relaxation(grid: Grid) -> Relaxation:
    by_arc = np.zeros((3, len(grid.kind), grid.horizon))
    by_step = np.zeros((2, grid.horizon + 1))
    return Relaxation(
        by_arc[0], by_arc[1], by_arc[2], by_step[0], by_step[1], np.zeros(len(grid.job)), new_knapsack(grid)
    )


def relax(grid: Grid, cuts: Cuts, price: np.ndarray, state: Relaxation) -> tuple[float, float]:
    """The bound, and the most that rounding can have added to it. Fills ``state``.

    ``price`` has those of the jobs, then those of the cuts. Any that are not negative give a bound.
    """
    _price_arcs(grid, cuts, price, state)
    job_price, cut_price = np.split(price, [len(grid.job)])
    earned = math.fsum(np.minimum(job_price, grid.job["postponed_cost"]))
    paid = math.fsum(state.profit_from[grid.machine_starts]) + math.fsum(cut_price * cuts.cut["limit"])

    # A job that gains has a cost and a fine under its price, so the prices and profits limit every term of an arc.
    arcs_on_path = grid.horizon // int(grid.kind["steps"].min(initial=grid.horizon)) + 1
    largest_arc = state.profit.max(initial=0) + (grid.max_jobs + 1) * job_price.max(initial=0)
    arc_error = (len(cut_price) + grid.max_jobs + 8) * largest_arc
    error = EPSILON * (arcs_on_path * (len(grid.machine_starts) * arc_error + paid) + 4 * (earned + paid))
    return earned - paid, float(error)


@inline
def cost_in(grid: Grid, number: int, kind: int, time: int) -> float:
    """The least that a job costs on an arc; infinity before its release."""
    job = grid.job[unsigned(number)]
    start = max(time * grid.step, job.release)
    cost = job_cost(job, start + max(grid.kind[unsigned(kind)].duration, job.duration))
    return cost if job.first_step <= time else np.inf


@inline
def _arc_end(grid: Grid, kind: int, time: int) -> int:
    return min(time + grid.kind[kind].steps, grid.horizon)


@kernel
def _price_arcs(grid: Grid, cuts: Cuts, price: np.ndarray, state: Relaxation) -> None:
    for kind in range(len(grid.kind)):
        bonus, next_edge = 0.0, 0
        for time in range(grid.horizon):
            if time >= next_edge:
                bonus, next_edge = set_fines(grid, cuts, price, kind, time, state.fine)
            items = 0
            for job in range(grid.kind[kind].lo, grid.kind[kind].hi):
                gain = price[unsigned(job)] - state.fine[unsigned(job)] - cost_in(grid, job, kind, time)
                items = offer(grid, state.knapsack, items, job, gain)
            profit, _, room_price = best_batch(grid, state.knapsack, items, kind)
            state.profit[kind, time] = profit + bonus
            state.room_price[kind, time] = room_price
    _find_best_paths(grid, state)
    _find_losses(grid, state)


@inline
def _find_best_paths(grid: Grid, state: Relaxation) -> None:
    for time in range(grid.horizon - 1, -1, -1):
        best = state.profit_from[time + 1]
        for kind in range(len(grid.kind)):
            best = max(best, state.profit[kind, time] + state.profit_from[unsigned(_arc_end(grid, kind, time))])
        state.profit_from[time] = best


@inline
def _find_losses(grid: Grid, state: Relaxation) -> None:
    profit_from, loss_to_reach = state.profit_from, state.loss_to_reach
    loss_to_reach[:] = np.inf
    for start in grid.machine_starts:
        loss_to_reach[start] = 0.0
    for time in range(grid.horizon):
        idle_loss = profit_from[time] - profit_from[time + 1]
        loss_to_reach[time + 1] = min(loss_to_reach[time + 1], loss_to_reach[time] + idle_loss)
        for kind in range(len(grid.kind)):
            end = _arc_end(grid, kind, time)
            loss = loss_to_reach[time] + (profit_from[time] - (state.profit[kind, time] + profit_from[end]))
            loss_to_reach[end] = min(loss_to_reach[end], loss)
            state.loss[kind, time] = loss
