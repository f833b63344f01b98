"""Variable neighbourhood search of Bilyk, Mönch and Almeder (2014), as Medeiros reimplemented it."""

from pbs.algorithms.parameters import NoParams
from pbs.algorithms.registry import Algorithm
from pbs.algorithms.search import Search
from pbs.algorithms.twd import reference
from pbs.core.descent import ROUNDS, descend, new_descent
from pbs.core.plan import layout_of, load, new_plan
from pbs.core.shakes import SHAKES, shake


def run(search: Search, _: NoParams) -> None:
    """An iteration is one shake and one descent."""
    problem, plan = search.problem, new_plan(search.problem)
    descent = new_descent(("batch_swap_bilyk", "job_insertion_bilyk", "job_swap"), ROUNDS)
    cost, genes, turn = load(problem, plan, reference(search)), plan.genes.copy(), 0
    while search.running():
        shake(problem, plan, search.rng, genes, *SHAKES[turn])
        candidate = descend(problem, plan, descent, search.rng, search.in_time)
        search.iterations += 1
        turn = (turn + 1) % len(SHAKES)
        if candidate < cost - plan.tolerance:
            cost, genes, turn = candidate, plan.genes.copy(), 0
            search.offer(layout_of(problem, genes))


ALGORITHM = Algorithm(run, NoParams, "variable neighbourhood search (Bilyk, Mönch and Almeder 2014)")
