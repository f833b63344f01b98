"""The state of phase 1: a list of slots, and what decoding it did at each position."""

from typing import NamedTuple

import numpy as np

from pbs.core.jit import helper, inline, kernel
from pbs.core.lanes import WIDTH, front, natural
from pbs.core.slots.cooling import Cutoff
from pbs.core.slots.decoder import SLOT, all_jobs, fill, take
from pbs.core.slots.machines import Machines, drift, new_machines, occupy, recall, remember, unchanged
from pbs.core.slots.tables import Tables

_STEP = np.dtype([("placed", "i8"), ("end", "f8"), ("late", "f8"), ("slope", "f8"), ("waits", "i8")])
_STATUS = np.dtype([("length", "i8"), ("cost", "f8"), ("best_length", "i8"), ("best_cost", "f8")])


class SlotList(NamedTuple):
    slots: np.ndarray  # (n,) none of them empty
    step: np.ndarray  # (n + 1,) jobs placed before a slot; its end, late weight, and the price of delay from there on
    machines: Machines
    left_before: np.ndarray  # (n + 1, words) the jobs left before each slot
    jobs: np.ndarray  # (n,) in the order placed
    paid: np.ndarray  # (n,) each job's cost
    trial: np.ndarray  # (3n,) the slots that a move puts in
    left: np.ndarray  # (words,) during a walk along the list
    chosen: np.ndarray  # (2, n) the decoder's working space
    best: np.ndarray  # (n,) the best list seen
    status: np.ndarray  # (1,)


def new_slot_list(tables: Tables, free: np.ndarray) -> SlotList:
    count, left = len(tables.job), all_jobs(tables)
    left_before = np.zeros((count + 1, len(left)), np.int64)
    left_before[0] = left
    return SlotList(
        np.zeros(count, SLOT),
        np.zeros(count + 1, _STEP),
        new_machines(free, count),
        left_before,
        np.zeros(count, np.int32),
        np.zeros(count),
        np.zeros(3 * count + 1, SLOT),
        left,
        np.zeros((2, count + WIDTH), np.int32),
        np.zeros(count, SLOT),
        np.zeros(1, _STATUS),
    )


def decode(tables: Tables, state: SlotList, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Start from ``slots``. Returns the jobs and the sizes of the batches that they give."""
    state.trial[: len(slots)] = slots
    length = _restart(tables, state, len(slots))
    return state.jobs, np.diff(state.step["placed"][: length + 1])


@kernel
def _restart(tables: Tables, state: SlotList, count: int) -> int:
    status = state.status[0]
    status.length = 0
    adopt(tables, state, np.int64(0), np.int64(0), count)
    status.cost, status.best_cost = 0.0, np.inf
    for job in range(len(state.paid)):
        status.cost += state.paid[job]
    keep_if_best(state)
    return status.length


@inline
def keep_if_best(state: SlotList) -> None:
    status = state.status[0]
    if status.cost < status.best_cost:
        status.best_cost, status.best_length = status.cost, status.length
        for at in range(status.length):
            state.best[at] = state.slots[at]


@inline
def _same_left(state: SlotList, position: int, first_word: int, end_word: int) -> bool:
    differing = 0
    for word in range(first_word, end_word):
        differing |= state.left[natural(word)] ^ state.left_before[natural(position), natural(word)]
    return differing == 0


@inline
def _slot_for_leftovers(tables: Tables, state: SlotList) -> np.record:
    """A slot that takes some job which the list has not placed."""
    word = family = 0
    while state.left[word] == 0:
        word += 1
    while tables.family[family].end_word <= word:
        family += 1
    slot = state.trial[len(state.trial) - 1]
    slot.family, slot.wait, slot.longest = family, tables.family[family].last_release, np.inf
    return slot


@inline
def change_of(tables: Tables, state: SlotList, lo: int, hi: int, count: int, limit: float, cutoff: Cutoff) -> float:
    """The change of cost if ``count`` trial slots replace those from ``lo`` to ``hi`` - 1; infinite if given up."""
    machines, left, length = state.machines, state.left, state.status[0].length
    head = recall(machines, lo)
    for word in range(len(left)):
        left[word] = state.left_before[natural(lo), word]
    change, placed, old = 0.0, state.step[natural(lo)].placed, hi - count - 1
    while placed < len(tables.job):
        old += 1
        if old < hi:
            slot = state.trial[natural(old - hi + count)]
        elif old < length:
            slot, step = state.slots[natural(old)], state.step[natural(old)]
            if placed == step.placed and unchanged(machines, old, head) and _same_left(state, old, 0, len(left)):
                return change
            to_come = step.slope * drift(machines, old, head, cutoff.earlier, cutoff.later)
            if change + to_come + cutoff.owed * (step.placed - placed) - cutoff.margin >= limit:
                return np.inf
            kin = tables.family[slot.family]
            if front(head) == machines.times[natural(old), 0] and _same_left(state, old, kin.first_word, kin.end_word):
                # The slot sees what it saw before, so it does the same.
                for word in range(kin.first_word, kin.end_word):
                    left[natural(word)] = state.left_before[natural(old + 1), natural(word)]
                placed += state.step[natural(old + 1)].placed - step.placed
                head = occupy(machines, head, step.end)
                continue
        else:
            slot = _slot_for_leftovers(tables, state)
        taken, _, end = fill(tables, left, state.chosen, slot, front(head))
        for at in range(taken):
            job = take(tables, left, state.chosen, slot.family, at)
            change += tables.job[job].weight * max(0.0, end - tables.job[job].due) - state.paid[job]
        if taken:
            placed += taken
            head = occupy(machines, head, end)
    return change + tables.tail_price * drift(machines, length, head, 1.0, 1.0)


@helper
def adopt(tables: Tables, state: SlotList, lo: int, hi: int, count: int) -> None:
    """Make that replacement. Empty slots are dropped, and slots are appended for any jobs left over."""
    machines, left, length = state.machines, state.left, state.status[0].length
    for at in range(length - hi):
        state.trial[natural(count + at)] = state.slots[natural(hi + at)]
    head = recall(machines, lo)
    for word in range(len(left)):
        left[word] = state.left_before[natural(lo), word]
    position, placed, old = lo, state.step[natural(lo)].placed, hi - count - 1
    while True:
        old += 1
        step, in_step = state.step[natural(position)], hi <= old < length and position == old
        if in_step and unchanged(machines, old, head) and _same_left(state, old, 0, len(left)):
            return
        slot = state.trial[natural(old - hi + count)]
        if old >= length and placed < len(tables.job):
            slot = _slot_for_leftovers(tables, state)
        taken, start, end = fill(tables, left, state.chosen, slot, front(head))
        if taken == 0 and placed < len(tables.job):
            continue
        remember(machines, position, head)
        for word in range(len(left)):
            state.left_before[natural(position), word] = left[word]
        step.placed = placed
        if taken == 0:
            state.status[0].length = position
            return
        step.end, step.waits, step.late = end, start > front(head), 0.0
        for at in range(taken):
            job = take(tables, left, state.chosen, slot.family, at)
            state.jobs[natural(placed + at)] = job
            state.paid[job] = tables.job[job].weight * max(0.0, end - tables.job[job].due)
            step.late += tables.job[job].weight * (end > tables.job[job].due)
        kept = state.slots[natural(position)]
        kept.family, kept.wait, kept.longest = slot.family, slot.wait if slot.wait > front(head) else 0.0, slot.longest
        head = occupy(machines, head, end)
        position, placed = position + 1, placed + taken
