"""Prove a schedule optimal: ``slots``, the Lagrangian bound, then the time-indexed MIP on what they leave open.

Every schedule is a solution of the model at no higher cost, whatever the grid and the horizon. So the model's bound
is always valid, and a schedule is called optimal only when its own cost meets that bound.
"""

import logging
import math
from typing import Any

from pbs.algorithms import bound
from pbs.algorithms.bound import find_schedule, horizon_of
from pbs.algorithms.bound.grids import raise_prices
from pbs.arguments import argument
from pbs.core.bound.cuts import some_cuts
from pbs.core.bound.fixing import assignments_under
from pbs.errors import InputError
from pbs.exact.highs import DEFAULT_SECONDS, NEEDS, optimise
from pbs.exact.time_indexed import TimeIndexedModel
from pbs.search.parameters import NoParams
from pbs.search.proof import Prover
from pbs.search.registry import Algorithm
from pbs.search.search import Search

log = logging.getLogger("pbs")
MAX_JOBS = 1000
_MAX_VARIABLES = 1_000_000

# A better schedule and better prices each rule out more variables, but most of the time must be left for HiGHS.
_SCHEDULE_SHARE = 0.2
_SCHEDULE_SECONDS_A_JOB = 0.02
_PRICES_SHARE = 0.1
_PRICE_STEPS_WITHOUT_A_CLOCK = 20_000

_HORIZON_GROWTH = 1.5
_HIGHS_ERROR = 1e-7  # of the avoidable cost that the model was scaled to
_MAX_COST_UNITS = 1e6  # HiGHS's tolerances are absolute, so the model's costs must not be much larger
_LEAST_COST_UNITS = 100  # and its error does not shrink with a cost under this

# HiGHS stops at a gap of so many units. Where a unit is the step between costs, none lies a fraction of one lower.
_GAP_OF_WHOLE_COSTS, _GAP = 0.98, 1e-3

# HiGHS starts from a better schedule than its heuristics find, and these LPs are too slow for its strong branching.
_HIGHS_OPTIONS: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


def run(search: Search, _: NoParams) -> None:
    """An iteration is one node of the branch and bound."""
    if len(search.instance) > MAX_JOBS:
        raise InputError(
            f"{search.instance.name} is too large for exact: {len(search.instance):,} jobs, and the limit is "
            f"{MAX_JOBS:,}. Use {argument('algo', 'slots')} with {argument('bound', True)}"
        )
    find_schedule(search, _SCHEDULE_SHARE, _SCHEDULE_SECONDS_A_JOB)
    prover = Prover(search)
    horizon = horizon_of(search)
    longest_needed = horizon + search.problem.job["duration"].sum()
    while search.running() and horizon < 2 * longest_needed:
        avoidable = prover.avoidable
        if _close_gap(prover, horizon):
            horizon *= _HORIZON_GROWTH
        elif prover.avoidable > avoidable / 2:  # else a model on the new scale has a smaller error
            break
    if search.running():
        log.info("The time-indexed model only approximates this instance's times, sizes or weights, so a gap remains.")


def _close_gap(prover: Prover, horizon: float) -> bool:
    """Returns whether the model's best solution runs jobs past the horizon."""
    search = prover.search
    steps = _PRICE_STEPS_WITHOUT_A_CLOCK if search.repeatable else math.inf
    with search.stage(_PRICES_SHARE * search.time_limit, steps):
        prices = raise_prices(prover, horizon, _MAX_VARIABLES)
    if prices is None or not search.running():
        return False

    assert search.best is not None
    unit = max(prover.cost_step, prover.avoidable / _MAX_COST_UNITS)
    error = _HIGHS_ERROR * max(prover.avoidable, _LEAST_COST_UNITS * unit)
    variables = assignments_under(prices.grid, prices.cuts, prices.price, prover.next_better)
    indexed = TimeIndexedModel(search.problem, prices.grid, *variables, search.best, unit)
    cut_price = prices.price[len(prices.grid.job) :]
    indexed.add_cuts(some_cuts(prices.cuts, cut_price > 0))
    has_whole_costs = prices.grid.is_finest and unit == prover.cost_step
    gap = _GAP_OF_WHOLE_COSTS - error / unit if has_whole_costs else _GAP

    nodes_before = search.iterations
    nodes_left = search.max_iterations - nodes_before
    postpones = False
    for report in optimise(indexed.model, search.in_time, search.seed, nodes_left, mip_abs_gap=gap, **_HIGHS_OPTIONS):
        if report.values is not None:
            search.offer(indexed.solution(report.values))
            postpones = indexed.postpones(report.values)
        prover.claim(report.bound * unit, error)
        search.iterations = max(search.iterations, nodes_before + report.nodes)
    return postpones


def _rehearse_all(search: Search, params: NoParams) -> None:
    prices = bound.rehearse_cuts(search, params)
    assignments_under(prices.grid, prices.cuts, prices.price, search.cost)


ALGORITHM = Algorithm(
    run,
    NoParams,
    "the time-indexed MIP on HiGHS, started from slots: proves optimality",
    holds=(),
    revision=2,
    default_seconds=lambda _: DEFAULT_SECONDS,
    brings_bound=True,
    needs=NEEDS,
    rehearsal=bound.run,
    rarer_kernels=_rehearse_all,
)
