"""What the two annealing phases share."""

from typing import NamedTuple

import numpy as np

from pbs.core.jit import inline
from pbs.core.rng import below, bits

_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)
NO_MOVE = (0, 0, -1)


class Cutoff(NamedTuple):
    """When to give a move up: once its change so far, plus an estimate of the rest, is over the threshold.

    Only moves that were followed to their end are accepted, so a wrong estimate can lose a move but not a cost.
    """

    earlier: float  # how much of the estimated gain from earlier machines to believe
    later: float  # how much of the estimated loss from later ones
    margin: float  # benefit of the doubt, in cost; infinite for no cut-off
    owed: float  # the cost of each job that has fallen behind


@inline
def threshold(rng: np.ndarray, temperature: float) -> float:
    """The largest rise in cost to accept. Drawing it first lets an evaluation stop early."""
    return temperature * _EXPONENTIAL[bits(rng) & 1023]


@inline
def nearby(rng: np.ndarray, position: int, reach: int, length: int) -> int:
    """Another position: seven times in eight within ``reach``. It may be off the list."""
    coins = bits(rng)
    distance = 1 + below(rng, reach if coins & 7 else length)
    return position + distance if coins & 8 else position - distance


@inline
def price_delays(steps: np.ndarray, length: int, machines: int, tail_price: float) -> None:
    """Estimate what delaying one machine costs from each position on. A batch that waits absorbs a share of it."""
    slope = tail_price
    for position in range(length - 1, -1, -1):
        step = steps[position]
        slope = slope * (1 - 1 / machines) if step.waits else slope + step.late / machines
        step.slope = slope
