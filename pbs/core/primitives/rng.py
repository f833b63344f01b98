"""Random numbers from an explicit state (SplitMix64), the same on every machine."""

import numpy as np

from pbs.core.primitives.jit import inline

# The constants of SplitMix64: the step of its counter, and the two multipliers of its mixing function.
GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
FIRST_MIXER = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MIXER = np.uint64(0x94D049BB133111EB)


def new_rng(seed: int) -> np.ndarray:
    return np.array([seed % 2**64], np.uint64)


@inline
def random_bits(rng: np.ndarray) -> int:
    """63 random bits."""
    rng[0] += GOLDEN_GAMMA
    mixed = rng[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * FIRST_MIXER
    mixed = (mixed ^ (mixed >> np.uint64(27))) * SECOND_MIXER
    return np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inline
def one_in(chances: int, bits: int) -> bool:
    """True for one in ``chances``, a power of two, of all random ``bits``. It reads the lowest of them.

    A hot loop draws its bits once, and shifts them to get a second, independent answer.
    """
    return bits & (chances - 1) == 0


@inline
def coin(rng: np.ndarray) -> bool:
    return random_bits(rng) & 1 == 1


@inline
def below(rng: np.ndarray, count: int) -> int:
    """A whole number from 0 to ``count`` - 1. It scales 32 bits, which spares a division."""
    return ((random_bits(rng) >> 31) * count) >> 32


@inline
def uniform(rng: np.ndarray) -> float:
    """A number in [0, 1), from the 53 bits that a float holds."""
    return (random_bits(rng) >> 10) * 2.0**-53


@inline
def shuffle(rng: np.ndarray, values: np.ndarray, count: int) -> None:
    """Shuffle the first ``count`` values."""
    for at in range(1, count):
        other = below(rng, at + 1)
        values[at], values[other] = values[other], values[at]


@inline
def bell(rng: np.ndarray) -> float:
    """Nearly normal, with mean 0 and deviation 1: the sum of three uniform numbers of 21 bits."""
    bits = random_bits(rng)
    field = 2**21 - 1
    return ((bits & field) + (bits >> 21 & field) + (bits >> 42)) * 2.0**-20 - 3.0
