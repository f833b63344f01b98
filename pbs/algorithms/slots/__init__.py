"""Slot annealing searches over when each family runs, and lets a rule choose the jobs. See docs/slots.md."""

from pbs.algorithms.slots.beam_search import warm_up_beam_search
from pbs.algorithms.slots.slot_params import Params
from pbs.algorithms.slots.slot_strategy import evolve
from pbs.algorithms.slots.windows import anneal_windows
from pbs.algorithms.twd import thres_for_full_batches
from pbs.core.solution import Solution, in_start_order
from pbs.search.algorithm import Algorithm
from pbs.search.search import Search

__all__: list[str] = []

# The starting solution comes from the TWD rule with these look-aheads. The one most likely to be best is first.
_KAPPAS = (1.0, 0.4, 0.15, 2.5, 0.05)

# Up to this many jobs, the first cooling forgets its starting solution, so one look-ahead is enough.
_MAX_JOBS_FOR_ONE_KAPPA = 500

_CONSTRUCTION_SHARE = 0.1  # After this share of the time limit, no further look-ahead is tried.


def run(search: Search, params: Params) -> None:
    """Run slot annealing. One iteration is a round of 100 slot moves or 500 batch moves."""
    anneal_population(search, params)


def anneal_population(search: Search, params: Params) -> list[Solution]:
    """Run slot annealing and return the final population, or only the best schedule if no population was built."""
    _construct_starting_solutions(search)
    assert search.best is not None
    if not search.running():
        return [search.best]
    start = in_start_order(search.problem, search.best)
    if len(search.instance) <= params.window:
        return evolve(search, params, start)
    anneal_windows(search, params, start)
    return [search.best]


def _construct_starting_solutions(search: Search) -> None:
    """Run the TWD rule with one or more look-aheads. The search keeps the best result."""
    kappas = _KAPPAS if len(search.instance) > _MAX_JOBS_FOR_ONE_KAPPA else _KAPPAS[:1]
    for kappa in kappas:
        search.construct(thres_for_full_batches(search.problem), kappa)
        if search.elapsed() > _CONSTRUCTION_SHARE * search.time_limit or not search.in_time():
            break


def _warm_up_all_kernels(search: Search, params: Params) -> None:
    """Call the kernels of annealing and ILS, and that of the beam search."""
    with search.stage(search.time_limit, search.max_iterations):
        warm_up_beam_search(search)
    run(search, params)


ALGORITHM = Algorithm(
    run,
    Params,
    "slot annealing with a population: the default for identical machines",
    supports=(),
    revision=3,
    rehearsal=run,
    rarer_kernels=_warm_up_all_kernels,
)
