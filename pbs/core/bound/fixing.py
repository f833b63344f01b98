"""Which variables of the time-indexed model can be part of a solution that costs at most the bound plus some slack."""

import numpy as np

from pbs.core.bound.grid import Grid
from pbs.core.bound.pricing import Prices, best_batch, cost_in, new_prices, relax
from pbs.core.jit import kernel

PLACE = np.dtype([("item", "i8"), ("kind", "i8"), ("time", "i8")])  # a job in a kind of batch at a step


def places_under(grid: Grid, price: np.ndarray, ceiling: float) -> tuple[np.ndarray, np.ndarray]:
    """The places, and the items that may escape, in any solution that costs at most ``ceiling``."""
    state = new_prices(grid)
    slack = ceiling - relax(grid, state, price)
    places = np.empty((grid.kind["hi"] - grid.kind["lo"]).sum() * grid.horizon, PLACE)
    count = _list_places(grid, state, price, slack, np.full(grid.horizon + 1, np.inf), places)
    return places[:count], grid.item["escape"] - price <= slack


@kernel
def _list_places(
    grid: Grid, state: Prices, price: np.ndarray, slack: float, detour: np.ndarray, places: np.ndarray
) -> int:
    """``detour`` becomes the least that a machine gives up, against its best path, to be free at each step."""
    count = 0
    for start in grid.starts:
        detour[start] = 0.0
    for time in range(grid.horizon):
        detour[time + 1] = min(detour[time + 1], detour[time] + state.ahead[time] - state.ahead[time + 1])
        for kind in range(len(grid.kind)):
            end = min(time + grid.kind[kind].steps, grid.horizon)
            loss = detour[time] + state.ahead[time] - state.worth[kind, time] - state.ahead[end]
            detour[end] = min(detour[end], loss)
            if loss > slack:
                continue
            rate = best_batch(grid, state, price, kind, time)[2]
            for job in range(grid.kind[kind].lo, grid.kind[kind].hi):
                displaced = rate * grid.item[job].size - (price[job] - cost_in(grid, job, kind, time))
                if grid.item[job].first <= time and loss + max(0.0, displaced) <= slack:
                    places[count].item, places[count].kind, places[count].time = job, kind, time
                    count += 1
    return count
