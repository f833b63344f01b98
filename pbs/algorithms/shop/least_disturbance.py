"""The search for the schedule that disturbs an earlier plan least, among those whose cost is within a limit.

It runs phase 2 on the cost plus a price per unit of disturbance. The price acts as a Lagrange multiplier: it rises
while the cost is within the limit, and falls while it is not.
"""

import math

import numpy as np

from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.core.shop.disturbance import MAX_SHIFT, SHIFT_WEIGHT, SPLIT_WEIGHT, UNASSIGNED
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.solution import Solution, starts_of
from pbs.search.search import Search

# These constants are tuned.
_PRICE_GROWTH = 1e12  # The factor by which the price would change if it moved one way for a whole cooling.
_MIN_PRICE = 1e-4  # The lowest price of disturbance, in multiples of a move's typical change of cost.
_MAX_PRICE = 30.0  # The highest price, in the same unit.
_MIN_PRICE_RANGE = 100  # The highest price is at least this many times the lowest.
_FIRST_TEMPERATURE = 1.0  # The temperature at the start of a cooling, in multiples of the price.
_LAST_TEMPERATURE = 0.08  # The temperature at its end, in the same unit.
_PENALTY_PER_PRICE = 100  # The penalty grows with the price, so that a violation does not pay by saving disturbance.
_FIRST_COOLING_SHARE = 0.7  # The share of the budget for the cooling that starts from the earlier plan.
# The price is capped so that the whole allowance of cost is not spent on keeping fewer than this share of the jobs in
# place. A new job then still gets a good position.
_MIN_JOBS_KEPT = 0.02

_SCORE_TOLERANCE = 1e-9  # A smaller improvement may be a rounding error.


def least_disturbing_schedule(
    search: Search, anchors: np.ndarray, earlier: Solution, free: Solution, limit: float
) -> Solution:
    """Return the least disturbing schedule found that costs at most ``limit``.

    ``anchors`` has each job's ANCHOR, with its start as a time. ``earlier`` is the earlier plan as a solution of this
    search. ``free`` was optimised without regard to disturbance, and its cost is within the limit.
    """
    annealer = _DisturbanceAnnealer(search, anchors, free, limit)
    # For a large plan, getting this far can take longer than a short time limit. The budget therefore starts here.
    preparation = search.elapsed()
    search.began += preparation
    annealer.cool(earlier, _FIRST_COOLING_SHARE, annealer.max_price)
    # The earlier plan may be too poor to reach the limit, so the second cooling starts from a schedule within it.
    annealer.cool(annealer.best, 1.0, annealer.price)
    search.began -= preparation
    return annealer.best


class _DisturbanceAnnealer:
    """Anneals with a varying price on disturbance, and keeps the best schedule that is within the cost limit."""

    def __init__(self, search: Search, anchors: np.ndarray, free: Solution, cost_limit: float) -> None:
        self.search = search
        self.cost_limit = cost_limit
        self.mean_duration = search.shop.mean_duration
        self.anchors = anchors.copy()
        self.anchors["start"] /= self.mean_duration
        self.annealer = SequenceAnnealer(search, Params(), self.anchors)

        typical_change = self.annealer.temperatures.typical_change
        allowance = cost_limit - free.cost
        affordable_price = allowance / max(1.0, _MIN_JOBS_KEPT * len(anchors))
        self.min_price = _MIN_PRICE * typical_change
        self.max_price = min(max(affordable_price, _MIN_PRICE_RANGE * self.min_price), _MAX_PRICE * typical_change)
        self.price = self.max_price

        self.best = free
        self.best_score = self._score(free)

    def cool(self, start: Solution, deadline: float, first_price: float) -> None:
        """Run one cooling from a schedule, and adjust the price after each chunk of rounds."""
        annealer = self.annealer
        self._keep_if_best(shop_solution(self.search.shop, start.jobs, np.diff(start.first), start.machine))
        annealer.load(start)
        self.price = first_price
        previous_share = 0.0

        def run_chunk(share: float, _end_share: float, rounds: int) -> None:
            nonlocal previous_share
            price_temperature = self.price * _FIRST_TEMPERATURE * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** share
            temperature = min(price_temperature, annealer.temperatures.at(share))
            penalty = annealer.deterrent_penalty + _PENALTY_PER_PRICE * self.price
            annealer.run_rounds(penalty, self.price, temperature, rounds)
            solution = annealer.saved_solution()
            self._keep_if_best(solution)

            elapsed = share - previous_share
            is_within_limit = solution.cost <= self.cost_limit and not solution.violation
            self.price *= _PRICE_GROWTH ** (elapsed if is_within_limit else -elapsed)
            self.price = min(max(self.min_price, self.price), self.max_price)
            previous_share = share

        annealer.pacer.cool(run_chunk, deadline)

    def _keep_if_best(self, solution: Solution) -> None:
        score = self._score(solution)
        if score < self.best_score - _SCORE_TOLERANCE:
            self.best = solution
            self.best_score = score

    def _score(self, solution: Solution) -> float:
        """Return the disturbance plus the cost divided by the highest price, or infinity for an unusable schedule.

        Unlike the kernels, this measures the shifts from the real start times.
        """
        if solution.violation or solution.cost > self.cost_limit:
            return math.inf
        batch_count = len(solution.machine)
        batch_of_job = np.empty(len(solution.jobs), np.int64)
        batch_of_job[solution.jobs] = np.repeat(np.arange(batch_count), np.diff(solution.first))

        is_old = self.anchors["batch"] != UNASSIGNED
        anchors = self.anchors[is_old]
        new_batch = batch_of_job[is_old]
        new_start = starts_of(solution)[is_old] / self.mean_duration
        machine_changes = np.count_nonzero(solution.machine[new_batch] != anchors["machine"])
        # Each distinct pair of an old and a new batch is one piece of the old batch.
        pieces = len(np.unique(anchors["batch"] * batch_count + new_batch))
        shifts = np.minimum(abs(new_start - anchors["start"]), MAX_SHIFT)
        disturbance = machine_changes + SPLIT_WEIGHT * pieces + SHIFT_WEIGHT * shifts.sum()
        return disturbance + solution.cost / self.max_price
