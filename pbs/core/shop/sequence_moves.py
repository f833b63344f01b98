"""The moves of phase 2 that take whole batches to other positions or machines.

Each move records its edits in the state, and returns whether they are worth evaluating. It is given a batch's row and
a target machine and position. The caller has made sure that the batch may run on that machine.
"""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import one_in, random_below, random_bits
from pbs.core.shop.machine_sequences import MachineSequences, insert, machine_of, may_run, remove, replace, row_at
from pbs.core.shop.shop_problem import ShopProblem

# These limits are tuned.
_MAX_SEGMENT = 8  # The most batches in a segment that exchange_segments moves.
_MAX_TAIL = 60  # The same limit when it exchanges the tails of two sequences.


@inline
def postpone_nearby_batch(
    state: MachineSequences, rng: np.ndarray, machine: int, position: int, edited: int, also_edited: int
) -> None:
    """Move a batch near an insertion to a later position, so that the batches in between are not delayed.

    The rows ``edited`` and ``also_edited`` are left alone, since the move may already have replaced them.
    """
    length = state.sequence[unsigned(machine)].length
    position += random_below(rng, 4) - 1  # from one position before the insertion to two after it
    if 1 <= position < length:
        row = row_at(state, machine, position)
        if row != edited and row != also_edited:
            remove(state, row)
            later_position = position + 2 + random_below(rng, length - position)
            insert(state, machine, later_position, row)


@inline
def shift_batch(state: MachineSequences, rng: np.ndarray, row: int, machine: int, position: int) -> bool:
    """Move a batch to just before the target position."""
    batch = state.batch[row]
    if machine == batch.machine and 0 <= position - batch.position <= 1:
        return False  # It is there already.
    remove(state, row)
    insert(state, machine, position, row)
    if one_in(4, random_bits(rng)):
        postpone_nearby_batch(state, rng, machine, position, row, row)
    return True


@inline
def swap_batches(shop: ShopProblem, state: MachineSequences, row: int, machine: int, position: int) -> bool:
    """Exchange a batch with the one at the target position."""
    if position > state.sequence[unsigned(machine)].length:
        return False
    other = row_at(state, machine, position)
    if other == row or not may_run(shop, state, other, machine_of(state, row)):
        return False
    replace(state, row, other)
    replace(state, other, row)
    return True


@inline
def _movable_length(
    shop: ShopProblem, state: MachineSequences, machine: int, position: int, max_length: int, to_machine: int
) -> int:
    """Return how many consecutive batches from a position on, up to ``max_length``, may run on ``to_machine``."""
    max_length = min(max_length, state.sequence[unsigned(machine)].length + 1 - position)
    length = 0
    while length < max_length and may_run(shop, state, row_at(state, machine, position + length), to_machine):
        length += 1
    return length


@inline
def exchange_segments(
    shop: ShopProblem, state: MachineSequences, rng: np.ndarray, row: int, machine: int, position: int, tails: bool
) -> bool:
    """Exchange the segment of consecutive batches that begins with ``row`` for one that begins at the target.

    The target segment is empty about half of the time, so that the first one simply moves. With ``tails``, both
    segments are as long as possible, up to _MAX_TAIL.
    """
    source_machine = machine_of(state, row)
    source_position = np.int64(state.batch[row].position)
    if tails:
        source_length = _MAX_TAIL
        target_length = _MAX_TAIL
    else:
        source_length = 1 + random_below(rng, _MAX_SEGMENT)
        target_length = max(0, random_below(rng, 2 * _MAX_SEGMENT) - _MAX_SEGMENT + 1)

    same_machine = machine == source_machine
    if same_machine:
        # The two segments must not overlap.
        if tails or position == source_position:
            return False
        if position > source_position:
            source_length = min(source_length, position - source_position)
        else:
            target_length = min(target_length, source_position - position)
    source_length = _movable_length(shop, state, source_machine, source_position, source_length, machine)
    target_length = _movable_length(shop, state, machine, position, target_length, source_machine)
    if source_length + target_length < 2:
        return False  # Moving a single batch is left to shift_batch.
    if same_machine and target_length == 0 and position == source_position + source_length:
        return False  # The segment is there already.

    # Edits are kept sorted, so recording them in order is quickest.
    first = (source_machine, source_position, source_length)
    second = (machine, position, target_length)
    if second < first:
        first, second = second, first
    for leaving, entering in ((first, second), (second, first)):
        to_machine, to_position, leaving_length = leaving
        from_machine, from_position, entering_length = entering
        for offset in range(entering_length):
            insert(state, to_machine, to_position, row_at(state, from_machine, from_position + offset))
        for offset in range(leaving_length):
            remove(state, row_at(state, to_machine, to_position + offset))
    return True
