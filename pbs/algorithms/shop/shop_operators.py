"""What one thread needs to make a shop's parents and children: a cooling of slots, and then one of lines."""

import numpy as np

from pbs.algorithms.annealing.budget import part_way
from pbs.algorithms.annealing.population import draw_stretch
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.slot_annealer import SlotAnnealer
from pbs.core.solution import Solution, starts_of


class ShopOperators:
    def __init__(self, params: Params, lines: SequenceAnnealer, start: Solution) -> None:
        self.search, self.params, self.lines = lines.search, params, lines
        self.start = start
        self.slots = SlotAnnealer(lines.search, params, lines, start)

    def fit_to(self, solution: Solution) -> None:
        self.lines.fit_to(solution)

    def parent(self, number: int, deadline: float) -> Solution:
        return self._cooled(self.slots.slots_of(self.start)[0], self.params.slot_hot, deadline)

    def polish(self, solution: Solution, deadline: float) -> Solution:
        return self.lines.anneal(solution, deadline)

    def child(self, outer: Solution, inner: Solution, deadline: float) -> Solution:
        """Slots keep their machines up to the stretch. After it the machines are in another state, and choose anew."""
        first = outer.start.min()
        begin, end = (
            first + time for time in draw_stretch(self.search.random, outer._replace(start=outer.start - first))
        )
        named, outer_at = self.slots.slots_of(outer, named=True)
        unnamed = self.slots.slots_of(outer)[0]
        middle, inner_at = self.slots.slots_of(inner)
        pieces = (named[outer_at < begin], middle[(inner_at >= begin) & (inner_at < end)], unnamed[outer_at >= end])
        inner_starts = starts_of(inner)
        starts = np.where((inner_starts >= begin) & (inner_starts < end), inner_starts, starts_of(outer))
        return self._cooled(np.concatenate(pieces), self.params.child_hot, deadline, starts)

    def _cooled(self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Solution:
        filled = self.slots.anneal(slots, hot, part_way(self.search, self.params.slot_share, deadline), starts)
        rules = self.slots.rules
        return self.lines.anneal(filled, deadline, reheat=rules.has_job_rules or not rules.fill.uniform)
