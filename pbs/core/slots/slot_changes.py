"""How phase 1 costs the replacement of a stretch of its list, and makes it."""

import numpy as np

from pbs.core.job_cost import job_cost, late_weight
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.vectors import first_lane
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.decoder import bit_offset, fill, place
from pbs.core.slots.free_times import (
    copy_record,
    first_free_before,
    occupy,
    record_at,
    resume_at,
    same_as_recorded,
    total_delay,
)
from pbs.core.slots.slot_list import SlotList, recall_unplaced, same_unplaced
from pbs.core.slots.slot_tables import Tables


@inline
def _slot_for_leftovers(tables: Tables, state: SlotList) -> np.record:
    """A slot that takes some job which the list has not placed."""
    word = 0
    while state.unplaced[word] == 0:
        word += 1
    family = 0
    while tables.family[family].end_word <= word:
        family += 1
    slot = state.trial[len(state.trial) - 1]
    slot.family = family
    slot.wait = tables.family[family].last_release
    slot.longest = np.inf
    return slot


@inline
def _draft_step(
    tables: Tables, state: SlotList, at: int, slot: np.record, taken: int, start: float, end: float, late: float
) -> None:
    step = state.draft.step[unsigned(at)]
    step.family, step.wait, step.longest = slot.family, slot.wait, slot.longest
    step.taken, step.start, step.end, step.late_weight = taken, start, end, late
    first_word = tables.family[slot.family].first_word
    for word in range(tables.family[slot.family].end_word - first_word):
        state.draft.unplaced[unsigned(at), unsigned(word)] = state.unplaced[unsigned(first_word + word)]


@inline
def _close_draft(state: SlotList, steps: int, recosted: int, rejoins: int) -> None:
    status = state.status[0]
    status.steps, status.recosted, status.rejoins = steps, recosted, rejoins


@inline
def change_of(tables: Tables, state: SlotList, lo: int, hi: int, count: int, threshold: float, cutoff: Cutoff) -> float:
    """The change of cost that a move would make; infinite if it is given up. It writes the draft, and not the list."""
    free, unplaced, draft = state.free, state.unplaced, state.draft
    length = state.status[0].length
    words = len(unplaced)
    earliest = resume_at(free, lo)
    recall_unplaced(state, lo, 0, words)
    placed = state.timing[unsigned(lo)].placed
    change = 0.0
    steps = recosted = 0
    # `old` counts the trial slots up to hi. From there it is a position of the old list, and then runs past its end.
    first_trial = hi - count
    old = first_trial - 1
    while placed < len(tables.job):
        old += 1
        ready = first_lane(earliest)
        if old < hi:
            slot = state.trial[unsigned(old - first_trial)]
        elif old < length:
            slot = state.slots[unsigned(old)]
            timing = state.timing[unsigned(old)]
            for_delays = timing.slope * total_delay(free, old, earliest, cutoff.gain_share, cutoff.loss_share)
            for_postponed = cutoff.postponed_job * (timing.placed - placed)
            if change + for_delays + for_postponed - cutoff.margin >= threshold:
                return np.inf
            family = tables.family[slot.family]
            if (ready == first_free_before(free, old)) & same_unplaced(state, old, family.first_word, family.end_word):
                if same_as_recorded(free, old, earliest) and same_unplaced(state, old, 0, words):
                    _close_draft(state, steps, recosted, old)
                    return change
                # The slot sees what it saw before, so it takes the same jobs at the same cost.
                recall_unplaced(state, old + 1, family.first_word, family.end_word)
                taken = state.timing[unsigned(old + 1)].placed - timing.placed
                _draft_step(tables, state, steps, slot, taken, timing.start, timing.end, timing.late_weight)
                steps += 1
                placed += taken
                earliest = occupy(free, earliest, timing.end)
                continue
        else:
            slot = _slot_for_leftovers(tables, state)

        taken, start, end = fill(tables, unplaced, state.chosen, slot, ready)
        if taken == 0:
            continue
        offset = bit_offset(tables, slot.family)
        late = 0.0
        for at in range(taken):
            job = place(unplaced, state.chosen, offset, at)
            cost = job_cost(tables.job[job], end)
            late += late_weight(tables.job[job], end)
            change += cost - state.cost_of[job]
            draft.job[unsigned(recosted + at)] = job
            draft.cost[unsigned(recosted + at)] = cost
        _draft_step(tables, state, steps, slot, taken, start, end, late)
        steps += 1
        recosted += taken
        placed += taken
        earliest = occupy(free, earliest, end)
    _close_draft(state, steps, recosted, length)
    return change + tables.tail_price * total_delay(free, length, earliest, 1.0, 1.0)


@inline
def _shift_rest(state: SlotList, first: int, growth: int) -> None:
    """Move what is recorded from a position on, up to the end of the list."""
    length = state.status[0].length
    for at in range(length - first + 1):
        source = length - at if growth > 0 else first + at  # so that none is overwritten before it moves
        target = unsigned(source + growth)
        state.slots[target] = state.slots[unsigned(source)]
        state.timing[target] = state.timing[unsigned(source)]
        copy_record(state.free, source, source + growth)
        for word in range(len(state.unplaced)):
            state.unplaced_before[target, word] = state.unplaced_before[unsigned(source), word]


@inline
def make_move(tables: Tables, state: SlotList, lo: int) -> None:
    """Put the draft into the list. The caller adds the change to ``status.cost``."""
    status, free, draft = state.status[0], state.free, state.draft
    earliest = resume_at(free, lo)
    growth = lo + status.steps - status.rejoins
    if growth:
        _shift_rest(state, status.rejoins, growth)
        status.length += growth
    for at in range(status.recosted):
        state.cost_of[unsigned(np.int64(draft.job[at]))] = draft.cost[at]

    for at in range(status.steps):
        step = draft.step[at]
        position, following = unsigned(lo + at), unsigned(lo + at + 1)
        ready = first_lane(earliest)
        slot, timing = state.slots[position], state.timing[position]
        slot.family, slot.longest = step.family, step.longest
        slot.wait = step.wait * (step.wait > ready)  # an idle wait would hold the slot back after a later move
        timing.start, timing.end, timing.late_weight = step.start, step.end, step.late_weight
        timing.waits = step.start > ready

        state.timing[following].placed = timing.placed + step.taken
        earliest = occupy(free, earliest, step.end)
        record_at(free, lo + at + 1, earliest)
        for word in range(len(state.unplaced)):
            state.unplaced_before[following, word] = state.unplaced_before[position, word]
        first_word = tables.family[step.family].first_word
        for word in range(tables.family[step.family].end_word - first_word):
            state.unplaced_before[following, unsigned(first_word + word)] = draft.unplaced[at, unsigned(word)]
