"""Crossover and replacement in the annealing population, and the biased fitness of PILS."""

from types import SimpleNamespace

import numpy as np
import pytest

import pbs
from pbs.algorithms.annealing.population import Population
from pbs.algorithms.ils.local_search import LocalSearch, LocalSearchParams, TwdSettings
from pbs.algorithms.pils.biased_population import BiasedPopulation
from pbs.algorithms.slots.annealer import Annealer
from pbs.algorithms.slots.slot_params import Params
from pbs.core.solution import batches_of, in_start_order
from pbs.search.search import Search


def timed_batches(solution):
    """Return (start, jobs) for each batch."""
    batches = [jobs for _, jobs in batches_of(solution)]
    return list(zip(solution.start.tolist(), batches, strict=True))


def test_crossover_takes_the_inner_parents_slots_in_the_window_and_the_outer_parents_elsewhere():
    search = Search(pbs.generate(jobs=60), 0, None, None)
    outer, inner = (in_start_order(search.problem, search.construct(15, kappa)) for kappa in (0.1, 5))
    annealer = Annealer(search, Params(), search.problem, outer)
    slots, starts = annealer.crossover(outer, inner, 10, 25)

    from_outer = [(start, jobs) for start, jobs in timed_batches(outer) if not 10 <= start < 25]
    from_inner = [(start, jobs) for start, jobs in timed_batches(inner) if 10 <= start < 25]
    expected_slots = [(start, search.instance.family_codes[jobs[0]]) for start, jobs in from_outer + from_inner]
    assert sorted(slots[["wait", "family"]].tolist()) == sorted(expected_slots)
    assert (np.diff(slots["wait"]) >= 0).all()

    # A job inherits its start from the inner parent if that start is in the window, and from the outer one otherwise.
    expected_starts = {job: start for start, jobs in timed_batches(outer) + from_inner for job in jobs}
    assert dict(enumerate(starts[annealer.number])) == expected_starts


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        (5, [5, 20, 30]),  # The child beats both parents, which cost 10 and 20, and replaces the first.
        (15, [10, 15, 30]),  # It beats only the second parent.
        (25, [10, 20, 30]),  # It beats neither parent, and the third member is not a parent.
        (10, [10, 20, 30]),  # A member already has this cost.
    ],
)
def test_a_child_replaces_the_first_parent_that_it_beats_unless_its_cost_is_a_duplicate(cost, expected):
    population = Population(3)
    for known in (30, 10, 20):
        population.admit(SimpleNamespace(cost=known, violation=0), [])
    population.admit(SimpleNamespace(cost=cost, violation=0), population.best(2))
    assert [member.cost for member in population.members] == expected


def test_biased_fitness_follows_equation_4_4():
    search = Search(pbs.generate(jobs=60), 0, None, None)
    local_search = LocalSearch(search, LocalSearchParams())
    population = BiasedPopulation(60, mu_elite=2, mu_close=1)
    batch_sets = []
    for kappa in (0.1, 0.3, 0.7, 2, 9):
        solution = search.construct(15, kappa)
        population.add(local_search.encoded(solution), TwdSettings(15, kappa))
        batch_sets.append({frozenset(jobs) for _, jobs in batches_of(solution)})

    def distance(member, other):
        return sum(len(batch) for batch in batch_sets[member] - batch_sets[other])

    members = range(5)
    diversity = [min(distance(member, other) for other in members if other != member) for member in members]
    by_cost = sorted(members, key=lambda member: population.members[member].solution.cost)
    by_diversity = sorted(by_cost, key=lambda member: -diversity[member])
    diversity_weight = 1 - 2 / 5  # 1 - mu_elite / population size
    expected = [by_cost.index(member) + 1 + diversity_weight * (by_diversity.index(member) + 1) for member in members]
    assert [population.fitness()[member] for member in population.members] == pytest.approx(expected)
