"""What the two annealing phases share: drawing a move, drawing its acceptance threshold, and rejecting it early."""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import select
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import one_in, random_below, random_bits

# A move (lo, hi, count) replaces the positions lo to hi - 1 of a list by the first ``count`` entries of
# ``state.trial``.
Move = tuple[int, int, int]
NO_MOVE = (0, 0, -1)  # A function that proposes moves returns this if it has nothing to try.

# Looking up a quantile of the exponential distribution is much faster than taking a logarithm for each move.
_QUANTILE_COUNT = 1024  # This must be a power of two.
_EXPONENTIAL_QUANTILES = -np.log((np.arange(_QUANTILE_COUNT) + 0.5) / _QUANTILE_COUNT)

# Most good moves are short, but some batches belong in a quite different part of the list. One move in this many may
# therefore go any distance.
_FAR_MOVE_ONE_IN = 8
_FAR_MOVE_BITS = 3  # That decision uses up this many random bits.


class Cutoff(NamedTuple):
    """The settings for rejecting a move early.

    An evaluation stops once the cost change so far, plus an estimate for the rest of the list, reaches the acceptance
    threshold. Only fully evaluated moves are accepted, so a wrong estimate may lose a good move, but it never makes a
    cost wrong.
    """

    gain_share: float  # the factor on the estimated gain from machines that are free earlier
    loss_share: float  # the factor on the estimated loss from machines that are free later; at most gain_share
    margin: float  # a cost that is subtracted from the estimate; infinity turns early rejection off
    postponed_job: float  # the estimated cost per job that the new list has placed fewer than the old one so far


def move_table(shares: dict[int, int]) -> np.ndarray:
    """Return a table for ``draw_move_kind``, in which each kind of move occurs as many times as its share."""
    return np.repeat(list(shares), list(shares.values())).astype(np.int8)


@inline
def draw_move_kind(rng: np.ndarray, table: np.ndarray) -> int:
    """Return a random kind of move from a table made by ``move_table``."""
    return table[np.uint64(random_below(rng, len(table)))]


@inline
def is_move(count: int) -> bool:
    """Return whether ``count`` belongs to a real move, and not to NO_MOVE."""
    return count >= 0


@inline
def draw_threshold(rng: np.ndarray, temperature: float) -> float:
    """Return a random limit on the cost increase that the next move may bring.

    This is the Metropolis rule. Drawing the limit before the move is evaluated lets the evaluation stop early.
    """
    quantile = random_bits(rng) & (_QUANTILE_COUNT - 1)
    return temperature * _EXPONENTIAL_QUANTILES[quantile]


@inline
def draw_nearby_position(rng: np.ndarray, position: int, reach: int, length: int) -> int:
    """Return another position, usually at most ``reach`` away. It may lie outside the list."""
    bits = random_bits(rng)
    is_far = one_in(_FAR_MOVE_ONE_IN, bits)
    is_earlier = one_in(2, bits >> _FAR_MOVE_BITS)
    max_distance = select(is_far, length, reach)
    distance = 1 + random_below(rng, max_distance)
    return position + select(is_earlier, -distance, distance)


@inline
def estimate_slopes(timings: np.ndarray, length: int, machines: int, tail_penalty: float) -> None:
    """Set each position's ``slope``: the estimated cost, per unit of time, of delaying one machine from there on.

    With m machines, each later batch is on the delayed machine with probability 1 / m. If the batch waits for a
    release, it absorbs the delay. Otherwise its late jobs pay for it.
    """
    slope = tail_penalty
    for position in range(length - 1, -1, -1):
        timing = timings[position]
        if timing.waits:
            slope *= 1 - 1 / machines
        else:
            slope += timing.late_weight / machines
        timing.slope = slope
