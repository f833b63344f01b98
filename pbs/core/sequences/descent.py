"""Local search by best improvement (RVND, Algorithm 6). It can pause anywhere, inside a scan too.

While ``cursor.scanning`` is set, ``best`` holds the best move among the sources before ``cursor.source``, and among the
targets before ``cursor.target`` for that source. With RVND, the first ``cursor.failures`` of ``kinds`` are the
neighbourhoods that have failed since the last improvement.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.primitives.rng import below
from pbs.core.problem import Problem
from pbs.core.sequences.moves import BestMove, apply_best, new_best_move, seek_improvement
from pbs.core.sequences.neighbourhoods import BATCH_INSERTION_FIDELIS, scan
from pbs.core.sequences.perturbations import random_batch
from pbs.core.sequences.state import Sequences, first_removed, jobs_in, refresh
from pbs.model.operators import NEIGHBOURHOODS

RVND = 0  # a new random order of the neighbourhoods after each success
SINGLE = 1  # one scan of a random one
ROUNDS = 2  # a fixed order, repeated

_CHUNK = 500_000  # jobs looked at between two looks at the clock
_WORST_CASE_CHUNKS = 8  # that one call of scan may take, if no move is ruled out by its bound
_WORK_TO_APPLY = 10  # making a move takes about as long as looking at every job so many times
_CURSOR = np.dtype(
    [
        ("failures", "i8"),  # scans in a row that found nothing
        ("turn", "i8"),  # the place in kinds of the present scan
        ("scanning", "i8"),
        ("source", "i8"),
        ("sources_end", "i8"),
        ("target", "i8"),
    ]
)


class Descent(NamedTuple):
    kinds: np.ndarray  # the neighbourhoods, in their present order
    mode: int
    cursor: np.ndarray  # (1,) of _CURSOR
    best: BestMove
    scans: np.ndarray  # (neighbourhoods,) scans finished
    successes: np.ndarray  # (neighbourhoods,) those that improved


def new_descent(names: Sequence[str], mode: int) -> Descent:
    kinds = np.array([NEIGHBOURHOODS.index(name) for name in names])
    scans = np.zeros(len(NEIGHBOURHOODS), np.int64)
    return Descent(kinds, mode, np.zeros(1, _CURSOR), new_best_move(), scans, scans.copy())


def descend(
    problem: Problem, state: Sequences, descent: Descent, rng: np.ndarray, running: Callable[[], bool]
) -> float:
    """Improve the solution until no move does or ``running`` turns false. Returns its cost."""
    done, cost = _advance(problem, state, descent, rng, True)
    while not done and running():
        done, cost = _advance(problem, state, descent, rng, False)
    return cost


@inline
def _least_gain(state: Sequences, cost: float) -> float:
    return state.tolerance + 1e-12 * cost


@inline
def _begin_scan(state: Sequences, descent: Descent, rng: np.ndarray, cost: float) -> None:
    cursor, kinds = descent.cursor[0], descent.kinds
    if descent.mode == ROUNDS:
        cursor.turn = (cursor.turn + 1) % len(kinds)
    else:  # draw one of those that have not failed yet
        cursor.turn = cursor.failures
        drawn = cursor.turn + below(rng, len(kinds) - cursor.turn)
        kinds[cursor.turn], kinds[drawn] = kinds[drawn], kinds[cursor.turn]
    cursor.scanning = 1
    cursor.target = 0
    if kinds[cursor.turn] == BATCH_INSERTION_FIDELIS:
        cursor.source = random_batch(state, rng)
        cursor.sources_end = cursor.source + 1
    else:
        cursor.source = 0
        cursor.sources_end = first_removed(state)
    seek_improvement(descent.best, _least_gain(state, cost))


@helper
def _continue_scan(state: Sequences, descent: Descent, capacity: float, kind: int) -> bool:
    """Scan on until the chunk is used up. Returns whether the scan is complete."""
    cursor, score = descent.cursor[0], descent.best.score[0]
    jobs = len(state.entry)
    targets = first_removed(state)
    jobs_a_target = 1 + jobs // targets
    while cursor.source < cursor.sources_end:
        if score.work > _CHUNK:
            return False
        moves_a_target = jobs_in(state, cursor.source) * jobs_a_target
        affordable = 1 + _WORST_CASE_CHUNKS * _CHUNK // (1 + moves_a_target * jobs)
        stop = min(targets, cursor.target + affordable)
        if moves_a_target:
            scan(state, descent.best, capacity, kind, cursor.source, cursor.target, stop)
            score.work += moves_a_target * (stop - cursor.target)
        cursor.target = stop
        if stop == targets:
            cursor.source += 1
            cursor.target = 0
    return True


@kernel
def _advance(problem: Problem, state: Sequences, descent: Descent, rng: np.ndarray, begin: bool) -> tuple[bool, float]:
    """One chunk of a descent. Returns whether the descent has ended, and the cost."""
    cursor, score = descent.cursor[0], descent.best.score[0]
    if begin:
        cursor.failures = 0
        cursor.turn = -1
        cursor.scanning = 0
    score.work = 0
    cost = refresh(problem, state)
    while cursor.failures < len(descent.kinds):
        if not cursor.scanning:
            _begin_scan(state, descent, rng, cost)
        kind = descent.kinds[cursor.turn]
        if not _continue_scan(state, descent, problem.capacity, kind):
            return False, cost
        cursor.scanning = 0
        cursor.failures += 1
        descent.scans[kind] += 1
        if score.change < -_least_gain(state, cost):
            cost_before = cost
            apply_best(state, descent.best)
            cost = refresh(problem, state)
            score.work += _WORK_TO_APPLY * len(state.entry)
            if cost < cost_before:  # false only by rounding, which must not keep the search going for ever
                descent.successes[kind] += 1
                cursor.failures = 0
        if descent.mode == SINGLE:
            break
    return True, cost
