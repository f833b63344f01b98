"""The moves of phase 1.

A move writes slots into ``state.trial`` and returns (lo, hi, count): the first ``count`` of them are to replace the
positions ``lo`` to ``hi`` - 1. It returns NO_MOVE if it has nothing to try. It changes nothing else, and need not
care whether the slots have jobs to take.

To add one, write such a function, give it a kind and a share, and call it in ``propose``.
"""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import below, coin, one_in, random_bits
from pbs.core.slots.annealing import NO_MOVE, Move, draw_kind, move_table, nearby
from pbs.core.slots.decoder import first_unreleased
from pbs.core.slots.free_times import first_free_before
from pbs.core.slots.slot_list import SlotList
from pbs.core.slots.slot_tables import Tables

SHIFT, SWAP, CHANGE_WAIT, ADD, REMOVE, CHANGE_FAMILY, CHANGE_LENGTH = range(7)
_SHARES = {SHIFT: 30, SWAP: 30, CHANGE_WAIT: 20, ADD: 8, REMOVE: 6, CHANGE_FAMILY: 6, CHANGE_LENGTH: 8}
_NO_WAIT = 0.0
_WHOLE_PASS_ONE_IN = 5
_WAITS_MOVE_ONE_IN = 8  # in a swap


def slot_kinds(tables: Tables) -> np.ndarray:
    """For ``propose``."""
    return move_table(_SHARES | ({} if tables.lengths_differ else {CHANGE_LENGTH: 0}))


@inline
def _draw_wait(tables: Tables, state: SlotList, rng: np.ndarray, position: int, family: int) -> float:
    """No wait, or one of the family's next releases: after the machine is free, or after the present wait."""
    bits = random_bits(rng)
    if one_in(2, bits):
        return _NO_WAIT
    time = first_free_before(state.free, position)
    if one_in(4, bits >> 1):
        time = max(time, state.slots[unsigned(position)].wait)
    next_job = first_unreleased(tables, family, time)
    job = next_job + below(rng, tables.max_jobs)
    return tables.job[unsigned(job)].release if job < tables.family[family].end else _NO_WAIT


@inline
def _draw_length(tables: Tables, rng: np.ndarray, slot: np.record) -> None:
    """That of a random job of the slot's family."""
    family = tables.family[slot.family]
    slot.longest = tables.job[unsigned(family.first + below(rng, family.end - family.first))].duration


@inline
def _draw_family(tables: Tables, rng: np.ndarray, slot: np.record) -> None:
    """That of a random job, with a length to go with it."""
    slot.family = tables.job[unsigned(below(rng, len(tables.job)))].family
    _draw_length(tables, rng, slot)


@inline
def _same(slot: np.record, other: np.record) -> bool:
    return slot.wait == other.wait and slot.family == other.family and slot.longest == other.longest


@inline
def _shift(tables: Tables, state: SlotList, rng: np.ndarray, source: int, target: int) -> Move:
    """Move a slot to another position, and half of the time give it a wait that suits that one."""
    lo = min(source, target)
    hi = max(source, target) + 1
    towards_target = 1 if source < target else -1
    for position in range(lo, hi):
        if position != target:
            state.trial[unsigned(position - lo)] = state.slots[unsigned(position + towards_target)]
    state.trial[unsigned(target - lo)] = state.slots[unsigned(source)]
    if coin(rng):
        moved = state.trial[unsigned(target - lo)]
        moved.wait = _draw_wait(tables, state, rng, target, moved.family)
    return lo, hi, hi - lo


@inline
def _swap(state: SlotList, rng: np.ndarray, one: int, other: int) -> Move:
    """Exchange two slots. Their waits mostly stay in their positions, whose times they suit."""
    slots, trial = state.slots, state.trial
    lo = min(one, other)
    hi = max(one, other) + 1
    for position in range(lo, hi):
        trial[unsigned(position - lo)] = slots[unsigned(position)]
    trial[unsigned(one - lo)] = slots[unsigned(other)]
    trial[unsigned(other - lo)] = slots[unsigned(one)]
    if below(rng, _WAITS_MOVE_ONE_IN):
        trial[unsigned(one - lo)].wait = slots[unsigned(one)].wait
        trial[unsigned(other - lo)].wait = slots[unsigned(other)].wait
    if _same(trial[unsigned(other - lo)], slots[unsigned(other)]):
        return NO_MOVE
    return lo, hi, hi - lo


@inline
def _add(tables: Tables, state: SlotList, rng: np.ndarray, position: int) -> Move:
    new = state.trial[0]
    _draw_family(tables, rng, new)
    new.wait = _draw_wait(tables, state, rng, position, new.family)
    return position, position, 1


@inline
def _remove(position: int) -> Move:
    return position, position + 1, 0


@inline
def _change_wait(tables: Tables, state: SlotList, rng: np.ndarray, position: int) -> Move:
    old = state.slots[unsigned(position)]
    state.trial[0] = old
    state.trial[0].wait = _draw_wait(tables, state, rng, position, old.family)
    return NO_MOVE if _same(state.trial[0], old) else (position, position + 1, 1)


@inline
def _change_family(tables: Tables, state: SlotList, rng: np.ndarray, position: int) -> Move:
    old = state.slots[unsigned(position)]
    state.trial[0] = old
    _draw_family(tables, rng, state.trial[0])
    return NO_MOVE if _same(state.trial[0], old) else (position, position + 1, 1)


@inline
def _change_length(tables: Tables, state: SlotList, rng: np.ndarray, position: int) -> Move:
    old = state.slots[unsigned(position)]
    state.trial[0] = old
    _draw_length(tables, rng, state.trial[0])
    return NO_MOVE if _same(state.trial[0], old) else (position, position + 1, 1)


@inline
def next_position(tables: Tables, state: SlotList, rng: np.ndarray, position: int) -> int:
    """Moves pass along the list. The hard choices are made while jobs still arrive, so most passes end there."""
    if position + 1 >= state.status[0].length:
        return 0
    begins, next_begins = first_free_before(state.free, position), first_free_before(state.free, position + 1)
    if begins <= tables.last_release < next_begins and below(rng, _WHOLE_PASS_ONE_IN):
        return 0
    return position + 1


@inline
def propose(tables: Tables, state: SlotList, rng: np.ndarray, kinds: np.ndarray, position: int, reach: int) -> Move:
    """A random move of one of ``kinds``, at a position."""
    length = state.status[0].length
    kind = draw_kind(rng, kinds)
    if kind == CHANGE_WAIT:
        return _change_wait(tables, state, rng, position)
    if kind == ADD:
        return _add(tables, state, rng, position)
    if kind == REMOVE:
        return _remove(position)
    if kind == CHANGE_FAMILY:
        return _change_family(tables, state, rng, position)
    if kind == CHANGE_LENGTH:
        return _change_length(tables, state, rng, position)

    other = nearby(rng, position, reach, length)
    if not 0 <= other < length:
        return NO_MOVE
    if kind == SHIFT:
        return _shift(tables, state, rng, position, other)
    return _swap(state, rng, position, other)
