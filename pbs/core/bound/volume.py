"""The volume algorithm (Barahona and Anbil 2000): move the prices along an average of past subgradients."""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.grid import Grid
from pbs.core.bound.pricing import Prices, relax
from pbs.core.jit import kernel

LEAST_STRIDE = 1e-5
_PATIENCE = 20  # failed steps before the stride shrinks
_STATUS = np.dtype([("bound", "f8"), ("stride", "f8"), ("failures", "i8"), ("steps", "i8")])


class Volume(NamedTuple):
    price: np.ndarray  # (jobs,) the best so far
    trial: np.ndarray  # (jobs,)
    shortfall: np.ndarray  # (jobs,) the average of 1 less a job's uses
    scale: np.ndarray  # (jobs,) how far each price moves in a step
    status: np.ndarray  # (1,)


def new_volume(grid: Grid) -> Volume:
    price, weight = grid.item["least"].copy(), grid.item["weight"]
    scale = np.sqrt(weight / max(weight.sum(), 1e-100) * len(weight))
    # A path can repeat a short job many times, so its price must move less than those of the long ones in its family.
    duration, family = grid.item["duration"], np.searchsorted(grid.kind["lo"], np.arange(len(price)), side="right")
    scale *= duration * np.bincount(family)[family] / np.bincount(family, duration)[family]
    status = np.array([(grid.fixed + price.sum(), 0.1, 0, 0)], _STATUS)
    return Volume(price, price.copy(), np.ones(len(price)), scale, status)


@kernel
def climb(grid: Grid, state: Prices, volume: Volume, target: float, steps: int) -> None:
    """Take ``steps`` steps towards ``target``, the cost of some schedule."""
    status, price, shortfall = volume.status[0], volume.price, volume.shortfall
    for _ in range(steps):
        status.steps += 1
        norm = 1e-12
        for job in range(len(price)):
            item = grid.item[job]
            stuck = price[job] >= item.escape if shortfall[job] > 0 else price[job] <= item.least
            norm += 0.0 if stuck else volume.scale[job] * shortfall[job] ** 2
        length = status.stride * (target - status.bound) / norm
        for job in range(len(price)):
            moved = price[job] + length * volume.scale[job] * shortfall[job]
            volume.trial[job] = min(max(moved, grid.item[job].least), grid.item[job].escape)
        bound, agreement = relax(grid, state, volume.trial), 0.0
        blend = min(0.1, 5 / status.steps)
        for job in range(len(price)):
            missing = 1 - state.used[job]
            agreement += missing * (volume.trial[job] - price[job])
            shortfall[job] += blend * (missing - shortfall[job])
        if bound > status.bound:
            status.bound, status.failures = bound, 0
            for job in range(len(price)):
                price[job] = volume.trial[job]
            if agreement >= 0:
                status.stride = min(2.0, status.stride * 1.3)
        else:
            status.failures += 1
            if status.failures >= _PATIENCE:
                status.failures, status.stride = 0, max(LEAST_STRIDE, status.stride * 0.66)
