"""The Lagrangian bound as it is computed, before a result compares it with a cost."""

import numpy as np
import pytest

import pbs
from pbs.algorithms.bound import ascent, choose_horizon
from pbs.algorithms.bound.grid_refinement import maximise_bound
from pbs.core.bound.fixing import unfixed_variables
from pbs.core.solution import make_solution
from pbs.search.proof import Prover
from tests.exact.instances import cost_tolerance, strained_instance
from tests.support import brute_force, random_instance

# The optimum is 0: the two light jobs run one after the other, and the hot lot runs long before its due date.
HOT_LOT = pbs.Instance(
    [
        pbs.Job(family="hot", processing_time=32_400, release=180_000, due=3_240_000, weight=1e9),
        pbs.Job(family="a", processing_time=3600, due=3636),
        pbs.Job(family="a", processing_time=3600, release=180, due=7200),
    ],
    machines=1,
    capacity=2,
)


def compute_bound(instance, horizon_share=1.0, max_work=2e4, iterations=4000):
    """Return the prover and the dual solution of a search that starts with one job per batch.

    That schedule is poor, so its cost cannot hide a bound that is too high.
    """
    search = pbs.Search(instance, 1, None, iterations)
    search.offer(make_solution(search.problem, np.arange(len(instance)), np.ones(len(instance), int)))
    prover = Prover(search)
    return prover, maximise_bound(prover, horizon_share * choose_horizon(search), max_work)


def instances_with_invalid_bounds(seeds):
    """Yield an instance's name whenever its bound is too high: on the usual grid, a short one or a coarse one."""
    for seed in seeds:
        instance = strained_instance(seed)
        optimum = brute_force(instance)
        for horizon_share, max_work in ((1, 2e4), (0.3, 2e4), (1, 600)):
            prover, _ = compute_bound(instance, horizon_share, max_work)
            if prover.search.lower_bound > optimum + cost_tolerance(instance, optimum):
                yield instance.name


@pytest.fixture
def inflated_bound(monkeypatch):
    """Make every computed bound 1% too high."""
    solve_relaxation = ascent.solve_relaxation

    def inflated(*arguments):
        bound, error = solve_relaxation(*arguments)
        return 1.01 * bound, error

    monkeypatch.setattr(ascent, "solve_relaxation", inflated)


def test_no_bound_exceeds_the_optimum_on_any_grid_and_horizon():
    assert not list(instances_with_invalid_bounds([*range(56), 516, 628]))


def test_a_bound_that_is_one_percent_too_high_is_caught(inflated_bound):
    """This shows that the previous test is sensitive enough to find a fault."""
    assert len(set(instances_with_invalid_bounds(range(14)))) >= 3


def test_a_bound_above_a_checked_cost_is_an_error_and_not_a_proof(inflated_bound):
    instance = pbs.Instance([pbs.Job(processing_time=1000, due=1)] * 8, 2, 2)
    # Four jobs are late by 999 and four by 1999, which makes 11,992.
    with pytest.raises(pbs.RunError, match="is over the cost 11992 of a checked schedule"):
        pbs.solve(instance, iterations=10, bound=True)


@pytest.mark.parametrize("algo", ["slots", "ils", "twd", "exact", "mip"])
def test_a_heavy_job_that_is_on_time_causes_no_false_proof(algo):
    result = pbs.solve(HOT_LOT, algo, iterations=100, bound=True)
    assert result.lower_bound == 0 == pbs.lower_bound(HOT_LOT, 0.1)
    assert result.optimal == (result.cost == 0)
    assert result.cost == 0 or algo in ("ils", "twd")


def test_cuts_are_used_and_do_not_cut_off_the_optimum():
    instances_with_cuts = 0
    for seed in range(24):
        kind = ("benchmark", "own times", "sizes")[seed % 3]
        instance = random_instance(seed, kind, jobs=7, machines=1, capacity=2 + seed % 2, families=1 + seed // 12)
        optimum = brute_force(instance)
        prover, dual = compute_bound(instance, iterations=8000)
        assert prover.search.lower_bound <= optimum
        if dual:
            instances_with_cuts += dual.cut_multipliers.any()
            # The optimal schedule must survive variable fixing, so every job keeps at least one variable.
            max_cost = optimum - prover.unavoidable_cost
            assignments, may_postpone = unfixed_variables(dual.grid, dual.cuts, dual.multipliers, max_cost)
            assert {*assignments["job"], *np.flatnonzero(may_postpone)} == set(range(len(instance)))
    assert instances_with_cuts >= 3


def test_the_bound_stops_once_it_has_converged():
    instance = random_instance(4, "general", jobs=5, machines=1)
    prover, dual = compute_bound(instance, max_work=5e7, iterations=10**9)
    assert prover.search.iterations < 200_000
    assert dual.grid.horizon < 50_000


def test_a_bound_is_reproducible_with_an_iteration_limit():
    instance = pbs.generate(jobs=60, seed=2)
    first = pbs.solve(instance, iterations=5, bound=True).lower_bound
    second = pbs.solve(instance, iterations=5, bound=True).lower_bound
    assert first == second > 0
