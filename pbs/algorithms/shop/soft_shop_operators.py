"""The operations for parents and children with soft weights, for shops with very heavy jobs."""

import numpy as np

from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_operators import ShopOperators
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.soft_sequence_annealer import SoftSequenceAnnealer
from pbs.algorithms.shop.temperatures import delay_scale
from pbs.core.shop.shop_problem import time_origin
from pbs.core.solution import Solution, ends_of

_HOT_PARENT_PERIOD = 3  # One parent in this many begins hot enough to move even the heaviest late job.


def make_shop_operators(params: Params, annealer: SequenceAnnealer, start: Solution) -> ShopOperators:
    """Return the operators that go with an annealer from ``make_sequence_annealer``."""
    if isinstance(annealer, SoftSequenceAnnealer):
        return SoftShopOperators(params, annealer, start)
    return ShopOperators(params, annealer, start)


class SoftShopOperators(ShopOperators):
    """``ShopOperators`` whose phase 1 has capped weights. The fill rule still ranks the jobs by their true weights."""

    sequence_annealer: SoftSequenceAnnealer

    def parent(self, number: int, deadline: float) -> Solution:
        # The first parent is not hot, since it may be the only one.
        heat = self._heat_for_heaviest_late_job() if number % _HOT_PARENT_PERIOD == 1 else 1.0
        slots, _ = self.slot_annealer.slots_of(self.start)
        return self._cool(slots, heat * self.params.slot_hot, deadline)

    def _heat_for_heaviest_late_job(self) -> float:
        """Return by what factor the temperatures must rise to move the heaviest late job of the best schedule."""
        annealer = self.sequence_annealer
        best = self.search.best or self.start
        end = ends_of(best)[annealer.order] - time_origin(self.search.shop)
        return max(1.0, delay_scale(annealer.shop, end).highest / annealer.temperatures.typical_change)

    def _cool(self, slots: np.ndarray, hot: float, deadline: float, job_starts: np.ndarray | None = None) -> Solution:
        self.sequence_annealer.soften(heat=max(1.0, hot / self.params.slot_hot))
        return super()._cool(slots, hot, deadline, job_starts)
