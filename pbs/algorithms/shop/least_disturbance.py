"""The schedule that disturbs an earlier one least, among those that cost at most a limit."""

import math

import numpy as np

from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.core.shop.disturbance import MAX_SHIFT, NEW, SHIFT, SPLIT
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.solution import Solution, starts_of
from pbs.search.search import Search

# Disturbance has a price, which falls while the cost is over the limit and rises while it is under: by this factor
# in a whole cooling.
_PRICE_GROWTH = 1e12
_LEAST_PRICE, _MAX_PRICE = 1e-4, 30.0  # in typical changes of the cost by a move
_LEAST_SAVED = 0.02  # of the jobs: the whole allowance is not spent on fewer, so a new lot still gets a good place
_HOT, _COLD = 1.0, 0.08  # temperatures, in prices
_EARLIER_SHARE = 0.7  # of the budget, for the cooling from the earlier schedule


def steadiest(search: Search, anchors: np.ndarray, earlier: Solution, free: Solution, limit: float) -> Solution:
    """``anchors`` has each job's old place, with its start as a time. The ``free`` schedule keeps the limit."""
    steadier = _Steadier(search, anchors, free, limit)
    steadier.cool(earlier, _EARLIER_SHARE, steadier.max_price)
    # The earlier schedule may be too poor to reach the limit, so this starts from the best that keeps it.
    steadier.cool(steadier.best, 1.0, steadier.price)
    return steadier.best


class _Steadier:
    def __init__(self, search: Search, anchors: np.ndarray, free: Solution, limit: float) -> None:
        self.search, self.limit = search, limit
        self.length = search.shop.mean_duration
        self.anchors = anchors.copy()
        self.anchors["start"] /= self.length
        self.lines = SequenceAnnealer(search, Params(), self.anchors)
        size = self.lines.temperatures.size
        self.least_price = _LEAST_PRICE * size
        self.max_price = min(
            max((limit - free.cost) / max(1.0, _LEAST_SAVED * len(anchors)), 100 * self.least_price), _MAX_PRICE * size
        )
        self.price = self.max_price
        self.best, self.least = free, self._score(free)

    def _score(self, solution: Solution) -> float:
        """Its disturbance, here with the real times, and its cost at the highest price."""
        if solution.excess or solution.cost > self.limit:
            return math.inf
        batch = np.empty(len(solution.jobs), np.int64)
        batch[solution.jobs] = np.repeat(np.arange(len(solution.machine)), np.diff(solution.first))
        is_old = self.anchors["batch"] != NEW
        old, batch = self.anchors[is_old], batch[is_old]
        moved = np.count_nonzero(solution.machine[batch] != old["machine"])
        pieces = len(np.unique(old["batch"] * len(solution.machine) + batch))
        shifts = np.minimum(abs(starts_of(solution)[is_old] / self.length - old["start"]), MAX_SHIFT)
        return moved + SPLIT * pieces + SHIFT * shifts.sum() + solution.cost / self.max_price

    def _consider(self, solution: Solution) -> None:
        if (score := self._score(solution)) < self.least - 1e-9:
            self.best, self.least = solution, score

    def cool(self, start: Solution, deadline: float, price: float) -> None:
        lines = self.lines
        self._consider(shop_solution(self.search.shop, start.jobs, np.diff(start.first), start.machine))
        lines.start_from(start)
        self.price = price
        last_share = 0.0

        def chunk(share: float, _: float, rounds: int) -> None:
            nonlocal last_share
            temperature = min(self.price * _HOT * (_COLD / _HOT) ** share, lines.temperatures.at(share))
            lines.rounds(lines.deterrent_fine + 100 * self.price, self.price, temperature, rounds)
            solution = lines.saved()
            self._consider(solution)
            is_within = solution.cost <= self.limit and not solution.excess
            self.price *= _PRICE_GROWTH ** (share - last_share if is_within else last_share - share)
            self.price = min(max(self.least_price, self.price), self.max_price)
            last_share = share

        lines.pacer.cool(chunk, deadline)
