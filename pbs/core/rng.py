"""Random numbers from an explicit state (SplitMix64), the same on every machine."""

import numpy as np

from pbs.core.jit import inline


def new_rng(seed: int) -> np.ndarray:
    return np.array([seed % 2**64], np.uint64)


@inline
def bits(rng: np.ndarray) -> int:
    """63 random bits."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = rng[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inline
def below(rng: np.ndarray, count: int) -> int:
    """A whole number from 0 to ``count`` - 1."""
    return ((bits(rng) >> 31) * count) >> 32


@inline
def uniform(rng: np.ndarray) -> float:
    """A number in [0, 1)."""
    return (bits(rng) >> 10) * 2.0**-53


@inline
def shuffle(rng: np.ndarray, values: np.ndarray, count: int) -> None:
    """Shuffle the first ``count`` values."""
    for at in range(1, count):
        other = below(rng, at + 1)
        values[at], values[other] = values[other], values[at]
