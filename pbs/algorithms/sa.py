"""Simulated annealing of Fidelis and Arroyo (2017), as Medeiros reimplemented it."""

from dataclasses import dataclass

from pbs.algorithms.twd import reference
from pbs.core.sequences.moves import new_best_move
from pbs.core.sequences.reinsertion import JOBS, JOBS_ALONE, reinsert, remove_random, remove_smallest_batch
from pbs.core.sequences.six_neighbours import Chain, new_chain, take_steps
from pbs.core.sequences.state import Sequences, encode, new_sequences, solution_of
from pbs.search.parameters import parameter, require_order
from pbs.search.registry import Algorithm
from pbs.search.search import Search

_HUNDREDTHS = 100  # the published temperatures are for weights in whole hundredths
_CHUNK = 30_000  # steps x jobs between two looks at the clock


@dataclass(frozen=True)
class Params:
    hot: float = parameter(20000.0, "first temperature, in hundredths of a cost unit", low=1e-9, tune=(100, 50000))
    cold: float = parameter(0.0001, "last temperature", low=1e-9, tune=(0.0001, 10))
    cooling: float = parameter(0.5, "factor from one temperature to the next", low=0.01, high=0.999, tune=(0.3, 0.95))
    steps: float = parameter(0.1, "steps at a temperature, for each job", high=1000, tune=(0.05, 2))

    def __post_init__(self) -> None:
        require_order(self, "cold", "hot")


def run(search: Search, params: Params) -> None:
    """An iteration is one step: six neighbours."""
    problem = search.problem
    state = new_sequences(problem)
    best_move = new_best_move()
    cost = encode(problem, state, reference(search))
    chain = new_chain(state.encoding, cost)
    while search.running():
        cost_before = search.cost
        _cool(search, params, state, chain)

        # Restart from the best solution: slightly changed if the cooling improved it, and more strongly if not.
        state.encoding[:] = chain.best
        if search.cost < cost_before:
            remove_random(state, search.rng, 1, False)
            restart_cost = reinsert(problem, state, best_move, JOBS_ALONE, search.in_time)
        else:
            remove_smallest_batch(state, search.rng)
            restart_cost = reinsert(problem, state, best_move, JOBS, search.in_time)
        if restart_cost is None:
            return
        chain.current[:] = state.encoding
        chain.costs["current"] = restart_cost


def _cool(search: Search, params: Params, state: Sequences, chain: Chain) -> None:
    jobs = len(search.instance)
    temperature = params.hot
    while temperature >= params.cold and search.running():
        steps_left = max(1, int(params.steps * jobs))
        while steps_left and search.running():
            steps = int(min(steps_left, 1 + _CHUNK // jobs, search.max_iterations - search.iterations))
            take_steps(search.problem, state, chain, search.rng, temperature / _HUNDREDTHS, steps)
            search.iterations += steps
            steps_left -= steps
            if chain.costs["best"][0] < search.cost - state.tolerance:
                search.offer(solution_of(search.problem, chain.best))
        temperature *= params.cooling


ALGORITHM = Algorithm(run, Params, "simulated annealing (Fidelis and Arroyo 2017)", holds=(), rehearsal=run)
