"""The algorithm ``exact``: ``slots``, the Lagrangian bound, and then the time-indexed MIP on the remaining variables.

Every schedule is a solution of the model at no higher cost, whatever the grid and the horizon. The model's bound is
therefore always valid, and a schedule is called optimal only when its own cost meets that bound.
"""

import logging
import math
from typing import Any

from pbs.algorithms import bound
from pbs.algorithms.bound import choose_horizon, find_schedule
from pbs.algorithms.bound.grid_refinement import maximise_bound
from pbs.algorithms.bound.multipliers import DualSolution
from pbs.arguments import argument
from pbs.core.bound.cuts import take_cuts
from pbs.core.bound.fixing import unfixed_variables
from pbs.errors import InputError
from pbs.exact.highs import DEFAULT_SECONDS, REQUIREMENTS, optimise
from pbs.exact.time_indexed import TimeIndexedModel
from pbs.search.algorithm import Algorithm
from pbs.search.parameters import NoParams
from pbs.search.proof import Prover
from pbs.search.search import Search

log = logging.getLogger("pbs")

# Larger instances are refused.
MAX_JOBS = 1000
# The limit on the grid's `pricing_work`, which counts every possible assignment variable.
_MAX_VARIABLES = 1_000_000

# A better schedule and better multipliers both fix more variables, but most of the time must be left for HiGHS.
# `slots` gets this much time per job, and at most the given share of the time limit.
_SCHEDULE_SECONDS_PER_JOB = 0.02
_SCHEDULE_TIME_SHARE = 0.2
# Before each MIP, the Lagrangian bound gets this share of the time limit.
_BOUND_TIME_SHARE = 0.1
# If the search has an iteration limit, the bound gets this one, so that it is reproducible too.
_BOUND_ITERATIONS = 20_000

# The horizon grows by this factor whenever the model's solution postpones a job.
_HORIZON_GROWTH = 1.5

# The error that is allowed for in HiGHS's bound, relative to the avoidable cost to which the model is scaled.
_HIGHS_ERROR = 1e-7
# HiGHS's tolerances are absolute, so the model counts the avoidable cost as at most this many units.
_MAX_COST_UNITS = 1e6
# For the same reason, HiGHS's error shrinks no further once the cost is below this many units.
_MIN_COST_UNITS = 100

# HiGHS stops at this absolute gap, in cost units.
_GAP = 1e-3
# If every cost is a whole number of units, any gap below 1 proves optimality.
_GAP_FOR_INTEGER_COSTS = 0.98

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
    find_schedule(search, _SCHEDULE_TIME_SHARE, _SCHEDULE_SECONDS_PER_JOB)
    prover = Prover(search)
    horizon = choose_horizon(search)
    longest_needed = horizon + search.problem.job["duration"].sum()
    # The limit is twice that, so that the growing horizon cannot skip from too short to beyond the limit.
    while horizon < 2 * longest_needed:
        is_too_short = _solve_with_horizon(prover, horizon)
        if not is_too_short:
            break
        horizon *= _HORIZON_GROWTH
    if search.running():
        log.info("The time-indexed model only approximates this instance's times, sizes or weights, so a gap remains.")


def _solve_with_horizon(prover: Prover, horizon: float) -> bool:
    """Compute the multipliers and solve the MIP on each cost scale. Return whether the horizon proved too short."""
    search = prover.search
    iterations = _BOUND_ITERATIONS if search.repeatable else math.inf
    for cost_scale in prover.cost_scales():
        with search.stage(_BOUND_TIME_SHARE * search.time_limit, iterations):
            dual = maximise_bound(prover, horizon, _MAX_VARIABLES)
        if dual is None or not search.running():
            return False
        postpones_jobs = _solve_mip(prover, dual, cost_scale)
        if postpones_jobs:
            return True
    return False


def _solve_mip(prover: Prover, dual: DualSolution, cost_scale: float) -> bool:
    """Solve the MIP on the variables that ``dual`` does not fix. Return whether its best solution postpones a job."""
    search = prover.search
    assert search.best is not None
    cost_unit = max(prover.cost_step, cost_scale / _MAX_COST_UNITS)
    error = _HIGHS_ERROR * max(cost_scale, _MIN_COST_UNITS * cost_unit)
    has_integer_costs = dual.grid.is_finest and cost_unit == prover.cost_step
    gap = _GAP_FOR_INTEGER_COSTS - error / cost_unit if has_integer_costs else _GAP

    assignments, may_postpone = unfixed_variables(dual.grid, dual.cuts, dual.multipliers, prover.improvement_cutoff)
    mip = TimeIndexedModel(search.problem, dual.grid, assignments, may_postpone, search.best, cost_unit)
    mip.add_cuts(take_cuts(dual.cuts, dual.cut_multipliers > 0))

    nodes_before = search.iterations
    nodes_left = search.max_iterations - nodes_before
    postpones_jobs = False
    for report in optimise(mip.model, search.in_time, search.seed, nodes_left, mip_abs_gap=gap, **_HIGHS_OPTIONS):
        if report.values is not None:
            search.offer(mip.decode(report.values))
            postpones_jobs = mip.postpones_jobs(report.values)
        prover.submit_bound(report.bound * cost_unit, error)
        search.iterations = max(search.iterations, nodes_before + report.nodes)
    return postpones_jobs


def _warm_up_all_kernels(search: Search, params: NoParams) -> None:
    """Compile the kernels of the bound and of variable fixing, without starting HiGHS."""
    dual = bound.warm_up_with_cuts(search, params)
    unfixed_variables(dual.grid, dual.cuts, dual.multipliers, search.cost)


ALGORITHM = Algorithm(
    run,
    NoParams,
    "the time-indexed MIP on HiGHS, started from slots: proves optimality",
    supports=(),
    revision=3,
    default_seconds=lambda _: DEFAULT_SECONDS,
    brings_bound=True,
    needs=REQUIREMENTS,
    rehearsal=bound.run,
    rarer_kernels=_warm_up_all_kernels,
)
