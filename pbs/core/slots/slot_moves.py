"""The moves of phase 1, on the state that ``slot_list`` describes.

A move writes slots into ``state.trial`` and returns (lo, hi, count), which proposes to replace the positions ``lo`` to
``hi`` - 1 by the first ``count`` trial slots. It returns NO_MOVE if it has nothing to try. A move changes nothing else,
and it need not check that its slots have any jobs to take.

To add a move, write such a function, give it a kind and an entry in ``_SHARES``, and call it in ``propose``.
"""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import coin_flip, one_in, random_below, random_bits
from pbs.core.slots.annealing import NO_MOVE, Move, draw_move_kind, draw_nearby_position, move_table
from pbs.core.slots.decoder import first_unreleased
from pbs.core.slots.free_times import first_free_before
from pbs.core.slots.slot_list import SlotList
from pbs.core.slots.slot_tables import Tables

# These are the kinds of move.
SHIFT = 0
SWAP = 1
CHANGE_WAIT = 2
ADD = 3
REMOVE = 4
CHANGE_FAMILY = 5
CHANGE_DURATION = 6

# Each kind is drawn in proportion to its share. The shares, and the odds below, are tuned.
_SHARES = {
    SHIFT: 30,
    SWAP: 30,
    CHANGE_WAIT: 20,
    ADD: 8,
    REMOVE: 6,
    CHANGE_FAMILY: 6,
    CHANGE_DURATION: 8,
}
_FULL_PASS_ONE_IN = 5  # One pass in this many continues beyond the last release date.
_SWAP_WAITS_ONE_IN = 8  # In one swap in this many, the waits move along with their slots.
_EXTEND_WAIT_ONE_IN = 4  # One new wait in this many is drawn from the releases after the position's current wait.

_NO_WAIT = 0.0


def slot_move_table(tables: Tables) -> np.ndarray:
    """Return the table from which ``propose`` draws the kind of each move."""
    shares = dict(_SHARES)
    if not tables.durations_differ:
        shares[CHANGE_DURATION] = 0
    return move_table(shares)


@inline
def _draw_wait(tables: Tables, state: SlotList, rng: np.ndarray, position: int, family: int) -> float:
    """Return a random wait for a slot at a position: either none, or one of the family's next release dates."""
    bits = random_bits(rng)
    if one_in(2, bits):
        return _NO_WAIT
    time = first_free_before(state.free, position)
    if one_in(_EXTEND_WAIT_ONE_IN, bits >> 1):
        time = max(time, state.slots[unsigned(position)].wait)
    next_job = first_unreleased(tables, family, time)
    job = next_job + random_below(rng, tables.max_jobs)
    if job < tables.family[family].end:
        return tables.job[unsigned(job)].release
    return _NO_WAIT


@inline
def _set_random_duration(tables: Tables, rng: np.ndarray, slot: np.record) -> None:
    """Limit a slot to the processing time of a random job of its family."""
    family = tables.family[slot.family]
    job = family.first + random_below(rng, family.end - family.first)
    slot.longest = tables.job[unsigned(job)].duration


@inline
def _set_random_family(tables: Tables, rng: np.ndarray, slot: np.record) -> None:
    """Give a slot the family of a random job, and a processing time that occurs in that family."""
    job = random_below(rng, len(tables.job))
    slot.family = tables.job[unsigned(job)].family
    _set_random_duration(tables, rng, slot)


@inline
def _slots_equal(slot: np.record, other: np.record) -> bool:
    return slot.wait == other.wait and slot.family == other.family and slot.longest == other.longest


@inline
def _shift(tables: Tables, state: SlotList, rng: np.ndarray, source: int, target: int) -> Move:
    """Move a slot to another position. Half of the time, also give it a wait that suits the new position."""
    lo = min(source, target)
    hi = max(source, target) + 1
    direction = 1 if source < target else -1
    for position in range(lo, hi):
        if position != target:
            state.trial[unsigned(position - lo)] = state.slots[unsigned(position + direction)]
    state.trial[unsigned(target - lo)] = state.slots[unsigned(source)]
    if coin_flip(rng):
        moved = state.trial[unsigned(target - lo)]
        moved.wait = _draw_wait(tables, state, rng, target, moved.family)
    return lo, hi, hi - lo


@inline
def _swap(state: SlotList, rng: np.ndarray, source: int, target: int) -> Move:
    """Exchange two slots. The waits usually stay where they are, because they suit the times of those positions."""
    slots = state.slots
    trial = state.trial
    lo = min(source, target)
    hi = max(source, target) + 1
    for position in range(lo, hi):
        trial[unsigned(position - lo)] = slots[unsigned(position)]
    trial[unsigned(source - lo)] = slots[unsigned(target)]
    trial[unsigned(target - lo)] = slots[unsigned(source)]
    waits_stay = random_below(rng, _SWAP_WAITS_ONE_IN) != 0
    if waits_stay:
        trial[unsigned(source - lo)].wait = slots[unsigned(source)].wait
        trial[unsigned(target - lo)].wait = slots[unsigned(target)].wait
    if _slots_equal(trial[unsigned(target - lo)], slots[unsigned(target)]):
        return NO_MOVE
    return lo, hi, hi - lo


@inline
def _add(tables: Tables, state: SlotList, rng: np.ndarray, position: int) -> Move:
    """Insert a random slot before a position."""
    slot = state.trial[0]
    _set_random_family(tables, rng, slot)
    slot.wait = _draw_wait(tables, state, rng, position, slot.family)
    return position, position, 1


@inline
def _remove(position: int) -> Move:
    return position, position + 1, 0


@inline
def _replace_if_changed(state: SlotList, position: int) -> Move:
    """Return the move that replaces a slot by the first trial slot, or NO_MOVE if the two are equal."""
    if _slots_equal(state.trial[0], state.slots[unsigned(position)]):
        return NO_MOVE
    return position, position + 1, 1


@inline
def _change_wait(tables: Tables, state: SlotList, rng: np.ndarray, position: int) -> Move:
    slot = state.slots[unsigned(position)]
    state.trial[0] = slot
    state.trial[0].wait = _draw_wait(tables, state, rng, position, slot.family)
    return _replace_if_changed(state, position)


@inline
def _change_family(tables: Tables, state: SlotList, rng: np.ndarray, position: int) -> Move:
    state.trial[0] = state.slots[unsigned(position)]
    _set_random_family(tables, rng, state.trial[0])
    return _replace_if_changed(state, position)


@inline
def _change_duration(tables: Tables, state: SlotList, rng: np.ndarray, position: int) -> Move:
    state.trial[0] = state.slots[unsigned(position)]
    _set_random_duration(tables, rng, state.trial[0])
    return _replace_if_changed(state, position)


@inline
def next_position(tables: Tables, state: SlotList, rng: np.ndarray, position: int) -> int:
    """Return the position of the next move, so that the moves pass over the list from front to back.

    The hard choices are made while jobs are still arriving, so most passes end at the last release date.
    """
    if position + 1 >= state.status[0].length:
        return 0
    free_time = first_free_before(state.free, position)
    next_free_time = first_free_before(state.free, position + 1)
    if free_time <= tables.last_release < next_free_time and random_below(rng, _FULL_PASS_ONE_IN) != 0:
        return 0
    return position + 1


@inline
def propose(tables: Tables, state: SlotList, rng: np.ndarray, kinds: np.ndarray, position: int, reach: int) -> Move:
    """Return a random move at a position. A shift or swap usually goes at most ``reach`` positions."""
    length = state.status[0].length
    kind = draw_move_kind(rng, kinds)
    if kind == CHANGE_WAIT:
        return _change_wait(tables, state, rng, position)
    if kind == ADD:
        return _add(tables, state, rng, position)
    if kind == REMOVE:
        return _remove(position)
    if kind == CHANGE_FAMILY:
        return _change_family(tables, state, rng, position)
    if kind == CHANGE_DURATION:
        return _change_duration(tables, state, rng, position)

    target = draw_nearby_position(rng, position, reach, length)
    if not 0 <= target < length:
        return NO_MOVE
    if kind == SHIFT:
        return _shift(tables, state, rng, position, target)
    return _swap(state, rng, position, target)
