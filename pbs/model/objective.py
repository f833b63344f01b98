"""What a schedule costs. Outside the kernels only the checker has a formula of its own, to stay independent."""

import numpy as np
from numpy.typing import ArrayLike

ON_TIME = 1e-9  # a job that is late by no more than this is not shown as late: it is rounding


def tardiness(end: ArrayLike, due: ArrayLike) -> np.ndarray:
    """T_j, for one job or many."""
    return np.maximum(0.0, np.subtract(end, due))


def weighted_tardiness(jobs: np.ndarray, end: ArrayLike) -> np.ndarray:
    """w_j T_j, for records that have a ``weight`` and a ``due`` date."""
    return jobs["weight"] * tardiness(end, jobs["due"])
