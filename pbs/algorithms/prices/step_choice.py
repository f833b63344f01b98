"""Choose the classes of batch lengths and the time step of a shop's grid, so that pricing fits a budget."""

import math
from typing import NamedTuple

import numpy as np

from pbs.algorithms.annealing.budget import ROUNDS_PER_SECOND
from pbs.core.prices.shop_layout import ShopLayout, cycles_per_step, make_layout
from pbs.core.rounding import EPSILON
from pbs.core.shop.shop_problem import ShopProblem, first_openings, time_origin
from pbs.search.search import Search

# The kernels estimate their work in processor cycles. This rough speed converts it into seconds and iterations.
CYCLES_PER_SECOND = 2e9

# These limit the memory, and the time in which Ctrl-C goes unnoticed.
_MAX_STEPS = 16_384
_MAX_UPDATE_CYCLES = 2e8

_CLASS_COUNTS = (12, 6, 3, 1)  # The numbers of classes of batch lengths per family that are tried.
_MIN_STEPS_PER_CLASS = 4  # More classes are only worth it if a mean batch then still has this many steps for each.
_SECONDS_PER_ARC = 6e-5  # About how long it takes to build a layout and a grid.
_MAX_BUILDING_SHARE = 0.15  # of the budget

_MAX_PARTS = 400  # An exact step is at least this part of the shortest batch.
_STEP_CANDIDATES = 64  # Evenly spaced candidates for the step length, from the least one to twice that.
_MAX_SAMPLE = 32  # The most common batch lengths add the candidates that divide them.
_COARSENESS_WEIGHT = 0.05  # How much a longer step counts against it, beside the mean error of the batch lengths.


class LayoutChoice(NamedTuple):
    """A layout, and how fine its grid can be."""

    layout: ShopLayout
    classes: int  # the most classes of batch lengths in a family
    least_step: float  # for the wanted number of updates
    shortest_step: float  # for any number


def budget_seconds(search: Search) -> float:
    """Return the remaining budget in seconds. An iteration limit takes precedence, to be reproducible."""
    if search.repeatable:
        return (search.max_iterations - search.iterations) / ROUNDS_PER_SECOND
    return search.time_limit - search.elapsed()


def choose_layout(
    shop: ShopProblem, span: float, seconds: float, updates: float, is_relaxation: bool, max_classes: int
) -> LayoutChoice | None:
    """Return a layout for a grid of the length ``span`` that is to get that many updates in that many seconds.

    Return None if even building it would take too much of that time.
    """
    if seconds <= 0:
        return None
    lengths = np.unique(np.column_stack((shop.job["family"], shop.job["duration"])), axis=0)
    distinct_lengths = np.bincount(lengths[:, 0].astype(np.int64), minlength=len(shop.setup_class))
    machines_per_family = (shop.capacity >= 0).sum(axis=0)
    building_seconds = _MAX_BUILDING_SHARE * seconds
    for classes in sorted({min(count, max_classes, distinct_lengths.max()) for count in _CLASS_COUNTS}, reverse=True):
        needed_seconds = _SECONDS_PER_ARC * (machines_per_family @ np.minimum(distinct_lengths, classes))
        if needed_seconds > building_seconds / min(classes, 2):
            continue
        building_seconds -= needed_seconds / 2
        layout = make_layout(shop, classes, is_relaxation)
        cycles = span * cycles_per_step(layout)  # for one update, with a step of 1
        shortest_step = max(span / _MAX_STEPS, cycles / _MAX_UPDATE_CYCLES)
        least_step = max(shortest_step, cycles * updates / (seconds * CYCLES_PER_SECOND))
        if classes == 1 or shop.mean_duration / least_step >= _MIN_STEPS_PER_CLASS * classes:
            return LayoutChoice(layout, classes, least_step, shortest_step)
    return None


def exact_step(layout: ShopLayout, least_step: float) -> float:
    """Return the longest step that divides all batch lengths, set-ups and release dates, or 0 if it is too short.

    It need not be a round number, so the unit of time does not matter.
    """
    shop = layout.shop
    durations = [duration for kind in layout.kinds for duration in kind.durations]
    waits = np.append(shop.job["release"], first_openings(shop)) - time_origin(shop)
    lengths = np.unique(np.concatenate((durations, shop.setup["time"].ravel(), waits)))
    lengths = lengths[lengths > 0]
    if not len(lengths):
        return 0.0
    error = 8 * EPSILON * (abs(time_origin(shop)) + lengths[-1])
    # The shortest batch is divided into ever more parts. Unlike a wait, its length has no error from the origin.
    shortest = min((duration for duration in durations if duration > 0), default=lengths[0])
    for parts in range(1, min(int(shortest / least_step), _MAX_PARTS) + 1):
        step = shortest / parts
        # A few lengths rule most steps out.
        if all(np.abs(some - np.rint(some / step) * step).max() <= error for some in (lengths[:_MAX_SAMPLE], lengths)):
            return step
    return 0.0


def choose_step(layout: ShopLayout, least_step: float) -> float:
    """Return a step length of ``least_step`` or more that loses as little as possible to rounding."""
    if exact := exact_step(layout, least_step):
        return exact
    durations, counts = np.unique(np.concatenate([kind.durations for kind in layout.kinds]), return_counts=True)
    common = durations[np.argsort(-counts, kind="stable")[:_MAX_SAMPLE]]
    divisors = [
        duration / parts
        for duration in common
        for parts in range(max(1, math.ceil(duration / least_step / 2)), int(duration / least_step) + 1)[-_MAX_SAMPLE:]
    ]
    steps = np.concatenate((least_step * np.linspace(1, 2, _STEP_CANDIDATES), divisors))
    sample = slice(None, None, 1 + len(durations) // 1000)
    in_steps = durations[sample] / steps[:, None]
    rounded = np.floor(in_steps + 1e-9) if layout.is_relaxation else np.maximum(np.rint(in_steps), 1)
    mean_error = np.average(np.abs(in_steps - rounded), axis=1, weights=counts[sample])
    return float(steps[np.argmin(steps * (mean_error + _COARSENESS_WEIGHT))])
