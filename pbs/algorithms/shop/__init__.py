"""The algorithm ``shop``: dives and annealing, for every constraint and objective term. See docs/shop-solver.md.

This module builds the starting solution and splits the shop into independent parts. ``method_choice`` solves each part
that is not plain. A plain part, which has identical machines and weighted tardiness as its cost, goes to ``slots``.
"""

import math

from pbs.algorithms import slots
from pbs.algorithms.dispatch import Params as DispatchParams
from pbs.algorithms.dispatch import construct
from pbs.algorithms.prices.dive_plan import plan_dives
from pbs.algorithms.prices.diver import Diver
from pbs.algorithms.shop.method_choice import solve_shop
from pbs.algorithms.shop.parts import Part, batches_in_part, independent_parts, instance_of_part, merge_solved_parts
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.shop_strategy import anneal_shop
from pbs.algorithms.slots.beam_search import warm_up_beam_search
from pbs.core.shop.dispatch_rule import dispatch
from pbs.core.solution import Solution
from pbs.model.rules import RULES_OF_0_2_0
from pbs.search.algorithm import Algorithm
from pbs.search.search import Search

__all__: list[str] = []

_DISPATCH_SHARE = 0.02  # The share of the time limit after which the dispatching rule tries no further look-ahead.
_HURRY_SHARE = 0.7  # The share after which it finishes its first schedule quickly, to leave time for annealing.
_HURRY_SHARE_WITH_PLAN = 0.2  # The same if the user's plan is feasible, so that the rule's schedule matters less.
_OFFER_SECONDS = 0.2  # The least time between two offers of the parts solved so far. Each one times the whole shop.
_WARM_UP_SECONDS = 1.0  # The budget that the dive of the warm-up is planned for.
_WARM_UP_ITERATIONS = 1000  # It needs far fewer than this.
_SEED_BITS = 62  # The size of the random seed for a part's search.


def run(search: Search, params: Params) -> None:
    """Improve the schedule of the dispatching rule by annealing. An iteration is 50 slot moves or 200 batch moves."""
    start = _starting_solution(search)
    if not search.running():
        return
    parts = independent_parts(search.instance)
    if len(parts) == 1 and instance_of_part(search.instance, parts[0]).rules:
        solve_shop(search, params, start)
    else:
        _solve_parts(search, params, start, parts)


def _starting_solution(search: Search) -> Solution:
    """Run the dispatching rule, and return the best solution that the search then knows, feasible or not."""

    def unhurried() -> bool:
        has_plan = search.initial is not None and search.best is not None
        share = _HURRY_SHARE_WITH_PLAN if has_plan else _HURRY_SHARE
        return search.in_time() and (search.repeatable or search.elapsed() < share * search.time_limit)

    for look_ahead in DispatchParams().kappas():
        search.offer(construct(search, look_ahead, unhurried))
        if not search.in_time():
            break
        if not search.repeatable and search.elapsed() > _DISPATCH_SHARE * search.time_limit:
            break
    start = search.best or search.least_infeasible
    assert start is not None
    return start


def _solve_parts(search: Search, params: Params, start: Solution, parts: list[Part]) -> None:
    """Solve the parts in turn, each on a share of the budget in proportion to its jobs."""
    solved = []
    jobs_left = len(search.instance)
    next_offer = 0.0
    for part in parts:
        share = len(part.jobs) / jobs_left
        solved.append((part, _solve_part(search, params, start, part, share)))
        jobs_left -= len(part.jobs)
        is_last = jobs_left == 0 or not search.running()
        if is_last or search.elapsed() >= next_offer:
            search.offer(search.solution(*merge_solved_parts(start, solved)))
            next_offer = search.elapsed() + _OFFER_SECONDS
        if is_last:
            return


def _solve_part(search: Search, params: Params, start: Solution, part: Part, share: float) -> Solution:
    """Solve one part on a share of the remaining budget. The result is no worse than that part of ``start``."""
    instance = instance_of_part(search.instance, part)
    seconds = share * max(0.0, search.time_limit - search.elapsed())
    iterations = math.ceil(share * (search.max_iterations - search.iterations)) if search.repeatable else None
    part_search = search.subsearch(instance, search.random.getrandbits(_SEED_BITS), seconds, iterations)
    part_start = part_search.solution(*batches_in_part(start, part))
    if start is search.initial:
        part_search.start_from(part_start)
    else:
        part_search.offer(part_start)

    if instance.rules:
        solve_shop(part_search, params, part_start)
    else:
        slots.run(part_search, slots.Params(threads=params.threads))
    search.iterations += part_search.iterations
    search.counters.update(part_search.counters)
    return part_search.best or part_search.least_infeasible or part_start


def _warm_up_sequence_kernels(search: Search, params: Params) -> None:
    """Call the kernels of the dispatching rule and of phase 2."""
    annealer = SequenceAnnealer(search, params)
    start = dispatch(search.shop, look_ahead=1.0, in_time=search.in_time)
    annealer.anneal(start, deadline=1.0)


def _warm_up_all_kernels(search: Search, params: Params) -> None:
    """Call the kernels of ``slots``, of both phases and of a dive. A plain instance reaches all of them."""
    start = dispatch(search.shop, look_ahead=1.0, in_time=search.in_time)
    anneal_shop(search, params, start)
    plan = plan_dives(search.shop, float(start.end.max()), _WARM_UP_SECONDS, params.dives)
    assert plan is not None
    with search.stage(math.inf, _WARM_UP_ITERATIONS):
        warm_up_beam_search(search)
        Diver(search).dive(plan.grid, deadline=0.0)


ALGORITHM = Algorithm(
    run,
    Params,
    "annealing for shops: the default where slots does not apply",
    supports=(*RULES_OF_0_2_0, "unstaffed", "forbidden"),
    revision=3,
    rehearsal=_warm_up_sequence_kernels,
    rarer_kernels=_warm_up_all_kernels,
)
