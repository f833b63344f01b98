"""The state of the beam search: layers of partial schedules, called nodes, and the trail that leads back from each.

A node has scheduled a set of jobs, and its machines are free at certain times. Its layer is given by the sum of those
times, so the nodes of a layer have used about the same machine time. Between two calls of the kernel:

- Only the next RING layers can hold nodes. Layer number i is stored in row i % RING.
- A layer holds at most ``status.width`` nodes, and no two of them have the same key.
- A layer's ``limit`` is the highest estimate in it if it is full, and otherwise infinite.
- The first ``status.trail_length`` entries of the trail describe the nodes that have been expanded.

Keys are hashes. A collision can lose a good node, but never makes a schedule or its cost wrong.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import WORD_BITS, unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import inline
from pbs.core.problem import Problem

RING = 64  # This must be a power of two.
MAX_WIDTH = 512
NO_NODE = -1

_TRAIL_LENGTH = 2**18
_VISITED_SLOTS = 2**15  # This must be a power of two.
_KEY_SEED = 1  # Any fixed seed will do for the jobs' keys.

_NODE = np.dtype(
    [
        ("cost", "f8"),  # the weighted tardiness of its scheduled jobs
        ("parent", "i4"),  # an index into the trail, or NO_NODE
        ("has_waited", "i4"),  # whether its last step was to wait for a release, and not a batch
    ]
)
_RANK = np.dtype([("key", "i8"), ("estimate", "f8")])
_LAYER = np.dtype([("count", "i8"), ("worst", "i8"), ("limit", "f8")])
_VISITED = np.dtype([("key", "i8"), ("cost", "f8"), ("time", "f8")])
_CANDIDATE = np.dtype([("job", "i8"), ("size", "f8"), ("gain", "f8"), ("density", "f8"), ("is_taken", "i8")])
_STATUS = np.dtype(
    [
        ("width", "i8"),
        ("layer", "i8"),  # the number of the layer that is being expanded
        ("node_count", "i8"),  # the nodes in all layers
        ("trail_length", "i8"),
        ("best", "i8"),  # the trail entry of the cheapest complete schedule, or NO_NODE
        ("best_cost", "f8"),
        ("layers_per_time", "f8"),
        ("work", "i8"),  # a count of elementary steps, by which the caller measures its budget
    ]
)


@by_reference
class Beam(NamedTuple):
    """The arrays of a beam search for n jobs on m machines. A set of jobs is a bit mask of several words."""

    layer: np.ndarray  # (RING,) of _LAYER
    node: np.ndarray  # (RING, MAX_WIDTH) of _NODE
    rank: np.ndarray  # (RING, MAX_WIDTH) of _RANK; kept apart, because each insertion scans them
    unscheduled: np.ndarray  # (RING, MAX_WIDTH, words) each node's remaining jobs
    free: np.ndarray  # (RING, MAX_WIDTH, m) its machines' free times, in ascending order
    trail_parent: np.ndarray  # (_TRAIL_LENGTH,)
    trail_unscheduled: np.ndarray  # (_TRAIL_LENGTH, words)
    visited: np.ndarray  # (_VISITED_SLOTS,) of _VISITED: a hash table of expanded nodes, in which the latest wins
    job_key: np.ndarray  # (n + 1,) a node's key is the XOR of those of its scheduled jobs, and of the last if it waited
    remaining: np.ndarray  # (n,) working space: the remaining jobs of the node that is being expanded
    candidate: np.ndarray  # (n,) of _CANDIDATE, working space: the jobs that may go into its next batch
    next_free: np.ndarray  # (m,) working space: the free times after that batch
    status: np.ndarray  # (1,) of _STATUS


def new_beam(problem: Problem) -> Beam:
    """Allocate the arrays. ``start_pass`` must follow."""
    jobs = len(problem.job)
    machines = len(problem.free)
    words = -(-jobs // WORD_BITS)
    return Beam(
        layer=np.zeros(RING, _LAYER),
        node=np.zeros((RING, MAX_WIDTH), _NODE),
        rank=np.zeros((RING, MAX_WIDTH), _RANK),
        unscheduled=np.zeros((RING, MAX_WIDTH, words), np.int64),
        free=np.zeros((RING, MAX_WIDTH, machines)),
        trail_parent=np.zeros(_TRAIL_LENGTH, np.int32),
        trail_unscheduled=np.zeros((_TRAIL_LENGTH, words), np.int64),
        visited=np.zeros(_VISITED_SLOTS, _VISITED),
        job_key=np.random.default_rng(_KEY_SEED).integers(1, 2**63, jobs + 1),
        remaining=np.zeros(jobs, np.int64),
        candidate=np.zeros(jobs, _CANDIDATE),
        next_free=np.zeros(machines),
        status=np.zeros(1, _STATUS),
    )


def start_pass(problem: Problem, beam: Beam, width: int, layers_per_time: float) -> None:
    """Empty the beam, and put the empty schedule into its first layer."""
    beam.layer["count"] = 0
    beam.layer["limit"] = np.inf
    beam.visited["cost"] = np.inf
    beam.status[0] = (width, 0, 1, 0, NO_NODE, np.inf, layers_per_time, 0)

    beam.layer["count"][0] = 1
    beam.node[0, 0] = (0.0, NO_NODE, False)
    beam.rank[0, 0] = (0, 0.0)
    is_job = np.arange(WORD_BITS * beam.unscheduled.shape[2]) < len(problem.job)
    beam.unscheduled[0, 0] = np.packbits(is_job, bitorder="little").view("<i8")
    beam.free[0, 0] = np.sort(problem.free)


def is_finished(beam: Beam) -> bool:
    """Return whether no node is left, or no room in the trail to expand one."""
    status = beam.status[0]
    return bool(status["node_count"] == 0 or status["trail_length"] == _TRAIL_LENGTH)


def best_batches(beam: Beam) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the jobs of the best complete schedule, batch after batch, and the number in each batch, if it has one."""
    path = []
    entry = beam.status["best"][0]
    while entry != NO_NODE:
        path.append(entry)
        entry = beam.trail_parent[entry]
    if not path:
        return None
    masks = beam.trail_unscheduled[path[::-1]]
    batch_masks = (masks[:-1] ^ masks[1:]).astype("<i8")
    is_member = np.unpackbits(batch_masks.view(np.uint8), axis=1, bitorder="little")
    counts = is_member.sum(axis=1, dtype=np.int64)
    return np.nonzero(is_member)[1], counts[counts > 0]


@inline
def row_for(beam: Beam, total_time: float) -> int:
    """Return the row for a child whose machines' free times have this sum. It always lies ahead of its parent's."""
    status = beam.status[0]
    wanted = min(total_time * status.layers_per_time, status.layer + RING - 1)
    return max(int(wanted), status.layer + 1) & (RING - 1)


@inline
def claim_place(beam: Beam, row: int, key: int, estimate: float) -> int:
    """Return where in a layer to write a node whose estimate is below the layer's limit, or NO_NODE for a duplicate.

    The node replaces a worse one with the same key. Failing that, it replaces the worst of a full layer.
    """
    status = beam.status[0]
    layer = beam.layer[unsigned(row)]
    ranks = beam.rank[unsigned(row)]
    status.work += layer.count // 4
    place = 0
    while place < layer.count and ranks[unsigned(place)].key != key:
        place += 1
    if place < layer.count:
        if ranks[unsigned(place)].estimate <= estimate:
            return NO_NODE
    elif layer.count == status.width:
        place = layer.worst
    else:
        layer.count += 1
        status.node_count += 1
    ranks[unsigned(place)].key = key
    ranks[unsigned(place)].estimate = estimate

    if layer.count == status.width:
        worst = 0
        limit = ranks[0].estimate
        for index in range(layer.count):
            if ranks[unsigned(index)].estimate > limit:
                worst = index
                limit = ranks[unsigned(index)].estimate
        layer.worst = worst
        layer.limit = limit
    return place


@inline
def is_dominated(beam: Beam, key: int, cost: float, total_time: float) -> bool:
    """Return whether a node with the same jobs, and no more cost or time, was expanded. If not, note this one."""
    visited = beam.visited[unsigned(key & (_VISITED_SLOTS - 1))]
    if visited.key == key and visited.cost <= cost and visited.time <= total_time:
        return True
    visited.key = key
    visited.cost = cost
    visited.time = total_time
    return False
