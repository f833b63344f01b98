"""Moves the prices of a grid on the budget of a search."""

import math

from pbs.algorithms.annealing.budget import ROUNDS_PER_SECOND
from pbs.algorithms.prices.step_choice import CYCLES_PER_SECOND
from pbs.core.prices.price_state import new_price_state
from pbs.core.prices.price_update import StepSizes, update_prices
from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.primitives.jit import bind_arguments
from pbs.search.search import Search

_CYCLES_PER_ITERATION = CYCLES_PER_SECOND / ROUNDS_PER_SECOND
_CYCLES_PER_CALL = 20_000  # What Python and the kernel's fixed work add to each call.

# These constants are tuned.
_RUNS_WEIGHT = 0.2
_VOTES_WEIGHT = 0.05
_CUT_STEP = 1.2
# With more machines per job, whole machines can do what a mixture of paths does, so cuts gain little. A campaign then
# also collects the prices of so many cuts that they swing wildly.
_MAX_MACHINES_FOR_CUTS = 18
_LEAST_PRICE = 0.5  # in the grid's unit of cost


class Pricer:
    """Holds the prices of a grid, and counts the work on them as iterations of a search.

    Cuts are only added for batches that start within ``cut_reach`` mean durations from the batch that was fixed last.
    """

    def __init__(self, search: Search, grid: ShopGrid, cut_reach: float) -> None:
        self.search = search
        self.grid = grid
        self.state = new_price_state(grid)
        fits = search.shop.fits
        self.uses_cuts = fits.sum() <= _MAX_MACHINES_FOR_CUTS * len(fits)
        self._cut_reach = cut_reach * search.shop.mean_duration / grid.step_length if self.uses_cuts else -math.inf
        self.updates = 0
        self._work = self.state.status["work"]
        self._update = bind_arguments(update_prices, grid, self.state)

    def update(self, step: float) -> None:
        """Find the machines' best paths, and move each price by up to this share of itself."""
        self._update(StepSizes(step, _LEAST_PRICE, _RUNS_WEIGHT, _VOTES_WEIGHT, _CUT_STEP, self._cut_reach))
        self.updates += 1
        iterations, self._work[0] = divmod(float(self._work[0]) + _CYCLES_PER_CALL, _CYCLES_PER_ITERATION)
        self.search.iterations += int(iterations)

    def ascend(self, first_step: float, last_step: float, deadline: float, max_updates: int) -> None:
        """Update the prices with a falling step, until the deadline, the end of the search, or that many updates."""
        begin = self.search.progress()
        for update in range(max_updates):
            progress = self.search.progress()
            if progress >= deadline or not self.search.running():
                return
            share = max((progress - begin) / (deadline - begin), update / max_updates)
            self.update(first_step * (last_step / first_step) ** share)
