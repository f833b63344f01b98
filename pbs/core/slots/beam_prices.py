"""The prices with which the beam search estimates the cost of finishing a partial schedule.

Machine time has a price, which is the weight of the late jobs that it would hold up. Each job needs a share of a batch,
and so pays for some machine time. Its *price* at a given time is the least that it can still cost, in tardiness plus
that payment. The estimate is the sum of the remaining jobs' prices, less the value of the machine time that is left.

The prices come from a known schedule. They are no bound, and serve only to rank partial schedules.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.job_cost import job_cost
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import inline
from pbs.core.problem import TINY, Problem, smallest_positive_weight
from pbs.core.solution import Solution, ends_of

_GRID_STEPS = 127  # The tables divide the horizon into this many steps.
_HORIZON_FACTOR = 1.1  # The horizon is this many times the known schedule's makespan.
_MIN_TIME_PRICE = 1e-3  # As a fraction of the lightest weight. It makes wasted time count even if no job is late.

_PRICED_JOB = np.dtype(
    [
        ("duration", "f8"),
        ("due", "f8"),
        ("weight", "f8"),
        ("machine_time", "f8"),  # the machine time that the job pays for
        ("best_end", "f8"),  # the completion time at which it costs least
        ("least_price", "f8"),  # what it then costs
    ]
)


class PriceSettings(NamedTuple):
    """The assumptions behind a set of prices. None suits all instances, so each pass of the search draws its own."""

    duration_offset: float  # a job pays for its own processing time plus this many mean processing times
    size_exponent: float  # above 1, large jobs pay more than in proportion to their size
    time_price_factor: float  # a factor on the price of machine time
    batch_influence: float  # from 0 to 1: how far a job pays for its share of its own batch in the known schedule


@by_reference
class Prices(NamedTuple):
    """The prices for n jobs. The tables have a column for each point of a time grid, the last beyond the horizon."""

    job: np.ndarray  # (n,) of _PRICED_JOB
    time_price: np.ndarray  # (points,) the price per unit of machine time, for a batch that ends at that point
    time_value: np.ndarray  # (points,) the value of all the time of one machine from that point on
    later_price: np.ndarray  # (n, points) the least that a job costs if it ends at that point or a later one
    steps_per_time: float


def make_prices(problem: Problem, known: Solution, settings: PriceSettings) -> Prices:
    """Return prices that reflect the late jobs and the machine time of a known schedule."""
    job = problem.job
    mean_duration = float(job["duration"].mean()) or 1.0
    step = _HORIZON_FACTOR * max(known.end.max(), mean_duration) / _GRID_STEPS
    grid = step * np.arange(_GRID_STEPS + 2)
    late_weight = _late_weight_after(problem, known, grid, mean_duration)
    late_weight += _MIN_TIME_PRICE * smallest_positive_weight(problem)
    time_price = settings.time_price_factor * late_weight / len(problem.free)

    priced = np.zeros(len(job), _PRICED_JOB)
    for field in ("duration", "due", "weight"):
        priced[field] = job[field]
    priced["machine_time"] = _machine_times(problem, known, settings, mean_duration)

    # A job costs least at a point of the grid, at its earliest end, or at its due date.
    earliest_end = job["release"] + job["duration"]
    last_end_on_time = np.maximum(job["due"], earliest_end)
    ends = np.column_stack((np.maximum(grid, earliest_end[:, None]), last_end_on_time))
    costs = job["weight"][:, None] * np.maximum(ends - job["due"][:, None], 0)
    costs += priced["machine_time"][:, None] * np.interp(ends, grid, time_price)
    priced["best_end"] = ends[np.arange(len(job)), costs.argmin(axis=1)]
    priced["least_price"] = costs.min(axis=1)

    later_price = np.minimum.accumulate(costs[:, -2::-1], axis=1)[:, ::-1].copy()
    later_price[:, -1] = np.inf  # Beyond the horizon, a job cannot go back to a point of the grid.
    # Machine time is used, on average, half a batch before the batch ends.
    value_per_step = step * np.interp(grid + (step - mean_duration) / 2, grid, time_price)
    time_value = np.cumsum(value_per_step[::-1])[::-1].copy()
    return Prices(priced, time_price, time_value, later_price, 1 / step)


def _late_weight_after(problem: Problem, known: Solution, grid: np.ndarray, mean_duration: float) -> np.ndarray:
    """Return, for each point of the grid, the weight of the late jobs that end after it, smoothed over one batch."""
    ends = ends_of(known)
    late_weight = problem.job["weight"] * (ends > problem.job["due"])
    share_after = np.clip((ends - grid[:, None]) / mean_duration, 0, 1)
    return (share_after * late_weight).sum(axis=1)


def _machine_times(problem: Problem, known: Solution, settings: PriceSettings, mean_duration: float) -> np.ndarray:
    """Divide the machine time of a schedule among its jobs, by their sizes and processing times."""
    job = problem.job
    size = (job["size"] / problem.capacity) ** settings.size_exponent
    share = size * (job["duration"] + settings.duration_offset * mean_duration) + TINY
    counts = np.diff(known.first)
    batch_shares = np.add.reduceat(share[known.jobs], known.first[:-1])
    observed = np.empty(len(job))
    observed[known.jobs] = share[known.jobs] * np.repeat((known.end - known.start) / batch_shares, counts)
    # A family whose batches are seldom full needs more time per job.
    family = job["family"]
    by_family = share * np.bincount(family, observed)[family] / np.bincount(family, share)[family]
    return by_family + settings.batch_influence * (observed - by_family)


@inline
def _interpolate(table: np.ndarray, position: float) -> float:
    """Return a table's value at a position on the grid. Beyond the horizon it is that at the horizon."""
    position = min(position, _GRID_STEPS)
    point = int(position)
    before = table[unsigned(point)]
    return before + (position - point) * (table[unsigned(point + 1)] - before)


@inline
def job_price(prices: Prices, index: int, time: float) -> float:
    """Return the least that a job costs if it starts no earlier than ``time``."""
    job = prices.job[unsigned(index)]
    end = time + job.duration
    if end <= job.best_end:
        return job.least_price
    position = min(end * prices.steps_per_time, _GRID_STEPS)
    price_now = job_cost(job, end) + job.machine_time * _interpolate(prices.time_price, position)
    return min(price_now, prices.later_price[unsigned(index), unsigned(int(position) + 1)])


@inline
def value_of_time_from(prices: Prices, time: float) -> float:
    """Return the value of one machine that is free from ``time`` on."""
    return _interpolate(prices.time_value, time * prices.steps_per_time)
