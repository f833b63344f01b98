"""Phase 2 of a cooling with soft weights, for shops with very heavy jobs."""

from pbs.algorithms.annealing.pacer import Pacer
from pbs.algorithms.annealing.soft_weights import SoftWeights, has_very_heavy_jobs
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.core.solution import Solution
from pbs.search.search import Search

_MIN_CHUNKS_PER_STAGE = 2
_NO_DISTURBANCE_PRICE = 0.0


def make_sequence_annealer(search: Search, params: Params) -> SequenceAnnealer:
    """Return an annealer for a shop. It uses soft weights if the tardiness of some jobs is very expensive."""
    if has_very_heavy_jobs(search.shop.job["tardy_rate"]):
        return SoftSequenceAnnealer(search, params)
    return SequenceAnnealer(search, params)


class SoftSequenceAnnealer(SequenceAnnealer):
    """A ``SequenceAnnealer`` in which every second cooling has soft costs of tardiness.

    Soft weights find a way around heavy jobs, but true ones do better where a schedule only needs refining.
    """

    def __init__(self, search: Search, params: Params) -> None:
        super().__init__(search, params)
        self.weights = SoftWeights(search, self.shop.job["tardy_rate"], self.order, search.shop.job["due"])
        self._stage_pacer = Pacer(search, len(self.order), _MIN_CHUNKS_PER_STAGE)
        self._coolings = 0

    def soften(self, heat: float = 1.0) -> None:
        """Cap the weights of ``shop`` to suit ``heat`` times the usual temperatures. ``anneal`` must follow."""
        self.weights.soften(heat * self.temperatures.typical_change / self.shop.mean_duration)

    def anneal(
        self, solution: Solution, deadline: float, first_share: float = 0.0, reheat: bool = False, heat: float = 1.0
    ) -> Solution:
        self._coolings += 1
        # Only an ordinary cooling adapts the penalty, which an infeasible schedule needs, and the mix of moves.
        if self._coolings % 2 == 0 or solution.violation or not self.delay_dominates:
            self.weights.restore()
            return super().anneal(solution, deadline, first_share, reheat, heat)

        temperatures = self._temperatures_for(reheat, heat)

        def run_stage(start: Solution, begin: float, end: float, stage_deadline: float) -> Solution:
            def run_chunk(share: float, _end_share: float, rounds: int) -> None:
                cooling_share = begin + share * (end - begin)
                temperature = temperatures.at(first_share + cooling_share * (1 - first_share))
                self.run_rounds(self.deterrent_penalty, _NO_DISTURBANCE_PRICE, temperature, rounds)

            self.load(start)
            self._stage_pacer.cool(run_chunk, stage_deadline)
            return self.saved_solution()

        self.soften(heat)
        return self.weights.cool(run_stage, solution, deadline)
