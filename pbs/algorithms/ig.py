"""The iterated greedy algorithm (IG) of Fidelis and Arroyo (2017), as Medeiros reimplemented it.

Each iteration removes random jobs and reinserts each at its best position, and then does the same with whole batches.
A worse result is accepted by the Metropolis rule at a constant temperature.
"""

import math
from dataclasses import dataclass

from pbs.algorithms.twd import initial_or_twd_solution
from pbs.core.problem import Problem
from pbs.core.sequences.moves import BestMove, new_best_move
from pbs.core.sequences.reinsertion import JOBS_ANYWHERE, WHOLE_BATCHES, reinsert, remove_random
from pbs.core.sequences.state import Sequences, decode_solution, encode, new_sequences
from pbs.search.algorithm import Algorithm
from pbs.search.parameters import parameter
from pbs.search.search import Search

_PUBLISHED_COST_SCALE = 100  # The published temperatures assume that all weights are multiplied by this.
_MIN_TEMPERATURE = 1e-300  # Avoids a division by 0 when all processing times are 0.
_WORK_PER_CHUNK = 2_000_000  # The number of removals times the number of jobs, between two checks of the clock.


@dataclass(frozen=True)
class Params:
    """The parameters of IG. The defaults are those of the reimplementation."""

    job_share: float = parameter(
        1 / 6, "Largest fraction of the jobs that an iteration removes.", high=1, tune=(0.02, 0.4)
    )
    batch_share: float = parameter(
        0.3, "Largest fraction of the batches that an iteration removes.", high=1, tune=(0.02, 0.6)
    )
    temperature: float = parameter(
        0.1,
        "The temperature, in hundredths of a cost unit, is this times total processing time / (jobs x machines).",
        low=1e-9,
        tune=(0.01, 100),
    )


def run(search: Search, params: Params) -> None:
    """An iteration removes and reinserts some jobs, and then some batches."""
    problem = search.problem
    random = search.random
    state = new_sequences(problem)
    best_move = new_best_move()
    temperature = _temperature(problem, params)
    current_cost = encode(problem, state, initial_or_twd_solution(search))
    current = state.encoding.copy()
    jobs_to_remove = 1
    while search.running():
        state.encoding[:] = current
        if _remove_and_reinsert(search, state, best_move, jobs_to_remove, JOBS_ANYWHERE) is None:
            return
        batch_count = state.batch_count[0] - len(problem.free)  # Each machine has one sentinel, which does not count.
        max_batches_to_remove = max(1, int(params.batch_share * batch_count))
        batches_to_remove = random.randint(1, max_batches_to_remove)
        candidate_cost = _remove_and_reinsert(search, state, best_move, batches_to_remove, WHOLE_BATCHES)
        if candidate_cost is None:
            return
        search.iterations += 1

        # One more job is removed after each failure. The number returns to 1 after a success, or beyond its limit.
        jobs_to_remove += 1
        improved = candidate_cost < current_cost - state.tolerance
        if improved or jobs_to_remove > params.job_share * len(problem.job):
            jobs_to_remove = 1
        if candidate_cost <= current_cost or random.random() < math.exp((current_cost - candidate_cost) / temperature):
            current_cost = candidate_cost
            current = state.encoding.copy()
        if candidate_cost < search.cost - state.tolerance:
            search.offer(decode_solution(problem, current))


def _temperature(problem: Problem, params: Params) -> float:
    """Return the temperature in the instance's own cost units."""
    total_duration = problem.job["duration"].sum()
    published = params.temperature * total_duration / (len(problem.job) * len(problem.free))
    return max(published / _PUBLISHED_COST_SCALE, _MIN_TEMPERATURE)


def _remove_and_reinsert(search: Search, state: Sequences, best_move: BestMove, count: int, mode: int) -> float | None:
    """Remove ``count`` random jobs or batches and reinsert them. Return the new cost, or None if time ran out."""
    removals_per_chunk = 1 + _WORK_PER_CHUNK // len(state.jobs)
    for removed in range(0, count, removals_per_chunk):
        if removed and not search.in_time():
            return None
        remove_random(state, search.rng, min(removals_per_chunk, count - removed), mode == WHOLE_BATCHES)
    return reinsert(search.problem, state, best_move, mode, search.in_time)


ALGORITHM = Algorithm(run, Params, "iterated greedy (Fidelis and Arroyo 2017)", supports=(), rehearsal=run)
