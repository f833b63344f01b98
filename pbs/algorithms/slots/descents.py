"""Stretches of ILS. Where sizes or times differ, its splits and descents reach packings that annealing walks past."""

from functools import cached_property

from pbs.algorithms.ils.local_search import LocalSearch, LocalSearchParams
from pbs.core.sequences.state import solution_of
from pbs.core.solution import Solution, in_start_order
from pbs.search.search import Search

_MAX_JOBS = 1000  # beyond this, one descent outlasts a polish


class Descents:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.are_quick = len(search.instance) <= _MAX_JOBS

    @cached_property
    def local(self) -> LocalSearch:
        return LocalSearch(self.search, LocalSearchParams())

    def improve(self, solution: Solution, deadline: float) -> Solution:
        search, local = self.search, self.local
        best = local.encoded(solution)
        while search.progress() < deadline and search.running():
            candidate = local.step(best)
            if candidate.cost <= best.cost:
                best = candidate
        return in_start_order(search.problem, solution_of(search.problem, best.encoding))

    def from_scratch(self, deadline: float) -> Solution:
        return self.improve(self.search.construct(*self.local.draw_twd_settings()), deadline)
