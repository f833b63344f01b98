"""Decide which arcs the next round's shortlist has, and how far the job multipliers may rise on it.

All constants here are tuned.
"""

import math

import numpy as np

from pbs.core.bound.cuts import Cuts
from pbs.core.bound.grid import Grid, pricing_work
from pbs.core.bound.pricing import Relaxation
from pbs.core.bound.shortlist import Shortlist, make_shortlist

# The limit on the `pricing_work` of the arcs that are listed for their reduced cost. It caps the memory.
_MAX_WORK = 2e6
# With multipliers from a coarser grid, the first shortlist has this much work. Otherwise it has the maximum.
_WARM_START_WORK = 5e4
# A shortlist does not shrink below this many arcs.
_MIN_ARCS = 16
# The number of arcs is multiplied by this after a round whose shortlist was too short.
_ARC_GROWTH = 1.25
# It is multiplied by this after any other round.
_ARC_SHRINKAGE = 0.93
# A job is listed if it would enter the best batch at this fraction of the batch's capacity price.
_CAPACITY_PRICE_SHARE = 0.8

# Each job's multiplier has a trust region. In one round, it may rise by this fraction of the sum of its own value and a
# typical value, times the job's radius.
_RISE_PER_RADIUS = 0.15
# The initial radius when the multipliers come from a schedule, and when they come from a coarser grid.
_COLD_START_RADIUS = 30.0
_WARM_START_RADIUS = 3.0
# The range of a radius.
_MIN_RADIUS = 1
_MAX_RADIUS = 1e6
# A radius is multiplied by this if the multiplier reached its limit in the last round.
_RADIUS_GROWTH = 2.0
# It is multiplied by this otherwise.
_RADIUS_SHRINKAGE = 0.7


class ShortlistPolicy:
    """Builds the shortlist of each round, and adapts its size to the results of earlier rounds.

    A shortlist has the jobs that could matter at multipliers up to ``multiplier_limit``, so the round must keep the
    job multipliers within that limit.
    """

    def __init__(self, grid: Grid, relaxation: Relaxation, is_warm_start: bool) -> None:
        self.grid = grid
        all_arcs = relaxation.reduced_cost.size
        arcs_per_work = all_arcs / pricing_work(grid)
        self.max_arcs = min(all_arcs, _MAX_WORK * arcs_per_work)
        if is_warm_start:
            self.arc_count = min(self.max_arcs, _WARM_START_WORK * arcs_per_work)
            self.radius = np.full(len(grid.job), _WARM_START_RADIUS)
        else:
            self.arc_count = self.max_arcs
            self.radius = np.full(len(grid.job), _COLD_START_RADIUS)
        self.multiplier_limit = np.full(len(grid.job), np.inf)
        self.centre_on(relaxation)

    def centre_on(self, relaxation: Relaxation) -> None:
        """From now on, list the arcs and jobs that are promising in ``relaxation``."""
        self.reduced_cost = relaxation.reduced_cost.copy()
        self.capacity_price = _CAPACITY_PRICE_SHARE * relaxation.capacity_price

    def extend_to(self, relaxation: Relaxation) -> None:
        """Consider the arcs and jobs that are promising in ``relaxation`` as well as the present ones."""
        np.minimum(self.reduced_cost, relaxation.reduced_cost, out=self.reduced_cost)
        np.minimum(self.capacity_price, _CAPACITY_PRICE_SHARE * relaxation.capacity_price, out=self.capacity_price)

    def resize(self, was_too_short: bool) -> None:
        """List more arcs if the last shortlist was too short, and otherwise fewer."""
        factor = _ARC_GROWTH if was_too_short else _ARC_SHRINKAGE
        self.arc_count = min(self.max_arcs, max(_MIN_ARCS, self.arc_count * factor))

    def next_shortlist(
        self, cuts: Cuts, job_multipliers: np.ndarray, typical_multipliers: np.ndarray, is_in_use: np.ndarray
    ) -> Shortlist:
        """List the arcs that are in use and those of lowest reduced cost, and update ``multiplier_limit``."""
        count = math.ceil(self.arc_count)
        cheapest_arcs = np.argpartition(self.reduced_cost, count - 1, axis=None)[:count]
        is_listed = is_in_use.copy()
        is_listed.flat[cheapest_arcs] = True

        reached_limit = job_multipliers >= self.multiplier_limit
        factor = np.where(reached_limit, _RADIUS_GROWTH, _RADIUS_SHRINKAGE)
        self.radius = (self.radius * factor).clip(_MIN_RADIUS, _MAX_RADIUS)
        max_rise = _RISE_PER_RADIUS * self.radius * (job_multipliers + typical_multipliers)
        self.multiplier_limit = job_multipliers + max_rise
        return make_shortlist(self.grid, cuts, is_listed, self.multiplier_limit, self.capacity_price)
