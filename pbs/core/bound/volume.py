"""The volume algorithm (Barahona and Anbil 2000): move the prices along an average of past subgradients."""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts
from pbs.core.bound.grid import Grid
from pbs.core.bound.shortlist import Shortlist
from pbs.core.bound.shortlist_pricing import Usage, Workspace, follow_paths, value_at
from pbs.core.primitives.jit import inline, kernel

# The step factor is the share of the distance to the target that a step aims at. It grows after a step that gained and
# could have gone further, and shrinks after some steps in a row that gained nothing.
_FIRST_STEP_FACTOR = 0.1
_MIN_STEP_FACTOR = 1e-5
_MAX_STEP_FACTOR = 2.0
_GROWTH = 1.3
_SHRINKAGE = 0.66

# A new subgradient counts for so much of the average at first, and later as one among the last fifth of all steps.
_MAX_BLEND = 0.1
_BLEND_BY_STEPS = 5

_STATUS = np.dtype(
    [
        ("value", "f8"),  # of the shortlist at the best prices; -inf where it is not known
        ("step_factor", "f8"),
        ("least_blend", "f8"),
        ("weight", "f8"),  # the sum of the weights in the usage
        ("patience", "i8"),  # failures after which the step factor shrinks
        ("failures", "i8"),
        ("steps", "i8"),
    ]
)


class Volume(NamedTuple):
    """Each array has the jobs, then the cuts."""

    price: np.ndarray  # the best so far, from 0 to the ceiling
    ceiling: np.ndarray
    direction: np.ndarray  # the average subgradient
    scale: np.ndarray  # how far each price moves in a step, against the others
    trial: np.ndarray  # the prices of the present step
    subgradient: np.ndarray  # at those
    status: np.ndarray  # (1,) of _STATUS


def new_status() -> np.ndarray:
    status = np.zeros(1, _STATUS)
    status["step_factor"] = _FIRST_STEP_FACTOR
    status["weight"] = 1.0
    return status


@inline
def _set_trial_prices(volume: Volume, target: float) -> None:
    status, price, direction = volume.status[0], volume.price, volume.direction
    norm = 1e-12  # not 0, even if no price can move
    for at in range(len(price)):
        can_move = price[at] < volume.ceiling[at] if direction[at] > 0 else price[at] > 0
        norm += can_move * volume.scale[at] * direction[at] ** 2
    length = status.step_factor * (target - status.value) / norm
    for at in range(len(price)):
        moved = price[at] + length * volume.scale[at] * direction[at]
        volume.trial[at] = min(max(moved, 0.0), volume.ceiling[at])


@kernel
def improve_prices(
    grid: Grid,
    cuts: Cuts,
    shortlist: Shortlist,
    work: Workspace,
    usage: Usage,
    volume: Volume,
    target: float,
    steps: int,
) -> None:
    """Take ``steps`` steps towards ``target``, a little over the cost of some schedule."""
    status, price, direction = volume.status[0], volume.price, volume.direction
    if status.value == -np.inf:
        status.value = value_at(grid, cuts, shortlist, work, price)
    for _ in range(steps):
        if status.value >= target:
            return
        status.steps += 1
        _set_trial_prices(volume, target)
        value = value_at(grid, cuts, shortlist, work, volume.trial)
        blend = max(status.least_blend, min(_MAX_BLEND, _BLEND_BY_STEPS / status.steps))
        weight = status.weight * blend / (1 - blend)
        status.weight += weight
        follow_paths(grid, cuts, shortlist, work, volume.subgradient, usage, weight)

        slope_along_step = 0.0
        for at in range(len(price)):
            slope_along_step += volume.subgradient[at] * (volume.trial[at] - price[at])
            direction[at] += blend * (volume.subgradient[at] - direction[at])

        if value > status.value:
            status.value = value
            status.failures = 0
            for at in range(len(price)):
                price[at] = volume.trial[at]
            if slope_along_step >= 0:
                status.step_factor = min(_MAX_STEP_FACTOR, status.step_factor * _GROWTH)
        else:
            status.failures += 1
            if status.failures >= status.patience:
                status.failures = 0
                status.step_factor = max(_MIN_STEP_FACTOR, status.step_factor * _SHRINKAGE)
