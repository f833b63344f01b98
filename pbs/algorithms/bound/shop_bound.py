"""The lower bound of a shop.

The cost of a schedule has three parts, and each gets a bound of its own: what the jobs would cost at their earliest
ends, the makespan, and the rest. The rest is bounded by the Lagrangian prices of ``pbs.core.prices``, or by the fewest
batches that the jobs need if that gives more.
"""

import math

import numpy as np

from pbs.algorithms.bound.shop_rounding import safe_bound
from pbs.algorithms.prices.pricer import Pricer
from pbs.algorithms.prices.step_choice import budget_seconds, choose_layout, choose_step, exact_step
from pbs.core.prices.grid_builder import make_shop_grid
from pbs.core.prices.shop_grid import ShopGrid
from pbs.core.prices.shop_layout import ShopLayout, make_layout
from pbs.core.prices.step_calendar import make_clock
from pbs.core.shop.job_limits import earliest_ends, fewest_batches
from pbs.core.shop.shop_problem import ShopProblem, first_openings, time_origin
from pbs.search.search import Search

_SINGLE_EPSILON = float(np.finfo(np.float32).eps)
_MAX_DRIFT = 0.01  # If rounding errors add up to more than this share of a step, the grid is of no use.
_MAX_SHORTCUT_WORK = 1e8  # The most additions for finding the quickest way between all pairs of set-up classes.

# These constants are tuned.
_HORIZON_FACTOR = 1.3  # The grid is this much longer than a schedule.
_DEADLINE_FACTOR = 3.0  # It reaches to the machines' last deadline if that makes it at most this much longer.
_MAX_CLASSES = 12
_WANTED_UPDATES = 1000  # The grid is as fine as it can be with this many updates,
_UPDATES_ON_EXACT_GRID = 250  # or with this many if it then rounds nothing.
_MAX_STEPS_PER_BATCH = 400  # A finer grid than this gains nothing.
_MAX_UPDATES = 10_000  # The prices have converged by then.
_FIRST_STEP = 0.3
_LAST_STEP = 0.001


def raise_shop_bound(search: Search, makespan: float) -> None:
    """Spend the rest of a search's budget on its lower bound. The makespan of any schedule sets the grid's horizon."""
    shop = search.shop
    batch_count, run_time = fewest_batches(shop)
    fixed_part = _cost_at_earliest_ends(shop) + shop.makespan_rate * _least_makespan(shop, run_time)
    overhead = shop.batch_cost * batch_count + shop.run_time_rate * run_time / shop.machine["speed"].max()
    search.raise_bound(safe_bound(search, fixed_part + overhead))
    grid = _relaxation(shop, makespan, budget_seconds(search)) if search.running() else None
    if grid is None:
        return

    pricer = Pricer(search, grid, cut_reach=math.inf)
    pricer.ascend(_FIRST_STEP, _LAST_STEP, deadline=1.0, max_updates=_MAX_UPDATES)
    if pricer.updates:
        status = pricer.state.status[0]
        priced_part = status["best_value"] - _pricing_error(grid, status["best_magnitude"])
        search.raise_bound(safe_bound(search, fixed_part + grid.cost_unit * priced_part))


def _cost_at_earliest_ends(shop: ShopProblem) -> float:
    job = shop.job
    end = earliest_ends(shop)
    cost = job["tardy_rate"] * np.maximum(end - job["due"], 0) + job["late_cost"] * (end > job["due"])
    return float((cost + job["flow_rate"] * (end - job["release"])).sum())


def _least_makespan(shop: ShopProblem, run_time: float) -> float:
    """Return a bound on the makespan: no job ends sooner, and all machines together do not do ``run_time`` sooner."""
    openings = np.maximum(first_openings(shop), shop.job["release"].min())
    by_opening = np.argsort(openings)
    speed = shop.machine["speed"][by_opening]
    # This is when the first k machines would be done, for each k, if they could share the work freely.
    shared_ends = (run_time + np.cumsum(speed * openings[by_opening])) / np.cumsum(speed)
    return float(max(shop.least_makespan, earliest_ends(shop).max(), shared_ends.min()))


def _relaxation(shop: ShopProblem, makespan: float, seconds: float) -> ShopGrid | None:
    """Return the finest grid that can be priced in that many seconds, or None if there is no useful one."""
    origin = time_origin(shop)
    span = _HORIZON_FACTOR * (makespan - origin) + shop.mean_duration
    span_to_deadline = float(shop.machine["deadline"].max()) - origin + shop.mean_duration
    if 0 < span_to_deadline < _DEADLINE_FACTOR * span:
        span = span_to_deadline
    choice = choose_layout(shop, span, seconds, _WANTED_UPDATES, is_relaxation=True, max_classes=_MAX_CLASSES)
    if choice is None:
        return None
    step = _step_length(choice.layout, choice.least_step, choice.shortest_step)

    # A job that is shorter than a step would make an arc of length 0.
    layout = choice.layout
    fastest_speed = np.max(np.broadcast_to(shop.machine["speed"], shop.fits.shape), axis=1, where=shop.fits, initial=0)
    clock = make_clock(origin, step, origin + span, is_relaxation=True)
    is_short = clock.to_steps(shop.job["duration"] / fastest_speed) == 0
    if is_short.all() or clock.drift > _MAX_DRIFT:
        return None
    if is_short.any():
        layout = make_layout(_without_jobs(shop, is_short), choice.classes, is_relaxation=True)
    return make_shop_grid(layout, clock)


def _step_length(layout: ShopLayout, least_step: float, shortest_step: float) -> float:
    exact = exact_step(layout, max(least_step * _UPDATES_ON_EXACT_GRID / _WANTED_UPDATES, shortest_step))
    return exact or choose_step(layout, max(least_step, layout.shop.mean_duration / _MAX_STEPS_PER_BATCH))


def _without_jobs(shop: ShopProblem, is_dropped: np.ndarray) -> ShopProblem:
    """Return a shop without some jobs, in which no schedule of the other jobs costs more than it did.

    A batch of dropped jobs may have been a shortcut between two families, so the set-ups include such shortcuts.
    """
    setup = shop.setup.copy()
    shortcuts = np.unique(shop.setup_class[shop.job["family"][is_dropped]])
    if len(shortcuts) * setup.size > _MAX_SHORTCUT_WORK:
        setup[...] = 0
    else:
        for name in ("time", "cost"):
            least = np.where(shop.setup["violation"], math.inf, shop.setup[name])
            for via in shortcuts:
                np.minimum(least, least[:, :, via, None] + least[:, None, via, :], out=least)
            setup[name] = np.where(np.isinf(least), 0, least)
        setup["violation"] = np.isinf(least)
    return shop._replace(job=shop.job[~is_dropped], fits=shop.fits[~is_dropped], setup=setup)


def _pricing_error(grid: ShopGrid, magnitude: float) -> float:
    """Return the most by which single precision can make the machines' best paths seem to earn too little.

    Each job of each batch on a path takes a few operations. Their results are at most the ``magnitude`` of their
    machine, plus the cost of an arc.
    """
    batches_per_path = grid.steps // grid.arc["steps"].min() + 1
    jobs_per_batch = grid.family["job_count"].max()
    if grid.column["units"][grid.column["job"] >= 0].min() > 0:
        jobs_per_batch = min(jobs_per_batch, grid.gain_units.max())
    operations = batches_per_path * (8 * jobs_per_batch + 4)
    return float(operations * _SINGLE_EPSILON / 2 * (magnitude + len(grid.machines) * grid.arc["cost"].max()))
