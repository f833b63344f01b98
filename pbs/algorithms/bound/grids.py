"""Raising the bound on finer and finer grids. Prices travel fast on a coarse one, and hold on the next."""

import math
from collections.abc import Iterator

import numpy as np

from pbs.algorithms.bound.ascent import Ascent
from pbs.algorithms.bound.prices import Prices
from pbs.core.bound.grid import Grid, make_grid
from pbs.search.proof import Prover

# All tuned, and in the work of one pricing.
_QUICK_WORK = 3e5  # a grid that rounds no time and takes no more is the only one
_FIRST_WORK, _FINER = 5e4, 4
_COARSE_SHARE = 0.2  # of the budget that is left, for a grid that is not the last
_LEAST_JOBS = 0.75  # of all: a grid that leaves more out says little about the prices

# The grids have converged once a batch has so many steps, and the last one has gained little of the gap or the cost.
_FINE_STEPS, _LEAST_GAP_GAIN, _LEAST_COST_GAIN = 100, 0.02, 1e-4


def raise_prices(prover: Prover, horizon: float, max_work: float) -> Prices | None:
    """Returns the prices of the last grid, if any job is on it."""
    search = prover.search
    prices = None
    for grid, is_last in _grids(prover, horizon, max_work):
        share = 1.0 if is_last else _COARSE_SHARE
        if search.repeatable:
            seconds = search.time_limit
            max_steps: float = math.ceil(share * (search.max_iterations - search.iterations))
        else:
            seconds = share * (search.time_limit - search.elapsed())
            max_steps = math.inf
        coarser = prices
        with search.stage(seconds, max_steps):
            prices = Ascent(prover, grid, coarser).run()
            steps_taken = search.iterations
        search.iterations += steps_taken
        if coarser and _has_converged(prover, coarser, prices):
            break
    return prices


def _grids(prover: Prover, horizon: float, max_work: float) -> Iterator[tuple[Grid, bool]]:
    """Each, and whether it is the last."""
    works = [max_work]
    while works[0] > 2 * _FIRST_WORK:
        works.insert(0, max(works[0] / _FINER, _FIRST_WORK))
    if make_grid(prover.problem, horizon, min(_QUICK_WORK, max_work)).is_finest:
        works = [max_work]
    for work in works:
        if not prover.search.running():
            return
        grid = make_grid(prover.problem, horizon, work)
        is_last = grid.is_finest or work == max_work
        if len(grid.job) >= (1 if is_last else _LEAST_JOBS * len(prover.problem.job)):
            yield grid, is_last
        if is_last:
            return


def _has_converged(prover: Prover, coarser: Prices, finer: Prices) -> bool:
    little = max(_LEAST_GAP_GAIN * (prover.avoidable - finer.bound), _LEAST_COST_GAIN * prover.search.cost)
    return np.median(finer.grid.kind["steps"]) >= _FINE_STEPS and finer.bound - coarser.bound < little
