"""Compare a cost or a lower bound with a cost, allowing for floating-point rounding."""

from typing import overload

import numpy as np

# Two costs that differ by at most this fraction count as equal. A cost is a floating-point sum over all jobs, so the
# same value, summed in another order or computed as a bound, can differ in its last digits. One addition is off by
# about 1e-16 at most, so this leaves room for millions of them. A search does not use it to decide that it has reached
# its bound: that takes the stricter COST_SLACK of limits.py.
RELATIVE_COST_TOLERANCE = 1e-9


@overload
def is_at_most(value: float, cost: float) -> bool: ...
@overload
def is_at_most(value: np.ndarray, cost: np.ndarray) -> np.ndarray: ...
def is_at_most(value: float | np.ndarray, cost: float | np.ndarray) -> bool | np.ndarray:
    """Return whether ``value`` is at most ``cost``, apart from rounding. Arrays are compared element by element.

    ``cost`` must not be negative. The tolerance is relative, so there is none at a cost of 0. A NaN gives false.
    """
    return value <= cost * (1 + RELATIVE_COST_TOLERANCE)
