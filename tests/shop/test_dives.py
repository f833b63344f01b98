"""Dives: the schedules that ``shop`` builds from job prices."""

import dataclasses
import math
import threading

import numpy as np
import pytest

import pbs
from benchmarks import unequal_plants
from benchmarks.unequal_plants import Shape
from pbs.algorithms.dispatch import construct
from pbs.algorithms.prices.corridor import with_corridor
from pbs.algorithms.prices.dive_plan import plan_dives
from pbs.algorithms.prices.diver import Diver
from pbs.algorithms.prices.pricer import Pricer
from pbs.core.solution import batches_of
from pbs.search.search import Search
from tests.shop.oracle import brute_force, cost_of, random_shop

LARGE = Shape(320, 8, 8)  # Too many jobs for a trial of annealing.


def plant(shape, seed=3):
    return unequal_plants.instance_of(unequal_plants.draw_plant(shape, seed))


def prepare(instance, iterations):
    """Return a search, the dispatching rule's schedule, and the grid for dives."""
    search = Search(instance, 1, None, 100 * iterations)
    start = construct(search, 1.0, search.in_time)
    return search, start, plan_dives(search.shop, float(start.end.max()), 1.0, 1.0).grid


def test_a_dive_keeps_the_constraints_and_is_near_the_optimum():
    excess = []
    for seed in range(80):
        instance = random_shop(seed, calendars=seed % 2, limits=False)
        search, _, grid = prepare(instance, 60)
        solution = Diver(search).dive(grid, deadline=0.01)
        assert sorted(solution.jobs) == list(range(len(instance)))
        assert solution.violation == 0
        assert solution.cost == pytest.approx(cost_of(instance, list(batches_of(solution))), abs=1e-9)
        optimum = brute_force(instance)
        if optimum and "makespan" not in instance.objective:
            excess.append(solution.cost / optimum - 1)
    assert np.quantile(excess, 0.6) < 0.01


def test_a_dive_places_every_job_even_if_no_schedule_is_feasible():
    jobs = [pbs.Job(family=family, processing_time=4, due=1, latest_start=1) for family in "abc"]
    search, _, grid = prepare(pbs.Instance(jobs, 1, 2), 60)
    solution = Diver(search).dive(grid, deadline=0.01)
    assert sorted(solution.jobs) == [0, 1, 2]
    assert solution.violation > 0


def test_the_corridor_is_free_where_a_schedule_runs_and_dear_elsewhere():
    search, start, grid = prepare(plant(Shape(40, 3, 4)), 1)
    guided = with_corridor(search.shop, grid, np.ones(len(grid.column)), [start])
    penalties = guided.calendar[guided.arc["calendar_row"]]
    steps = ((start.start - grid.origin) / grid.step_length).astype(int)
    arc_family = grid.kind["family"][grid.arc["kind"]]
    for step, job in zip(steps, start.jobs[start.first[:-1]], strict=True):
        assert penalties[arc_family == search.shop.job["family"][job], step].min() == 0
    assert (penalties[:, grid.steps - 1] > 0).all()


@pytest.mark.parametrize("extra", ["", "downtime", "sizes", "own times", "eligible machines", "forbidden changeovers"])
def test_dives_beat_annealing_alone_on_unequal_machines(extra):
    instance = plant(dataclasses.replace(LARGE, extra=extra))
    dived = pbs.solve(instance, iterations=6000)
    annealed = pbs.solve(instance, iterations=6000, params={"dives": 0})
    assert dived.counters["dives"] > 0
    assert "dives" not in annealed.counters
    assert dived.cost < annealed.cost


@pytest.mark.parametrize(("machines", "has_cuts"), [(6, True), (60, False)])
def test_only_a_plant_with_few_machines_per_job_gets_cuts(machines, has_cuts):
    search, _, grid = prepare(plant(Shape(200, machines, 3)), 1000)
    pricer = Pricer(search, grid, cut_reach=math.inf)
    for _ in range(10):
        pricer.update(0.1)
    assert pricer.state.cut_count.any() == has_cuts


def test_constraints_that_change_nothing_leave_the_network_as_it_is():
    drawn = unequal_plants.draw_plant(Shape(100, 5, 6), seed=2)
    plain = prepare(unequal_plants.instance_of(drawn), 1)[2]
    disguised = prepare(unequal_plants.in_disguise(drawn), 1)[2]
    assert disguised.step_length == pytest.approx(unequal_plants.UNEVEN_SECONDS * plain.step_length)
    assert disguised.arc.tolist() == plain.arc.tolist()
    assert disguised.gain_units.tolist() == plain.gain_units.tolist()


@pytest.mark.parametrize(("shape", "threads"), [(LARGE, 1), (LARGE, 2), (Shape(60, 3, 4), 2)])
def test_dives_repeat_with_a_seed(shape, threads):
    first, second = (pbs.solve(plant(shape), iterations=4000, threads=threads, seed=5) for _ in range(2))
    assert first.counters["dives"] >= 2 * threads
    assert first.schedule.batches == second.schedule.batches
    assert first.iterations <= 4000 + 10


@pytest.mark.parametrize("shape", [LARGE, Shape(60, 3, 4)])
def test_a_new_plan_is_no_worse_than_the_earlier_one(shape):
    instance = plant(shape)
    earlier = pbs.solve(instance, iterations=8000)
    again = pbs.solve(instance, iterations=3000, initial=earlier.schedule, seed=2)
    assert again.counters["dives"] > 0
    assert again.cost <= earlier.cost


@pytest.mark.parametrize("shape", [LARGE, Shape(60, 3, 4)])
def test_a_stop_in_the_middle_of_a_dive_keeps_the_best_schedule(monkeypatch, shape):
    stop = threading.Event()
    find_first_prices = Diver._find_first_prices

    def stop_afterwards(*arguments):
        find_first_prices(*arguments)
        stop.set()

    monkeypatch.setattr(Diver, "_find_first_prices", stop_afterwards)
    result = pbs.solve(plant(shape), time_limit=600, stop=stop)
    assert result.status == "interrupted"
    assert result.cost < math.inf
    assert "dives" not in result.counters
