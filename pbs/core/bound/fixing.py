"""Variable fixing: which variables of the time-indexed model can be in a solution that costs at most some ceiling.

Forcing a variable into the relaxed solution raises the bound by its reduced cost. If that is more than the slack
between the bound and the ceiling, the variable is not needed.
"""

import numpy as np

from pbs.core.bound.grid import Grid, pricing_work
from pbs.core.bound.pricing import Relaxation, arc_end, best_batch, cost_in, new_relaxation, relax
from pbs.core.primitives.jit import kernel

ASSIGNMENT = np.dtype([("job", "i8"), ("kind", "i8"), ("time", "i8")])  # a job of the grid in a kind of batch at a step


def assignments_under(grid: Grid, price: np.ndarray, ceiling: float) -> tuple[np.ndarray, np.ndarray]:
    """The assignments that are needed, and for each job whether it may be postponed."""
    state = new_relaxation(grid)
    slack = ceiling - relax(grid, state, price)
    assignments = np.empty(pricing_work(grid), ASSIGNMENT)
    count = _list_assignments(grid, state, price, slack, np.full(grid.horizon + 1, np.inf), assignments)
    return assignments[:count], grid.job["postponed_cost"] - price <= slack


@kernel
def _list_assignments(
    grid: Grid, state: Relaxation, price: np.ndarray, slack: float, loss_to_reach: np.ndarray, assignments: np.ndarray
) -> int:
    """``loss_to_reach`` becomes the least profit that a machine gives up, against its best path, to be free at each
    step. Returns the number of assignments."""
    profit_from = state.profit_from
    count = 0
    for start in grid.machine_starts:
        loss_to_reach[start] = 0.0
    for time in range(grid.horizon):
        idle_loss = loss_to_reach[time] + profit_from[time] - profit_from[time + 1]
        loss_to_reach[time + 1] = min(loss_to_reach[time + 1], idle_loss)
        for kind in range(len(grid.kind)):
            end = arc_end(grid, kind, time)
            arc_loss = loss_to_reach[time] + profit_from[time] - state.profit[kind, time] - profit_from[end]
            loss_to_reach[end] = min(loss_to_reach[end], arc_loss)
            if arc_loss > slack:
                continue
            _, _, capacity_price = best_batch(grid, state, price, kind, time)
            for job in range(grid.kind[kind].lo, grid.kind[kind].hi):
                gain = price[job] - cost_in(grid, job, kind, time)
                job_loss = max(0.0, capacity_price * grid.job[job].size - gain)  # it displaces better jobs
                if grid.job[job].first_step <= time and arc_loss + job_loss <= slack:
                    assignments[count].job = job
                    assignments[count].kind = kind
                    assignments[count].time = time
                    count += 1
    return count
