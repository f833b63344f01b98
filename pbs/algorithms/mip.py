"""The dissertation's model on HiGHS."""

from dataclasses import dataclass

from pbs.algorithms.twd import reference
from pbs.arguments import argument
from pbs.errors import InputError
from pbs.exact.highs import DEFAULT_SECONDS, NEEDS, optimise
from pbs.exact.positions import PositionModel, positions_needed
from pbs.search.parameters import parameter
from pbs.search.proof import Prover
from pbs.search.registry import Algorithm
from pbs.search.search import Search

MAX_VARIABLES = 30_000
_HIGHS_ERROR = 1e-6  # relative: its tolerances are multiplied by the big Ms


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
    positions = PositionModel(problem, reference(search))
    prover = Prover(search)
    search.raise_bound(0.0)
    limits = search.in_time, search.seed, search.max_iterations
    for report in optimise(positions.model, *limits, params.warm_start, mip_feasibility_tolerance=1e-8):
        if report.values is not None and (solution := positions.solution(report.values)):
            search.offer(solution)
        prover.claim(report.bound * positions.unit, error=_HIGHS_ERROR)
        search.iterations = max(search.iterations, report.nodes)


ALGORITHM = Algorithm(
    run,
    Params,
    "the dissertation's MIP on HiGHS, for about ten jobs",
    holds=(),
    default_seconds=lambda _: DEFAULT_SECONDS,
    needs=NEEDS,
    rehearsal=lambda search, _: reference(search),
)
