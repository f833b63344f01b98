"""Prove a schedule optimal: ``slots``, the Lagrangian bound, then the time-indexed MIP on what they leave open.

Every schedule is a solution of the model at no higher cost, whatever the grid and the horizon. So the model's bound
is always valid, and a schedule is called optimal only when its own cost meets that bound.
"""

import logging
import math

from pbs.algorithms.lagrangian import Prover, find_schedule, horizon_of, raise_prices
from pbs.algorithms.parameters import NoParams
from pbs.algorithms.registry import Algorithm
from pbs.algorithms.search import Search
from pbs.core.bound.fixing import places_under
from pbs.core.bound.grid import Grid, make_grid
from pbs.errors import InputError, require_extra
from pbs.exact.highs import optimise
from pbs.exact.time_indexed import TimeIndexedModel

log = logging.getLogger("pbs")
MAX_JOBS = 1000
_MOST_VARIABLES = 1_000_000


def run(search: Search, _: NoParams) -> None:
    """An iteration is one node of the branch and bound."""
    require_extra("exact", "highspy")
    if len(search.instance) > MAX_JOBS:
        raise InputError(
            f"{search.instance.name} is too large for exact: {len(search.instance):,} jobs, and the limit is "
            f"{MAX_JOBS:,}. Use --algo slots --bound"
        )
    find_schedule(search, 0.15, 0.005)
    search.raise_bound(0.0)
    horizon, escapes = horizon_of(search), True
    longest_needed = horizon + search.problem.job["duration"].sum()
    while escapes and search.running() and horizon < 2 * longest_needed:
        escapes = _close_gap(search, make_grid(search.problem, horizon, _MOST_VARIABLES))
        horizon *= 1.5
    if search.running():
        log.info("The time-indexed model only approximates this instance's times or sizes, so a gap remains.")


def _close_gap(search: Search, grid: Grid) -> bool:
    """Returns whether the model's best solution runs jobs past the horizon."""
    timed = search.max_iterations == math.inf
    with search.stage(0.15 * search.time_limit, 20_000 if timed else 5000):
        price = raise_prices(search, grid, tolerance=1e-5)
    if not (len(grid.item) and search.running()):
        return False
    assert search.best is not None
    prover, cost, escapes = Prover(search), search.cost, False
    unit = max(prover.granule, cost / 1e6)
    places, may_escape = places_under(grid, price, cost * (1 + 1e-8) - prover.granule)
    indexed = TimeIndexedModel(search.problem, grid, places, may_escape, search.best, unit)
    gap = 0.99 if unit == prover.granule else 1e-3  # no schedule costs a fraction of a granule less
    nodes = search.iterations
    for news in optimise(indexed.model, search.in_time, search.seed, search.max_iterations - nodes, mip_abs_gap=gap):
        if news.values is not None:
            search.offer(indexed.layout(news.values))
            escapes = indexed.escapes(news.values)
        prover.claim(news.bound * unit + grid.fixed, error=1e-7)
        search.iterations = max(search.iterations, nodes + news.nodes)
    return escapes


ALGORITHM = Algorithm(run, NoParams, "the time-indexed MIP on HiGHS, started from slots: proves optimality")
