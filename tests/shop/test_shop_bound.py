"""The lower bound of shops, against brute force."""

import dataclasses
import functools
import json
import math
import random
import threading

import numpy as np
import pytest

import pbs
from benchmarks import unequal_plants
from pbs.algorithms.bound import shop_bound
from pbs.algorithms.prices import pricer
from pbs.search.search import Search
from tests.shop.oracle import brute_force, random_shop


def raw_bound(instance, makespan, iterations=120):
    """Return the bound without any schedule, which could hide a bound that is too high."""
    search = Search(instance, 1, None, iterations)
    shop_bound.raise_shop_bound(search, makespan)
    return search.lower_bound


@functools.cache
def feasible_cases(count):
    """Return the seeds and the optima of random shops that have a feasible schedule with a positive cost."""
    optima = {seed: brute_force(random_shop(seed, calendars=seed % 2)) for seed in range(count)}
    return {seed: optimum for seed, optimum in optima.items() if 0 < optimum < math.inf}


@pytest.mark.parametrize(("time", "money"), [(1, 1), (0.1, 1e-3), (3600.7, 7e5 / 3)])
def test_the_bound_is_valid_and_close_for_every_constraint_and_term(time, money):
    shares = []
    for seed, optimum in feasible_cases(90).items():
        instance = random_shop(seed, time=time, money=money, calendars=seed % 2)
        shares.append(raw_bound(instance, makespan=30 * time) / (optimum * money))
        assert shares[-1] <= 1 + 1e-12, seed
    assert np.mean(shares) > 0.88


@pytest.mark.parametrize("step", [0.3, 0.7, 1.5, 2.6])
def test_the_bound_is_valid_on_a_coarse_grid_with_few_classes_and_a_short_horizon(monkeypatch, step):
    monkeypatch.setattr(shop_bound, "_step_length", lambda *_: step)
    monkeypatch.setattr(shop_bound, "_MAX_CLASSES", 1)
    for seed, optimum in feasible_cases(90).items():
        instance = random_shop(seed, calendars=seed % 2)
        assert raw_bound(instance, makespan=12 + seed % 3 * 8, iterations=60) <= optimum, seed


def awkward_shop(seed):
    """Return a shop with weights from 0.001 to 1,000,000, uneven sizes, and times from 0 to 40 in steps of 1/64."""
    draw = random.Random(seed)
    shop = random_shop(seed, calendars=seed % 2, limits=False)
    jobs = [
        dataclasses.replace(
            job,
            processing_time=draw.choice([0, 1, 40, 100, 300, 2560]) / 64 + draw.randrange(2) * draw.randrange(64) / 64,
            max_processing_time=None,
            release=job.release + draw.randrange(64) / 64,
            due=job.due + draw.randrange(64) / 64,
            weight=10 ** draw.uniform(-3, 6),
            size=draw.uniform(0.05, 2),
        )
        for job in shop.jobs
    ]
    return pbs.Instance(jobs, shop.machines, 3, setups=shop.setups, objective=shop.objective)


def test_the_bound_is_valid_with_awkward_weights_times_and_sizes():
    shares = []
    for seed in range(60):
        instance = awkward_shop(seed)
        optimum = brute_force(instance)
        bound = raw_bound(instance, makespan=80, iterations=400)
        assert bound <= optimum, seed
        shares.append(bound / optimum if optimum else 1)
    assert np.median(shares) > 0.9


@pytest.mark.parametrize("bridge_time", [0, 0.001, 1])
def test_a_short_job_may_be_the_way_around_a_long_or_forbidden_changeover(bridge_time):
    jobs = [
        pbs.Job(family="a", processing_time=10, due=10),
        pbs.Job(family="bridge", processing_time=bridge_time, due=100),
        pbs.Job(family="b", processing_time=10, due=15),
    ]
    setups = [pbs.Setup("a", "b", time=50), pbs.Setup("b", "a", forbidden=True)]
    bound = raw_bound(pbs.Instance(jobs, 1, 1, setups=setups), makespan=80, iterations=300)
    assert 4.5 <= bound <= 5 + bridge_time


def test_the_makespan_and_the_batches_get_a_bound_from_the_workload():
    """Seven jobs need four batches of 6. Machines of the speeds 1 and 2 take 8 for them, even if they share freely."""
    jobs = [pbs.Job(processing_time=6, due=0)] * 7
    machines = [pbs.Machine("A"), pbs.Machine("B", speed=2)]
    instance = pbs.Instance(jobs, machines, 2, objective={"makespan": 1, "batches": 100})
    assert 408 <= pbs.lower_bound(instance, 0.2) <= brute_force(instance) == 409


def plant(jobs):
    return unequal_plants.instance_of(unequal_plants.draw_plant(unequal_plants.Shape(jobs, 3, 4), seed=1))


def test_campaign_cuts_raise_the_bound(monkeypatch):
    with_cuts = raw_bound(plant(60), makespan=400, iterations=1500)
    monkeypatch.setattr(pricer, "_CUT_STEP", 0.0)
    assert with_cuts > 1.02 * raw_bound(plant(60), makespan=400, iterations=1500)


def test_a_solve_reports_the_bound_of_a_plant():
    result = pbs.solve(plant(40), iterations=1500, bound=True)
    assert 0.7 * result.cost < result.lower_bound < result.cost


def test_a_solve_stops_when_it_reaches_the_bound():
    jobs = [pbs.Job(family=family, processing_time=4, due=4, weight=weight) for family, weight in (("a", 3), ("b", 1))]
    result = pbs.solve(pbs.Instance(jobs, 1, 2, setups=[pbs.Setup("a", "b", 2)]), iterations=10**9, bound=True)
    assert (result.status, result.cost, result.lower_bound) == ("optimal", 6, 6)


def test_the_bound_of_a_new_plan_includes_the_started_batches():
    instance = plant(30)
    earlier = pbs.solve(instance, "dispatch").schedule
    until = earlier.batches[len(earlier.batches) // 2].start
    result = pbs.solve(instance, iterations=500, initial=earlier, freeze_until=until, bound=True)
    assert 0.9 * result.cost < result.lower_bound <= result.cost


def test_a_stopped_bound_is_still_valid():
    stop = threading.Event()
    stop.set()
    assert 0 <= pbs.lower_bound(plant(40), 60, stop=stop) <= pbs.solve(plant(40), iterations=200).cost


def test_there_is_a_bound_even_if_no_feasible_schedule_is_found():
    jobs = [pbs.Job(family=family, processing_time=4, due=1, latest_start=1) for family in "ab"]
    assert pbs.lower_bound(pbs.Instance(jobs, 1, 2), 0.1) >= 6


def test_the_command_says_when_its_bound_is_probably_weak(cli):
    """The relaxation sees that a changeover costs 1, but not that the one machine needs it."""
    jobs = [pbs.Job(family=family, processing_time=4) for family in "ab"]
    setups = [pbs.Setup("a", "b", cost=1), pbs.Setup("b", "a", cost=1)]
    pbs.write_instance(pbs.Instance(jobs, 1, 2, setups=setups, objective={"setup_cost": 1}), "plant.xlsx")
    assert "weak bound" in cli("bound", "plant.xlsx", "--time-limit", "0.2").out


def test_the_command_takes_a_shop(cli):
    pbs.write_instance(plant(20), "plant.xlsx")
    facts = json.loads(cli("bound", "plant.xlsx", "--time-limit", "0.3", "--json").out)
    assert 0 < facts["lower_bound"] <= facts["cost"]
