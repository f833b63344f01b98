"""The machines' free times, sorted. The eight earliest live in a vector, ``head``; any others in an array, ``rest``."""

from typing import NamedTuple

import numpy as np

from pbs.core.jit import inline
from pbs.core.lanes import WIDTH, Lanes, aligned_zeros, equal, least, load, most, push_back, spread, store, total

NEVER = 1e200  # the free time of a lane without a machine


class Machines(NamedTuple):
    times: np.ndarray  # (positions + 1, lanes) the free times before each position of a list
    rest: np.ndarray  # (m - 8,) during a walk along the list


def new_machines(free: np.ndarray, positions: int) -> Machines:
    times = aligned_zeros(positions + 1, -(-len(free) // WIDTH) * WIDTH)
    times[0] = NEVER
    times[0, : len(free)] = np.sort(free)
    return Machines(times, np.zeros(max(0, len(free) - WIDTH)))


@inline
def recall(machines: Machines, position: int) -> Lanes:
    for at in range(len(machines.rest)):
        machines.rest[at] = machines.times[position, WIDTH + at]
    return load(machines.times, position, 0)


@inline
def remember(machines: Machines, position: int, head: Lanes) -> None:
    store(machines.times, position, 0, head)
    for at in range(len(machines.rest)):
        machines.times[position, WIDTH + at] = machines.rest[at]


@inline
def occupy(machines: Machines, head: Lanes, end: float) -> Lanes:
    """Keep the first free machine busy until ``end``."""
    rest, following = machines.rest, NEVER
    if len(rest):
        following = rest[0]
        for at in range(len(rest) - 1):
            rest[at] = min(max(rest[at], end), rest[at + 1])
        rest[len(rest) - 1] = max(rest[len(rest) - 1], end)
    return least(most(head, spread(end)), push_back(head, following))


@inline
def unchanged(machines: Machines, position: int, head: Lanes) -> bool:
    same = equal(head, load(machines.times, position, 0))
    if same:
        for at in range(len(machines.rest)):
            same &= machines.rest[at] == machines.times[position, WIDTH + at]
    return same


@inline
def drift(machines: Machines, position: int, head: Lanes, earlier: float, later: float) -> float:
    """The total delay against the remembered times, weighing gains by ``earlier`` and losses by ``later`` <= it."""
    shift = head - load(machines.times, position, 0)
    delay = total(least(shift * spread(earlier), shift * spread(later)))
    for at in range(len(machines.rest)):
        single = machines.rest[at] - machines.times[position, WIDTH + at]
        delay += min(single * earlier, single * later)
    return delay
