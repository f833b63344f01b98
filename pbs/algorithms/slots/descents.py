"""Stretches of ILS. Where sizes or times differ, its splits and descents reach packings that annealing walks past."""

from pbs.algorithms.local_search import LocalSearch, LocalSearchParams
from pbs.algorithms.search import Search
from pbs.core.layout import Layout, in_start_order
from pbs.core.plan import layout_of

_MOST_JOBS = 250  # beyond this, one descent outlasts a cooling


class Descents:
    def __init__(self, search: Search, share: float) -> None:
        self.search, self.share = search, share if len(search.instance) <= _MOST_JOBS else 0.0
        self.local = LocalSearch(search, LocalSearchParams())

    def improve(self, layout: Layout, deadline: float) -> Layout:
        search, local = self.search, self.local
        if not self.share:
            return layout
        best = local.adopt(layout)
        while search.progress() < deadline and search.running():
            best = min(local.step(best), best, key=lambda solution: solution.cost)
        return in_start_order(search.problem, layout_of(search.problem, best.genes))

    def from_scratch(self, deadline: float) -> Layout:
        return self.improve(self.search.construct(*self.local.draw_twd_settings()), deadline)
