"""The Lagrangian bound, on the budget of a search."""

import math

from pbs.algorithms import slots
from pbs.algorithms.annealing.budget import ROUNDS_A_SECOND
from pbs.algorithms.bound.grids import raise_prices
from pbs.algorithms.bound.prices import Prices, first_prices
from pbs.core.bound.grid import make_grid
from pbs.core.bound.separation import broken_cuts
from pbs.core.bound.shortlist_pricing import new_usage
from pbs.search.parameters import NoParams
from pbs.search.proof import Prover
from pbs.search.registry import Algorithm
from pbs.search.search import Search

__all__: list[str] = []

# The prices only need a target, so a quick schedule will do.
_SCHEDULE_SHARE = 0.1
_SCHEDULE_SECONDS_A_JOB = 0.0003
_LEAST_SCHEDULE_SECONDS = 0.05

# More time buys a finer grid, so that the prices get about the same number of steps whatever the limit.
_WORK_BY_SECONDS = 8e5
_LEAST_WORK, _MOST_WORK = 3e5, 5e7
_SECONDS_WITHOUT_A_CLOCK = 2
_STEPS_WITHOUT_A_CLOCK = 10_000

_SHARE_BESIDE = 0.25  # of a search's time


def horizon_of(search: Search) -> float:
    """A little past the best schedule. Any horizon gives a valid bound."""
    assert search.best is not None
    return float(search.best.end.max() + search.problem.job["duration"].max())


def find_schedule(search: Search, share: float, seconds_a_job: float) -> None:
    """Run ``slots`` for ``seconds_a_job``, or as many rounds, and on at most a ``share`` of the time."""
    wanted_seconds = seconds_a_job * len(search.instance)
    seconds = share * search.time_limit
    rounds = math.inf
    if search.repeatable:
        rounds = round(wanted_seconds * ROUNDS_A_SECOND)
    else:
        seconds = min(seconds, max(wanted_seconds, _LEAST_SCHEDULE_SECONDS))
    with search.stage(seconds, rounds):
        slots.run(search, slots.Params())


def run(search: Search, _: NoParams) -> None:
    """An iteration is one step of the prices. They aim at the cost of a quick schedule."""
    find_schedule(search, _SCHEDULE_SHARE, _SCHEDULE_SECONDS_A_JOB)
    seconds = _SECONDS_WITHOUT_A_CLOCK if search.time_limit == math.inf else search.time_limit
    max_work = min(max(_WORK_BY_SECONDS * seconds, _LEAST_WORK), _MOST_WORK)
    raise_prices(Prover(search), horizon_of(search), max_work)


def bound_beside(search: Search) -> None:
    """Give ``search`` a bound, in a share of its time. The schedule made on the way is not passed on."""
    steps = _STEPS_WITHOUT_A_CLOCK if search.repeatable else None
    aside = search.aside(search.instance, search.seed, _SHARE_BESIDE * search.time_limit, steps)
    run(aside, NoParams())
    search.raise_bound(aside.lower_bound or 0.0)


def rehearse_cuts(search: Search, params: NoParams) -> Prices:
    """Cuts are first sought after thousands of steps, which a rehearsal never reaches."""
    run(search, params)
    assert search.best is not None
    grid = make_grid(search.problem, horizon_of(search), _LEAST_WORK)
    broken_cuts(grid, new_usage(grid), 1.0, search.rng)
    return Prices(0.0, grid, *first_prices(search.problem, search.best, grid, None))


ALGORITHM = Algorithm(
    run,
    NoParams,
    "the Lagrangian bound of the time-indexed model",
    holds=(),
    revision=2,
    brings_bound=True,
    rehearsal=run,
    rarer_kernels=rehearse_cuts,
)
