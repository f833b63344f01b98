"""The beam search against brute force, the checker, and its own account of the cost."""

import numba
import numpy as np
import pytest

import pbs
from pbs.algorithms.slots.beam_search import BeamSearch
from pbs.core.slots.beam_prices import PriceSettings, job_price, make_prices
from pbs.model.checker import check
from pbs.search.search import Search
from tests.support import KINDS, brute_force, random_instance

SETTINGS = PriceSettings(duration_offset=0.15, size_exponent=1.0, time_price_factor=1.0, batch_influence=0.3)


@numba.njit
def price_of(prices, index, time):
    return job_price(prices, index, time)


def run_pass(instance, width):
    """Return the search, the beam search and the schedule of one pass."""
    search = Search(instance, 1, None, 10**9)
    known = Search(instance, 1, None, 1).construct(10, 1.0)
    beam = BeamSearch(search, known)
    return search, beam, beam.run_pass(SETTINGS, width, deadline=1.0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_wide_beam_is_optimal_on_one_machine(kind):
    for seed in range(12):
        instance = random_instance(seed, kind, jobs=6, machines=1)
        _, _, solution = run_pass(instance, width=200)
        assert solution.cost == pytest.approx(brute_force(instance)), instance.name


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("jobs", "machines", "width"), [(1, 2, 1), (30, 1, 1), (64, 2, 3), (140, 4, 2)])
def test_a_pass_gives_a_feasible_schedule_at_the_cost_that_it_tracked(kind, jobs, machines, width):
    instance = random_instance(jobs, kind, jobs=jobs, machines=machines, capacity=5)
    search, beam, solution = run_pass(instance, width)
    verdict = check(instance, search.schedule_of(solution))
    assert not verdict.violations
    assert verdict.cost == pytest.approx(solution.cost)
    # A node may have made several machines wait for one release, which the final timing undoes.
    tracked_cost = beam._beam.status["best_cost"][0]
    assert solution.cost <= tracked_cost * (1 + 1e-9)
    assert machines > 1 or solution.cost == pytest.approx(tracked_cost)


def test_a_pass_without_budget_gives_no_schedule():
    search = Search(random_instance(1, jobs=30), 1, None, 1)
    assert BeamSearch(search, search.construct(10, 1.0)).run_pass(SETTINGS, 4, deadline=1.0) is None


def test_a_price_never_falls_with_time_and_covers_the_tardiness():
    search = Search(random_instance(2, jobs=30, machines=2), 1, None, 1)
    known = search.construct(10, 1.0)
    prices = make_prices(search.problem, known, SETTINGS)
    times = np.linspace(0, 3 * known.end.max(), 200)
    for index, job in enumerate(search.problem.job):
        price = np.array([price_of(prices, index, time) for time in times])
        assert (np.diff(price) >= -1e-9).all()
        assert (price >= job["weight"] * (times + job["duration"] - job["due"]) - 1e-9).all()


def test_slots_gains_from_the_beam_search_where_sizes_and_times_differ(monkeypatch):
    rng = np.random.default_rng(1)
    jobs = [
        pbs.Job(processing_time=time, size=size, release=release, due=release + time + slack, weight=weight)
        for time, size, release, slack, weight in rng.integers(1, [30, 11, 250, 40, 10], (90, 5)).tolist()
    ]
    instance = pbs.Instance(jobs, 1, 20)
    with_beam = pbs.solve(instance, iterations=2500)
    assert pbs.solve(instance, iterations=2500).schedule.batches == with_beam.schedule.batches
    monkeypatch.setattr("pbs.algorithms.slots.slot_strategy.suits_beam_search", lambda _: False)
    assert with_beam.cost < pbs.solve(instance, iterations=2500).cost
