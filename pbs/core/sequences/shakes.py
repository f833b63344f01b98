"""The 25 shakes of variable neighbourhood search, and the balancing step that follows each of them.

A *shake* is a random perturbation of a given kind and strength. A *segment* is a range of consecutive batches on one
machine. Like the perturbations, the shakes work on the encoding, and the state needs a ``refresh`` afterwards.
"""

import numpy as np

from pbs.core.primitives.jit import helper, kernel
from pbs.core.primitives.rng import random_below
from pbs.core.problem import Problem
from pbs.core.sequences.perturbations import (
    NO_BATCH,
    find_machine,
    find_sequence,
    move_random_batch,
    random_batch,
    random_gap,
    random_other_machine,
    split_random_batch,
    swap_batches,
)
from pbs.core.sequences.state import Sequences, copy_encoding, cut_batch, paste_batch, refresh

# The kinds of shake.
SPLIT_BATCHES = 0  # Split `strength` batches.
MOVE_BATCHES = 1  # Move `strength` batches to other machines.
MOVE_SEGMENT = 2  # Move a segment of at most `strength` batches to another machine.
SWAP_BATCHES = 3  # Swap `strength` pairs of batches.
SWAP_SEGMENTS = 4  # Swap two segments of at most `strength` batches each.

# The strengths are the published ones.
_LOWEST_STRENGTH = {SPLIT_BATCHES: 1, MOVE_BATCHES: 3, MOVE_SEGMENT: 1, SWAP_BATCHES: 3, SWAP_SEGMENTS: 1}
_STRENGTH_STEP = 3
_STRENGTHS_PER_KIND = 5

# Each shake as (kind, strength), in the order in which the search tries them.
SHAKES = tuple(
    (kind, lowest + _STRENGTH_STEP * level)
    for kind, lowest in _LOWEST_STRENGTH.items()
    for level in range(_STRENGTHS_PER_KIND)
)


@helper
def _random_segment_length(state: Sequences, rng: np.ndarray, batch: int, max_length: int) -> int:
    """Return a random length for a segment that begins at ``batch`` and ends on the same machine."""
    _, sentinel = find_sequence(state, find_machine(state, batch))
    return 1 + random_below(rng, min(max_length, sentinel - batch))


@helper
def _move_segment(state: Sequences, begin: int, length: int, gap: int) -> None:
    """Move the ``length`` batches from ``begin`` onwards to a gap outside them, keeping their order."""
    for moved in range(length):
        if gap > begin:  # Each removal brings the next batch to `begin`, and lowers the index of the gap by one.
            source = begin
            target = gap - 1
        else:
            source = begin + moved
            target = gap + moved
        count = cut_batch(state, source)
        paste_batch(state, target, count)


@helper
def _move_random_segment(state: Sequences, rng: np.ndarray, max_length: int) -> None:
    """Move a random segment to a random gap on another machine, or on the same machine if there is only one."""
    begin = random_batch(state, rng)
    length = _random_segment_length(state, rng, begin, max_length)
    machine = random_other_machine(state, rng, find_machine(state, begin))
    gap = random_gap(state, rng, machine)
    if not begin <= gap <= begin + length:
        _move_segment(state, begin, length, gap)


@helper
def _swap_random_segments(state: Sequences, rng: np.ndarray, max_length: int) -> None:
    """Exchange two random segments that do not overlap."""
    batch = random_batch(state, rng)
    other_batch = random_batch(state, rng)
    if batch == other_batch:
        return
    earlier = min(batch, other_batch)
    later = max(batch, other_batch)
    earlier_length = _random_segment_length(state, rng, earlier, min(max_length, later - earlier))
    later_length = _random_segment_length(state, rng, later, max_length)
    _move_segment(state, later, later_length, earlier)
    _move_segment(state, earlier + later_length, earlier_length, later + later_length)


@helper
def _balance_machines(problem: Problem, state: Sequences) -> None:
    """Move the batch that ends last to the machine that finishes first, for as long as it starts earlier there."""
    for _ in range(state.batch_count[0]):
        refresh(problem, state)
        # A sentinel's free_at is the time at which its machine finishes.
        earliest_sentinel = state.sequence_start[1] - 1
        latest_sentinel = NO_BATCH
        for machine in range(len(problem.free)):
            sentinel = state.sequence_start[machine + 1] - 1
            finish = state.batch[sentinel].free_at
            if finish < state.batch[earliest_sentinel].free_at:
                earliest_sentinel = sentinel
            has_batches = sentinel > state.sequence_start[machine]
            if has_batches and (latest_sentinel == NO_BATCH or finish > state.batch[latest_sentinel].free_at):
                latest_sentinel = sentinel
        last_batch = state.batch[latest_sentinel - 1]
        # A batch that waits for its release would wait on any machine, and would only be moved back and forth.
        start_if_moved = max(last_batch.release, state.batch[earliest_sentinel].free_at)
        if last_batch.free_at <= start_if_moved:
            return
        _move_segment(state, latest_sentinel - 1, np.int64(1), earliest_sentinel)


@kernel
def shake(problem: Problem, state: Sequences, rng: np.ndarray, encoding: np.ndarray, kind: int, strength: int) -> None:
    """Load ``encoding`` into the state, shake it, and balance the machines."""
    copy_encoding(encoding, state.encoding)
    if kind == MOVE_SEGMENT:
        _move_random_segment(state, rng, strength)
    elif kind == SWAP_SEGMENTS:
        _swap_random_segments(state, rng, strength)
    else:
        for _ in range(strength):
            if kind == SPLIT_BATCHES:
                split_random_batch(state, rng, np.bool_(False))
            elif kind == MOVE_BATCHES:
                move_random_batch(state, rng, np.bool_(True))
            else:
                swap_batches(state, random_batch(state, rng), random_batch(state, rng))
    _balance_machines(problem, state)
