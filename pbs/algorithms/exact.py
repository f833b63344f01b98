"""Prove a schedule optimal: ``slots``, the Lagrangian bound, then the time-indexed MIP on what they leave open.

Every schedule is a solution of the model at no higher cost, whatever the grid and the horizon. So the model's bound
is always valid, and a schedule is called optimal only when its own cost meets that bound.
"""

import logging

from pbs.algorithms import bound
from pbs.algorithms.bound import find_schedule, horizon_of, raise_prices
from pbs.arguments import argument
from pbs.core.bound.fixing import assignments_under
from pbs.core.bound.grid import Grid, make_grid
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
_SCHEDULE_SHARE = 0.15
_SCHEDULE_SECONDS_A_JOB = 0.005
_PRICES_SHARE = 0.15
_PRICE_STEPS, _PRICE_STEPS_WITHOUT_A_CLOCK = 20_000, 5000

_HORIZON_GROWTH = 1.5
_HIGHS_ERROR = 1e-7  # relative
_MAX_COST_UNITS = 1e6  # HiGHS's tolerances are absolute, so the model's costs must not be much larger


def run(search: Search, _: NoParams) -> None:
    """An iteration is one node of the branch and bound."""
    if len(search.instance) > MAX_JOBS:
        raise InputError(
            f"{search.instance.name} is too large for exact: {len(search.instance):,} jobs, and the limit is "
            f"{MAX_JOBS:,}. Use {argument('algo', 'slots')} with {argument('bound', True)}"
        )
    find_schedule(search, _SCHEDULE_SHARE, _SCHEDULE_SECONDS_A_JOB)
    search.raise_bound(0.0)
    horizon = horizon_of(search)
    longest_needed = horizon + search.problem.job["duration"].sum()
    too_short = True
    while too_short and search.running() and horizon < 2 * longest_needed:
        too_short = _close_gap(search, make_grid(search.problem, horizon, _MAX_VARIABLES))
        horizon *= _HORIZON_GROWTH
    if search.running():
        log.info("The time-indexed model only approximates this instance's times or sizes, so a gap remains.")


def _close_gap(search: Search, grid: Grid) -> bool:
    """Returns whether the model's best solution runs jobs past the horizon."""
    steps = _PRICE_STEPS_WITHOUT_A_CLOCK if search.repeatable else _PRICE_STEPS
    with search.stage(_PRICES_SHARE * search.time_limit, steps):
        price = raise_prices(search, grid, tolerance=1e-5)
    if not (len(grid.job) and search.running()):
        return False

    assert search.best is not None
    prover = Prover(search)
    unit = max(prover.cost_step, search.cost / _MAX_COST_UNITS)
    next_better_cost = search.cost * (1 + 1e-8) - prover.cost_step
    assignments, may_postpone = assignments_under(grid, price, next_better_cost)
    indexed = TimeIndexedModel(search.problem, grid, assignments, may_postpone, search.best, unit)
    gap = 0.99 if unit == prover.cost_step else 1e-3  # no schedule costs a fraction of a step less

    nodes_before = search.iterations
    nodes_left = search.max_iterations - nodes_before
    postpones = False
    for report in optimise(indexed.model, search.in_time, search.seed, nodes_left, mip_abs_gap=gap):
        if report.values is not None:
            search.offer(indexed.solution(report.values))
            postpones = indexed.postpones(report.values)
        prover.claim(report.bound * unit + grid.fixed_cost, error=_HIGHS_ERROR)
        search.iterations = max(search.iterations, nodes_before + report.nodes)
    return postpones


ALGORITHM = Algorithm(
    run,
    NoParams,
    "the time-indexed MIP on HiGHS, started from slots: proves optimality",
    holds=(),
    default_seconds=lambda _: DEFAULT_SECONDS,
    brings_bound=True,
    needs=NEEDS,
    rehearsal=bound.run,
)
