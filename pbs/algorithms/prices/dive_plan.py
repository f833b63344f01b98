"""Fit dives to a budget: how fine their grid is, and how many there are."""

from typing import NamedTuple

from pbs.algorithms.prices.step_choice import CYCLES_PER_SECOND, choose_layout, choose_step
from pbs.core.prices.grid_builder import make_shop_grid
from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.prices.shop_layout import cycles_per_step
from pbs.core.prices.step_calendar import make_clock
from pbs.core.shop.shop_problem import ShopProblem, time_origin

# These constants are tuned. They measure a budget by how many price updates of the whole grid it would pay for.
_HORIZON_FACTOR = 1.3  # The grid is this much longer than the starting schedule.
_MAX_CLASSES = 6  # The most classes of batch lengths in a family.
_MAX_STEPS_PER_BATCH = 60  # A finer grid than this gains nothing.
_MIN_STEPS_PER_BATCH = 5  # A coarser grid than this is no guide.
_WANTED_UPDATES = 4000  # The grid is made coarser until the budget pays for this many updates.
_COARSE_STEPS_PER_BATCH = 16  # It gets coarser than this only to reach `_MIN_UPDATES`.
_MIN_UPDATES = 200  # With fewer updates, a dive is not worth making.
_UPDATES_PER_DIVE = 1200  # A budget of this many updates goes into a single dive.
_LONG_SPAN = 120  # In mean durations. A dive through a longer grid needs more updates in proportion.
_MANY_MACHINES = 20  # So does a dive for more machines than this.
_DIVES_EXPONENT = 0.75  # Most of any further time goes into more dives, and the rest into longer ones.
_MAX_DIVES = 400


class DivePlan(NamedTuple):
    """The grid of a shop, and how many dives each thread makes on it."""

    grid: ShopGrid
    dives: int


def plan_dives(shop: ShopProblem, makespan: float, seconds: float, dives_factor: float) -> DivePlan | None:
    """Return the finest useful grid for a budget, or None if there is none. The makespan sets the horizon."""
    origin = time_origin(shop)
    span = _HORIZON_FACTOR * (makespan - origin) + shop.mean_duration
    choice = choose_layout(shop, span, seconds, _WANTED_UPDATES, is_relaxation=False, max_classes=_MAX_CLASSES)
    if choice is None:
        return None
    length_factor = max(1.0, span / shop.mean_duration / _LONG_SPAN)
    least_step = max(
        min(choice.least_step, shop.mean_duration / _COARSE_STEPS_PER_BATCH),
        choice.least_step * length_factor * _MIN_UPDATES / _WANTED_UPDATES,
        choice.shortest_step,
        shop.mean_duration / _MAX_STEPS_PER_BATCH,
    )
    if least_step > shop.mean_duration / _MIN_STEPS_PER_BATCH:
        return None
    clock = make_clock(origin, choose_step(choice.layout, least_step), origin + span, is_relaxation=False)
    updates = seconds * CYCLES_PER_SECOND / (clock.steps * cycles_per_step(choice.layout))
    updates_per_dive = _UPDATES_PER_DIVE * length_factor * max(1.0, len(shop.machine) / _MANY_MACHINES)
    dives = min(dives_factor * (updates / updates_per_dive) ** _DIVES_EXPONENT, _MAX_DIVES)
    return DivePlan(make_shop_grid(choice.layout, clock), max(1, round(dives)))
