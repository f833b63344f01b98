"""Simulated annealing of Fidelis and Arroyo (2017), as Medeiros reimplemented it."""

from dataclasses import dataclass

from pbs.algorithms.parameters import parameter, require_order
from pbs.algorithms.registry import Algorithm
from pbs.algorithms.search import Search
from pbs.algorithms.twd import reference
from pbs.core.moves import new_best
from pbs.core.plan import Plan, layout_of, load, new_plan
from pbs.core.reinsertion import JOBS, JOBS_ALONE, bench_random, bench_smallest_batch, put_back
from pbs.core.six_neighbours import Walk, new_walk, take_steps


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
    problem, plan, best = search.problem, new_plan(search.problem), new_best()
    cost = load(problem, plan, reference(search))
    walk = new_walk(plan.genes, cost)
    while search.running():
        before = search.cost
        _cool(search, params, plan, walk)
        plan.genes[:] = walk.best
        if search.cost < before:
            bench_random(plan, search.rng, 1, False)
        else:
            bench_smallest_batch(plan, search.rng)
        restart = put_back(problem, plan, best, JOBS_ALONE if search.cost < before else JOBS, search.in_time)
        if restart is None:
            return
        walk.current[:], walk.costs["current"] = plan.genes, restart


def _cool(search: Search, params: Params, plan: Plan, walk: Walk) -> None:
    jobs, temperature = len(search.instance), params.hot
    while temperature >= params.cold and search.running():
        left = max(1, int(params.steps * jobs))
        while left and search.running():
            steps = int(min(left, 1 + 30_000 // jobs, search.max_iterations - search.iterations))
            take_steps(search.problem, plan, walk, search.rng, temperature / 100, steps)
            search.iterations, left = search.iterations + steps, left - steps
            if walk.costs["best"][0] < search.cost - plan.tolerance:
                search.offer(layout_of(search.problem, walk.best))
        temperature *= params.cooling


ALGORITHM = Algorithm(run, Params, "simulated annealing (Fidelis and Arroyo 2017)")
