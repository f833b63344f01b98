"""The moves of phase 2 that take whole batches elsewhere. Each lists its edits, and returns whether it has any."""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import below, one_in, random_bits
from pbs.core.shop.machine_sequences import MachineSequences, insert, may_run, remove, replace
from pbs.core.shop.shop_problem import ShopProblem

_MAX_RUN = 8  # batches
_MAX_TAIL = 60


@inline
def _row_at(state: MachineSequences, machine: int, position: int) -> int:
    return state.step[unsigned(machine), unsigned(position)].row


@inline
def make_way(
    state: MachineSequences, rng: np.ndarray, machine: int, position: int, edited: int, also_edited: int
) -> None:
    """After an insertion, send a batch near it further down its line, so that those between are not delayed."""
    length = state.line[unsigned(machine)].length
    position += below(rng, 4) - 1
    if 1 <= position < length:
        row = _row_at(state, machine, position)
        if row != edited and row != also_edited:
            remove(state, row)
            insert(state, machine, position + 2 + below(rng, length - position), row)


@inline
def shift(shop: ShopProblem, state: MachineSequences, rng: np.ndarray, row: int, machine: int, position: int) -> bool:
    """Move a batch before a position of any line."""
    batch = state.batch[row]
    if machine == batch.machine and 0 <= position - batch.position <= 1:
        return False
    remove(state, row)
    insert(state, machine, position, row)
    if one_in(4, random_bits(rng)):
        make_way(state, rng, machine, position, row, row)
    return True


@inline
def swap(shop: ShopProblem, state: MachineSequences, row: int, machine: int, position: int) -> bool:
    if position > state.line[unsigned(machine)].length:
        return False
    other = _row_at(state, machine, position)
    if other == row or not may_run(shop, state, other, np.int64(state.batch[row].machine)):
        return False
    replace(state, row, other)
    replace(state, other, row)
    return True


@inline
def _run_length(
    shop: ShopProblem, state: MachineSequences, machine: int, position: int, wanted: int, to_machine: int
) -> int:
    """How many of the ``wanted`` batches from a position on are there, and may go to another machine."""
    wanted = min(wanted, state.line[unsigned(machine)].length + 1 - position)
    count = 0
    while count < wanted and may_run(shop, state, _row_at(state, machine, position + count), to_machine):
        count += 1
    return count


@inline
def exchange_runs(
    shop: ShopProblem, state: MachineSequences, rng: np.ndarray, row: int, machine: int, position: int, tails: bool
) -> bool:
    """Exchange a run of batches for another, which may be empty; or the whole rests of two lines."""
    own_machine, own_position = np.int64(state.batch[row].machine), np.int64(state.batch[row].position)
    own_count = _MAX_TAIL if tails else 1 + below(rng, _MAX_RUN)
    count = _MAX_TAIL if tails else max(0, below(rng, 2 * _MAX_RUN) - _MAX_RUN + 1)
    if machine == own_machine:  # the runs must not overlap
        if tails or position == own_position:
            return False
        if position > own_position:
            own_count = min(own_count, position - own_position)
        else:
            count = min(count, own_position - position)
    own_count = _run_length(shop, state, own_machine, own_position, own_count, machine)
    count = _run_length(shop, state, machine, position, count, own_machine)
    if own_count + count < 2 or (machine == own_machine and count == 0 and position == own_position + own_count):
        return False
    one, other = (own_machine, own_position, own_count), (machine, position, count)
    if other < one:  # edits are cheapest to list in their order
        one, other = other, one
    for (here, at, leaving), (there, source, entering) in ((one, other), (other, one)):
        for offset in range(entering):
            insert(state, here, at, _row_at(state, there, source + offset))
        for offset in range(leaving):
            remove(state, _row_at(state, here, at + offset))
    return True
