"""Iterated greedy of Fidelis and Arroyo (2017), as Medeiros reimplemented it."""

import math
from dataclasses import dataclass

from pbs.algorithms.parameters import parameter
from pbs.algorithms.registry import Algorithm
from pbs.algorithms.search import Search
from pbs.algorithms.twd import reference
from pbs.core.moves import new_best
from pbs.core.plan import layout_of, load, new_plan
from pbs.core.reinsertion import BATCHES, JOBS, bench_random, put_back


@dataclass(frozen=True)
class Params:
    job_share: float = parameter(1 / 6, "most jobs removed, as a share", high=1, tune=(0.02, 0.4))
    batch_share: float = parameter(0.3, "most batches removed, as a share", high=1, tune=(0.02, 0.6))
    temperature: float = parameter(
        0.1, "in total processing time / (n m), for hundredths of a cost unit", low=1e-9, tune=(0.01, 100)
    )


def run(search: Search, params: Params) -> None:
    """An iteration removes and reinserts jobs, then batches."""
    problem, plan, best, random = search.problem, new_plan(search.problem), new_best(), search.random
    jobs, machines = len(problem.job), len(problem.free)
    temperature = max(params.temperature * problem.job["duration"].sum() / (jobs * machines) / 100, 1e-300)
    few = 1 + 2_000_000 // jobs  # removals between two looks at the clock

    def rebuild(count: int, how: int) -> float | None:
        for done in range(0, count, few):
            if done and not search.in_time():
                return None
            bench_random(plan, search.rng, min(few, count - done), how == BATCHES)
        return put_back(problem, plan, best, how, search.in_time)

    cost, genes, removed = load(problem, plan, reference(search)), plan.genes.copy(), 1
    while search.running():
        plan.genes[:] = genes
        if rebuild(removed, JOBS) is None:
            return
        candidate = rebuild(random.randint(1, max(1, int(params.batch_share * (plan.count[0] - machines)))), BATCHES)
        if candidate is None:
            return
        search.iterations += 1
        improved = candidate < cost - plan.tolerance
        removed = 1 if improved or removed + 1 > params.job_share * jobs else removed + 1
        if candidate <= cost or random.random() < math.exp((cost - candidate) / temperature):
            cost, genes = candidate, plan.genes.copy()
        if candidate < search.cost - plan.tolerance:
            search.offer(layout_of(problem, genes))


ALGORITHM = Algorithm(run, Params, "iterated greedy (Fidelis and Arroyo 2017)")
