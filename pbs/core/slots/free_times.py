"""The times at which the machines become free, as a list is scheduled from front to back.

The machines are identical, so only the sorted times matter. The current times are held in two parts:

- ``earliest`` is a vector of the eight earliest. It is passed from call to call, so that it stays in registers.
- ``FreeTimes.later`` holds the others, if there are more than eight machines.

Together they are always in ascending order, so the first lane of ``earliest`` is the machine that becomes free first.

``FreeTimes.before`` records the times before each position of the current list. An evaluation resumes from such a
record, and compares its own times with the later records.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import inline
from pbs.core.primitives.vectors import (
    WIDTH,
    Vector,
    aligned_zeros,
    all_lanes_equal,
    broadcast,
    first_lane,
    load,
    maximum,
    minimum,
    push_back,
    round_up_to_width,
    store,
    sum_lanes,
)

# This is the free time of a lane that has no machine. It is finite, so that its difference from itself is 0.
NEVER = 1e200


@by_reference
class FreeTimes(NamedTuple):
    """The recorded free times of a list, and those of the current times that do not fit into ``earliest``."""

    before: np.ndarray  # (positions + 1, m rounded up to whole vectors) the sorted free times before each position
    later: np.ndarray  # (vectors, 8) the current free times after the eight earliest


def new_free_times(free: np.ndarray, positions: int) -> FreeTimes:
    """Allocate the records for a list of up to ``positions`` entries, on machines that are first free at ``free``."""
    width = round_up_to_width(len(free))
    before = aligned_zeros(positions + 1, width)
    before[0] = NEVER
    before[0, : len(free)] = np.sort(free)
    later = aligned_zeros(width // WIDTH - 1, WIDTH)
    return FreeTimes(before, later)


@inline
def first_free_before(free: FreeTimes, position: int) -> float:
    """Return when the machine that takes a position of the current list becomes free."""
    return free.before[np.uint64(position), 0]


@inline
def _recorded_later(free: FreeTimes, position: int, vector: int) -> Vector:
    """Return what a vector of ``free.later`` held before a position of the current list."""
    return load(free.before, position, WIDTH * (vector + 1))


@inline
def restore_free_times(free: FreeTimes, position: int) -> Vector:
    """Set the current times to those recorded before a position, and return ``earliest``."""
    for vector in range(len(free.later)):
        store(free.later, vector, 0, _recorded_later(free, position, vector))
    return load(free.before, position, 0)


@inline
def record_free_times(free: FreeTimes, position: int, earliest: Vector) -> None:
    """Record the current times as those before a position."""
    store(free.before, position, 0, earliest)
    for vector in range(len(free.later)):
        store(free.before, position, WIDTH * (vector + 1), load(free.later, vector, 0))


@inline
def occupy_first_machine(free: FreeTimes, earliest: Vector, end: float) -> Vector:
    """Make the first free machine busy until ``end``, and return the new ``earliest``.

    Removing the first element of a sorted list t and inserting ``end`` gives min(max(t[i], end), t[i + 1]) at each
    index i, which needs no branch.
    """
    ends = broadcast(end)
    following = NEVER
    for vector in range(len(free.later) - 1, -1, -1):
        times = load(free.later, vector, 0)
        updated = minimum(maximum(times, ends), push_back(times, following))
        store(free.later, vector, 0, updated)
        following = first_lane(times)
    return minimum(maximum(earliest, ends), push_back(earliest, following))


@inline
def free_times_match(free: FreeTimes, position: int, earliest: Vector) -> bool:
    """Return whether the current times equal those recorded before a position."""
    same = all_lanes_equal(earliest, load(free.before, position, 0))
    if same:
        for vector in range(len(free.later)):
            same &= all_lanes_equal(load(free.later, vector, 0), _recorded_later(free, position, vector))
    return same


@inline
def total_delay(free: FreeTimes, position: int, earliest: Vector, gain_share: float, loss_share: float) -> float:
    """Return the weighted sum of how much later the machines are free than was recorded before a position.

    A negative delay is a gain and is multiplied by ``gain_share``. A positive one is multiplied by ``loss_share``.
    Since ``loss_share`` <= ``gain_share``, the smaller of the two products is always the one with the right factor.
    """
    gain = broadcast(gain_share)
    loss = broadcast(loss_share)
    delays = earliest - load(free.before, position, 0)
    weighted = minimum(delays * gain, delays * loss)
    for vector in range(len(free.later)):
        delays = load(free.later, vector, 0) - _recorded_later(free, position, vector)
        weighted = weighted + minimum(delays * gain, delays * loss)
    return sum_lanes(weighted)


@inline
def copy_free_times(free: FreeTimes, source: int, target: int) -> None:
    """Copy the record of the position ``source`` to the position ``target``."""
    for column in range(0, free.before.shape[1], WIDTH):
        store(free.before, target, column, load(free.before, source, column))
