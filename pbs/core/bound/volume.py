"""The volume algorithm (Barahona and Anbil 2000): move the prices along an average of past subgradients.

Each price stays between its job's least cost and its postponed cost, and ``status.bound`` is the bound at ``price``.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.grid import Grid
from pbs.core.bound.pricing import Relaxation, relax
from pbs.core.primitives.jit import inline, kernel
from pbs.core.problem import TINY

# The step factor is the share of the distance to the target that a step aims at. It grows after a step that gained and
# could have gone further, and shrinks after some steps in a row that gained nothing.
_FIRST_STEP_FACTOR = 0.1
MIN_STEP_FACTOR = 1e-5
_MAX_STEP_FACTOR = 2.0
_GROWTH = 1.3
_SHRINKAGE = 0.66
_FAILURES_TO_SHRINK = 20

# A new subgradient counts for so much of the average at first, and later as one among the last fifth of all steps.
_MAX_BLEND = 0.1
_BLEND_BY_STEPS = 5

_STATUS = np.dtype([("bound", "f8"), ("step_factor", "f8"), ("failures", "i8"), ("steps", "i8")])


class Volume(NamedTuple):
    price: np.ndarray  # (jobs,) the best so far
    trial: np.ndarray  # (jobs,) the prices of the present step
    direction: np.ndarray  # (jobs,) the average subgradient: 1 less a job's uses
    scale: np.ndarray  # (jobs,) how far each price moves in a step, against the others
    status: np.ndarray  # (1,) of _STATUS


def new_volume(grid: Grid) -> Volume:
    price = grid.job["least_cost"].copy()
    status = np.array([(grid.fixed_cost + price.sum(), _FIRST_STEP_FACTOR, 0, 0)], _STATUS)
    return Volume(price, price.copy(), np.ones(len(price)), _price_scales(grid), status)


def _price_scales(grid: Grid) -> np.ndarray:
    """A heavier job has a higher price to reach. A path can repeat a short job many times, so its price must move less
    than those of the long ones in its family."""
    weight, duration = grid.job["weight"], grid.job["duration"]
    relative_weight = weight / max(weight.sum(), TINY) * len(weight)
    family = np.searchsorted(grid.kind["lo"], np.arange(len(weight)), side="right")
    relative_duration = duration * np.bincount(family)[family] / np.bincount(family, duration)[family]
    return np.sqrt(relative_weight) * relative_duration


@inline
def _set_trial_prices(grid: Grid, volume: Volume, target: float) -> None:
    status, price, direction = volume.status[0], volume.price, volume.direction
    norm = 1e-12  # not 0, even if no price can move
    for number in range(len(price)):
        job = grid.job[number]
        at_limit = price[number] >= job.postponed_cost if direction[number] > 0 else price[number] <= job.least_cost
        if not at_limit:
            norm += volume.scale[number] * direction[number] ** 2
    length = status.step_factor * (target - status.bound) / norm
    for number in range(len(price)):
        job = grid.job[number]
        moved = price[number] + length * volume.scale[number] * direction[number]
        volume.trial[number] = min(max(moved, job.least_cost), job.postponed_cost)


@kernel
def improve_prices(grid: Grid, state: Relaxation, volume: Volume, target: float, steps: int) -> None:
    """Take ``steps`` steps towards ``target``, the cost of some schedule."""
    status, price, direction = volume.status[0], volume.price, volume.direction
    for _ in range(steps):
        status.steps += 1
        _set_trial_prices(grid, volume, target)
        bound = relax(grid, state, volume.trial)

        blend = min(_MAX_BLEND, _BLEND_BY_STEPS / status.steps)
        slope_along_step = 0.0
        for job in range(len(price)):
            subgradient = 1 - state.uses[job]
            slope_along_step += subgradient * (volume.trial[job] - price[job])
            direction[job] += blend * (subgradient - direction[job])

        if bound > status.bound:
            status.bound = bound
            status.failures = 0
            for job in range(len(price)):
                price[job] = volume.trial[job]
            if slope_along_step >= 0:
                status.step_factor = min(_MAX_STEP_FACTOR, status.step_factor * _GROWTH)
        else:
            status.failures += 1
            if status.failures >= _FAILURES_TO_SHRINK:
                status.failures = 0
                status.step_factor = max(MIN_STEP_FACTOR, status.step_factor * _SHRINKAGE)
