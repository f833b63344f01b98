"""The volume algorithm (Barahona and Anbil 2000), which moves the multipliers along an average of past subgradients.

A ``Volume`` holds the state. Between iterations, ``multipliers`` is the best point found on the current shortlist, and
``status.value`` is the shortlist's value there. ``direction`` and the ``Usage`` average over all trial points, whether
or not they were improvements. A caller that changes the shortlist must reset ``status.value`` to minus infinity.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts
from pbs.core.bound.grid import Grid
from pbs.core.bound.shortlist import Shortlist
from pbs.core.bound.shortlist_pricing import Usage, Workspace, compute_subgradient, price_shortlist
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import inline, kernel

# The step factor is the fraction of the distance to the target value that one iteration aims to cover.
_INITIAL_STEP_FACTOR = 0.1
_MIN_STEP_FACTOR = 1e-5
_MAX_STEP_FACTOR = 2.0
# The step factor grows by this after an improving step that could have been longer.
_STEP_GROWTH = 1.3
# The step factor shrinks by this after `patience` consecutive iterations without an improvement.
_STEP_SHRINKAGE = 0.66

# The blend is the newest subgradient's share of the average. It starts at this value.
_MAX_BLEND = 0.1
# Later the blend is this number divided by the iterations so far, so the average spans about the last fifth of them.
_BLEND_NUMERATOR = 5

# This keeps the direction's squared norm positive even if no multiplier can move.
_MIN_SQUARED_NORM = 1e-12

_STATUS = np.dtype(
    [
        ("value", "f8"),  # the shortlist's value at the best multipliers, or -inf if it is not known
        ("step_factor", "f8"),
        ("min_blend", "f8"),
        ("usage_weight", "f8"),  # the total weight of the solutions in the Usage
        ("patience", "i8"),  # the number of failures after which the step factor shrinks
        ("failures", "i8"),  # iterations without an improvement since the last one, or since the last shrinkage
        ("iterations", "i8"),
    ]
)


@by_reference
class Volume(NamedTuple):
    """The state of the volume algorithm. Each array except ``status`` has one entry per multiplier."""

    multipliers: np.ndarray  # the best so far
    upper_limit: np.ndarray  # a trial multiplier stays between 0 and this
    direction: np.ndarray  # the average subgradient
    scale: np.ndarray  # how far each multiplier moves in a step, relative to the others
    trial: np.ndarray  # the multipliers of the current iteration
    subgradient: np.ndarray  # the subgradient at `trial`
    status: np.ndarray  # (1,) of _STATUS


def new_status() -> np.ndarray:
    status = np.zeros(1, _STATUS)
    status["step_factor"] = _INITIAL_STEP_FACTOR
    status["usage_weight"] = 1.0
    return status


@inline
def _set_trial_multipliers(volume: Volume, target: float) -> None:
    """Take a Polyak step from the best multipliers along ``direction``, and clip the result to its limits."""
    status = volume.status[0]
    multipliers = volume.multipliers
    direction = volume.direction
    squared_norm = _MIN_SQUARED_NORM
    for index in range(len(multipliers)):
        can_move = multipliers[index] < volume.upper_limit[index] if direction[index] > 0 else multipliers[index] > 0
        squared_norm += can_move * volume.scale[index] * direction[index] ** 2
    step_size = status.step_factor * (target - status.value) / squared_norm
    for index in range(len(multipliers)):
        moved = multipliers[index] + step_size * volume.scale[index] * direction[index]
        volume.trial[index] = min(max(moved, 0.0), volume.upper_limit[index])


@kernel
def improve_multipliers(
    grid: Grid,
    cuts: Cuts,
    shortlist: Shortlist,
    workspace: Workspace,
    usage: Usage,
    volume: Volume,
    target: float,
    iterations: int,
) -> None:
    """Run the given number of iterations, or stop early if the shortlist's value reaches ``target``.

    The target should be a little above the cost of a known schedule.
    """
    status = volume.status[0]
    multipliers = volume.multipliers
    direction = volume.direction
    if status.value == -np.inf:
        status.value = price_shortlist(grid, cuts, shortlist, workspace, multipliers)
    for _ in range(iterations):
        if status.value >= target:
            return
        status.iterations += 1
        _set_trial_multipliers(volume, target)
        value = price_shortlist(grid, cuts, shortlist, workspace, volume.trial)

        # Each new solution gets a larger weight, which saves scaling down the whole Usage in every iteration.
        blend = max(status.min_blend, min(_MAX_BLEND, _BLEND_NUMERATOR / status.iterations))
        weight = status.usage_weight * blend / (1 - blend)
        status.usage_weight += weight
        compute_subgradient(grid, cuts, shortlist, workspace, volume.subgradient, usage, weight)

        slope_along_step = 0.0
        for index in range(len(multipliers)):
            slope_along_step += volume.subgradient[index] * (volume.trial[index] - multipliers[index])
            direction[index] += blend * (volume.subgradient[index] - direction[index])

        if value > status.value:
            status.value = value
            status.failures = 0
            for index in range(len(multipliers)):
                multipliers[index] = volume.trial[index]
            if slope_along_step >= 0:
                status.step_factor = min(_MAX_STEP_FACTOR, status.step_factor * _STEP_GROWTH)
        else:
            status.failures += 1
            if status.failures >= status.patience:
                status.failures = 0
                status.step_factor = max(_MIN_STEP_FACTOR, status.step_factor * _STEP_SHRINKAGE)
