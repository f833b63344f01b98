"""A dive builds a schedule from left to right. It fixes one batch at a time, and moves the prices in between."""

import numpy as np

from pbs.algorithms.annealing.budget import partial_deadline
from pbs.algorithms.changeover_repair import without_forbidden_changeovers
from pbs.algorithms.prices.pricer import Pricer
from pbs.core.prices.batch_fixing import FixedBatches, fix_batch, new_fixed_batches
from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.primitives.jit import bind_arguments
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.solution import ANY_MACHINE, Solution
from pbs.model.rules import FORBIDDEN
from pbs.search.search import Search

# These constants are tuned. A step is the share of itself by which a price moves.
_FIRST_ASCENT_SHARE = 0.3  # The share of the first dive's budget in which the prices settle before any batch is fixed.
_FIRST_STEPS = (0.3, 0.03)  # The first and the last step of that ascent.
_LATER_ASCENT_SHARE = 0.12  # A later dive begins with the prices that the first one found.
_LATER_STEPS = (0.08, 0.05)
_MAX_ASCENT_UPDATES = 2000
_PRICE_NOISE = 0.03  # The relative noise on the first prices, which makes dives differ.
_DIVE_STEP = 0.035
_DIVE_STEP_WITHOUT_CUTS = 0.025
_CUT_REACH = 3.0  # In mean durations. Cuts for later batches cost more time than they are worth.
_PATIENCE = 0.3  # In mean durations: see `fix_batch`.
_PACE_EXPONENT = 2.0  # The rest of a dive takes about this power of the share of jobs that is left.

# While no path has a batch, the prices rise in long steps. After this many, the other jobs are given up on.
_RESCUE_STEP = 0.3
_MAX_RESCUE_UPDATES = 60


class Diver:
    """Makes the dives of one thread.

    Attributes
    ----------
    root_prices
        The prices at which the first dive began to fix batches, by column of the grid.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self.root_prices: np.ndarray | None = None
        self._root_cuts: tuple[np.ndarray, ...] = ()

    def dive(self, grid: ShopGrid, deadline: float) -> Solution | None:
        """Build a schedule by about the deadline. Return None if the search ends first."""
        search = self.search
        pricer = Pricer(search, grid, _CUT_REACH)
        self._find_first_prices(pricer, deadline)
        fixed = new_fixed_batches(search.shop)
        fix = bind_arguments(fix_batch, search.shop, grid, pricer.state, fixed)
        patience = _PATIENCE * search.shop.mean_duration / grid.step_length
        step = _DIVE_STEP if pricer.uses_cuts else _DIVE_STEP_WITHOUT_CUTS
        begin = search.progress()
        job_count = len(search.instance)
        jobs_left = job_count
        rescue_updates = 0
        while jobs_left and rescue_updates < _MAX_RESCUE_UPDATES:
            if not search.running():
                return None
            if search.progress() < deadline - (deadline - begin) * (jobs_left / job_count) ** _PACE_EXPONENT:
                pricer.update(step)
            elif fixed_jobs := fix(patience):
                jobs_left -= fixed_jobs
                rescue_updates = 0
            else:
                pricer.update(_RESCUE_STEP if rescue_updates else step)
                rescue_updates += 1
        search.counters["dives"] += 1
        return self._completed(fixed)

    def _find_first_prices(self, pricer: Pricer, deadline: float) -> None:
        job = pricer.state.job
        share, steps = _FIRST_ASCENT_SHARE, _FIRST_STEPS
        if self.root_prices is not None:
            share, steps = _LATER_ASCENT_SHARE, _LATER_STEPS
            job["price"] = job["mean_price"] = self.root_prices
            job["mean_runs"] = 1
            pricer.state.cut[:], pricer.state.cut_count[:] = self._root_cuts
        random = np.random.default_rng(self.search.random.getrandbits(64))
        job["price"] *= random.uniform(1 - _PRICE_NOISE, 1 + _PRICE_NOISE, len(job))
        pricer.ascend(*steps, partial_deadline(self.search, share, deadline), _MAX_ASCENT_UPDATES)
        if self.root_prices is None:
            self.root_prices = job["mean_price"].copy()
            self._root_cuts = (pricer.state.cut.copy(), pricer.state.cut_count.copy())

    def _completed(self, fixed: FixedBatches) -> Solution:
        """Return the fixed batches, followed by a batch for each job that no path would run.

        Such a job has missed its latest start, which annealing has to repair, or every machine is in a dead end.
        """
        job_count, batch_count = fixed.progress[0]
        placed = fixed.jobs[:job_count]
        others = np.setdiff1d(np.arange(len(fixed.jobs)), placed)
        others = others[np.argsort(self.search.shop.job["family"][others], kind="stable")]
        counts = np.append(fixed.counts[:batch_count], np.ones_like(others))
        machines = np.append(fixed.machines[:batch_count], np.full_like(others, ANY_MACHINE))
        solution = shop_solution(self.search.shop, np.append(placed, others), counts, machines)
        if len(others) and FORBIDDEN in self.search.instance.rules:
            return without_forbidden_changeovers(self.search.shop, solution, self.search.in_time)
        return solution
