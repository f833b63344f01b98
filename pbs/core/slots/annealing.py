"""What the two annealing phases share: drawing moves, accepting them, and giving them up early."""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import select
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import below, one_in, random_bits

# A move (lo, hi, count) replaces the positions lo to hi - 1 of a list by the first `count` entries of `state.trial`.
Move = tuple[int, int, int]
NO_MOVE = (0, 0, -1)

_QUANTILES = 1024  # a power of two
_EXPONENTIAL = -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES)  # a table is much quicker than a logarithm a move
_FAR_ONE_IN = 8  # most good moves are short, but some batches belong in quite another part of the list


class Cutoff(NamedTuple):
    """When to give a move up: once its change so far, plus an estimate of the rest, is over the threshold.

    Only moves that were followed to their end are accepted, so a wrong estimate can lose a move but not a cost.
    """

    gain_share: float  # how much to believe of the estimated gain from machines that are free earlier
    loss_share: float  # and of the estimated loss from later ones; at most gain_share
    margin: float  # benefit of the doubt, in cost; infinite for no cut-off
    postponed_job: float  # the estimated cost of each job that the new list has placed later than the old one


def move_table(shares: dict[int, int]) -> np.ndarray:
    """Each kind of move as many times as its share, for ``draw_kind``."""
    return np.repeat(list(shares), list(shares.values())).astype(np.int8)


@inline
def draw_kind(rng: np.ndarray, table: np.ndarray) -> int:
    return table[np.uint64(below(rng, len(table)))]


@inline
def is_move(count: int) -> bool:
    return count >= 0


@inline
def draw_threshold(rng: np.ndarray, temperature: float) -> float:
    """The largest rise in cost to accept: the Metropolis rule, drawn first so that an evaluation can stop early."""
    return temperature * _EXPONENTIAL[random_bits(rng) & (_QUANTILES - 1)]


@inline
def nearby(rng: np.ndarray, position: int, reach: int, length: int) -> int:
    """Another position, mostly within ``reach``. It may be off the list."""
    bits = random_bits(rng)
    far = one_in(_FAR_ONE_IN, bits)
    earlier = one_in(2, bits >> 3)
    distance = 1 + below(rng, select(far, length, reach))
    return position + select(earlier, -distance, distance)


@inline
def estimate_slopes(timings: np.ndarray, length: int, machines: int, tail_price: float) -> None:
    """Estimate what delaying one machine costs from each position on, for each unit of time.

    A batch is on the delayed machine once in m times. If it waits for a release it absorbs the delay, and if not its
    late jobs pay for it.
    """
    slope = tail_price
    for position in range(length - 1, -1, -1):
        timing = timings[position]
        if timing.waits:
            slope *= 1 - 1 / machines
        else:
            slope += timing.late_weight / machines
        timing.slope = slope
