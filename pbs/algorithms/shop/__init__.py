"""Annealing for shops: any rule, and any objective. See docs/shop-solver.md."""

import math

from pbs.algorithms import slots
from pbs.algorithms.dispatch import Params as DispatchParams
from pbs.algorithms.shop.parts import Part, batches_in, instance_of, parts_of, with_parts
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.shop_strategy import evolve
from pbs.core.shop.dispatch_rule import dispatch
from pbs.core.solution import Solution
from pbs.search.registry import Algorithm
from pbs.search.search import Search

__all__: list[str] = []
_START_SHARE = 0.02  # of the time, after which no further look-ahead is tried
_OFFER_SECONDS = 0.2  # between two offers of the parts that are solved, since each times the whole shop


def run(search: Search, params: Params) -> None:
    """An iteration is one round: 50 moves of slots, or 200 of batches."""
    for look_ahead in DispatchParams().kappas():
        search.offer(dispatch(search.shop, look_ahead, search.in_time))
        if not search.in_time() or (not search.repeatable and search.elapsed() > _START_SHARE * search.time_limit):
            break
    start = search.best or search.nearest
    assert start is not None
    if not search.running():
        return
    parts = parts_of(search.instance)
    if len(parts) == 1 and instance_of(search.instance, parts[0]).rules:
        evolve(search, params, start)
        return

    solved = []
    jobs_left = len(search.instance)
    next_offer = 0.0
    for part in parts:
        solved.append((part, _solve_part(search, params, start, part, len(part.jobs) / jobs_left)))
        jobs_left -= len(part.jobs)
        is_last = not (jobs_left and search.running())
        if is_last or search.elapsed() >= next_offer:
            search.offer(search.solution(*with_parts(start, solved)))
            next_offer = search.elapsed() + _OFFER_SECONDS
        if is_last:
            return


def _solve_part(search: Search, params: Params, start: Solution, part: Part, share: float) -> Solution:
    """On a share of the budget that is left. It is no worse than the start's own."""
    instance = instance_of(search.instance, part)
    seconds = share * max(0.0, search.time_limit - search.elapsed())
    iterations = math.ceil(share * (search.max_iterations - search.iterations)) if search.repeatable else None
    own = search.aside(instance, search.random.getrandbits(62), seconds, iterations)
    own_start = own.solution(*batches_in(start, part))
    if start is search.initial:
        own.start_from(own_start)
    else:
        own.offer(own_start)
    if instance.rules:
        evolve(own, params, own_start)
    else:
        slots.run(own, slots.Params(threads=params.threads))
    search.iterations += own.iterations
    return own.best or own.nearest or own_start


def _rehearse_lines(search: Search, params: Params) -> None:
    SequenceAnnealer(search, params).anneal(dispatch(search.shop, 1.0, search.in_time), 1.0)


def _rehearse_all(search: Search, params: Params) -> None:
    """The small instance is plain and about tardiness, so this reaches ``slots`` and both phases."""
    evolve(search, params, dispatch(search.shop, 1.0, search.in_time))


ALGORITHM = Algorithm(
    run,
    Params,
    "annealing for shops: the default where slots does not apply",
    rehearsal=_rehearse_lines,
    rarer_kernels=_rehearse_all,
)
