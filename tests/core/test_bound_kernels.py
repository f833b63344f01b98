import itertools

import numpy as np
import pytest

import pbs
from pbs.core.bound.cuts import new_cuts
from pbs.core.bound.grid import make_grid
from pbs.core.bound.pricing import new_relaxation, relax
from pbs.core.bound.separation import broken_cuts
from pbs.core.bound.shortlist import make_shortlist
from pbs.core.bound.shortlist_pricing import new_usage, new_workspace
from pbs.core.bound.volume import Volume, improve_prices, new_status
from pbs.core.primitives.rng import new_rng
from pbs.core.problem import problem_of
from pbs.core.rounding import common_divisor
from tests.support import random_instance

KINDS = ("benchmark", "own times", "sizes", "general", "degenerate")


def stepped(grid, cuts, price, steps):
    """On a shortlist of everything. Returns the status and the usage."""
    everything = np.ones((len(grid.kind), grid.horizon))
    shortlist = make_shortlist(grid, cuts, everything > 0, np.full(len(grid.job), 1e30), 0 * everything)
    ceiling = np.concatenate((grid.job["postponed_cost"], np.full(len(cuts.cut), np.inf)))
    volume = Volume(price, ceiling, 0 * price, 1 + 0 * price, 0 * price, 0 * price, new_status())
    volume.status["value"], volume.status["patience"] = -np.inf, 20
    usage = new_usage(grid)
    improve_prices(grid, cuts, shortlist, new_workspace(grid), usage, volume, 5000.0, steps)
    return volume.status[0], usage


def grid_with_cuts(instance):
    grid = make_grid(problem_of(instance), 80, 1e5)
    price = np.zeros(len(grid.job))
    status, usage = stepped(grid, new_cuts(grid), price, 600)
    return grid, price, broken_cuts(grid, usage, status["weight"], new_rng(1))[0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("capacity", [3, 6])
def test_the_shortlist_of_everything_gives_the_bound(kind, capacity):
    grid, price, cuts = grid_with_cuts(random_instance(0, kind, jobs=40, machines=1, capacity=capacity, families=2))
    price = np.concatenate((price, np.random.default_rng(0).uniform(0, 3, len(cuts.cut))))
    status, _ = stepped(grid, cuts, price, 20)
    assert status["value"] == pytest.approx(relax(grid, cuts, price, new_relaxation(grid))[0])


@pytest.mark.parametrize("kind", ["benchmark", "own times", "sizes"])
def test_every_schedule_keeps_every_cut(kind):
    excesses = []
    for seed in range(4):
        instance = random_instance(seed, kind, jobs=40, machines=2, capacity=4, families=4)
        grid, _, cuts = grid_with_cuts(instance)
        number = {instance.jobs[index].name: at for at, index in enumerate(grid.index_in_problem)}
        batches = pbs.solve(instance, "twd", iterations=1).schedule.batches
        for (cut, has_job), shift in itertools.product(zip(*cuts, strict=True), range(-4, 5)):
            excess = -cut["limit"]
            for batch in batches:
                own = [number[name] for name in batch.jobs if 0 <= number[name] - cut["lo"] < len(has_job)]
                own = [job for job in own if has_job[job - cut["lo"]]]
                if own and cut["begin"] <= batch.start + shift < cut["end"]:
                    excess += grid.job["size"][own].sum() - cut["rest"]
            excesses.append(excess)
    assert max(excesses) == 0  # none is broken, and some are tight


def test_the_profit_of_an_arc_is_that_of_the_best_whole_batch():
    instance = random_instance(1, "sizes", jobs=9, capacity=7, families=1)
    grid = make_grid(problem_of(instance), 20, 1e5)
    price, state = np.random.default_rng(0).uniform(0, 40, 9), new_relaxation(grid)
    relax(grid, new_cuts(grid), price, state)
    job = grid.job
    subsets = np.array(list(itertools.product((0, 1), repeat=9)))
    for time in range(grid.horizon):
        gain = price - job["weight"] * np.maximum(0, time * grid.step + job["duration"] - job["due"])
        possible = (subsets @ job["size"] <= 7) & (subsets @ (job["first_step"] > time) == 0)
        assert state.profit[0, time] == pytest.approx((subsets @ gain)[possible].max())


@pytest.mark.parametrize(
    ("values", "expected"),
    [([4, 6, 0], 2), ([0.25, 1.5], 0.25), ([0.07, 1e9], 0.01), ([np.pi, 1], 0), ([1 + 1e-12], 0)],
)
def test_common_divisor(values, expected):
    assert common_divisor(np.array(values, float)) == expected
