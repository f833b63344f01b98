"""Make a shop's lower bound safe against rounding errors, and round it up to a cost that a schedule can have."""

import math

import numpy as np

from pbs.core.rounding import EPSILON, common_divisor
from pbs.core.shop.shop_problem import NEVER, ShopProblem
from pbs.model.limits import TIME_SLACK
from pbs.search.search import Search

_SUMMATION_ERROR = 1e-11  # The relative error of adding up a cost.
_MAX_ERROR_PER_STEP = 0.01  # A bound is only rounded up to a cost step if its error is below this share of the step.
_MAX_DURATIONS = 1_000_000  # With more pairs of a processing time and a speed, no common divisor is looked for.


def safe_bound(search: Search, bound: float) -> float:
    """Return a bound that holds for the checker's costs, given one that holds in exact arithmetic.

    If it meets the cost of the best schedule apart from rounding errors, return that cost.
    """
    shop = search.shop
    bound = float(bound)
    error = _SUMMATION_ERROR * abs(bound) + _cost_of_time_errors(shop)
    time_step, is_exact = _time_step(search)
    step = _cost_step(shop, time_step)
    if error >= _MAX_ERROR_PER_STEP * step:
        return max(0.0, bound - error)
    rounded = math.ceil((bound - 2 * error) / step) * step
    if abs(rounded - search.cost) <= 2 * error:
        return search.cost
    return max(0.0, rounded if is_exact and _is_exact(np.array(step)) else rounded - error)


def _cost_of_time_errors(shop: ShopProblem) -> float:
    """Return the most that the rounding errors of times, and the slack on due dates, can change a cost by."""
    job = shop.job
    longest_turn = job["duration"] / shop.machine["speed"].min() + shop.setup["time"].max()
    latest_end = max(job["release"].max(), shop.window["opening"].max()) + longest_turn.sum()
    time_error = latest_end * (2 * (len(job) + 2) * EPSILON + TIME_SLACK)
    return float(time_error * (job["tardy_rate"].sum() + job["flow_rate"].sum() + shop.makespan_rate))


def _is_exact(values: np.ndarray) -> bool:
    """Return whether sums of such numbers have no rounding error, because they are multiples of a power of two."""
    return bool((values * 1024 % 1 == 0).all())


def _time_step(search: Search) -> tuple[float, bool]:
    """Return a divisor of every time in a schedule without needless delays, or 0, and whether those times are exact."""
    shop = search.shop
    processing_times = np.unique(shop.job["duration"])
    speeds = np.unique(shop.machine["speed"])
    if len(processing_times) * len(speeds) > _MAX_DURATIONS:
        return 0.0, False
    due = search.instance.due
    times = np.concatenate(
        (
            np.divide.outer(processing_times, speeds).ravel(),
            np.unique(shop.setup["time"]),
            shop.job["release"],
            shop.window["opening"],
            due[due < NEVER / 2],
            [shop.least_makespan],
        )
    )
    return common_divisor(times), _is_exact(times)


def _cost_step(shop: ShopProblem, time_step: float) -> float:
    """Return a divisor of the cost of every schedule whose times are multiples of ``time_step``, or 0."""
    job = shop.job
    rates = np.concatenate((job["tardy_rate"], job["flow_rate"], [shop.run_time_rate, shop.makespan_rate]))
    if rates.any() and not time_step:
        return 0.0
    amounts = np.concatenate((rates * time_step, job["late_cost"], np.unique(shop.setup["cost"]), [shop.batch_cost]))
    return common_divisor(amounts)
