"""Reduced-cost fixing: find the variables of the time-indexed model that a schedule within a cost limit can use.

Forcing a variable into the relaxed solution raises the bound by at least its reduced cost. If that takes the bound
above the limit, the variable can be fixed at 0.
"""

import numpy as np

from pbs.core.bound.cuts import Cuts, set_penalties
from pbs.core.bound.grid import Grid, pricing_work
from pbs.core.bound.pricing import Relaxation, cost_on_arc, new_relaxation, solve_relaxation
from pbs.core.primitives.jit import kernel

# An assignment puts a job of the grid on the arc of a kind that starts at a step.
ASSIGNMENT = np.dtype([("job", "i8"), ("kind", "i8"), ("time", "i8")])

# The bound's rounding error is allowed for three times: once for the bound itself, and twice for a reduced cost, which
# is the difference between the profits of two paths.
_ERROR_ALLOWANCES = 3


def unfixed_variables(
    grid: Grid, cuts: Cuts, multipliers: np.ndarray, max_cost: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the assignments that a solution costing at most ``max_cost`` can use, and which jobs it can postpone."""
    relaxation = new_relaxation(grid)
    bound, error = solve_relaxation(grid, cuts, multipliers, relaxation)
    slack = max_cost - bound + _ERROR_ALLOWANCES * error
    assignments = np.empty(pricing_work(grid), ASSIGNMENT)  # The work counts every job on every arc, so this is enough.
    count = _list_assignments(grid, cuts, multipliers, relaxation, slack, assignments)
    may_postpone = grid.job["postponed_cost"] - multipliers[: len(grid.job)] <= slack
    return assignments[:count], may_postpone


@kernel
def _list_assignments(
    grid: Grid, cuts: Cuts, multipliers: np.ndarray, relaxation: Relaxation, slack: float, assignments: np.ndarray
) -> int:
    """Write the assignments whose reduced cost is at most ``slack``, and return their count."""
    count = 0
    for kind in range(len(grid.kind)):
        next_change = 0
        for time in range(grid.horizon):
            arc_reduced_cost = relaxation.reduced_cost[kind, time]
            if arc_reduced_cost > slack:
                continue
            if time >= next_change:
                _, next_change = set_penalties(grid, cuts, multipliers, kind, time, relaxation.penalty)
            for job in range(grid.kind[kind].first_job, grid.kind[kind].end_job):
                gain = multipliers[job] - relaxation.penalty[job] - cost_on_arc(grid, job, kind, time)
                displaced_gain = relaxation.capacity_price[kind, time] * grid.job[job].size
                job_reduced_cost = max(0.0, displaced_gain - gain)
                if grid.job[job].first_step <= time and arc_reduced_cost + job_reduced_cost <= slack:
                    assignments[count].job = job
                    assignments[count].kind = kind
                    assignments[count].time = time
                    count += 1
    return count
