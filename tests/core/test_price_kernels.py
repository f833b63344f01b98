"""The Lagrangian function of a shop, against a plain dynamic program that enumerates every batch."""

import dataclasses
import functools
import itertools
import math

import numpy as np
import pytest

import pbs
from pbs.core.prices import grid_builder
from pbs.core.prices.grid_builder import make_shop_grid
from pbs.core.prices.knapsack_units import to_units
from pbs.core.prices.price_state import new_price_state
from pbs.core.prices.price_update import StepSizes, update_prices
from pbs.core.prices.shop_layout import make_layout
from pbs.core.prices.step_calendar import make_clock
from pbs.core.shop.job_limits import earliest_ends
from pbs.core.shop.shop_problem import make_shop_problem, time_origin
from tests.shop.oracle import random_shop, setup_between

STEPS = 96


def shop_in_whole_steps(seed):
    """Return a shop without calendars, whose batches last from 2 to 20 steps, so that some are shorter than a block."""
    shop = random_shop(seed, jobs=9, time=2)
    machines = [dataclasses.replace(machine, downtime=(), speed=min(machine.speed, 1)) for machine in shop.machines]
    objective = {"tardiness": 1} | {term: factor for term, factor in shop.objective.items() if term != "makespan"}
    return pbs.Instance(
        shop.jobs, machines, 3, setups=shop.setups, family_capacity=shop.family_capacity, objective=objective
    )


def job_cost(instance, job, end):
    terms = {"tardiness": max(0, end - job.due), "late_jobs": end > job.due, "flow_time": end - job.release}
    return job.weight * sum(factor * terms.get(term, 0) for term, factor in instance.objective.items())


def most_earned(instance, machine, prices, cuts, origin):
    """Return the most that a machine earns if it may run any job any number of times, and batches without jobs.

    A cut is a job, the times at which its window begins and ends, and its price.
    """
    factor = instance.objective.get
    capacity_of = {
        family: min(machine.capacity or instance.capacity, instance.family_capacity.get(family, math.inf))
        for family in instance.families
    }
    own_jobs = [
        (job, price)
        for job, price in zip(instance.jobs, prices, strict=True)
        if (machine.families is None or job.family in machine.families)
        and (not job.eligible_machines or machine.name in job.eligible_machines)
        and job.size <= capacity_of[job.family]
    ]
    families = {job.family for job, _ in own_jobs}

    def discount(job, start):
        return sum(price for own, begin, end, price in cuts if own.name == job.name and begin <= start < end)

    def not_over(family, time):
        return sum(price for job, _, end, price in cuts if job.family == family and time < end)

    def not_begun(family, time):
        return sum(price for job, begin, _, price in cuts if job.family == family and time < begin)

    def best_batch(family, length, start, end):
        allowed = [
            (job.size, price - job_cost(instance, job, end) - discount(job, start))
            for job, price in own_jobs
            if job.family == family
            and job.processing_time <= length <= (job.max_processing_time or math.inf)
            and job.release <= start <= (math.inf if job.latest_start is None else max(job.latest_start, origin))
        ]
        subsets = (subset for count in range(6) for subset in itertools.combinations(allowed, count))
        return max(
            sum(gain for _, gain in subset)
            for subset in subsets
            if sum(size for size, _ in subset) <= capacity_of[family]
        )

    @functools.cache
    def when_set_up(start, family):
        if start >= origin + STEPS:
            return 0
        options = [when_set_up(start + 1, family)]
        for length in {job.processing_time for job in instance.jobs if job.family == family}:
            end = start + length / machine.speed
            overhead = factor("batches", 0) + factor("run_time", 0) * (end - start)
            setup_time, setup_cost = setup_between(instance, machine, family, family)
            repeating = max(0, when_set_up(end + setup_time, family) - factor("setup_cost", 0) * setup_cost)
            changing = when_free(end, family, frozenset(families - {family})) - not_begun(family, start)
            options.append(best_batch(family, length, start, end) - overhead + max(repeating, changing))
        return max(options)

    @functools.cache
    def when_free(time, last_family, next_families):
        options = [0]
        for family in next_families:
            setup_time, setup_cost = setup_between(instance, machine, last_family, family)
            ready = max(time + setup_time, origin)
            options.append(when_set_up(ready, family) + not_over(family, ready) - factor("setup_cost", 0) * setup_cost)
        return max(options)

    return when_free(machine.free_at, machine.initial_family, frozenset(families))


def cuts_by_machine(instance, grid, state):
    cuts = {}
    for machine_type in grid.type:
        nodes = range(machine_type["first_node"], machine_type["first_node"] + machine_type["node_count"])
        own_cuts = [
            (
                instance.jobs[grid.column["job"][cut["column"]]],
                grid.origin + 8 * cut["first_block"],
                grid.origin + 8 * cut["end_block"],
                max(0, cut["price"]) * grid.cost_unit,
            )
            for node in nodes
            for cut in state.cut[node, : state.cut_count[node]]
        ]
        cuts |= dict.fromkeys(grid.machines[machine_type["first_machine"] : machine_type["end_machine"]], own_cuts)
    return cuts


@pytest.mark.parametrize("seed", range(45))
def test_the_lagrangian_function_is_that_of_a_plain_dynamic_program(monkeypatch, seed):
    uses_hub = seed % 3 == 0  # The hub lets a family follow itself as a new campaign, so it is tested without cuts.
    if uses_hub:
        monkeypatch.setattr(grid_builder, "_MIN_HUB_TARGETS", 1)
    instance = shop_in_whole_steps(seed)
    shop = make_shop_problem(instance)
    origin = time_origin(shop)
    clock = make_clock(origin, 1.0, origin + STEPS, is_relaxation=True)
    grid = make_shop_grid(make_layout(shop, max_classes=12, is_relaxation=True), clock)
    state = new_price_state(grid)
    sizes = StepSizes(price=0.3, least_price=1.0, runs=0.5, votes=0.1, cuts=1.0, cut_reach=-1.0 if uses_hub else np.inf)
    columns = np.flatnonzero(grid.column["job"] >= 0)
    columns = columns[np.argsort(grid.column["job"][columns])]
    unavoidable = [job_cost(instance, job, end) for job, end in zip(instance.jobs, earliest_ends(shop), strict=True)]

    # The earlier updates leave thresholds and path values behind, which must not affect the result.
    for _ in range(5 + seed):
        update_prices(grid, state, sizes)
    cuts = cuts_by_machine(instance, grid, state)
    prices = state.job["price"][columns] * grid.cost_unit
    state.status["best_value"] = -np.inf
    update_prices(grid, state, sizes)

    earned = sum(
        most_earned(instance, machine, prices + unavoidable, cuts[index], origin)
        for index, machine in enumerate(instance.machines)
    )
    value = state.status["best_value"][0] * grid.cost_unit
    assert value == pytest.approx(prices.sum() - earned, abs=1e-4 * (prices.sum() + earned))


def test_a_path_ends_where_its_last_batch_and_a_set_up_together_pass_the_horizon():
    """The path runs a at 0 and 45, and b at 90. A set-up back to a would end at 180, beyond the rows of the tables."""
    jobs = [
        pbs.Job(family="a", processing_time=45, due=1000),
        pbs.Job(family="b", processing_time=45, release=90, due=1000),
    ]
    shop = make_shop_problem(pbs.Instance(jobs, 1, 1, setups=[pbs.Setup("b", "a", 45)]))
    grid = make_shop_grid(make_layout(shop, 1, is_relaxation=False), make_clock(0, 1, STEPS, is_relaxation=False))
    state = new_price_state(grid)
    state.job["price"][8] = 2  # the column of b
    update_prices(grid, state, StepSizes(0.1, 1.0, 0.5, 0.1, 1.0, np.inf))
    assert state.job["runs"].sum() == 3


@pytest.mark.parametrize("seed", range(40))
def test_the_units_of_a_relaxation_admit_every_batch_that_fits(seed):
    random = np.random.default_rng(seed)
    sizes = [random.uniform(0.01, 3, 8), random.integers(1, 30, 8) / 10, random.integers(1, 999, 8) / 7][seed % 3]
    subsets = np.array(list(itertools.product([0, 1], repeat=len(sizes))))
    capacities = random.choice((subsets @ sizes)[1:], 3)  # Some batch fills each capacity exactly.
    units, capacity_units = to_units(sizes, capacities, is_relaxation=True)
    for capacity, most_units in zip(capacities, capacity_units, strict=True):
        assert (subsets @ units)[subsets @ sizes <= capacity].max() <= most_units


def test_sizes_that_only_limit_the_number_of_jobs_count_as_equal():
    units, capacities = to_units(np.array([241.5, 250, 238.2, 247, 244]), np.array([500.0, 1000.0]), False)
    assert units.tolist() == [1] * 5
    assert capacities.tolist() == [2, 4]
