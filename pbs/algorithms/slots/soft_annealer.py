"""A cooling of slot annealing with soft weights, for instances with very heavy jobs."""

import numpy as np

from pbs.algorithms.annealing.soft_weights import SoftWeights
from pbs.algorithms.slots.annealer import BATCH_CUTOFF, Annealer
from pbs.algorithms.slots.slot_params import Params
from pbs.core.solution import Solution, make_solution
from pbs.search.search import Search

# These factors on the temperatures of phase 2 are tuned. It has to move the heavy jobs that phase 1 left late.
_MIN_HEAT = 2.0
_COLD_FACTOR = 1.5


class SoftAnnealer(Annealer):
    """An ``Annealer`` that caps the weights in phase 1, and raises those of late jobs in the course of phase 2.

    The priorities of the fill rule always come from the true weights.
    """

    def __init__(self, search: Search, params: Params, start: Solution) -> None:
        super().__init__(search, params, search.problem, start)
        job = search.problem.job
        self._mean_duration = float(job["duration"].mean()) or 1.0
        self._weights = SoftWeights(search, self.tables.job["weight"], self.order, job["due"])
        self._polishes = 0

    def run_both_phases(
        self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None
    ) -> Solution:
        # A parent that begins hotter than usual is meant to move heavier jobs, so they keep more of their weight.
        heat = max(1.0, hot / self.params.slot_hot)
        self._weights.soften(heat * self.scale.high / self._mean_duration)
        return super().run_both_phases(slots, hot, deadline, starts)

    def run_batch_phase(self, solution: Solution, heat: float, deadline: float) -> Solution:
        # Every second polish keeps the true weights, which do better where a schedule only needs refining.
        self._polishes += 1
        if self._polishes % 2:
            self._weights.soften(self.scale.high / self._mean_duration)
        return super().run_batch_phase(solution, heat, deadline)

    def _cool_batches(self, jobs: np.ndarray, counts: np.ndarray, heat: float, deadline: float) -> Solution:
        if not self._weights.are_soft:
            return super()._cool_batches(jobs, counts, heat, deadline)

        reheat_factor = self.preset.reheat_factor if self._reheats else 1.0
        hot = heat * max(reheat_factor, _MIN_HEAT) * self.params.batch_hot * self.scale.high
        cold = _COLD_FACTOR * self.params.batch_cold * self.scale.low

        def run_stage(solution: Solution, first_share: float, last_share: float, stage_deadline: float) -> Solution:
            self._load_batches(*self._batches_of(solution))
            first_temperature = hot * (cold / hot) ** first_share
            last_temperature = hot * (cold / hot) ** last_share
            self.batch_phase.cool(BATCH_CUTOFF, first_temperature, last_temperature, stage_deadline)
            return self._best_of_batch_phase()

        start = make_solution(self.problem, self.order[jobs], counts)
        return self._weights.cool(run_stage, start, deadline)
