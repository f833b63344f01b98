"""The temperatures of phase 2. They come from the instance's own costs, so its units do not matter.

Each term of the objective is decided in a *band* of temperatures: above it the term is close to random, and below it
the term hardly changes. Tardiness and flow time share one band, called "delay". Factors such as 1,000,000 : 1,000 : 1
put the bands far apart, and a cooling then passes quickly over the gaps between them.
"""

from typing import NamedTuple

import numpy as np

from pbs.algorithms.slots.scale import Scale, capped_mean_weights, scale_from_costs
from pbs.core.shop.shop_problem import ShopProblem


class Band(NamedTuple):
    """The temperatures at which one objective term is decided."""

    typical_change: float  # what a typical move changes the term by
    hot: float
    cold: float


class _BandFactors(NamedTuple):
    """Where the ends of a term's band lie."""

    hot: float  # a factor on the term's typical change
    cold: float  # a factor on its smallest change that matters


# These constants are tuned.
_DELAY_FACTORS = _BandFactors(hot=0.17, cold=0.01)  # For tardiness and flow time; close to those of `slots`.
_COUNT_FACTORS = _BandFactors(hot=0.22, cold=0.06)  # For the numbers of late jobs and of batches.
_TIME_FACTORS = _BandFactors(hot=0.15, cold=0.15)  # For run time and makespan.
_SETUP_FACTORS = _BandFactors(hot=0.3, cold=0.15)  # For set-up costs.
_MIN_RESOLUTION = 0.02  # Differences below this share of a typical change do not make a band any colder.
_MAX_TIME_RESOLUTION = 0.25  # In mean durations: the smallest change of time that matters is at most this.
_MIN_LOG_WIDTH = 0.5  # The least distance between the natural logarithms of a band's ends.
_DWELL_EXPONENT = 0.1  # A term that weighs 1,000 times less gets half as much time per temperature.
_GAP_DWELL = 1e-3  # The time per temperature between bands, relative to that in the band of a sole term.
_GRID_POINTS = 200  # The temperatures between which a cooling is interpolated.


def _band(typical_change: float, smallest_change: float, factors: _BandFactors) -> Band:
    return Band(float(typical_change), float(factors.hot * typical_change), float(factors.cold * smallest_change))


def _positive_lower_quartile(values: np.ndarray) -> float:
    return float(np.quantile(values[values > 0], 0.25))


def _resolution(values: np.ndarray, typical: float) -> float:
    """Return the smallest difference between two values, kept between _MIN_RESOLUTION x typical and typical."""
    smallest_difference = float(np.diff(np.unique(values)).min(initial=typical))
    return max(smallest_difference, _MIN_RESOLUTION * typical)


def initial_bands(shop: ShopProblem) -> dict[str, Band]:
    """Return a band for each term of the objective, based on the weights of all jobs."""
    job = shop.job
    duration = shop.mean_duration
    bands = {}

    delay_rate = job["tardy_rate"] + job["flow_rate"]
    if delay_rate.any():
        low_rate = min(delay_rate.mean(), _positive_lower_quartile(delay_rate))
        bands["delay"] = _band(delay_rate.mean() * duration, low_rate * duration, _DELAY_FACTORS)

    late_cost = job["late_cost"]
    if late_cost.any():
        bands["late"] = _band(late_cost[late_cost > 0].mean(), _positive_lower_quartile(late_cost), _COUNT_FACTORS)

    fastest_durations = job["duration"] / shop.machine["speed"].max()
    time_resolution = min(_resolution(fastest_durations, duration), _MAX_TIME_RESOLUTION * duration)
    time_rates = {"run_time": shop.run_time_rate, "makespan": shop.makespan_rate / len(shop.machine)}
    for name, rate in time_rates.items():
        if rate:
            bands[name] = _band(rate * duration, rate * time_resolution, _TIME_FACTORS)

    if shop.batch_cost:
        bands["batches"] = _band(shop.batch_cost, shop.batch_cost, _COUNT_FACTORS)

    setup_costs = np.unique(shop.setup["cost"])
    if setup_costs.any():
        typical_cost = setup_costs[setup_costs > 0].mean()
        bands["setups"] = _band(typical_cost, _resolution(setup_costs, typical_cost), _SETUP_FACTORS)

    if not bands:
        # All schedules cost the same, but violations still have to be annealed away.
        bands["none"] = _band(1.0, 1.0, _COUNT_FACTORS)
    return bands


def delay_dominates(bands: dict[str, Band]) -> bool:
    """Return whether tardiness and flow time are most of what a typical move changes."""
    total_change = sum(band.typical_change for band in bands.values())
    return "delay" in bands and bands["delay"].typical_change > total_change / 2


def delay_scale(shop: ShopProblem, end: np.ndarray) -> Scale:
    """Return the scale of tardiness and flow time in a schedule whose jobs end at these times."""
    job = shop.job
    earliest_end = job["release"] + job["duration"] / shop.machine["speed"].max()
    avoidable_cost = job["tardy_rate"] * np.maximum(end - np.maximum(job["due"], earliest_end), 0)
    avoidable_cost += job["flow_rate"] * np.maximum(end - earliest_end, 0)
    return scale_from_costs(job["tardy_rate"] + job["flow_rate"], avoidable_cost, shop.mean_duration)


def bands_for_schedule(shop: ShopProblem, end: np.ndarray, delay: Scale) -> dict[str, Band]:
    """Return the bands, with those of delay and late jobs based on the jobs that are late at these end times."""
    bands = initial_bands(shop)
    if "delay" in bands:
        bands["delay"] = _band(delay.high, delay.low, _DELAY_FACTORS)
    if "late" in bands:
        has_late_cost = shop.job["late_cost"] > 0
        late_cost = shop.job["late_cost"][has_late_cost]
        is_late = (end > shop.job["due"])[has_late_cost]
        _, heavier, lighter = capped_mean_weights(late_cost, is_late)
        bands["late"] = _band(heavier, min(lighter, _positive_lower_quartile(late_cost)), _COUNT_FACTORS)
    return bands


class Temperatures:
    """A geometric cooling schedule that slows down inside the bands, most of all in those of the largest terms.

    The factors ``hot`` and ``cold`` multiply the ends of all bands.

    Attributes
    ----------
    typical_change
        What a typical move changes the whole cost by. It is the unit of penalties, and of the temperatures of phase 1.
    """

    def __init__(self, bands: dict[str, Band], hot: float, cold: float) -> None:
        changes, hot_ends, cold_ends = np.array(list(bands.values())).T
        self.typical_change = float(changes.sum())

        # The grid holds the logarithms of temperatures in that unit, from the hottest to the coldest.
        log_cold = np.log(cold_ends / self.typical_change * cold)
        log_hot = np.log(hot_ends / self.typical_change * hot)
        log_hot = np.maximum(log_hot, log_cold + _MIN_LOG_WIDTH)
        self._grid = np.linspace(log_hot.max(), log_cold.min(), _GRID_POINTS)

        # The time spent at a grid point is set by the largest term whose band holds it.
        is_in_band = (self._grid <= log_hot[:, None]) & (self._grid >= log_cold[:, None])
        band_dwell = (changes[:, None] / self.typical_change) ** _DWELL_EXPONENT
        dwell = (is_in_band * band_dwell).max(axis=0, initial=_GAP_DWELL)
        self._shares = (np.cumsum(dwell) - dwell[0]) / (dwell.sum() - dwell[0])

    def at(self, share: float) -> float:
        """Return the temperature after a share of the cooling, from 0 to 1."""
        return self.typical_change * float(np.exp(np.interp(share, self._shares, self._grid)))
