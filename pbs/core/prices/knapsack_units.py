"""Job sizes and capacities as small whole numbers of *units*, for a knapsack that is solved by dynamic programming."""

import numpy as np

from pbs.core.rounding import common_divisor
from pbs.model.limits import SIZE_SLACK

_MAX_UNITS = 128  # No capacity has more units than this.
_MIN_ROUNDED_UNITS = 24  # If sizes have to be rounded, the largest capacity has at least this many.
_UNITS_PER_JOB = 6  # Between these limits, an average job gets this many.


def to_units(sizes: np.ndarray, capacities: np.ndarray, is_relaxation: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the units of a family's jobs, and those of the capacities that it has on the machines.

    Sizes are only rounded if they must be. A relaxation rounds them down, so that every feasible batch still fits.
    """
    capacities = capacities * (1 + 2 * SIZE_SLACK)
    ascending = np.sort(sizes)
    most_jobs = np.searchsorted(np.cumsum(ascending), capacities, side="right")
    fewest_jobs = np.searchsorted(np.cumsum(ascending[::-1]), capacities, side="right")
    if (fewest_jobs == len(sizes)).all():
        return np.zeros(len(sizes), np.int64), np.zeros(len(capacities), np.int64)
    if (most_jobs == fewest_jobs).all() and most_jobs.max() <= _MAX_UNITS:
        return np.ones(len(sizes), np.int64), most_jobs

    capacities = np.minimum(capacities, sizes.sum() * (1 + 2 * SIZE_SLACK))
    wanted_units = np.clip(round(_UNITS_PER_JOB * capacities.max() / sizes.mean()), _MIN_ROUNDED_UNITS, _MAX_UNITS)
    unit = capacities.max() / wanted_units
    divisor = common_divisor(sizes)
    if divisor >= unit / 2 and capacities.max() / divisor <= _MAX_UNITS:
        return np.rint(sizes / divisor).astype(np.int64), (capacities / divisor).astype(np.int64)
    if is_relaxation:
        unit *= 1 - 4 * SIZE_SLACK  # A job that is exactly a share of the capacity must not lose a unit.
        return (sizes / unit).astype(np.int64), (capacities / unit).astype(np.int64)
    return np.rint(sizes / unit).astype(np.int64), np.rint(capacities / unit).astype(np.int64)
