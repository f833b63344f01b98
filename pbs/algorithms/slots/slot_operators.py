"""What one thread needs to make parents and children, and to polish a schedule."""

from collections.abc import Callable

import numpy as np

from pbs.algorithms.annealing.budget import part_way
from pbs.algorithms.annealing.population import draw_stretch
from pbs.algorithms.slots.annealer import Annealer
from pbs.algorithms.slots.descents import Descents
from pbs.algorithms.slots.slot_params import Params
from pbs.core.solution import Solution
from pbs.search.search import Search

DrawSlots = Callable[[], np.ndarray]


class SlotOperators:
    def __init__(self, search: Search, params: Params, start: Solution, draw_slots: DrawSlots | None) -> None:
        self.search = search
        self.start = start
        self.draw_slots = draw_slots
        self.annealer = Annealer(search, params, search.problem, start)
        self.params = self.annealer.params
        self.descents = Descents(search)
        self.recipe = self.annealer.recipe
        share = params.descent_share if self.descents.are_quick else 0.0
        self.cooling_descents = share * self.recipe.cooling_descents
        self.polish_descents = share * self.recipe.polish_descents
        self._refit_below = self.annealer.scale.stale_under(start.cost)

    def fit_to(self, solution: Solution) -> None:
        """Take the temperatures from a schedule, if it is much better than the one that they come from."""
        if solution.cost < self._refit_below:
            self.annealer.fit_to(solution)
            self._refit_below = self.annealer.scale.stale_under(solution.cost)

    def parent(self, number: int, deadline: float) -> Solution:
        """Anneal the slots of the starting solution, or those from ``draw_slots``."""
        annealer = self.annealer
        if number == 0 and self.search.best is self.search.initial:  # phase 1 would forget the user's batches
            return annealer.phase_2(self.start, 1.0, deadline)
        if number % 2 and self.cooling_descents:
            return self.descents.from_scratch(deadline)
        # Every third begins hot enough to move the heaviest late jobs too.
        heat = annealer.scale.top / annealer.scale.high if number % 3 == 2 else 1.0
        slots = self.draw_slots() if self.draw_slots else annealer.slots_of(self.start)[0]
        return self._cooled(slots, heat * self.params.slot_hot, deadline)

    def child(self, better: Solution, other: Solution, deadline: float) -> Solution:
        slots, starts = self.annealer.cross(better, other, *draw_stretch(self.search.random, better))
        return self._cooled(slots, self.params.child_hot, deadline, starts)

    def polish(self, solution: Solution, deadline: float) -> Solution:
        """A long phase 2 keeps the fine structure that a phase 1 would melt."""
        share = self.polish_descents
        annealed = self.annealer.phase_2(solution, self.recipe.polish_heat, part_way(self.search, 1 - share, deadline))
        return self.descents.improve(annealed, deadline) if share else annealed

    def _cooled(self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Solution:
        share = self.cooling_descents
        annealed = self.annealer.both_phases(slots, hot, part_way(self.search, 1 - share, deadline), starts)
        return self.descents.improve(annealed, deadline) if share else annealed
