"""The bound as it is computed, before any result holds it against a cost."""

import numpy as np
import pytest

import pbs
from pbs.algorithms.bound import ascent, horizon_of
from pbs.algorithms.bound.grids import raise_prices
from pbs.core.bound.fixing import assignments_under
from pbs.core.solution import make_solution
from pbs.search.proof import Prover
from tests.exact.instances import rounding_of, strained_instance
from tests.support import brute_force, random_instance

HOT_LOT = pbs.Instance(
    [
        pbs.Job(family="hot", processing_time=32_400, release=180_000, due=3_240_000, weight=1e9),
        pbs.Job(family="a", processing_time=3600, due=3636),
        pbs.Job(family="a", processing_time=3600, release=180, due=7200),
    ],
    machines=1,
    capacity=2,
)


def raised(instance, share=1.0, work=2e4, steps=4000):
    """From a poor schedule, one job a batch, whose cost cannot hide a bound that is too high."""
    search = pbs.Search(instance, 1, None, steps)
    search.offer(make_solution(search.problem, np.arange(len(instance)), np.ones(len(instance), int)))
    prover = Prover(search)
    return prover, raise_prices(prover, share * horizon_of(search), work)


def false_bounds(seeds):
    for seed in seeds:
        instance = strained_instance(seed)
        optimum = brute_force(instance)
        for share, work in ((1, 2e4), (0.3, 2e4), (1, 600)):
            if raised(instance, share, work)[0].search.lower_bound > optimum + rounding_of(instance, optimum):
                yield instance.name


@pytest.fixture
def too_high(monkeypatch):
    relax = ascent.relax

    def by_one_percent(*arguments):
        bound, error = relax(*arguments)
        return 1.01 * bound, error

    monkeypatch.setattr(ascent, "relax", by_one_percent)


def test_no_bound_is_over_the_optimum_on_any_grid_and_horizon():
    assert not list(false_bounds([*range(56), 516, 628]))


def test_a_bound_that_is_one_percent_too_high_is_caught(too_high):
    assert len(set(false_bounds(range(14)))) >= 3


def test_a_bound_over_a_cost_is_an_alarm_and_no_proof(too_high):
    instance = pbs.Instance([pbs.Job(processing_time=1000, due=1)] * 8, 2, 2)
    with pytest.raises(pbs.RunError, match="is over the cost 11992 of a checked schedule"):
        pbs.solve(instance, iterations=10, bound=True)


@pytest.mark.parametrize("algo", ["slots", "ils", "twd", "exact", "mip"])
def test_a_heavy_job_on_time_makes_no_false_proof(algo):
    result = pbs.solve(HOT_LOT, algo, iterations=100, bound=True)
    assert result.lower_bound == 0 == pbs.lower_bound(HOT_LOT, 0.1)
    assert result.optimal == (result.cost == 0)
    assert result.cost == 0 or algo in ("ils", "twd")


def test_cuts_raise_the_bound_and_keep_the_optimum():
    with_cuts = 0
    for seed in range(24):
        kind = ("benchmark", "own times", "sizes")[seed % 3]
        instance = random_instance(seed, kind, jobs=7, machines=1, capacity=2 + seed % 2, families=1 + seed // 12)
        optimum, (prover, prices) = brute_force(instance), raised(instance, steps=8000)
        assert prover.search.lower_bound <= optimum
        if prices:
            with_cuts += prices.price[len(prices.grid.job) :].any()
            needed, may_postpone = assignments_under(*prices[1:], optimum - prover.unavoidable)
            assert {*needed["job"], *np.flatnonzero(may_postpone)} == set(range(len(instance)))
    assert with_cuts >= 3


def test_the_bound_stops_once_it_has_converged():
    instance = random_instance(4, "general", jobs=5, machines=1)
    prover, prices = raised(instance, work=5e7, steps=10**9)
    assert prover.search.iterations < 200_000 and prices.grid.horizon < 50_000


def test_a_bound_repeats_with_an_iteration_limit():
    instance = pbs.generate(jobs=60, seed=2)
    first, second = (pbs.solve(instance, iterations=5, bound=True).lower_bound for _ in range(2))
    assert first == second > 0
