"""Iterated local search with restarts (Algorithm 2)."""

from dataclasses import dataclass

from pbs.algorithms.ils.local_search import LocalSearch, LocalSearchParams
from pbs.search.parameters import parameter
from pbs.search.registry import Algorithm
from pbs.search.search import Search


@dataclass(frozen=True)
class Params(LocalSearchParams):
    i_ils: int = parameter(100, "I_ils: failed iterations in a row before a restart", low=1, tune=(20, 1000))


def run(search: Search, params: Params) -> None:
    """An iteration is one perturbation and one descent."""
    local = LocalSearch(search, params)
    start = search.initial
    while search.best is None or search.running():
        current = local.encoded(start or search.construct(*local.draw_twd_settings()))
        start = None
        failures = 0
        while failures < params.i_ils and search.running():
            candidate = local.step(current)
            failures += 1
            if local.better(candidate.cost, current.cost):
                current = candidate
                failures = 0
    local.count_scans()


ALGORITHM = Algorithm(run, Params, "iterated local search (Medeiros 2023)", holds=(), rehearsal=run)
