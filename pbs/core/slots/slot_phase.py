"""Phase 1: anneal the slots. A proposal fills ``trial`` and returns (lo, hi, count), as ``adopt`` takes them."""

import numpy as np

from pbs.core.jit import inline, kernel
from pbs.core.lanes import natural
from pbs.core.rng import below, bits
from pbs.core.slots.cooling import NO_MOVE, Cutoff, nearby, price_delays, threshold
from pbs.core.slots.decoder import first_unreleased
from pbs.core.slots.slot_list import SlotList, adopt, change_of, keep_if_best
from pbs.core.slots.tables import Tables

MOVES_A_ROUND = 100
# Each kind of move has the percentages from the one before it up to its own.
_SHIFT, _SWAP, _WAIT, _ADD, _CUT = 30, 60, 80, 88, 94


@inline
def _some_wait(tables: Tables, state: SlotList, rng: np.ndarray, position: int, family: int) -> float:
    """No wait, or one of the family's next releases."""
    if bits(rng) & 1:
        return 0.0
    job = first_unreleased(tables, family, state.machines.times[natural(position), 0]) + below(rng, tables.most)
    return tables.job[natural(job)].release if job < tables.family[family].end else 0.0


@inline
def _some_length(tables: Tables, rng: np.ndarray, family: int) -> float:
    kin = tables.family[family]
    return tables.job[natural(kin.first + below(rng, kin.end - kin.first))].duration


@inline
def _reorder(
    tables: Tables, state: SlotList, rng: np.ndarray, one: int, other: int, swap: bool
) -> tuple[int, int, int]:
    slots, trial = state.slots, state.trial
    lo, hi = min(one, other), max(one, other) + 1
    skew = 0 if swap else 1 if one < other else -1
    for at in range(lo, hi):
        if at != other:
            trial[natural(at - lo)] = slots[natural(at + skew)]
    trial[natural(other - lo)] = slots[natural(one)]
    moved = trial[natural(other - lo)]
    if swap:
        trial[natural(one - lo)] = slots[natural(other)]
        if bits(rng) & 1:  # the waits stay in their places
            moved.wait, trial[natural(one - lo)].wait = slots[natural(other)].wait, moved.wait
        if moved.wait == slots[natural(other)].wait and _alike(moved, slots[natural(other)]):
            return NO_MOVE
    elif bits(rng) & 1:
        moved.wait = _some_wait(tables, state, rng, other, moved.family)
    return lo, hi, hi - lo


@inline
def _alike(slot: np.record, other: np.record) -> bool:
    return slot.family == other.family and slot.longest == other.longest


@inline
def _propose(tables: Tables, state: SlotList, rng: np.ndarray, position: int, reach: int) -> tuple[int, int, int]:
    kind, length = below(rng, 100), state.status[0].length
    if kind < _SWAP:
        other = nearby(rng, position, reach, length)
        return _reorder(tables, state, rng, position, other, kind >= _SHIFT) if 0 <= other < length else NO_MOVE
    if _ADD <= kind < _CUT:
        return position, position + 1, 0
    old = state.slots[natural(position)]
    state.trial[0] = old
    new = state.trial[0]
    if kind >= _WAIT:
        new.family = tables.job[natural(below(rng, len(tables.job)))].family
        new.longest = _some_length(tables, rng, new.family)
    if kind < _ADD:
        new.wait = _some_wait(tables, state, rng, position, new.family)
    if _WAIT <= kind < _ADD:
        return position, position, 1
    return NO_MOVE if new.wait == old.wait and _alike(new, old) else (position, position + 1, 1)


@kernel
def anneal_slots(
    tables: Tables, state: SlotList, rng: np.ndarray, cutoff: Cutoff, reach: int, temperature: float, rounds: int
) -> None:
    """Try ``rounds`` rounds of moves."""
    status = state.status[0]
    for _ in range(rounds):
        price_delays(state.step, status.length, tables.machines, tables.tail_price)
        for _ in range(MOVES_A_ROUND):
            position = below(rng, status.length)
            lo, hi, count = _propose(tables, state, rng, position, reach)
            if count < 0:
                continue
            limit = threshold(rng, temperature)
            change = change_of(tables, state, lo, hi, count, limit, cutoff)
            if change < limit:
                adopt(tables, state, lo, hi, count)
                status.cost += change
                keep_if_best(state)
