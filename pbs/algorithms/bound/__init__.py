"""The algorithm ``bound``, which computes the Lagrangian lower bound within the budget of a search.

``grid_refinement`` chooses a sequence of time grids, and ``ascent`` raises the bound on each of them. The kernels are
in ``pbs.core.bound``. A shop has a bound of its own, in ``shop_bound``.
"""

import math

from pbs.algorithms import slots
from pbs.algorithms.annealing.budget import ROUNDS_PER_SECOND
from pbs.algorithms.bound.grid_refinement import maximise_bound
from pbs.algorithms.bound.multipliers import DualSolution, initial_multipliers
from pbs.algorithms.slots.beam_search import warm_up_beam_search
from pbs.core.bound.grid import make_grid
from pbs.core.bound.separation import find_violated_cuts
from pbs.core.bound.shortlist_pricing import new_usage
from pbs.model.rules import RULES_OF_0_2_0
from pbs.search.algorithm import Algorithm
from pbs.search.parameters import NoParams
from pbs.search.proof import Prover
from pbs.search.search import Search

__all__: list[str] = []

# The multipliers need a schedule only as a starting point and a target, so a quick one will do. It gets this much time
# per job, but no less than the minimum, and no more than the given share of the time limit.
_SCHEDULE_SECONDS_PER_JOB = 0.0003
_MIN_SCHEDULE_SECONDS = 0.05
_SCHEDULE_TIME_SHARE = 0.1
# A shop's schedule gets more time per job. If it is still infeasible, it gets a further share of the time limit, or
# that many times the iterations.
_SHOP_SECONDS_PER_JOB = 0.002
_FEASIBILITY_TIME_SHARE = 0.5
_FEASIBILITY_FACTOR = 5

# The finest grid's `pricing_work` grows with the time limit, within this range, so that the multipliers get about the
# same number of iterations whatever the limit.
_GRID_WORK_PER_SECOND = 8e5
_MIN_GRID_WORK = 3e5
_MAX_GRID_WORK = 5e7
# Without a time limit, the grid is chosen as if the limit were this.
_ASSUMED_SECONDS = 2

# A bound that accompanies another algorithm gets this share of its time limit.
_ADDED_BOUND_TIME_SHARE = 0.25
# If that algorithm has an iteration limit, the bound gets this one, so that it is reproducible too.
_ADDED_BOUND_ITERATIONS = 10_000


def choose_horizon(search: Search) -> float:
    """Return a time a little after the end of the best schedule. Any horizon gives a valid bound."""
    assert search.best is not None
    return float(search.best.end.max() + search.problem.job["duration"].max())


def find_schedule(search: Search, time_share: float, seconds_per_job: float) -> None:
    """Run ``slots`` for ``seconds_per_job``, and for at most ``time_share`` of the time limit.

    A search with an iteration limit gets the equivalent number of rounds instead, so that it stays reproducible.
    """
    wanted_seconds = seconds_per_job * len(search.instance)
    seconds = time_share * search.time_limit
    rounds = math.inf
    if search.repeatable:
        rounds = round(wanted_seconds * ROUNDS_PER_SECOND)
    else:
        seconds = min(seconds, max(wanted_seconds, _MIN_SCHEDULE_SECONDS))
    with search.stage(seconds, rounds):
        slots.run(search, slots.Params())


def _find_shop_schedule(search: Search) -> None:
    """Run ``shop`` briefly, and for longer if that finds no feasible schedule."""
    from pbs.algorithms import shop

    wanted_seconds = max(_SHOP_SECONDS_PER_JOB * len(search.instance), _MIN_SCHEDULE_SECONDS)
    seconds = _SCHEDULE_TIME_SHARE * search.time_limit
    rounds = round(wanted_seconds * ROUNDS_PER_SECOND) if search.repeatable else math.inf
    with search.stage(seconds if search.repeatable else min(seconds, wanted_seconds), rounds):
        shop.run(search, shop.Params())
    if search.best is None:
        with search.stage(_FEASIBILITY_TIME_SHARE * search.time_limit, _FEASIBILITY_FACTOR * rounds):
            shop.run(search, shop.Params())


def _bound_shop(search: Search) -> None:
    """Raise the bound of a shop whose search has a schedule, feasible or not."""
    from pbs.algorithms.bound.shop_bound import raise_shop_bound

    schedule = search.best or search.least_infeasible
    assert schedule is not None
    raise_shop_bound(search, float(schedule.end.max()))


def run(search: Search, _: NoParams) -> None:
    """An iteration is one update of the Lagrange multipliers. Their target is the cost of a quick schedule."""
    if search.instance.rules:
        _find_shop_schedule(search)
        _bound_shop(search)
        return
    find_schedule(search, _SCHEDULE_TIME_SHARE, _SCHEDULE_SECONDS_PER_JOB)
    seconds = _ASSUMED_SECONDS if search.time_limit == math.inf else search.time_limit
    max_work = min(max(_GRID_WORK_PER_SECOND * seconds, _MIN_GRID_WORK), _MAX_GRID_WORK)
    maximise_bound(Prover(search), choose_horizon(search), max_work)


def add_lower_bound(search: Search) -> None:
    """Spend a share of the search's time on a lower bound for it. The quick schedule that this needs is discarded."""
    iterations = _ADDED_BOUND_ITERATIONS if search.repeatable else None
    seconds = _ADDED_BOUND_TIME_SHARE * search.time_limit
    bound_search = search.subsearch(search.instance, search.seed, seconds, iterations)
    if search.instance.rules:
        from pbs.algorithms.dispatch import construct

        bound_search.offer(construct(bound_search, look_ahead=1.0, unhurried=bound_search.in_time))
        _bound_shop(bound_search)
    else:
        run(bound_search, NoParams())
    search.raise_bound(bound_search.lower_bound or 0.0)


def warm_up_with_cuts(search: Search, params: NoParams) -> DualSolution:
    """Compile every kernel of the bound, and return a dual solution with which ``exact`` can compile its own.

    Cuts are first separated after thousands of iterations, which an ordinary warm-up run never reaches.
    """
    with search.stage(search.time_limit, search.max_iterations):
        warm_up_beam_search(search)
    run(search, params)
    assert search.best is not None
    grid = make_grid(search.problem, choose_horizon(search), _MIN_GRID_WORK)
    find_violated_cuts(grid, new_usage(grid), 1.0, search.rng)
    cuts, multipliers = initial_multipliers(search.problem, search.best, grid, None)
    return DualSolution(0.0, grid, cuts, multipliers)


ALGORITHM = Algorithm(
    run,
    NoParams,
    "the Lagrangian bound of the time-indexed model",
    supports=(*RULES_OF_0_2_0, "unstaffed", "forbidden"),
    revision=3,
    brings_bound=True,
    rehearsal=run,
    rarer_kernels=warm_up_with_cuts,
)
