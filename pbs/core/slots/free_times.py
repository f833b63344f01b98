"""When the machines become free, as a list is run. They are identical, so only the sorted times count.

The eight earliest times are a vector, ``earliest``, which stays in registers and is passed from call to call. Any
others are in ``FreeTimes.others``. Together they are always sorted, so the first lane is the machine that frees first.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.jit import inline
from pbs.core.primitives.vectors import (
    WIDTH,
    Vector,
    aligned_zeros,
    broadcast,
    equal,
    first_lane,
    load,
    maximum,
    minimum,
    push_back,
    store,
    total,
    whole_vectors,
)

NEVER = 1e200  # the free time of a lane without a machine; finite, so that its difference to itself is 0


class FreeTimes(NamedTuple):
    before: np.ndarray  # (positions + 1, m or more) the sorted free times before each position of the present list
    others: np.ndarray  # (vectors, 8) those that do not fit the first vector, while a list is run


def new_free_times(free: np.ndarray, positions: int) -> FreeTimes:
    before = aligned_zeros(positions + 1, whole_vectors(len(free)))
    before[0] = NEVER
    before[0, : len(free)] = np.sort(free)
    return FreeTimes(before, aligned_zeros(before.shape[1] // WIDTH - 1, WIDTH))


@inline
def first_free_before(free: FreeTimes, position: int) -> float:
    """When the machine for a position of the present list is free."""
    return free.before[np.uint64(position), 0]


@inline
def _recorded(free: FreeTimes, position: int, vector: int) -> Vector:
    """What a vector of ``others`` was before a position of the present list."""
    return load(free.before, position, WIDTH * (vector + 1))


@inline
def resume_at(free: FreeTimes, position: int) -> Vector:
    """Begin to run a list at a position. Returns ``earliest``."""
    for at in range(len(free.others)):
        store(free.others, at, 0, _recorded(free, position, at))
    return load(free.before, position, 0)


@inline
def record_at(free: FreeTimes, position: int, earliest: Vector) -> None:
    store(free.before, position, 0, earliest)
    for at in range(len(free.others)):
        store(free.before, position, WIDTH * (at + 1), load(free.others, at, 0))


@inline
def occupy(free: FreeTimes, earliest: Vector, end: float) -> Vector:
    """Keep the first free machine busy until ``end``.

    Dropping the first of a sorted list t and inserting ``end`` gives min(max(t[i], end), t[i + 1]) at each place i,
    which needs no branch.
    """
    ends = broadcast(end)
    following = NEVER
    for at in range(len(free.others) - 1, -1, -1):
        times = load(free.others, at, 0)
        store(free.others, at, 0, minimum(maximum(times, ends), push_back(times, following)))
        following = first_lane(times)
    return minimum(maximum(earliest, ends), push_back(earliest, following))


@inline
def same_as_recorded(free: FreeTimes, position: int, earliest: Vector) -> bool:
    same = equal(earliest, load(free.before, position, 0))
    if same:
        for at in range(len(free.others)):
            same &= equal(load(free.others, at, 0), _recorded(free, position, at))
    return same


@inline
def total_delay(free: FreeTimes, position: int, earliest: Vector, gain_share: float, loss_share: float) -> float:
    """The sum of the delays against the recorded times, with a factor on each. A machine that is earlier is a gain.

    Since ``loss_share`` <= ``gain_share``, the smaller of the two products is the one with the right factor.
    """
    gain, loss = broadcast(gain_share), broadcast(loss_share)
    delays = earliest - load(free.before, position, 0)
    weighted = minimum(delays * gain, delays * loss)
    for at in range(len(free.others)):
        delays = load(free.others, at, 0) - _recorded(free, position, at)
        weighted = weighted + minimum(delays * gain, delays * loss)
    return total(weighted)


@inline
def copy_record(free: FreeTimes, source: int, target: int) -> None:
    for at in range(0, free.before.shape[1], WIDTH):
        store(free.before, target, at, load(free.before, source, at))
