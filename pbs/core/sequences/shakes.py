"""The 25 shakes and the balancing step of VNS. A run is some consecutive batches of one machine."""

import numpy as np

from pbs.core.primitives.jit import helper, kernel
from pbs.core.primitives.rng import below
from pbs.core.problem import Problem
from pbs.core.sequences.perturbations import (
    NO_BATCH,
    machine_of,
    move_batch,
    other_machine,
    random_batch,
    random_gap,
    sequence_of,
    split_batch,
    swap_batches,
)
from pbs.core.sequences.state import Sequences, copy_encoding, put_batch, refresh, take_batch

SPLIT, MOVE, MOVE_RUN, SWAP, SWAP_RUNS = range(5)
# Each kind at five strengths, as published: the number of moves, or the most batches in a run.
_WEAKEST = {SPLIT: 1, MOVE: 3, MOVE_RUN: 1, SWAP: 3, SWAP_RUNS: 1}
SHAKES = tuple((kind, weakest + 3 * level) for kind, weakest in _WEAKEST.items() for level in range(5))


@helper
def _random_run_length(state: Sequences, rng: np.ndarray, batch: int, longest: int) -> int:
    _, sentinel = sequence_of(state, machine_of(state, batch))
    return 1 + below(rng, min(longest, sentinel - batch))


@helper
def _move_batches(state: Sequences, batch: int, count: int, gap: int) -> None:
    """Move ``count`` consecutive batches to a gap outside them."""
    for done in range(count):
        if gap > batch:  # each removal brings the next batch to the same place, and the gap one nearer
            source, target = batch, gap - 1
        else:
            source, target = batch + done, gap + done
        put_batch(state, target, take_batch(state, source))


@helper
def _move_run(state: Sequences, rng: np.ndarray, longest: int) -> None:
    batch = random_batch(state, rng)
    count = _random_run_length(state, rng, batch, longest)
    machine = other_machine(state, rng, machine_of(state, batch))
    gap = random_gap(state, rng, machine)
    if not batch <= gap <= batch + count:
        _move_batches(state, batch, count, gap)


@helper
def _swap_runs(state: Sequences, rng: np.ndarray, longest: int) -> None:
    one = random_batch(state, rng)
    other = random_batch(state, rng)
    if one == other:
        return
    earlier = min(one, other)
    later = max(one, other)
    earlier_count = _random_run_length(state, rng, earlier, min(longest, later - earlier))
    later_count = _random_run_length(state, rng, later, longest)
    _move_batches(state, later, later_count, earlier)
    _move_batches(state, earlier + later_count, earlier_count, later + later_count)


@helper
def _balance(problem: Problem, state: Sequences) -> None:
    """While the batch that ends last starts after another machine has finished, move it there."""
    for _ in range(state.batches[0]):
        refresh(problem, state)
        # The sentinels of the machines that finish first and last. A sentinel is ready when its machine has finished.
        earliest = state.sequence_start[1] - 1
        latest = NO_BATCH
        for machine in range(len(problem.free)):
            sentinel = state.sequence_start[machine + 1] - 1
            finish = state.batch[sentinel].ready
            if finish < state.batch[earliest].ready:
                earliest = sentinel
            has_batches = sentinel > state.sequence_start[machine]
            if has_batches and (latest == NO_BATCH or finish > state.batch[latest].ready):
                latest = sentinel
        last = state.batch[latest - 1]
        # A batch that waits for its release would wait anywhere, and go to and fro.
        if last.ready <= max(last.release, state.batch[earliest].ready):
            return
        _move_batches(state, latest - 1, np.int64(1), earliest)


@kernel
def shake(problem: Problem, state: Sequences, rng: np.ndarray, encoding: np.ndarray, kind: int, strength: int) -> None:
    """The state becomes ``encoding``, shaken and balanced."""
    copy_encoding(encoding, state.encoding)
    if kind == MOVE_RUN:
        _move_run(state, rng, strength)
    elif kind == SWAP_RUNS:
        _swap_runs(state, rng, strength)
    else:
        for _ in range(strength):
            if kind == SPLIT:
                split_batch(state, rng, np.bool_(False))
            elif kind == MOVE:
                move_batch(state, rng, np.bool_(True))
            else:
                swap_batches(state, random_batch(state, rng), random_batch(state, rng))
    _balance(problem, state)
