"""The dissertation's model on HiGHS."""

from dataclasses import dataclass

from pbs.algorithms.lagrangian import Prover
from pbs.algorithms.parameters import parameter
from pbs.algorithms.registry import Algorithm
from pbs.algorithms.search import Search
from pbs.algorithms.twd import reference
from pbs.errors import InputError, require_extra
from pbs.exact.highs import optimise
from pbs.exact.positions import PositionModel, positions_needed

MAX_VARIABLES = 30_000


@dataclass(frozen=True)
class Params:
    warm_start: bool = parameter(True, "give HiGHS the initial schedule, or else that of twd")


def run(search: Search, params: Params) -> None:
    """An iteration is one node of the branch and bound."""
    require_extra("exact", "highspy")
    problem = search.problem
    variables = len(problem.job) * positions_needed(problem) * len(problem.free)
    if variables > MAX_VARIABLES:
        raise InputError(
            f"{search.instance.name} is too large for mip: {variables:,} assignment variables, "
            f"and the limit is {MAX_VARIABLES:,}. Use --algo slots"
        )
    positions, prover = PositionModel(problem, reference(search)), Prover(search)
    search.raise_bound(0.0)
    limits = search.in_time, search.seed, search.max_iterations
    for news in optimise(positions.model, *limits, params.warm_start, mip_feasibility_tolerance=1e-8):
        if news.values is not None and (layout := positions.layout(news.values)):
            search.offer(layout)
        prover.claim(news.bound * positions.unit, error=1e-6)
        search.iterations = max(search.iterations, news.nodes)


ALGORITHM = Algorithm(run, Params, "the dissertation's MIP on HiGHS, for about ten jobs")
