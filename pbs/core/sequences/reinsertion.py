"""Remove jobs or batches from a solution, and insert each again at its best place."""

from collections.abc import Callable

import numpy as np

from pbs.core.primitives.jit import helper, kernel
from pbs.core.primitives.rng import below
from pbs.core.problem import Problem
from pbs.core.sequences.moves import BestMove, apply_best, seek_any_move
from pbs.core.sequences.neighbourhoods import batch_insertions, job_insertions
from pbs.core.sequences.state import Sequences, first_removed, insert_batch, jobs_in, put_batch, refresh, take_batch

# How the removed batches go back.
JOBS = 0  # job by job, into any batch or a new one
JOBS_ALONE = 1  # job by job, each into a new batch
BATCHES = 2  # whole

_CHUNK = 200_000  # jobs looked at between two looks at the clock


@helper
def _batches_on_machines(state: Sequences) -> int:
    """``first_removed``, from the encoding alone."""
    end = state.batches[0]
    while jobs_in(state, end - 1):
        end -= 1
    return end


@helper
def _remove_job(state: Sequences, entry: int) -> None:
    batch = np.int64(0)
    while state.first[batch + 1] <= entry:
        batch += 1
    last = state.first[batch + 1] - 1
    state.jobs[entry], state.jobs[last] = state.jobs[last], state.jobs[entry]
    count = take_batch(state, batch)
    put_batch(state, batch, count - 1)
    insert_batch(state, np.int64(state.batches[0]), count - 1, count)


@kernel
def remove_random(state: Sequences, rng: np.ndarray, count: int, whole_batches: bool) -> None:
    """Remove ``count`` random jobs or batches. There must be so many."""
    for _ in range(count):
        end = _batches_on_machines(state)
        if whole_batches:
            batch = below(rng, end)
            while jobs_in(state, batch) == 0:
                batch = below(rng, end)
            jobs = take_batch(state, batch)
            put_batch(state, np.int64(state.batches[0]), jobs)
        else:
            _remove_job(state, below(rng, state.first[end]))


@kernel
def remove_smallest_batch(state: Sequences, rng: np.ndarray) -> None:
    """Remove the jobs of a batch that has the fewest, each by itself."""
    smallest = 0
    fewest = len(state.jobs) + 1
    ties = 0
    for batch in range(state.batches[0]):
        count = jobs_in(state, batch)
        if 0 < count <= fewest:
            ties = ties + 1 if count == fewest else 1
            fewest = count
            if below(rng, ties) == 0:
                smallest = batch
    for _ in range(fewest):
        _remove_job(state, np.int64(state.first[smallest]))


@kernel
def _reinsert_some(problem: Problem, state: Sequences, best: BestMove, how: int) -> tuple[bool, float]:
    score = best.score[0]
    score.work = 0
    cost = refresh(problem, state)
    while first_removed(state) < state.batches[0] and score.work < _CHUNK:
        source = first_removed(state)
        seek_any_move(best)
        if how == BATCHES:
            batch_insertions(state, best, source, np.int64(0), source)
        else:
            job_insertions(state, best, problem.capacity, source, np.int64(0), source, how == JOBS, np.bool_(True))
        apply_best(state, best)
        cost = refresh(problem, state)
        score.work += len(state.entry)
    return first_removed(state) == state.batches[0], cost


def reinsert(problem: Problem, state: Sequences, best: BestMove, how: int, running: Callable[[], bool]) -> float | None:
    """Insert all that was removed and return the cost, or None if ``running`` turned false first."""
    while True:
        done, cost = _reinsert_some(problem, state, best, how)
        if done:
            return cost
        if not running():
            return None
