"""Iterated local search with restarts (ILS, Algorithm 2)."""

from dataclasses import dataclass

from pbs.algorithms.ils.local_search import LocalSearch, LocalSearchParams
from pbs.core.solution import Solution
from pbs.search.algorithm import Algorithm
from pbs.search.parameters import parameter
from pbs.search.search import Search


@dataclass(frozen=True)
class Params(LocalSearchParams):
    """The parameters of ILS. The defaults are those of table 5.4."""

    i_ils: int = parameter(
        100, "Restart after this many consecutive iterations without an improvement (I_ils).", low=1, tune=(20, 1000)
    )


def run(search: Search, params: Params) -> None:
    """An iteration is one perturbation and one descent."""
    local_search = LocalSearch(search, params)
    start = search.initial
    while search.best is None or search.running():
        if start is None:
            start = search.construct(*local_search.draw_twd_settings())
        _iterate_until_stalled(search, local_search, start, params.i_ils)
        start = None
    local_search.record_scan_counts()


def _iterate_until_stalled(search: Search, local_search: LocalSearch, start: Solution, max_failures: int) -> None:
    """Iterate from ``start``, accepting only improvements, until ``max_failures`` consecutive iterations fail."""
    current = local_search.encoded(start)
    failures = 0
    while failures < max_failures and search.running():
        candidate = local_search.step(current)
        if local_search.is_improvement(candidate.cost, current.cost):
            current = candidate
            failures = 0
        else:
            failures += 1


ALGORITHM = Algorithm(run, Params, "iterated local search (Medeiros 2023)", supports=(), rehearsal=run)
