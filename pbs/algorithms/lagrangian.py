"""The Lagrangian bound, on the budget of a search."""

import math

import numpy as np

from pbs.algorithms import slots
from pbs.algorithms.parameters import NoParams
from pbs.algorithms.registry import Algorithm
from pbs.algorithms.search import Search
from pbs.algorithms.slots.annealer import ROUNDS_A_SECOND
from pbs.core.bound.grid import Grid, cost_granule, make_grid
from pbs.core.bound.pricing import new_prices
from pbs.core.bound.volume import LEAST_STRIDE, climb, new_volume

_STEPS_WITHOUT_A_CLOCK = 5000
_STALLED_STEPS = 2000
_VISITS_A_CHUNK = 1_000_000


class Prover:
    """Turns computed bounds into certain ones."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.granule = cost_granule(search.problem)

    def claim(self, bound: float, error: float = 1e-10) -> None:
        """Allow for a relative ``error``, then round up to a cost that a schedule can have."""
        cost = self.search.cost
        if not math.isfinite(bound):
            return
        safe = max(0.0, bound - error * cost)
        if self.granule > 4 * error * cost:
            safe = math.ceil(safe / self.granule - 1e-9) * self.granule
        self.search.raise_bound(cost if max(safe, bound + error * cost) >= cost else safe)


def horizon_of(search: Search) -> float:
    """A little past the best schedule. Any horizon gives a valid bound."""
    assert search.best is not None
    return float(search.best.end.max() + search.problem.job["duration"].max())


def raise_prices(search: Search, grid: Grid, tolerance: float = 1e-6) -> np.ndarray:
    """Raise the search's bound until it gains less than ``tolerance``, or the budget ends. Returns the job prices."""
    prover, state, volume = Prover(search), new_prices(grid), new_volume(grid)
    status = volume.status[0]
    visits = (grid.kind["hi"] - grid.kind["lo"] + 1).sum() * grid.horizon
    mark = (0, -math.inf)
    prover.claim(status["bound"])
    while len(grid.item) and search.running():
        steps = int(min(1 + _VISITS_A_CHUNK // visits, 200, search.max_iterations - search.iterations))
        climb(grid, state, volume, search.cost, steps)
        search.iterations += steps
        prover.claim(status["bound"])
        if status["bound"] > mark[1] + tolerance * search.cost:
            mark = (status["steps"], status["bound"])
        elif status["steps"] > mark[0] + _STALLED_STEPS and status["stride"] <= 10 * LEAST_STRIDE:
            break
    return volume.price


def find_schedule(search: Search, share: float, seconds_a_job: float) -> None:
    """Run ``slots`` on a ``share`` of the time, or for a fixed number of rounds if the run has to repeat."""
    jobs, timed = len(search.instance), search.max_iterations == math.inf
    seconds = min(share * search.time_limit, max(seconds_a_job * jobs, 0.05)) if timed else share * search.time_limit
    with search.stage(seconds, math.inf if timed else round(seconds_a_job * jobs * ROUNDS_A_SECOND)):
        slots.run(search, slots.Params())


def run(search: Search, _: NoParams) -> None:
    """An iteration is one step of the prices. They aim at the cost of a quick schedule."""
    find_schedule(search, 0.1, 0.0003)
    seconds = 5 if search.time_limit == math.inf else search.time_limit
    raise_prices(search, make_grid(search.problem, horizon_of(search), min(max(5e5 * seconds, 3e5), 5e7)))


def bound_beside(search: Search) -> None:
    """Give ``search`` a bound, in a quarter of its time. The schedule made on the way is not passed on."""
    steps = None if search.max_iterations == math.inf else _STEPS_WITHOUT_A_CLOCK
    aside = Search(search.instance, search.seed, search.time_limit / 4, steps)
    aside.watch = lambda _: setattr(aside, "interrupted", not search.in_time())
    run(aside, NoParams())
    search.raise_bound(aside.lower_bound or 0.0)


ALGORITHM = Algorithm(run, NoParams, "the Lagrangian bound of the time-indexed model")
