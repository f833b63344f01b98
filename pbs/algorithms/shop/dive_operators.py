"""The operations with which one thread makes parents and children by dives, for the annealing driver."""

from pbs.algorithms.annealing.budget import partial_deadline
from pbs.algorithms.prices.corridor import with_corridor
from pbs.algorithms.prices.diver import Diver
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.solution import Solution

_REPAIR_SHARE = 0.2  # The tuned share of a parent's or child's time for annealing after its dive.


class DiveOperators:
    """The ``Operators`` that dive, and then repair the dive's small mistakes by annealing the machine sequences."""

    def __init__(self, grid: ShopGrid, annealer: SequenceAnnealer, start: Solution) -> None:
        self.search = annealer.search
        self.grid = grid
        self.annealer = annealer
        self.start = start
        self.diver = Diver(self.search)

    def parent(self, number: int, deadline: float) -> Solution:
        """Make a schedule by a free dive."""
        return self._dive(self.grid, deadline)

    def child(self, better: Solution, other: Solution, deadline: float) -> Solution:
        """Make a schedule by a dive that favours what either parent does."""
        prices = self.diver.root_prices
        assert prices is not None
        return self._dive(with_corridor(self.search.shop, self.grid, prices, (better, other)), deadline)

    def polish(self, solution: Solution, deadline: float) -> Solution:
        """Improve a schedule by annealing the machine sequences."""
        return self.annealer.anneal(solution, deadline)

    def fit_to(self, solution: Solution) -> None:
        """Adapt the temperatures to a schedule."""
        self.annealer.fit_to(solution)

    def _dive(self, grid: ShopGrid, deadline: float) -> Solution:
        solution = self.diver.dive(grid, partial_deadline(self.search, 1 - _REPAIR_SHARE, deadline))
        if solution is None:
            return self.start
        self.annealer.fit_to(solution)
        return self.annealer.anneal(solution, deadline)
