"""Local search by best improvement (RVND, Algorithm 6). It can pause anywhere, inside a scan too."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pbs.core.jit import helper, inline, kernel
from pbs.core.moves import Best, apply_best, forget, new_best
from pbs.core.neighbourhoods import BATCH_INSERTION_FIDELIS, scan
from pbs.core.perturbations import random_batch
from pbs.core.plan import Plan, length, refresh
from pbs.core.problem import Problem
from pbs.core.rng import below
from pbs.model.operators import NEIGHBOURHOODS

RVND, SINGLE, ROUNDS = range(3)  # a new random order after each success; one random scan; a fixed order, repeated
CHUNK = 500_000  # job evaluations between two looks at the clock
_CURSOR = np.dtype([(name, "i8") for name in ("failures", "turn", "scanning", "source", "sources_end", "target")])


class Descent(NamedTuple):
    kinds: np.ndarray  # the neighbourhoods, in their present order
    mode: int
    cursor: np.ndarray  # (1,) where the search stands
    best: Best
    scans: np.ndarray  # (neighbourhoods,) scans finished
    successes: np.ndarray  # (neighbourhoods,) those that improved


def new_descent(names: Sequence[str], mode: int) -> Descent:
    kinds = np.array([NEIGHBOURHOODS.index(name) for name in names])
    scans = np.zeros(len(NEIGHBOURHOODS), np.int64)
    return Descent(kinds, mode, np.zeros(1, _CURSOR), new_best(), scans, scans.copy())


def descend(problem: Problem, plan: Plan, descent: Descent, rng: np.ndarray, running: Callable[[], bool]) -> float:
    """Improve the plan until no move does or ``running`` turns false. Returns its cost."""
    done, cost = _advance(problem, plan, descent, rng, True)
    while not done and running():
        done, cost = _advance(problem, plan, descent, rng, False)
    return cost


@helper
def _continue_scan(plan: Plan, descent: Descent, capacity: float, kind: int) -> bool:
    """Scan on until the chunk is used up. Returns whether the scan is complete."""
    cursor, score, batches = descent.cursor[0], descent.best.score[0], plan.line[-1]
    jobs_a_batch = 1 + len(plan.seat) // batches
    while cursor.source < cursor.sources_end:
        if score.work > CHUNK:
            return False
        size = length(plan, cursor.source)
        # So few targets at a time that even walking every move fits in a few chunks.
        stop = min(batches, cursor.target + 1 + 8 * CHUNK // (1 + size * jobs_a_batch * len(plan.seat)))
        if size:
            scan(plan, descent.best, capacity, kind, cursor.source, cursor.target, stop)
            score.work += size * (stop - cursor.target) * jobs_a_batch
        cursor.target = stop
        if stop == batches:
            cursor.source, cursor.target = cursor.source + 1, 0
    return True


@inline
def _begin_scan(plan: Plan, descent: Descent, rng: np.ndarray, cost: float) -> None:
    cursor, kinds = descent.cursor[0], descent.kinds
    if descent.mode == ROUNDS:
        cursor.turn = (cursor.turn + 1) % len(kinds)
    else:
        cursor.turn = cursor.failures
        drawn = cursor.turn + below(rng, len(kinds) - cursor.turn)
        kinds[cursor.turn], kinds[drawn] = kinds[drawn], kinds[cursor.turn]
    cursor.scanning, cursor.source, cursor.sources_end, cursor.target = 1, 0, plan.line[-1], 0
    if kinds[cursor.turn] == BATCH_INSERTION_FIDELIS:
        cursor.source = random_batch(plan, rng)
        cursor.sources_end = cursor.source + 1
    forget(descent.best, False, plan.tolerance + 1e-12 * cost)


@kernel
def _advance(problem: Problem, plan: Plan, descent: Descent, rng: np.ndarray, begin: bool) -> tuple[bool, float]:
    cursor, score = descent.cursor[0], descent.best.score[0]
    if begin:
        cursor.failures, cursor.turn, cursor.scanning = 0, -1, 0
    score.work = 0
    cost = refresh(problem, plan)
    while cursor.failures < len(descent.kinds):
        if not cursor.scanning:
            _begin_scan(plan, descent, rng, cost)
        kind = descent.kinds[cursor.turn]
        if not _continue_scan(plan, descent, problem.capacity, kind):
            return False, cost
        cursor.scanning = 0
        cursor.failures += 1
        descent.scans[kind] += 1
        if score.change < -(plan.tolerance + 1e-12 * cost):
            apply_best(plan, descent.best)
            before, cost = cost, refresh(problem, plan)
            score.work += 10 * len(plan.seat)
            if cost < before:  # false only by rounding, which must not keep the search going for ever
                descent.successes[kind] += 1
                cursor.failures = 0
        if descent.mode == SINGLE:
            break
    return True, cost
