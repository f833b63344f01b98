"""The results of ``mip``, ``exact`` and ``bound``, compared with optima that are found by enumeration."""

from dataclasses import replace

import numpy as np
import psutil
import pytest

import pbs
from pbs.algorithms import exact
from pbs.core.solution import make_solution
from pbs.planning.export.summary import has_loose_bound
from tests.exact.instances import cost_tolerance, strained_instance
from tests.processes import wait_for
from tests.support import KINDS, brute_force, random_instance

# The time-indexed model represents these kinds of instance without approximation, so `exact` must prove the optimum.
EXACT_KINDS = ("benchmark", "own times", "epoch", "busy machines")


def offer_one_job_per_batch(search, *_):
    """Offer a poor schedule. From one by ``slots``, the MIP would never have to find a better one."""
    jobs = len(search.instance)
    search.offer(make_solution(search.problem, np.arange(jobs), np.ones(jobs, int)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_mip_finds_and_proves_the_optimum(kind, seed):
    instance = random_instance(seed, kind, jobs=5)
    mip = pbs.solve(instance, "mip", params={"warm_start": seed > 0})
    assert mip.optimal and mip.cost == pytest.approx(brute_force(instance)) == mip.lower_bound


@pytest.mark.parametrize("algo", ["mip", "exact"])
@pytest.mark.parametrize("seed", [1, 2, 4, 8, 9, 16, 18, 29, 36, 44])
def test_no_intermediate_bound_exceeds_the_optimum_whatever_the_weights(algo, seed, monkeypatch):
    bounds = []
    raise_bound = pbs.Search.raise_bound

    def record(search, bound):
        bounds.append(bound)
        raise_bound(search, bound)

    monkeypatch.setattr(pbs.Search, "raise_bound", record)
    monkeypatch.setattr(exact, "find_schedule", offer_one_job_per_batch)
    instance = strained_instance(seed, jobs=5)
    optimum = brute_force(instance)
    result = pbs.solve(instance, algo, iterations=10**5)
    assert max(bounds) <= optimum + cost_tolerance(instance, optimum)
    assert result.cost <= optimum * (1 + 1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_exact_from_a_poor_start(kind, seed, monkeypatch):
    monkeypatch.setattr(exact, "find_schedule", offer_one_job_per_batch)
    monkeypatch.setattr(exact, "_MAX_VARIABLES", 3000)
    instance = random_instance(seed, kind)
    optimum = brute_force(instance)
    result = pbs.solve(instance, "exact", time_limit=20)
    assert result.lower_bound <= optimum + 1e-9
    assert result.optimal or kind not in EXACT_KINDS
    assert not result.optimal or result.cost == pytest.approx(optimum)


def test_a_short_horizon_is_extended(monkeypatch):
    monkeypatch.setattr(exact, "choose_horizon", lambda search: 2.0)
    instance = random_instance(0, "benchmark", machines=1, capacity=2)
    result = pbs.solve(instance, "exact")
    assert result.optimal and result.cost == brute_force(instance)


@pytest.mark.parametrize(("algo", "jobs"), [("mip", 180), ("exact", 1200)])
def test_too_large_an_instance_is_refused_with_advice(algo, jobs):
    with pytest.raises(pbs.InputError, match="algo='slots'"):
        pbs.solve(pbs.generate(jobs=jobs), algo)


def test_highs_is_stopped_at_the_time_limit():
    children_before = set(psutil.Process().children())
    result = pbs.solve(pbs.generate(jobs=60), "mip", time_limit=0.5)
    assert result.status == "time limit" and 0 <= result.lower_bound < result.cost
    assert wait_for(lambda: set(psutil.Process().children()) <= children_before)


def test_solve_stops_when_it_meets_the_bound():
    instance = pbs.Instance([pbs.Job(processing_time=2, due=0)] * 8, 2, 2)
    result = pbs.solve(instance, "ils", iterations=10**9, bound=True)
    assert result.optimal and result.lower_bound == 24  # Four jobs end at 2, and four end at 4.


def test_the_summary_blames_the_bound_only_once_the_search_has_settled():
    result = pbs.solve(pbs.generate(jobs=24), iterations=1)
    # The gap is 20%, and the search gained only 1% after its first tenth of a second.
    wide = replace(result, cost=100.0, lower_bound=80.0, runtime=1.0, trace=((0.1, 101.0), (0.9, 100.0)))
    assert has_loose_bound(wide)
    # The bound is not blamed if the gap is small, if the algorithm is weak, or if the search was still gaining.
    for change in ({"lower_bound": 99.0}, {"algorithm": "twd"}, {"trace": ((0.1, 110.0), (0.9, 100.0))}):
        assert not has_loose_bound(replace(wide, **change))


def test_a_known_optimum_and_lp_value(data):
    """The optimum of this instance is 125.34, and its LP value is 125.25."""
    instance = pbs.read_instance(data / "chiang" / "COR10-F3-M5-JF60-B4-0.75-0.75-4.txt")
    result = pbs.solve(instance, "exact", iterations=10**6)
    assert result.optimal and result.cost == pytest.approx(125.34)
    assert 0.99 * 125.25 <= pbs.solve(instance, iterations=1, bound=True).lower_bound <= 125.34
