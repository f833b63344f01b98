"""The algorithm ``mip``, which solves the dissertation's position-based model with HiGHS."""

from dataclasses import dataclass

from pbs.algorithms.twd import initial_or_twd_solution
from pbs.arguments import argument
from pbs.core.problem import TINY, Problem
from pbs.core.rounding import time_divisor
from pbs.errors import InputError
from pbs.exact.highs import DEFAULT_SECONDS, REQUIREMENTS, optimise
from pbs.exact.positions import PositionModel, positions_needed
from pbs.search.algorithm import Algorithm
from pbs.search.parameters import parameter
from pbs.search.proof import Prover
from pbs.search.search import Search

# An instance that needs more assignment variables than this is refused.
MAX_VARIABLES = 30_000
# The model counts the avoidable cost as this many units.
_COST_UNITS = 1000
# How far HiGHS may violate a constraint or integrality. The big-M constraints magnify this tolerance.
_FEASIBILITY_TOLERANCE = 1e-8
# The error that is therefore allowed for in HiGHS's bound, relative to the avoidable cost to which the model is scaled.
_HIGHS_ERROR = 1e-6
# Unless the times have a larger common divisor, the smallest delay is taken as this share of the mean processing time.
_MIN_DELAY_SHARE = 1e-4


@dataclass(frozen=True)
class Params:
    """The parameters of ``mip``."""

    warm_start: bool = parameter(True, "Start HiGHS from the initial schedule, or from that of twd if there is none.")


def run(search: Search, params: Params) -> None:
    """An iteration is one node of the branch and bound."""
    problem = search.problem
    variables = len(problem.job) * positions_needed(problem) * len(problem.free)
    if variables > MAX_VARIABLES:
        raise InputError(
            f"{search.instance.name} is too large for mip: {variables:,} assignment variables, "
            f"and the limit is {MAX_VARIABLES:,}. Use {argument('algo', 'slots')}"
        )
    initial_or_twd_solution(search)
    prover = Prover(search)
    for cost_scale in prover.cost_scales():
        _solve_mip(prover, params, cost_scale)


def _solve_mip(prover: Prover, params: Params, cost_scale: float) -> None:
    """Build and solve the model, and pass its schedules and bounds to the search."""
    search = prover.search
    assert search.best is not None
    cost_unit = cost_scale / _COST_UNITS
    error = _HIGHS_ERROR * cost_scale
    mip = PositionModel(search.problem, _with_capped_weights(prover), search.best, cost_unit)

    nodes_before = search.iterations
    nodes_left = search.max_iterations - nodes_before
    reports = optimise(
        mip.model,
        search.in_time,
        search.seed,
        nodes_left,
        params.warm_start,
        mip_feasibility_tolerance=_FEASIBILITY_TOLERANCE,
    )
    for report in reports:
        if report.values is not None and (solution := mip.decode(report.values)):
            search.offer(solution)
        prover.submit_bound(report.bound * cost_unit, error)
        search.iterations = max(search.iterations, nodes_before + report.nodes)


def _with_capped_weights(prover: Prover) -> Problem:
    """Return the prover's problem with its weights capped, because HiGHS makes errors on very high weights.

    At the cap, the smallest delay already costs twice as much as the best schedule, which is enough to rule it out.
    """
    job = prover.problem.job.copy()
    divisor = time_divisor(prover.search.problem, with_due_dates=True)
    smallest_delay = max(divisor, _MIN_DELAY_SHARE * job["duration"].mean(), TINY)
    job["weight"] = job["weight"].clip(max=2 * prover.avoidable_cost / smallest_delay)
    return prover.problem._replace(job=job)


ALGORITHM = Algorithm(
    run,
    Params,
    "the dissertation's MIP on HiGHS, for about ten jobs",
    supports=(),
    revision=2,
    default_seconds=lambda _: DEFAULT_SECONDS,
    needs=REQUIREMENTS,
    rehearsal=lambda search, _: initial_or_twd_solution(search),
)
