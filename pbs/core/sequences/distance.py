"""The distance between two solutions (Algorithm 8): the number of jobs whose batch is not in the other solution.

Each job is labelled with a hash of the set of jobs in its batch, so that a distance is a comparison of two arrays.
"""

import numpy as np

from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import FIRST_MULTIPLIER, GOLDEN_GAMMA


@inline
def _hash_job(job: int) -> np.uint64:
    mixed = np.uint64(job + 1) * GOLDEN_GAMMA
    mixed = (mixed ^ (mixed >> np.uint64(32))) * FIRST_MULTIPLIER
    return mixed ^ (mixed >> np.uint64(29))


@kernel
def _fill_labels(encoding: np.ndarray, labels: np.ndarray) -> None:
    """Write each job's label. The module ``state`` describes the layout of the encoding."""
    job_count = len(labels)
    batch_count = encoding[-1]
    for batch in range(batch_count):
        begin = encoding[job_count + batch]
        stop = encoding[job_count + batch + 1]
        label = np.uint64(0)
        for entry in range(begin, stop):
            label += _hash_job(encoding[entry])  # A sum does not depend on the order of the jobs.
        for entry in range(begin, stop):
            labels[encoding[entry]] = label


def batch_labels(encoding: np.ndarray, job_count: int) -> np.ndarray:
    """Return a label for each job that identifies its batch. The same batch has the same label in every solution."""
    labels = np.empty(job_count, np.uint64)
    _fill_labels(encoding, labels)
    return labels


def distance(labels: np.ndarray, other_labels: np.ndarray) -> int:
    """Return the distance between two solutions, given their ``batch_labels``."""
    return int(np.count_nonzero(labels != other_labels))
