"""The temperatures of phase 2. They come from the instance's own costs, so its units do not matter.

Each term of the objective is decided in a band of temperatures. Factors such as 1,000,000 : 1,000 : 1 put the bands far
apart, and a cooling then passes quickly over the gaps.
"""

from typing import NamedTuple

import numpy as np

from pbs.algorithms.slots.scale import Scale, weigh, weights_at_stake
from pbs.core.shop.shop_problem import ShopProblem

# Tuned: a band's ends, as shares of what a move typically changes the term by, and of the least change that counts.
_DELAY_ENDS = (0.17, 0.01)  # as in slots
_COUNT_ENDS = (0.22, 0.06)  # late jobs and batches
_TIME_ENDS = (0.15, 0.15)  # run time and makespan
_SETUP_ENDS = (0.3, 0.15)
_FINEST = 0.02  # of a typical change: smaller differences are not worth a band
_COARSEST = 0.25
_IMPORTANCE = 0.1  # a term that weighs 1,000 times less gets half the time
_GAP_DWELL = 1e-3  # of the time in a band
_POINTS = 200


class Band(NamedTuple):
    size: float  # what the term changes by in a typical move
    hot: float
    cold: float


def _band(size: float, least: float, ends: tuple[float, float]) -> Band:
    return Band(float(size), float(ends[0] * size), float(ends[1] * least))


def _lower_quartile(values: np.ndarray) -> float:
    """Of those above 0."""
    return float(np.quantile(values[values > 0], 0.25))


def _least_step(values: np.ndarray, typical: float) -> float:
    """The least difference between two values."""
    return max(float(np.diff(np.unique(values)).min(initial=typical)), _FINEST * typical)


def delay_scale(shop: ShopProblem, end: np.ndarray) -> Scale:
    """For tardiness and flow time, where the jobs end at these times."""
    job = shop.job
    earliest_end = job["release"] + job["duration"] / shop.machine["speed"].max()
    cost = job["tardy_rate"] * np.maximum(end - np.maximum(job["due"], earliest_end), 0)
    cost += job["flow_rate"] * np.maximum(end - earliest_end, 0)
    return weigh(job["tardy_rate"] + job["flow_rate"], cost, shop.mean_duration)


def bands_at_stake(shop: ShopProblem, end: np.ndarray, delay: Scale) -> dict[str, Band]:
    """The bands for the weights of the jobs that are late, where they end at these times."""
    bands = bands_of(shop)
    if "delay" in bands:
        bands["delay"] = _band(delay.high, delay.low, _DELAY_ENDS)
    if "late" in bands:
        can_count = shop.job["late_cost"] > 0
        late = shop.job["late_cost"][can_count]
        heavier, lighter = weights_at_stake(late, (end > shop.job["due"])[can_count])[1:]
        bands["late"] = _band(heavier, min(lighter, _lower_quartile(late)), _COUNT_ENDS)
    return bands


def bands_of(shop: ShopProblem) -> dict[str, Band]:
    """For the weights of all jobs."""
    job, duration = shop.job, shop.mean_duration
    least_time = min(_least_step(job["duration"] / shop.machine["speed"].max(), duration), _COARSEST * duration)
    bands = {}
    if (rate := job["tardy_rate"] + job["flow_rate"]).any():
        bands["delay"] = _band(rate.mean() * duration, min(rate.mean(), _lower_quartile(rate)) * duration, _DELAY_ENDS)
    if (late := job["late_cost"]).any():
        bands["late"] = _band(late[late > 0].mean(), _lower_quartile(late), _COUNT_ENDS)
    for name, time_rate in (("run_time", shop.run_time_rate), ("makespan", shop.makespan_rate / len(shop.machine))):
        if time_rate:
            bands[name] = _band(time_rate * duration, time_rate * least_time, _TIME_ENDS)
    if shop.batch_cost:
        bands["batches"] = _band(shop.batch_cost, shop.batch_cost, _COUNT_ENDS)
    if (costs := np.unique(shop.setup["cost"])).any():
        typical = costs[costs > 0].mean()
        bands["setups"] = _band(typical, _least_step(costs, typical), _SETUP_ENDS)
    return bands or {"none": _band(1.0, 1.0, _COUNT_ENDS)}  # all schedules cost the same, and only the limits count


class Temperatures:
    """Geometric, but slower in the bands of the weightier terms. ``hot`` and ``cold`` multiply all bands' ends."""

    def __init__(self, bands: dict[str, Band], hot: float, cold: float) -> None:
        sizes, highs, lows = np.array(list(bands.values())).T
        self.size = float(sizes.sum())  # of a typical move
        lows = np.log(lows / self.size * cold)
        highs = np.maximum(np.log(highs / self.size * hot), lows + 0.5)
        self.logarithms = np.linspace(highs.max(), lows.min(), _POINTS)
        inside = (self.logarithms <= highs[:, None]) & (self.logarithms >= lows[:, None])
        dwell = (inside * (sizes[:, None] / self.size) ** _IMPORTANCE).max(axis=0, initial=_GAP_DWELL)
        self.shares = (np.cumsum(dwell) - dwell[0]) / (dwell.sum() - dwell[0])

    def at(self, share: float) -> float:
        """After a share of the cooling."""
        return self.size * float(np.exp(np.interp(share, self.shares, self.logarithms)))
