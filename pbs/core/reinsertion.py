"""Take jobs or batches out of a plan, onto its bench, and put each back at its best place."""

from collections.abc import Callable

import numpy as np

from pbs.core.jit import helper, kernel
from pbs.core.moves import Best, apply_best, forget
from pbs.core.neighbourhoods import insert_batch, insert_jobs
from pbs.core.plan import Plan, length, put, refresh, take
from pbs.core.problem import Problem
from pbs.core.rng import below

JOBS, JOBS_ALONE, BATCHES = range(3)  # how the bench goes back: anywhere, in batches of their own, or whole
_CHUNK = 200_000  # jobs looked at between two looks at the clock


@helper
def _batches_in_lines(plan: Plan) -> int:
    """Where the bench begins, from the genes alone."""
    end = plan.count[0]
    while length(plan, end - 1):
        end -= 1
    return end


@helper
def _bench_seat(plan: Plan, seat: int) -> None:
    batch = np.int64(0)
    while plan.first[batch + 1] <= seat:
        batch += 1
    last = plan.first[batch + 1] - 1
    plan.order[seat], plan.order[last] = plan.order[last], plan.order[seat]
    held = take(plan, batch, np.int64(0))
    put(plan, batch, np.int64(0), held - 1)
    put(plan, np.int64(plan.count[0]), held - 1, held)


@kernel
def bench_random(plan: Plan, rng: np.ndarray, count: int, whole_batches: bool) -> None:
    """Take out ``count`` random jobs or batches. There must be so many."""
    for _ in range(count):
        end = _batches_in_lines(plan)
        if whole_batches:
            batch = below(rng, end)
            while length(plan, batch) == 0:
                batch = below(rng, end)
            held = take(plan, batch, np.int64(0))
            put(plan, np.int64(plan.count[0]), np.int64(0), held)
        else:
            _bench_seat(plan, below(rng, plan.first[end]))


@kernel
def bench_smallest_batch(plan: Plan, rng: np.ndarray) -> None:
    """Take out the jobs of a batch that has the fewest."""
    smallest, size, ties = 0, len(plan.order) + 1, 0
    for batch in range(plan.count[0]):
        if 0 < length(plan, batch) <= size:
            ties = ties + 1 if length(plan, batch) == size else 1
            size = length(plan, batch)
            if below(rng, ties) == 0:
                smallest = batch
    for _ in range(size):
        _bench_seat(plan, np.int64(plan.first[smallest]))


@kernel
def _put_some_back(problem: Problem, plan: Plan, best: Best, how: int) -> tuple[bool, float]:
    cost, best.score[0].work = refresh(problem, plan), 0
    while plan.line[-1] < plan.count[0] and best.score[0].work < _CHUNK:
        source = plan.line[-1]
        forget(best, True, plan.tolerance)
        if how == BATCHES:
            insert_batch(plan, best, source, np.int64(0), source)
        else:
            insert_jobs(plan, best, problem.capacity, source, np.int64(0), source, how == JOBS, np.bool_(True))
        apply_best(plan, best)
        cost = refresh(problem, plan)
        best.score[0].work += len(plan.seat)
    return plan.line[-1] == plan.count[0], cost


def put_back(problem: Problem, plan: Plan, best: Best, how: int, running: Callable[[], bool]) -> float | None:
    """Empty the bench and return the cost, or None if ``running`` turned false first."""
    while True:
        done, cost = _put_some_back(problem, plan, best, how)
        if done:
            return cost
        if not running():
            return None
