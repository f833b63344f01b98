"""Variable fixing: which variables of the time-indexed model can be in a schedule that costs at most some ceiling.

Forcing a variable into the relaxed solution raises the bound by its reduced cost. If that is more than the slack
between the bound and the ceiling, the variable is not needed.
"""

import numpy as np

from pbs.core.bound.cuts import Cuts, set_fines
from pbs.core.bound.grid import Grid, pricing_work
from pbs.core.bound.pricing import Relaxation, cost_in, new_relaxation, relax
from pbs.core.primitives.jit import kernel

ASSIGNMENT = np.dtype([("job", "i8"), ("kind", "i8"), ("time", "i8")])  # a job of the grid in a kind of batch at a step


def assignments_under(grid: Grid, cuts: Cuts, price: np.ndarray, ceiling: float) -> tuple[np.ndarray, np.ndarray]:
    """The assignments that are needed, and for each job whether it may be postponed."""
    state = new_relaxation(grid)
    bound, error = relax(grid, cuts, price, state)
    slack = ceiling - bound + 3 * error  # the losses have errors too
    assignments = np.empty(pricing_work(grid), ASSIGNMENT)
    count = _list_assignments(grid, cuts, price, state, slack, assignments)
    return assignments[:count], grid.job["postponed_cost"] - price[: len(grid.job)] <= slack


@kernel
def _list_assignments(
    grid: Grid, cuts: Cuts, price: np.ndarray, state: Relaxation, slack: float, assignments: np.ndarray
) -> int:
    count = 0
    for kind in range(len(grid.kind)):
        next_edge = 0
        for time in range(grid.horizon):
            if state.loss[kind, time] > slack:
                continue
            if time >= next_edge:
                _, next_edge = set_fines(grid, cuts, price, kind, time, state.fine)
            for job in range(grid.kind[kind].lo, grid.kind[kind].hi):
                gain = price[job] - state.fine[job] - cost_in(grid, job, kind, time)
                job_loss = max(0.0, state.room_price[kind, time] * grid.job[job].size - gain)  # it displaces others
                if grid.job[job].first_step <= time and state.loss[kind, time] + job_loss <= slack:
                    assignments[count].job = job
                    assignments[count].kind = kind
                    assignments[count].time = time
                    count += 1
    return count
