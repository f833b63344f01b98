"""Removing jobs or batches from a solution, and inserting each again at its best position.

Whatever is removed waits after the last sentinel, in the order of removal. A removed job forms a batch by itself there.
The removal functions need only the encoding to be up to date.
"""

from collections.abc import Callable

import numpy as np

from pbs.core.primitives.jit import helper, kernel
from pbs.core.primitives.rng import random_below
from pbs.core.problem import Problem
from pbs.core.sequences.moves import BestMove, apply_best_move, seek_any_move
from pbs.core.sequences.neighbourhoods import scan_batch_insertions, scan_job_insertions
from pbs.core.sequences.state import (
    Sequences,
    count_jobs,
    cut_batch,
    first_removed_batch,
    insert_batch,
    paste_batch,
    refresh,
    swap_entries,
)

# The modes of reinsertion.
JOBS_ANYWHERE = 0  # Insert each job into an existing batch or a new one.
JOBS_IN_NEW_BATCHES = 1  # Insert each job as a new batch.
WHOLE_BATCHES = 2  # Insert each batch as it is.

_WORK_PER_CHUNK = 200_000  # The number of jobs visited between two checks of the clock.


@helper
def _find_first_removed_batch(state: Sequences) -> int:
    """Return what ``first_removed_batch`` would return after a ``refresh``."""
    batch = state.batch_count[0]
    while count_jobs(state, batch - 1):
        batch -= 1
    return batch


@helper
def _remove_job(state: Sequences, entry: int) -> None:
    """Take a job out of its batch, and append it to the removed batches."""
    batch = np.int64(0)
    while state.first_entry[batch + 1] <= entry:
        batch += 1
    last_entry = state.first_entry[batch + 1] - 1
    swap_entries(state, entry, last_entry)
    count = cut_batch(state, batch)
    paste_batch(state, batch, count - 1)
    insert_batch(state, np.int64(state.batch_count[0]), count - 1, count)


@kernel
def remove_random(state: Sequences, rng: np.ndarray, count: int, whole_batches: bool) -> None:
    """Remove ``count`` random jobs, or batches if ``whole_batches``. The machines must hold at least that many."""
    for _ in range(count):
        first_removed = _find_first_removed_batch(state)
        if whole_batches:
            batch = random_below(rng, first_removed)
            while count_jobs(state, batch) == 0:
                batch = random_below(rng, first_removed)
            job_count = cut_batch(state, batch)
            paste_batch(state, np.int64(state.batch_count[0]), job_count)
        else:
            entry = random_below(rng, state.first_entry[first_removed])
            _remove_job(state, entry)


@kernel
def remove_smallest_batch(state: Sequences, rng: np.ndarray) -> None:
    """Remove the jobs of the batch with the fewest jobs, one by one. Ties are broken at random."""
    smallest = 0
    fewest_jobs = len(state.jobs) + 1
    ties = 0
    for batch in range(state.batch_count[0]):
        count = count_jobs(state, batch)
        if 0 < count <= fewest_jobs:
            ties = ties + 1 if count == fewest_jobs else 1
            fewest_jobs = count
            if random_below(rng, ties) == 0:  # Reservoir sampling makes every tied batch equally likely.
                smallest = batch
    for _ in range(fewest_jobs):
        _remove_job(state, np.int64(state.first_entry[smallest]))


@kernel
def _reinsert_chunk(problem: Problem, state: Sequences, best: BestMove, mode: int) -> tuple[bool, float]:
    """Reinsert for one chunk of work. Return whether everything is back on a machine, and the current cost."""
    status = best.status[0]
    status.work = 0
    cost = refresh(problem, state)
    while first_removed_batch(state) < state.batch_count[0] and status.work < _WORK_PER_CHUNK:
        # The targets are all batches before the source, which are exactly those on machines.
        source = first_removed_batch(state)
        seek_any_move(best)
        if mode == WHOLE_BATCHES:
            scan_batch_insertions(state, best, source, np.int64(0), source)
        else:
            into_existing = mode == JOBS_ANYWHERE
            into_new = np.bool_(True)
            scan_job_insertions(state, best, problem.capacity, source, np.int64(0), source, into_existing, into_new)
        apply_best_move(state, best)
        cost = refresh(problem, state)
        status.work += len(state.entry)
    return first_removed_batch(state) == state.batch_count[0], cost


def reinsert(
    problem: Problem, state: Sequences, best: BestMove, mode: int, running: Callable[[], bool]
) -> float | None:
    """Reinsert everything that was removed and return the cost, or None if ``running`` returns false first."""
    while True:
        done, cost = _reinsert_chunk(problem, state, best, mode)
        if done:
            return cost
        if not running():
            return None
