"""Best-improvement local search, including randomised variable neighbourhood descent (RVND, Algorithm 6).

A descent scans one neighbourhood at a time and applies the best move if it lowers the cost. It runs in chunks, so that
Python can check the clock, and can pause even in the middle of a scan. Between two chunks:

- If ``cursor.scanning`` is set, ``best`` holds the best move among all sources before ``cursor.source``, and among
  the targets before ``cursor.target`` for that source.
- In the mode RVND, the first ``cursor.failures`` items of ``neighbourhoods`` are those that have failed since the last
  improvement.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.primitives.rng import random_below
from pbs.core.problem import Problem
from pbs.core.sequences.moves import BestMove, apply_best_move, new_best_move, seek_improvement
from pbs.core.sequences.neighbourhoods import BATCH_INSERTION_FIDELIS, scan
from pbs.core.sequences.perturbations import random_batch
from pbs.core.sequences.state import Sequences, count_jobs, first_removed_batch, refresh
from pbs.model.operators import NEIGHBOURHOODS

# The modes of a descent.
RVND = 0  # Scan the neighbourhoods in a new random order after each improvement.
SINGLE_SCAN = 1  # Scan one random neighbourhood, and stop.
CYCLIC = 2  # Scan the neighbourhoods in turn, in a fixed order.

RELATIVE_TOLERANCE = 1e-12  # An improvement below this fraction of the cost is treated as a rounding error.
_WORK_PER_CHUNK = 500_000  # The number of jobs visited between two checks of the clock.
_MAX_CHUNKS_PER_SCAN_CALL = 8  # Limits the work of one call of scan, even if the bounds reject none of its moves.
_WORK_PER_JOB_TO_APPLY = 10  # Applying a move takes about as long as visiting every job this many times.

_CURSOR = np.dtype(
    [
        ("failures", "i8"),  # the number of consecutive scans without an improvement
        ("current", "i8"),  # the index in Descent.neighbourhoods of the one being scanned
        ("scanning", "i8"),  # 1 while a scan is unfinished
        ("source", "i8"),  # the source batch being scanned
        ("source_stop", "i8"),  # the scan ends when source reaches this
        ("target", "i8"),  # the next target for that source
    ]
)


@by_reference
class Descent(NamedTuple):
    """The settings, progress and statistics of a local search. One object serves all descents of a run."""

    neighbourhoods: np.ndarray  # the numbers of the neighbourhoods in use, in their current order
    mode: int
    cursor: np.ndarray  # (1,) of _CURSOR
    best: BestMove
    scans: np.ndarray  # for each of NEIGHBOURHOODS, the number of finished scans
    successes: np.ndarray  # for each of NEIGHBOURHOODS, the number of scans that lowered the cost


def new_descent(names: Sequence[str], mode: int) -> Descent:
    """Return a descent over the named neighbourhoods."""
    return Descent(
        neighbourhoods=np.array([NEIGHBOURHOODS.index(name) for name in names]),
        mode=mode,
        cursor=np.zeros(1, _CURSOR),
        best=new_best_move(),
        scans=np.zeros(len(NEIGHBOURHOODS), np.int64),
        successes=np.zeros(len(NEIGHBOURHOODS), np.int64),
    )


def descend(
    problem: Problem, state: Sequences, descent: Descent, rng: np.ndarray, running: Callable[[], bool]
) -> float:
    """Improve the state's solution until the descent ends or ``running`` returns false, and return its cost."""
    done, cost = _descend_chunk(problem, state, descent, rng, True)
    while not done and running():
        done, cost = _descend_chunk(problem, state, descent, rng, False)
    return cost


@inline
def _min_improvement(state: Sequences, cost: float) -> float:
    return state.tolerance + RELATIVE_TOLERANCE * cost


@inline
def _begin_scan(state: Sequences, descent: Descent, rng: np.ndarray, cost: float) -> None:
    """Choose the next neighbourhood, and point the cursor at its first source."""
    cursor = descent.cursor[0]
    order = descent.neighbourhoods
    if descent.mode == CYCLIC:
        cursor.current = (cursor.current + 1) % len(order)
    else:  # Draw one of the neighbourhoods that have not failed yet.
        cursor.current = cursor.failures
        drawn = cursor.current + random_below(rng, len(order) - cursor.current)
        order[cursor.current], order[drawn] = order[drawn], order[cursor.current]
    cursor.scanning = 1
    cursor.target = 0
    if order[cursor.current] == BATCH_INSERTION_FIDELIS:
        cursor.source = random_batch(state, rng)
        cursor.source_stop = cursor.source + 1
    else:
        cursor.source = 0
        cursor.source_stop = first_removed_batch(state)
    seek_improvement(descent.best, _min_improvement(state, cost))


@helper
def _continue_scan(state: Sequences, descent: Descent, capacity: float, neighbourhood: int) -> bool:
    """Continue the scan until the chunk's work is used up, and return whether the scan is complete."""
    cursor = descent.cursor[0]
    status = descent.best.status[0]
    job_count = len(state.entry)
    target_count = first_removed_batch(state)
    jobs_per_target = 1 + job_count // target_count
    while cursor.source < cursor.source_stop:
        if status.work > _WORK_PER_CHUNK:
            return False
        moves_per_target = count_jobs(state, cursor.source) * jobs_per_target
        max_work_per_target = 1 + moves_per_target * job_count
        max_targets = 1 + _MAX_CHUNKS_PER_SCAN_CALL * _WORK_PER_CHUNK // max_work_per_target
        stop = min(target_count, cursor.target + max_targets)
        if moves_per_target:  # A sentinel has no moves.
            scan(state, descent.best, capacity, neighbourhood, cursor.source, cursor.target, stop)
            status.work += moves_per_target * (stop - cursor.target)
        cursor.target = stop
        if stop == target_count:
            cursor.source += 1
            cursor.target = 0
    return True


@kernel
def _descend_chunk(
    problem: Problem, state: Sequences, descent: Descent, rng: np.ndarray, is_first_chunk: bool
) -> tuple[bool, float]:
    """Run one chunk of a descent. Return whether the descent has ended, and the current cost."""
    cursor = descent.cursor[0]
    status = descent.best.status[0]
    if is_first_chunk:
        cursor.failures = 0
        cursor.current = -1
        cursor.scanning = 0
    status.work = 0
    cost = refresh(problem, state)
    while cursor.failures < len(descent.neighbourhoods):
        if not cursor.scanning:
            _begin_scan(state, descent, rng, cost)
        neighbourhood = descent.neighbourhoods[cursor.current]
        if not _continue_scan(state, descent, problem.capacity, neighbourhood):
            return False, cost
        cursor.scanning = 0
        cursor.failures += 1
        descent.scans[neighbourhood] += 1
        if status.cost_change < -_min_improvement(state, cost):
            cost_before = cost
            apply_best_move(state, descent.best)
            cost = refresh(problem, state)
            status.work += _WORK_PER_JOB_TO_APPLY * len(state.entry)
            # A move that only looked better through rounding counts as a failure, or the descent might never end.
            if cost < cost_before:
                descent.successes[neighbourhood] += 1
                cursor.failures = 0
        if descent.mode == SINGLE_SCAN:
            break
    return True, cost
