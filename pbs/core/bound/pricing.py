"""The Lagrangian bound for given multipliers.

The constraint that each job runs exactly once is relaxed, and so is each cut. A job's *gain* on an arc is its
multiplier minus its cost and its cut penalties there. An arc's *profit* is the total gain of its best batch, plus its
cut bonuses. Each machine then independently follows the most profitable path through time, and

    bound = sum of the job multipliers - sum of the path profits - sum of (cut multiplier x right-hand side).

A job's multiplier counts only up to the cost of postponing the job.

``solve_relaxation`` overwrites a ``Relaxation``, whose arrays therefore describe the multipliers of the last call. The
last entry of ``profit_from`` always stays 0.
"""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts, set_penalties
from pbs.core.bound.grid import Grid
from pbs.core.bound.knapsack import Knapsack, add_item, new_knapsack, solve_knapsack
from pbs.core.job_cost import job_cost
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import inline, kernel
from pbs.core.rounding import EPSILON

# An arc's profit is rounded once per cut and once per job in the batch. This many EPSILON cover the remaining
# operations, whose number is fixed: a job's cost, the two subtractions in its gain, dividing and multiplying by its
# size, and adding the bonus. Each of them errs by at most half an EPSILON.
_FIXED_ROUNDINGS_PER_ARC = 8
# A term of the bound is rounded at most this often at the end: in a product, an fsum, an addition and a subtraction.
_FINAL_ROUNDINGS = 4


@by_reference
class Relaxation(NamedTuple):
    """The solution of the Lagrangian subproblem."""

    profit: np.ndarray  # (kinds, horizon) the profit of each arc
    capacity_price: np.ndarray  # (kinds, horizon) the least profit that an arc loses per unit of capacity taken away
    reduced_cost: np.ndarray  # (kinds, horizon) the least profit that a machine loses if its path must use the arc
    profit_from: np.ndarray  # (horizon + 1,) the profit of the best path from each step
    loss_to_reach: np.ndarray  # (horizon + 1,) the least profit that a machine loses if it must be free at the step
    penalty: np.ndarray  # (jobs,) working space for `set_penalties`
    knapsack: Knapsack


def new_relaxation(grid: Grid) -> Relaxation:
    arcs = (len(grid.kind), grid.horizon)
    return Relaxation(
        profit=np.zeros(arcs),
        capacity_price=np.zeros(arcs),
        reduced_cost=np.zeros(arcs),
        profit_from=np.zeros(grid.horizon + 1),
        loss_to_reach=np.zeros(grid.horizon + 1),
        penalty=np.zeros(len(grid.job)),
        knapsack=new_knapsack(grid),
    )


def solve_relaxation(grid: Grid, cuts: Cuts, multipliers: np.ndarray, relaxation: Relaxation) -> tuple[float, float]:
    """Fill ``relaxation``, and return the bound and the most that rounding can have added to it.

    Any non-negative multipliers give a valid bound.
    """
    _price_arcs(grid, cuts, multipliers, relaxation)
    job_multipliers, cut_multipliers = np.split(multipliers, [len(grid.job)])
    added = math.fsum(np.minimum(job_multipliers, grid.job["postponed_cost"]))
    path_profits = math.fsum(relaxation.profit_from[grid.machine_starts])
    subtracted = path_profits + math.fsum(cut_multipliers * cuts.cut["rhs"])

    # A job with a positive gain has a cost and a penalty below its multiplier, so this exceeds every term of an arc.
    largest_term = relaxation.profit.max(initial=0) + (grid.max_batch_jobs + 1) * job_multipliers.max(initial=0)
    # The errors below are in units of EPSILON.
    arc_error = (len(cut_multipliers) + grid.max_batch_jobs + _FIXED_ROUNDINGS_PER_ARC) * largest_term
    shortest_arc = int(grid.kind["steps"].min(initial=grid.horizon))
    max_arcs_per_path = grid.horizon // shortest_arc + 1
    # Each arc on a path brings its own error, and one more rounding of the path's profit.
    path_error = max_arcs_per_path * (len(grid.machine_starts) * arc_error + subtracted)
    error = EPSILON * (path_error + _FINAL_ROUNDINGS * (added + subtracted))
    return added - subtracted, float(error)


@inline
def cost_on_arc(grid: Grid, job_index: int, kind: int, time: int) -> float:
    """Return the least cost that a job can have on an arc, or infinity if the arc starts before its release."""
    job = grid.job[unsigned(job_index)]
    start = max(time * grid.step_length, job.release)
    duration = max(grid.kind[unsigned(kind)].duration, job.duration)
    cost = job_cost(job, start + duration)
    return cost if job.first_step <= time else np.inf


@inline
def _arc_end(grid: Grid, kind: int, time: int) -> int:
    return min(time + grid.kind[kind].steps, grid.horizon)


@kernel
def _price_arcs(grid: Grid, cuts: Cuts, multipliers: np.ndarray, relaxation: Relaxation) -> None:
    """Solve the knapsack of every arc, then find the best paths and the reduced costs."""
    for kind in range(len(grid.kind)):
        bonus = 0.0
        next_change = 0
        for time in range(grid.horizon):
            if time >= next_change:
                bonus, next_change = set_penalties(grid, cuts, multipliers, kind, time, relaxation.penalty)
            item_count = 0
            for job in range(grid.kind[kind].first_job, grid.kind[kind].end_job):
                reward = multipliers[unsigned(job)] - relaxation.penalty[unsigned(job)]
                gain = reward - cost_on_arc(grid, job, kind, time)
                item_count = add_item(grid, relaxation.knapsack, item_count, job, gain)
            profit, _, capacity_price = solve_knapsack(grid, relaxation.knapsack, item_count, kind)
            relaxation.profit[kind, time] = profit + bonus
            relaxation.capacity_price[kind, time] = capacity_price
    _find_best_paths(grid, relaxation)
    _find_reduced_costs(grid, relaxation)


@inline
def _find_best_paths(grid: Grid, relaxation: Relaxation) -> None:
    """Fill ``profit_from`` in a backward pass. At each step, a machine either stays idle or starts an arc."""
    for time in range(grid.horizon - 1, -1, -1):
        best = relaxation.profit_from[time + 1]
        for kind in range(len(grid.kind)):
            end = unsigned(_arc_end(grid, kind, time))
            best = max(best, relaxation.profit[kind, time] + relaxation.profit_from[end])
        relaxation.profit_from[time] = best


@inline
def _find_reduced_costs(grid: Grid, relaxation: Relaxation) -> None:
    """Fill ``loss_to_reach`` and ``reduced_cost`` in a forward pass from the machines' free times."""
    profit_from = relaxation.profit_from
    loss_to_reach = relaxation.loss_to_reach
    loss_to_reach[:] = np.inf
    for start in grid.machine_starts:
        loss_to_reach[start] = 0.0
    for time in range(grid.horizon):
        idle_loss = profit_from[time] - profit_from[time + 1]
        loss_to_reach[time + 1] = min(loss_to_reach[time + 1], loss_to_reach[time] + idle_loss)
        for kind in range(len(grid.kind)):
            end = _arc_end(grid, kind, time)
            profit_via_arc = relaxation.profit[kind, time] + profit_from[end]
            reduced_cost = loss_to_reach[time] + (profit_from[time] - profit_via_arc)
            loss_to_reach[end] = min(loss_to_reach[end], reduced_cost)
            relaxation.reduced_cost[kind, time] = reduced_cost
