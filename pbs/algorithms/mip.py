"""The dissertation's model on HiGHS."""

from dataclasses import dataclass

from pbs.algorithms.twd import reference
from pbs.arguments import argument
from pbs.core.problem import TINY, Problem
from pbs.core.rounding import time_divisor
from pbs.errors import InputError
from pbs.exact.highs import DEFAULT_SECONDS, NEEDS, optimise
from pbs.exact.positions import PositionModel, positions_needed
from pbs.search.parameters import parameter
from pbs.search.proof import Prover
from pbs.search.registry import Algorithm
from pbs.search.search import Search

MAX_VARIABLES = 30_000
_HIGHS_ERROR = 1e-6  # of the avoidable cost that the model was scaled to: its tolerances are multiplied by the big Ms
_COST_UNITS = 1000  # in that cost
_LEAST_DELAY = 1e-4  # of a mean processing time, where the times have no larger common divisor


@dataclass(frozen=True)
class Params:
    warm_start: bool = parameter(True, "give HiGHS the initial schedule, or else that of twd")


def run(search: Search, params: Params) -> None:
    """An iteration is one node of the branch and bound."""
    problem = search.problem
    variables = len(problem.job) * positions_needed(problem) * len(problem.free)
    if variables > MAX_VARIABLES:
        raise InputError(
            f"{search.instance.name} is too large for mip: {variables:,} assignment variables, "
            f"and the limit is {MAX_VARIABLES:,}. Use {argument('algo', 'slots')}"
        )
    reference(search)
    prover = Prover(search)
    while search.running():
        avoidable = prover.avoidable
        _solve(prover, params)
        if prover.avoidable > avoidable / 2:  # else a model on the new scale has a smaller error
            break


def _solve(prover: Prover, params: Params) -> None:
    search = prover.search
    assert search.best is not None
    unit, error = prover.avoidable / _COST_UNITS, _HIGHS_ERROR * prover.avoidable
    positions = PositionModel(search.problem, _with_lower_weights(prover), search.best, unit)
    nodes_before = search.iterations
    limits = search.in_time, search.seed, search.max_iterations - nodes_before
    for report in optimise(positions.model, *limits, params.warm_start, mip_feasibility_tolerance=1e-8):
        if report.values is not None and (solution := positions.solution(report.values)):
            search.offer(solution)
        prover.claim(report.bound * unit, error)
        search.iterations = max(search.iterations, nodes_before + report.nodes)


def _with_lower_weights(prover: Prover) -> Problem:
    """It is enough that the least delay costs more than the best schedule. HiGHS errs on far higher weights."""
    job = prover.problem.job.copy()
    divisor = time_divisor(prover.search.problem, with_due_dates=True)
    least_delay = max(divisor, _LEAST_DELAY * job["duration"].mean(), TINY)
    job["weight"] = job["weight"].clip(max=2 * prover.avoidable / least_delay)
    return prover.problem._replace(job=job)


ALGORITHM = Algorithm(
    run,
    Params,
    "the dissertation's MIP on HiGHS, for about ten jobs",
    holds=(),
    revision=2,
    default_seconds=lambda _: DEFAULT_SECONDS,
    needs=NEEDS,
    rehearsal=lambda search, _: reference(search),
)
