"""The simulated annealing (SA) of Fidelis and Arroyo (2017), as Medeiros reimplemented it.

It cools geometrically from ``hot`` to ``cold``, and then restarts from a perturbed copy of its best solution.
"""

from dataclasses import dataclass

from pbs.algorithms.twd import initial_or_twd_solution
from pbs.core.sequences.annealing_chain import Chain, new_chain, take_steps
from pbs.core.sequences.moves import new_best_move
from pbs.core.sequences.reinsertion import (
    JOBS_ANYWHERE,
    JOBS_IN_NEW_BATCHES,
    reinsert,
    remove_random,
    remove_smallest_batch,
)
from pbs.core.sequences.state import Sequences, decode_solution, encode, new_sequences
from pbs.search.algorithm import Algorithm
from pbs.search.parameters import parameter, require_order
from pbs.search.search import Search

_PUBLISHED_COST_SCALE = 100  # The published temperatures assume that all weights are multiplied by this.
_WORK_PER_CHUNK = 30_000  # The number of steps times the number of jobs, between two checks of the clock.


@dataclass(frozen=True)
class Params:
    """The parameters of SA. The defaults are those of the reimplementation."""

    hot: float = parameter(20000.0, "Initial temperature, in hundredths of a cost unit.", low=1e-9, tune=(100, 50000))
    cold: float = parameter(0.0001, "Final temperature, in hundredths of a cost unit.", low=1e-9, tune=(0.0001, 10))
    cooling: float = parameter(
        0.5, "Factor by which each temperature is multiplied to get the next.", low=0.01, high=0.999, tune=(0.3, 0.95)
    )
    steps: float = parameter(0.1, "Number of steps per job at each temperature.", high=1000, tune=(0.05, 2))

    def __post_init__(self) -> None:
        require_order(self, "cold", "hot")


def run(search: Search, params: Params) -> None:
    """An iteration is one annealing step, which tries six random neighbours."""
    problem = search.problem
    state = new_sequences(problem)
    best_move = new_best_move()
    initial_cost = encode(problem, state, initial_or_twd_solution(search))
    chain = new_chain(state.encoding, initial_cost)
    while search.running():
        best_cost_before = search.cost
        _anneal(search, params, state, chain)

        # The restart moves one job of the best solution if the last run improved it, and a whole batch otherwise.
        state.encoding[:] = chain.best
        if search.cost < best_cost_before:
            remove_random(state, search.rng, count=1, whole_batches=False)
            restart_cost = reinsert(problem, state, best_move, JOBS_IN_NEW_BATCHES, search.in_time)
        else:
            remove_smallest_batch(state, search.rng)
            restart_cost = reinsert(problem, state, best_move, JOBS_ANYWHERE, search.in_time)
        if restart_cost is None:
            return
        chain.current[:] = state.encoding
        chain.costs["current"] = restart_cost


def _anneal(search: Search, params: Params, state: Sequences, chain: Chain) -> None:
    """Run the chain through all temperatures once, and offer each new best solution to the search."""
    job_count = len(search.instance)
    steps_per_temperature = max(1, int(params.steps * job_count))
    steps_per_chunk = 1 + _WORK_PER_CHUNK // job_count
    temperature = params.hot
    while temperature >= params.cold and search.running():
        steps_left = steps_per_temperature
        while steps_left and search.running():
            steps = int(min(steps_left, steps_per_chunk, search.max_iterations - search.iterations))
            take_steps(search.problem, state, chain, search.rng, temperature / _PUBLISHED_COST_SCALE, steps)
            search.iterations += steps
            steps_left -= steps
            if chain.costs["best"][0] < search.cost - state.tolerance:
                search.offer(decode_solution(search.problem, chain.best))
        temperature *= params.cooling


ALGORITHM = Algorithm(run, Params, "simulated annealing (Fidelis and Arroyo 2017)", supports=(), rehearsal=run)
