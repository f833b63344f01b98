"""Iterated greedy of Fidelis and Arroyo (2017), as Medeiros reimplemented it."""

import math
from dataclasses import dataclass

from pbs.algorithms.twd import reference
from pbs.core.sequences.moves import new_best_move
from pbs.core.sequences.reinsertion import BATCHES, JOBS, reinsert, remove_random
from pbs.core.sequences.state import encode, new_sequences, solution_of
from pbs.search.parameters import parameter
from pbs.search.registry import Algorithm
from pbs.search.search import Search

_HUNDREDTHS = 100  # the published temperatures are for weights in whole hundredths
_CHUNK = 2_000_000  # jobs moved between two looks at the clock


@dataclass(frozen=True)
class Params:
    job_share: float = parameter(1 / 6, "most jobs removed, as a share", high=1, tune=(0.02, 0.4))
    batch_share: float = parameter(0.3, "most batches removed, as a share", high=1, tune=(0.02, 0.6))
    temperature: float = parameter(
        0.1, "in total processing time / (n m), for hundredths of a cost unit", low=1e-9, tune=(0.01, 100)
    )


def run(search: Search, params: Params) -> None:
    """An iteration removes and reinserts jobs, then batches."""
    problem, random = search.problem, search.random
    state = new_sequences(problem)
    best_move = new_best_move()
    jobs = len(problem.job)
    machines = len(problem.free)
    temperature = params.temperature * problem.job["duration"].sum() / (jobs * machines) / _HUNDREDTHS
    temperature = max(temperature, 1e-300)  # not 0, if no job takes any time
    removals_a_chunk = 1 + _CHUNK // jobs

    def rebuild(count: int, how: int) -> float | None:
        """The new cost, or None if the time ran out."""
        for done in range(0, count, removals_a_chunk):
            if done and not search.in_time():
                return None
            remove_random(state, search.rng, min(removals_a_chunk, count - done), how == BATCHES)
        return reinsert(problem, state, best_move, how, search.in_time)

    cost = encode(problem, state, reference(search))
    current = state.encoding.copy()
    jobs_to_remove = 1
    while search.running():
        state.encoding[:] = current
        if rebuild(jobs_to_remove, JOBS) is None:
            return
        batches = state.batches[0] - machines  # without the sentinels
        candidate = rebuild(random.randint(1, max(1, int(params.batch_share * batches))), BATCHES)
        if candidate is None:
            return
        search.iterations += 1

        jobs_to_remove += 1
        if candidate < cost - state.tolerance or jobs_to_remove > params.job_share * jobs:
            jobs_to_remove = 1
        if candidate <= cost or random.random() < math.exp((cost - candidate) / temperature):
            cost = candidate
            current = state.encoding.copy()
        if candidate < search.cost - state.tolerance:
            search.offer(solution_of(problem, current))


ALGORITHM = Algorithm(run, Params, "iterated greedy (Fidelis and Arroyo 2017)", holds=(), rehearsal=run)
