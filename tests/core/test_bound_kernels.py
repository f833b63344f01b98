import numpy as np
import pytest

from pbs.core.bound.fixing import assignments_under
from pbs.core.bound.grid import make_grid
from pbs.core.bound.pricing import new_relaxation, relax
from pbs.core.bound.volume import improve_prices, new_volume
from pbs.core.problem import common_divisor, problem_of
from tests.support import KINDS, brute_force, random_instance


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_the_bound_holds_on_any_grid_and_horizon(kind, seed):
    instance = random_instance(seed, kind)
    problem, optimum = problem_of(instance), brute_force(instance)
    for share, work in ((0.1, 1e4), (0.5, 40), (1, 100), (2, 400), (1, 1e4)):
        grid = make_grid(problem, share * problem.job["duration"].sum(), work)
        volume = new_volume(grid)
        improve_prices(grid, new_relaxation(grid), volume, 1.2 * optimum + 1, 300)
        assert volume.status["bound"][0] <= optimum * (1 + 1e-9) + 1e-9
        assignments, may_postpone = assignments_under(grid, volume.price, optimum + 1e-6)
        assert {*assignments["job"], *np.flatnonzero(may_postpone)} == set(range(len(grid.job)))  # the optimum survives


@pytest.mark.parametrize("kind", ["benchmark", "own times", "fractional"])
def test_pricing_by_rows_equals_pricing_by_batches(kind):
    problem = problem_of(random_instance(0, kind, jobs=40, capacity=4))
    grid = make_grid(problem, 60, 1e5)
    price = np.minimum(np.random.default_rng(0).uniform(0, 50, len(grid.job)), grid.job["postponed_cost"])
    rows, batches = new_relaxation(grid), new_relaxation(grid)._replace(top_gains=np.zeros((0, grid.horizon)))
    assert relax(grid, rows, price) == pytest.approx(relax(grid, batches, price))
    assert len(rows.top_gains) and rows.profit == pytest.approx(batches.profit)


@pytest.mark.parametrize(("values", "expected"), [([4, 6, 0], 2), ([0.25, 1.5], 0.25), ([np.pi, 1], 0)])
def test_common_divisor(values, expected):
    assert common_divisor(np.array(values, float)) == expected
