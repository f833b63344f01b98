"""Slot annealing: search over when each family runs, and let a rule choose the jobs. See docs/slots.md."""

from pbs.algorithms.slots.slot_params import Params
from pbs.algorithms.slots.slot_strategy import evolve
from pbs.algorithms.slots.windows import anneal_windows
from pbs.algorithms.twd import filling_thres
from pbs.core.solution import Solution, in_start_order
from pbs.search.registry import Algorithm
from pbs.search.search import Search

__all__: list[str] = []
_KAPPAS = (1.0, 0.4, 0.15, 2.5, 0.05)  # look-aheads for the start, the likeliest first
_FEW_JOBS = 500  # up to here, the first cooling forgets where it started, so one look-ahead is enough
_START_SHARE = 0.1  # of the time, after which no further look-ahead is tried


def run(search: Search, params: Params) -> None:
    """An iteration is one round: 100 moves of slots, or 500 of batches."""
    population_of(search, params)


def population_of(search: Search, params: Params) -> list[Solution]:
    """Search, and return the last population, or else the best schedule."""
    jobs = len(search.instance)
    for kappa in _KAPPAS if jobs > _FEW_JOBS else _KAPPAS[:1]:
        search.construct(filling_thres(search.problem), kappa)
        if search.elapsed() > _START_SHARE * search.time_limit or not search.in_time():
            break
    assert search.best is not None
    if not search.running():
        return [search.best]
    start = in_start_order(search.problem, search.best)
    if jobs <= params.window:
        return evolve(search, params, start)
    anneal_windows(search, params, start)
    return [search.best]


ALGORITHM = Algorithm(
    run,
    Params,
    "slot annealing with a population: the default for identical machines",
    holds=(),
    revision=2,
    rehearsal=run,
)
