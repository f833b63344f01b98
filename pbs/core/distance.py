"""The distance between two solutions (Algorithm 8): the number of jobs in batches that the other does not have."""

import numpy as np

from pbs.core.jit import kernel


@kernel
def label_batches(genes: np.ndarray, labels: np.ndarray) -> None:
    """Give each job the sum of a hash over its batch, so that equal batches have equal labels in any solution."""
    jobs = len(labels)
    for batch in range(genes[-1]):
        label = np.uint64(0)
        for seat in range(genes[jobs + batch], genes[jobs + batch + 1]):
            mixed = np.uint64(genes[seat] + 1) * np.uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
            label += mixed ^ (mixed >> np.uint64(29))
        for seat in range(genes[jobs + batch], genes[jobs + batch + 1]):
            labels[genes[seat]] = label


def batch_labels(genes: np.ndarray, jobs: int) -> np.ndarray:
    labels = np.empty(jobs, np.uint64)
    label_batches(genes, labels)
    return labels


def distance(labels: np.ndarray, other: np.ndarray) -> int:
    return int(np.count_nonzero(labels != other))
