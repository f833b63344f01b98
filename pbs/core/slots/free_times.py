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
    others: np.ndarray  # (m - 8,) those that do not fit the vector, while a list is run


def new_free_times(free: np.ndarray, positions: int) -> FreeTimes:
    before = aligned_zeros(positions + 1, whole_vectors(len(free)))
    before[0] = NEVER
    before[0, : len(free)] = np.sort(free)
    return FreeTimes(before, np.zeros(max(0, len(free) - WIDTH)))


@inline
def first_free_before(free: FreeTimes, position: int) -> float:
    """When the machine for a position of the present list is free."""
    return free.before[np.uint64(position), 0]


@inline
def resume_at(free: FreeTimes, position: int) -> Vector:
    """Begin to run a list at a position. Returns ``earliest``."""
    for at in range(len(free.others)):
        free.others[at] = free.before[position, WIDTH + at]
    return load(free.before, position, 0)


@inline
def record_at(free: FreeTimes, position: int, earliest: Vector) -> None:
    store(free.before, position, 0, earliest)
    for at in range(len(free.others)):
        free.before[position, WIDTH + at] = free.others[at]


@inline
def occupy(free: FreeTimes, earliest: Vector, end: float) -> Vector:
    """Keep the first free machine busy until ``end``.

    Dropping the first of a sorted list t and inserting ``end`` gives min(max(t[i], end), t[i + 1]) at each place i,
    which needs no branch.
    """
    others = free.others
    ninth = NEVER
    if len(others):
        ninth = others[0]
        last = len(others) - 1
        for at in range(last):
            others[at] = min(max(others[at], end), others[at + 1])
        others[last] = max(others[last], end)
    return minimum(maximum(earliest, broadcast(end)), push_back(earliest, ninth))


@inline
def same_as_recorded(free: FreeTimes, position: int, earliest: Vector) -> bool:
    same = equal(earliest, load(free.before, position, 0))
    if same:
        for at in range(len(free.others)):
            same &= free.others[at] == free.before[position, WIDTH + at]
    return same


@inline
def total_delay(free: FreeTimes, position: int, earliest: Vector, gain_share: float, loss_share: float) -> float:
    """The sum of the delays against the recorded times, with a factor on each. A machine that is earlier is a gain.

    Since ``loss_share`` <= ``gain_share``, the smaller of the two products is the one with the right factor.
    """
    delays = earliest - load(free.before, position, 0)
    weighted = total(minimum(delays * broadcast(gain_share), delays * broadcast(loss_share)))
    for at in range(len(free.others)):
        delay = free.others[at] - free.before[position, WIDTH + at]
        weighted += min(delay * gain_share, delay * loss_share)
    return weighted
