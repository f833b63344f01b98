"""A priority queue of machines by the time at which each is ready, as a tournament tree.

With m machines, ``winner[m + k]`` is machine k, and every node i from 1 to m - 1 holds the earlier of the machines in
its children 2i and 2i + 1. Of two machines with the same time, the one with the lower index counts as earlier.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline


@by_reference
class ReadyQueue(NamedTuple):
    """The time of each machine, and the tree over them."""

    time: np.ndarray  # (m,)
    winner: np.ndarray  # (2m,)


def new_ready_queue(times: np.ndarray) -> ReadyQueue:
    time = times.tolist()
    winner = [0] * len(time) + list(range(len(time)))
    for node in range(len(time) - 1, 0, -1):
        winner[node] = min(winner[2 * node], winner[2 * node + 1], key=lambda machine: (time[machine], machine))
    return ReadyQueue(np.array(time), np.array(winner, np.int64))


@inline
def first_ready(queue: ReadyQueue) -> int:
    """Return the machine that is ready first."""
    return queue.winner[1]


@helper
def set_ready(queue: ReadyQueue, machine: int, time: float) -> None:
    """Change the time at which a machine is ready."""
    queue.time[machine] = time
    node = (len(queue.time) + machine) // 2
    while node:
        left = queue.winner[2 * node]
        right = queue.winner[2 * node + 1]
        queue.winner[node] = left if (queue.time[left], left) < (queue.time[right], right) else right
        node //= 2
