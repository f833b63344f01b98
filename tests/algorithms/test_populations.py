from types import SimpleNamespace

import numpy as np
import pytest

import pbs
from pbs.algorithms.annealing.population import Population
from pbs.algorithms.ils.local_search import LocalSearch, LocalSearchParams
from pbs.algorithms.pils.biased_population import BiasedPopulation
from pbs.algorithms.slots.annealer import Annealer
from pbs.algorithms.slots.slot_params import Params
from pbs.core.solution import batches_of, in_start_order
from pbs.search.search import Search


def test_a_child_has_the_inner_parents_slots_in_the_window_and_the_outer_ones_elsewhere():
    search = Search(pbs.generate(jobs=60), 0, None, None)
    outer, inner = (in_start_order(search.problem, search.construct(15, kappa)) for kappa in (0.1, 5))
    annealer = Annealer(search, Params(), search.problem, outer)
    slots, starts = annealer.cross(outer, inner, 10, 25)

    def timed(solution):
        return list(zip(solution.start.tolist(), (jobs for _, jobs in batches_of(solution)), strict=True))

    kept = [(t, jobs) for t, jobs in timed(outer) if not 10 <= t < 25] + [
        (t, jobs) for t, jobs in timed(inner) if 10 <= t < 25
    ]
    assert sorted(slots[["wait", "family"]].tolist()) == sorted(
        (t, search.instance.family_codes[jobs[0]]) for t, jobs in kept
    )
    assert (np.diff(slots["wait"]) >= 0).all()
    inherited = {job: t for t, jobs in timed(outer) + kept[-sum(10 <= t < 25 for t in inner.start) :] for job in jobs}
    assert dict(enumerate(starts[annealer.number])) == inherited


@pytest.mark.parametrize(
    ("cost", "expected"), [(5, [5, 20, 30]), (15, [10, 15, 30]), (25, [10, 20, 30]), (10, [10, 20, 30])]
)
def test_a_child_replaces_the_first_parent_that_it_beats_unless_its_cost_is_there(cost, expected):
    population = Population(3)
    for known in (30, 10, 20):
        population.admit(SimpleNamespace(cost=known, excess=0), [])
    population.admit(SimpleNamespace(cost=cost, excess=0), population.best(2))
    assert [member.cost for member in population.members] == expected


def test_biased_fitness_is_equation_4_4():
    search = Search(pbs.generate(jobs=60), 0, None, None)
    local, population, batches = LocalSearch(search, LocalSearchParams()), BiasedPopulation(60, 2, 1), []
    for kappa in (0.1, 0.3, 0.7, 2, 9):
        solution = search.construct(15, kappa)
        population.add(local.encoded(solution), (15, kappa))
        batches.append({frozenset(jobs) for _, jobs in batches_of(solution)})
    nearest = [min(sum(map(len, own - other)) for other in batches if other is not own) for own in batches]
    by_cost = sorted(range(5), key=lambda at: population.members[at].solution.cost)
    by_diversity = sorted(by_cost, key=lambda at: -nearest[at])
    expected = [by_cost.index(at) + 1 + (1 - 2 / 5) * (by_diversity.index(at) + 1) for at in range(5)]
    assert [population.fitness()[member] for member in population.members] == pytest.approx(expected)
