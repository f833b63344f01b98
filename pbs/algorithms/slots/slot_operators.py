"""What one thread needs to make parents and children, and to polish a schedule."""

import numpy as np

from pbs.algorithms.annealing.budget import part_way
from pbs.algorithms.annealing.population import draw_stretch
from pbs.algorithms.slots.annealer import Annealer
from pbs.algorithms.slots.descents import Descents
from pbs.algorithms.slots.slot_params import Params
from pbs.core.solution import Solution
from pbs.search.search import Search


class SlotOperators:
    def __init__(self, search: Search, params: Params, start: Solution) -> None:
        self.search = search
        self.annealer = Annealer(search, params, search.problem, start)
        self.params = self.annealer.params
        self.descents = Descents(search)
        self.recipe = self.annealer.recipe
        share = params.descent_share if self.descents.are_quick else 0.0
        self.cooling_descents = share * self.recipe.cooling_descents
        self.polish_descents = share * self.recipe.polish_descents

    def parent(self, number: int, start: Solution, slots: np.ndarray | None, deadline: float) -> Solution:
        """From ``slots``, or those of ``start``."""
        annealer = self.annealer
        if number == 0 and self.search.best is self.search.initial:  # phase 1 would forget the user's batches
            return annealer.phase_2(start, 1.0, deadline)
        if number % 2 and self.cooling_descents:
            return self.descents.from_scratch(deadline)
        # Every third begins hot enough to move the heaviest late jobs too.
        heat = annealer.scale.top / annealer.scale.high if number % 3 == 2 else 1.0
        slots = annealer.slots_of(start)[0] if slots is None else slots
        return self._cooled(slots, heat * self.params.slot_hot, deadline)

    def child(self, better: Solution, other: Solution, deadline: float) -> Solution:
        slots, starts = self.annealer.cross(better, other, *draw_stretch(self.search.random, better))
        return self._cooled(slots, self.params.child_hot, deadline, starts)

    def polished(self, solution: Solution, deadline: float) -> Solution:
        """A long phase 2 keeps the fine structure that a phase 1 would melt."""
        share = self.polish_descents
        annealed = self.annealer.phase_2(solution, self.recipe.polish_heat, part_way(self.search, 1 - share, deadline))
        return self.descents.improve(annealed, deadline) if share else annealed

    def _cooled(self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Solution:
        share = self.cooling_descents
        annealed = self.annealer.both_phases(slots, hot, part_way(self.search, 1 - share, deadline), starts)
        return self.descents.improve(annealed, deadline) if share else annealed
