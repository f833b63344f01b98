"""Random numbers for kernels, from the SplitMix64 generator.

The state ``rng`` is an array with one 64-bit counter, which every draw advances. A seed gives the same numbers on every
machine.
"""

import numpy as np

from pbs.core.primitives.jit import inline

GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)  # The increment of SplitMix64's counter.
FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)  # The first multiplier of its mixing function.
SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)  # The second multiplier of its mixing function.


def new_rng(seed: int) -> np.ndarray:
    """Return the state of a new generator."""
    return np.array([seed % 2**64], np.uint64)


@inline
def random_bits(rng: np.ndarray) -> int:
    """Return 63 random bits as a non-negative integer."""
    rng[0] += GOLDEN_GAMMA
    mixed = rng[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * FIRST_MULTIPLIER
    mixed = (mixed ^ (mixed >> np.uint64(27))) * SECOND_MULTIPLIER
    mixed = mixed ^ (mixed >> np.uint64(31))
    return np.int64(mixed >> np.uint64(1))  # type: ignore[return-value]


@inline
def one_in(chances: int, bits: int) -> bool:
    """Return true with probability 1 / ``chances``, which must be a power of two, given some random ``bits``.

    Only the lowest bits are read, so a hot loop can draw once and shift the bits to get further independent answers.
    """
    return bits & (chances - 1) == 0


@inline
def coin_flip(rng: np.ndarray) -> bool:
    """Return true with probability 1/2."""
    return random_bits(rng) & 1 == 1


@inline
def random_below(rng: np.ndarray, count: int) -> int:
    """Return a random integer from 0 to ``count`` - 1. Scaling 32 random bits avoids a division."""
    top_32_bits = random_bits(rng) >> 31
    return (top_32_bits * count) >> 32


@inline
def uniform(rng: np.ndarray) -> float:
    """Return a random number in [0, 1), with the full 53-bit precision of a float."""
    top_53_bits = random_bits(rng) >> 10
    return top_53_bits * 2.0**-53


@inline
def shuffle(rng: np.ndarray, values: np.ndarray, count: int) -> None:
    """Shuffle the first ``count`` values in place (Fisher-Yates)."""
    for index in range(1, count):
        other = random_below(rng, index + 1)
        values[index], values[other] = values[other], values[index]


@inline
def approximate_normal(rng: np.ndarray) -> float:
    """Return an approximately normal number with mean 0 and standard deviation 1.

    It is the sum of three uniform numbers in [-1, 1), each made from 21 bits of a single draw.
    """
    bits = random_bits(rng)
    mask = 2**21 - 1
    low = bits & mask
    middle = (bits >> 21) & mask
    high = bits >> 42
    return (low + middle + high) * 2.0**-20 - 3.0
