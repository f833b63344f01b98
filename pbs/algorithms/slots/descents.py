"""Stretches of ILS. Where sizes or times differ, its splits and descents reach packings that annealing walks past."""

from pbs.algorithms.ils.local_search import LocalSearch, LocalSearchParams
from pbs.core.sequences.state import solution_of
from pbs.core.solution import Solution, in_start_order
from pbs.search.search import Search

_MAX_JOBS = 250  # beyond this, one descent outlasts a cooling


class Descents:
    def __init__(self, search: Search, share: float) -> None:
        self.search = search
        self.share = share if len(search.instance) <= _MAX_JOBS else 0.0  # of each cooling's time
        self.local = LocalSearch(search, LocalSearchParams())

    def improve(self, solution: Solution, deadline: float) -> Solution:
        search, local = self.search, self.local
        if not self.share:
            return solution
        best = local.encoded(solution)
        while search.progress() < deadline and search.running():
            candidate = local.step(best)
            if candidate.cost <= best.cost:
                best = candidate
        return in_start_order(search.problem, solution_of(search.problem, best.encoding))

    def from_scratch(self, deadline: float) -> Solution:
        return self.improve(self.search.construct(*self.local.draw_twd_settings()), deadline)
