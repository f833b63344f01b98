"""The population for shops whose cost is mostly run time, and its crossover."""

from random import Random

import numpy as np
import pytest

import pbs
from pbs.algorithms.shop.packing_population import evolve_packings
from pbs.algorithms.shop.partition_crossover import partition_crossover
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.core.shop.dispatch_rule import dispatch
from pbs.core.solution import batches_of
from pbs.search.search import Search
from pbs.search.team import Team
from tests.shop.oracle import brute_force, cost_of, random_shop


class NeverDraws(Random):
    def random(self):
        return 1.0


def job_sets(solution):
    return {frozenset(jobs) for _, jobs in batches_of(solution)}


def test_the_crossover_takes_the_shorter_packing_of_each_component():
    jobs = [pbs.Job(family=family, processing_time=time) for family in "ab" for time in (1, 1, 9, 9)]
    search = Search(pbs.Instance(jobs, machines=1, capacity=2, objective={"run_time": 1}), 1, None, 1)
    base = search.solution(np.array([0, 1, 2, 3, 4, 6, 5, 7]), np.full(4, 2), np.zeros(4, int))
    donor = search.solution(np.array([0, 2, 1, 3, 4, 5, 6, 7]), np.full(4, 2), np.zeros(4, int))
    assert base.cost == donor.cost == 28
    assert partition_crossover(search.shop, base, donor, NeverDraws()).cost == 20


@pytest.mark.parametrize("seed", range(10))
def test_a_child_has_every_job_once_and_only_batches_of_its_parents(seed):
    instance = random_shop(seed, jobs=30, limits=False)
    search = Search(instance, seed, None, 10)
    base = dispatch(search.shop, look_ahead=1.0, in_time=search.in_time)
    donor = SequenceAnnealer(search, Params()).anneal(base, deadline=1.0)
    child = partition_crossover(search.shop, base, donor, Random(seed))
    assert sorted(child.jobs) == list(range(30))
    assert job_sets(child) <= job_sets(base) | job_sets(donor)
    assert child.cost == pytest.approx(cost_of(instance, list(batches_of(child))))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seed", range(8))
def test_the_population_finds_the_optimum_within_its_budget(seed, threads):
    instance = random_shop(seed, limits=False)
    search = Search(instance, seed, None, 300)
    start = dispatch(search.shop, look_ahead=1.0, in_time=search.in_time)
    with Team(search, threads) as team:
        annealers = [SequenceAnnealer(thread_search, Params()) for thread_search in team.searches]
        evolve_packings(team, annealers, start, steps=2)
    assert search.best.cost == pytest.approx(brute_force(instance))
    assert search.iterations <= 300
