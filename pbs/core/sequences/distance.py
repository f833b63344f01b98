"""The distance between two solutions (Algorithm 8): the number of jobs in batches that the other does not have."""

import numpy as np

from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import FIRST_MIXER, GOLDEN_GAMMA


@inline
def _hash_of(job: int) -> np.uint64:
    mixed = np.uint64(job + 1) * GOLDEN_GAMMA
    mixed = (mixed ^ (mixed >> np.uint64(32))) * FIRST_MIXER
    return mixed ^ (mixed >> np.uint64(29))


@kernel
def _label_batches(encoding: np.ndarray, labels: np.ndarray) -> None:
    jobs = len(labels)
    for batch in range(encoding[-1]):
        lo = encoding[jobs + batch]
        hi = encoding[jobs + batch + 1]
        label = np.uint64(0)
        for entry in range(lo, hi):
            label += _hash_of(encoding[entry])
        for entry in range(lo, hi):
            labels[encoding[entry]] = label


def batch_labels(encoding: np.ndarray, jobs: int) -> np.ndarray:
    """For each job, the sum of a hash over its batch: equal batches have equal labels in any solution."""
    labels = np.empty(jobs, np.uint64)
    _label_batches(encoding, labels)
    return labels


def distance(labels: np.ndarray, other: np.ndarray) -> int:
    return int(np.count_nonzero(labels != other))
