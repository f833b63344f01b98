"""A grid that steers a dive towards what some good schedules do: the crossover of dives.

The *corridor* of these schedules holds each family on each type of machine at about the times at which one of them runs
it there. A batch outside the corridor costs a little more.
"""

from collections.abc import Sequence

import numpy as np

from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.solution import Solution

# These constants are tuned.
_HALF_WIDTH = 0.5  # In mean durations: how far the corridor reaches before and after a batch's start.
_PENALTY = 0.15  # As a share of the prices of a full batch of average jobs.


def with_corridor(shop: ShopProblem, grid: ShopGrid, prices: np.ndarray, schedules: Sequence[Solution]) -> ShopGrid:
    """Return a grid in which every arc has a calendar of its own, which charges the penalty outside the corridor."""
    half_width = round(_HALF_WIDTH * shop.mean_duration / grid.step_length)
    node_of = _node_table(grid)
    # Each batch adds 1 where its part of the corridor begins, and subtracts it again where that ends.
    changes = np.zeros((len(grid.node), grid.row_length + 1), np.int32)
    for schedule in schedules:
        nodes = node_of[schedule.machine, shop.job["family"][schedule.jobs[schedule.first[:-1]]]]
        steps = (schedule.start - grid.origin) / grid.step_length
        for offset, change in ((-half_width, 1), (half_width + 1, -1)):
            np.add.at(changes, (nodes, np.clip(steps + offset, 0, grid.row_length).astype(np.int64)), change)
    is_outside = np.cumsum(changes[:, :-1], axis=1) == 0

    node_of_arc = np.repeat(np.arange(len(grid.node)), grid.node["end_arc"] - grid.node["first_arc"])
    penalty = (_PENALTY * _full_batch_prices(grid, prices)).astype(np.float32)
    own_calendars = grid.calendar[grid.arc["calendar_row"]] + is_outside[node_of_arc] * penalty[:, None]
    arc = grid.arc.copy()
    arc["calendar_row"] = len(grid.calendar) + np.arange(len(arc))
    return grid._replace(arc=arc, calendar=np.vstack((grid.calendar, own_calendars)))


def _node_table(grid: ShopGrid) -> np.ndarray:
    """Return the node of each machine and family."""
    table = np.zeros((len(grid.machines), len(grid.family)), np.int64)
    for machine_type in grid.type:
        nodes = machine_type["first_node"] + np.arange(machine_type["node_count"])
        machines = grid.machines[machine_type["first_machine"] : machine_type["end_machine"]]
        table[np.ix_(machines, grid.node["family"][nodes])] = nodes
    return table


def _full_batch_prices(grid: ShopGrid, prices: np.ndarray) -> np.ndarray:
    """Return for each arc the sum of the prices of as many typical jobs as it holds."""
    by_arc = np.zeros(len(grid.arc))
    family_of_arc = grid.kind["family"][grid.arc["kind"]]
    for index, family in enumerate(grid.family):
        columns = slice(family["first_column"], family["first_column"] + family["job_count"])
        is_of_family = family_of_arc == index
        if is_of_family.any():
            mean_units = grid.column["units"][columns].mean()
            capacity = grid.gain_units[grid.arc["gain_row"][is_of_family]]
            places = capacity / mean_units if mean_units else family["job_count"]
            by_arc[is_of_family] = places * np.median(prices[columns])
    return by_arc
