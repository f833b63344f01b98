"""The kernels of the Lagrangian bound, compared with each other, with real schedules and with enumeration."""

import itertools

import numpy as np
import pytest

import pbs
from pbs.core.bound.cuts import new_cuts
from pbs.core.bound.grid import make_grid
from pbs.core.bound.pricing import new_relaxation, solve_relaxation
from pbs.core.bound.separation import find_violated_cuts
from pbs.core.bound.shortlist import make_shortlist
from pbs.core.bound.shortlist_pricing import new_usage, new_workspace
from pbs.core.bound.volume import Volume, improve_multipliers, new_status
from pbs.core.primitives.rng import new_rng
from pbs.core.problem import problem_of
from pbs.core.rounding import common_divisor
from tests.support import random_instance

KINDS = ("benchmark", "own times", "sizes", "general", "degenerate")


def run_volume_algorithm(grid, cuts, multipliers, iterations):
    """Improve the multipliers in place on a shortlist of every arc and job. Return the status and the usage."""
    arcs = (len(grid.kind), grid.horizon)
    shortlist = make_shortlist(grid, cuts, np.ones(arcs, bool), np.full(len(grid.job), 1e30), np.zeros(arcs))
    volume = Volume(
        multipliers=multipliers,
        upper_limit=np.concatenate((grid.job["postponed_cost"], np.full(len(cuts.cut), np.inf))),
        direction=np.zeros_like(multipliers),
        scale=np.ones_like(multipliers),
        trial=np.zeros_like(multipliers),
        subgradient=np.zeros_like(multipliers),
        status=new_status(),
    )
    volume.status["value"] = -np.inf
    volume.status["patience"] = 20
    usage = new_usage(grid)
    improve_multipliers(grid, cuts, shortlist, new_workspace(grid), usage, volume, 5000.0, iterations)
    return volume.status[0], usage


def grid_with_cuts(instance):
    """Return a grid, its job multipliers after some iterations, and the cuts that are violated by then."""
    grid = make_grid(problem_of(instance), 80, 1e5)
    multipliers = np.zeros(len(grid.job))
    status, usage = run_volume_algorithm(grid, new_cuts(grid), multipliers, 600)
    cuts, _ = find_violated_cuts(grid, usage, status["usage_weight"], new_rng(1))
    return grid, multipliers, cuts


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("capacity", [3, 6])
def test_a_complete_shortlist_has_the_value_of_the_bound(kind, capacity):
    instance = random_instance(0, kind, jobs=40, machines=1, capacity=capacity, families=2)
    grid, job_multipliers, cuts = grid_with_cuts(instance)
    cut_multipliers = np.random.default_rng(0).uniform(0, 3, len(cuts.cut))
    multipliers = np.concatenate((job_multipliers, cut_multipliers))
    status, _ = run_volume_algorithm(grid, cuts, multipliers, 20)
    bound, _ = solve_relaxation(grid, cuts, multipliers, new_relaxation(grid))
    assert status["value"] == pytest.approx(bound)


@pytest.mark.parametrize("kind", ["benchmark", "own times", "sizes"])
def test_every_schedule_satisfies_every_cut(kind):
    violations = []
    for seed in range(4):
        instance = random_instance(seed, kind, jobs=40, machines=2, capacity=4, families=4)
        grid, _, cuts = grid_with_cuts(instance)
        index_in_grid = {instance.jobs[job].name: index for index, job in enumerate(grid.index_in_problem)}
        batches = pbs.solve(instance, "twd", iterations=1).schedule.batches
        # A cut holds for any window, so shifting the schedule in time gives further cases.
        for (cut, has_job), shift in itertools.product(zip(*cuts, strict=True), range(-4, 5)):
            jobs_of_cut = set(cut["first_job"] + np.flatnonzero(has_job))
            violation = -cut["rhs"]
            for batch in batches:
                counted = [index_in_grid[name] for name in batch.jobs if index_in_grid[name] in jobs_of_cut]
                if counted and cut["begin"] <= batch.start + shift < cut["end"]:
                    violation += grid.job["size"][counted].sum() - cut["residual"]
            violations.append(violation)
    assert max(violations) == 0  # No cut is violated, and some are tight.


def test_the_profit_of_an_arc_is_that_of_the_best_subset_of_jobs():
    instance = random_instance(1, "sizes", jobs=9, capacity=7, families=1)
    grid = make_grid(problem_of(instance), 20, 1e5)
    multipliers = np.random.default_rng(0).uniform(0, 40, 9)
    relaxation = new_relaxation(grid)
    solve_relaxation(grid, new_cuts(grid), multipliers, relaxation)
    job = grid.job
    subsets = np.array(list(itertools.product((0, 1), repeat=9)))
    fits = subsets @ job["size"] <= 7
    for time in range(grid.horizon):
        tardiness = np.maximum(0, time * grid.step_length + job["duration"] - job["due"])
        gain = multipliers - job["weight"] * tardiness
        is_released = subsets @ (job["first_step"] > time) == 0
        assert relaxation.profit[0, time] == pytest.approx((subsets @ gain)[fits & is_released].max())


@pytest.mark.parametrize(
    ("values", "expected"),
    [([4, 6, 0], 2), ([0.25, 1.5], 0.25), ([0.07, 1e9], 0.01), ([np.pi, 1], 0), ([1 + 1e-12], 0)],
)
def test_common_divisor(values, expected):
    assert common_divisor(np.array(values, float)) == expected
