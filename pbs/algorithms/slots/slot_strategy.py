"""How ``slots`` spends its budget: parents, children, and polish. In each step, every thread makes one schedule."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pbs.algorithms.annealing.budget import count_coolings, part_way
from pbs.algorithms.annealing.population import Population
from pbs.algorithms.slots.slot_operators import SlotOperators
from pbs.algorithms.slots.slot_params import Params
from pbs.core.solution import Solution, in_start_order
from pbs.search.search import Search
from pbs.search.team import Team

DrawSlots = Callable[[], np.ndarray]

# In shares of the budget. The best schedule is polished half-way, again for as long as that pays, and at the end.
_HALF_WAY, _TRIAL_POLISH, _LAST_POLISHES = 0.5, 0.08, 0.15
_PAYING_GAIN = 0.002  # of the cost
_LONG_CHILD = 0.1  # with children as long as this, there are too few to stop half-way
_ONLY_PARENTS = 0.8  # of the time before the last polish, where there are no children


def evolve(search: Search, params: Params, start: Solution, draw_slots: DrawSlots | None = None) -> list[Solution]:
    """Returns the last population. Parents begin as the slots of ``start``, or as those from ``draw_slots``."""
    with Team(search, params.threads) as team:
        evolution = _Evolution(team, params, start)
        evolution.run(draw_slots)
        return evolution.population.members


class _Evolution:
    def __init__(self, team: Team, params: Params, start: Solution) -> None:
        self.team, self.search, self.start = team, team.searches[0], start
        self.breeders = [SlotOperators(search, params, start) for search in team.searches]
        self.params = self.breeders[0].params
        self.coolings = count_coolings(self.search, self.params, len(start.start))
        self.population = Population(self.coolings.parents)
        self.stale_under = self.breeders[0].annealer.scale.stale_under(start.cost)

    def run(self, draw_slots: DrawSlots | None) -> None:
        search, last_polish = self.search, self.breeders[0].recipe.last_polish
        if self.coolings.children:
            founded = self.params.founding * last_polish
            self._add_parents(draw_slots, founded)
            self._breed((last_polish - founded) * len(self.team) / self.coolings.children, last_polish)
        else:
            self._add_parents(draw_slots, _ONLY_PARENTS * last_polish)
        for left in range(max(1, round((1 - search.progress()) / _LAST_POLISHES)), 0, -1):
            self._polish(part_way(search, 1 / left, 1.0))

    def _breed(self, child_span: float, deadline: float) -> None:
        if not child_span:
            return
        if child_span < _LONG_CHILD:
            self._add_children(child_span, _HALF_WAY)
            pays = True
            while pays and self.search.progress() + _TRIAL_POLISH < deadline:
                pays = self._polish(self.search.progress() + _TRIAL_POLISH)
        self._add_children(child_span, deadline)

    def _add_parents(self, draw_slots: DrawSlots | None, deadline: float) -> None:
        threads, parents = len(self.team), self.coolings.parents
        for made in range(0, parents, threads):
            until = part_way(self.search, threads / (parents - made), deadline)
            tasks = [
                partial(breeder.parent, made + at, self.start, draw_slots() if draw_slots else None, until)
                for at, breeder in enumerate(self.breeders)
            ]
            for parent in self.team.step(tasks):
                self._admit(parent, rivals=[])
            if not self.search.running():
                return

    def _add_children(self, span: float, deadline: float) -> None:
        """Each in about a ``span`` of the budget."""
        search, population = self.search, self.population
        for left in range(round((deadline - search.progress()) / span), 0, -1):
            for migrant in search.migrants(population.best):
                self._admit(in_start_order(search.problem, migrant), rivals=population.members[-1:])
            if not search.running():
                return
            until = part_way(search, 1 / left, deadline)
            pairs = [population.draw_parents(search.random) for _ in self.breeders]
            tasks = [
                partial(breeder.child, better, other, until)
                for breeder, (better, other) in zip(self.breeders, pairs, strict=True)
            ]
            for child, pair in zip(self.team.step(tasks), pairs, strict=True):
                self._admit(child, rivals=pair)

    def _polish(self, deadline: float) -> bool:
        """Returns whether it paid."""
        if not self.search.running():
            return False
        best = self.population.members[0]
        for polished in self.team.step([partial(breeder.polished, best, deadline) for breeder in self.breeders]):
            self._admit(polished, rivals=self.population.best(1))
        return self.population.members[0].cost < (1 - _PAYING_GAIN) * best.cost

    def _admit(self, solution: Solution, rivals: list[Solution]) -> None:
        self.search.offer(solution)
        self.population.admit(solution, rivals)
        if solution.cost < self.stale_under:
            for breeder in self.breeders:
                breeder.annealer.fit_to(solution)
            self.stale_under = self.breeders[0].annealer.scale.stale_under(solution.cost)
