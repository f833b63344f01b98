"""Evaluating and applying a move of phase 1.

``evaluate_move`` decodes the changed part of the list into ``state.draft``, and leaves the list and its records as
they are. A rejected move therefore has nothing to undo. ``apply_move`` copies the draft into the list, and restores
the invariants that ``slot_list`` describes.
"""

import numpy as np

from pbs.core.job_cost import job_cost, tardy_weight
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.vectors import first_lane
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.decoder import bit_offset, fill_slot, mark_placed
from pbs.core.slots.free_times import (
    copy_free_times,
    first_free_before,
    free_times_match,
    occupy_first_machine,
    record_free_times,
    restore_free_times,
    total_delay,
)
from pbs.core.slots.slot_list import SlotList, restore_unplaced, unplaced_jobs_match
from pbs.core.slots.slot_tables import Tables


@inline
def _slot_for_leftovers(tables: Tables, state: SlotList) -> np.record:
    """Return a slot that is certain to take at least one of the unplaced jobs."""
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
def _add_to_draft(
    tables: Tables, state: SlotList, index: int, slot: np.record, job_count: int, start: float, end: float, late: float
) -> None:
    """Write a decoded slot, and the jobs of its family that it leaves, to the draft. ``late`` is its late weight."""
    decoded = state.draft.slots[unsigned(index)]
    decoded.family = slot.family
    decoded.wait, decoded.longest = slot.wait, slot.longest  # Assigned together, they compile to one vector copy.
    decoded.job_count = job_count
    decoded.start = start
    decoded.end = end
    decoded.late_weight = late
    first_word = tables.family[slot.family].first_word
    for word in range(tables.family[slot.family].end_word - first_word):
        state.draft.unplaced[unsigned(index), unsigned(word)] = state.unplaced[unsigned(first_word + word)]


@inline
def _finish_draft(state: SlotList, draft_slots: int, draft_jobs: int, draft_end: int) -> None:
    status = state.status[0]
    status.draft_slots = draft_slots
    status.draft_jobs = draft_jobs
    status.draft_end = draft_end


@inline
def evaluate_move(
    tables: Tables, state: SlotList, lo: int, hi: int, count: int, threshold: float, cutoff: Cutoff
) -> float:
    """Decode a move into the draft and return its change in cost, or infinity if it is rejected early."""
    free = state.free
    unplaced = state.unplaced
    draft = state.draft
    length = state.status[0].length
    words = len(unplaced)

    earliest = restore_free_times(free, lo)
    restore_unplaced(state, lo, 0, words)
    placed = state.timing[unsigned(lo)].placed
    change = 0.0
    draft_slots = 0
    draft_jobs = 0

    # One counter runs over three ranges. Below ``hi`` it counts the trial slots, from ``hi`` on it is a position of
    # the current list, and from ``length`` on it counts the slots that are appended for left-over jobs.
    first_trial = hi - count
    position = first_trial - 1
    while placed < len(tables.job):
        position += 1
        free_time = first_lane(earliest)
        if position < hi:
            slot = state.trial[unsigned(position - first_trial)]
        elif position < length:
            slot = state.slots[unsigned(position)]
            timing = state.timing[unsigned(position)]
            delay_cost = timing.slope * total_delay(free, position, earliest, cutoff.gain_share, cutoff.loss_share)
            postponement_cost = cutoff.postponed_job * (timing.placed - placed)
            if change + delay_cost + postponement_cost - cutoff.margin >= threshold:
                return np.inf

            family = tables.family[slot.family]
            same_time = free_time == first_free_before(free, position)
            same_jobs = unplaced_jobs_match(state, position, family.first_word, family.end_word)
            if same_time & same_jobs:
                if free_times_match(free, position, earliest) and unplaced_jobs_match(state, position, 0, words):
                    # The rest of the list would decode exactly as before.
                    _finish_draft(state, draft_slots, draft_jobs, position)
                    return change
                # This slot has the same choice as before, so it takes the same jobs at the same cost.
                restore_unplaced(state, position + 1, family.first_word, family.end_word)
                job_count = state.timing[unsigned(position + 1)].placed - timing.placed
                _add_to_draft(tables, state, draft_slots, slot, job_count, timing.start, timing.end, timing.late_weight)
                draft_slots += 1
                placed += job_count
                earliest = occupy_first_machine(free, earliest, timing.end)
                continue
        else:
            slot = _slot_for_leftovers(tables, state)

        job_count, start, end = fill_slot(tables, unplaced, state.chosen, slot, free_time)
        if job_count == 0:
            continue
        offset = bit_offset(tables, slot.family)
        late = 0.0
        for index in range(job_count):
            job = mark_placed(unplaced, state.chosen, offset, index)
            cost = job_cost(tables.job[job], end)
            late += tardy_weight(tables.job[job], end)
            change += cost - state.job_costs[job]
            draft.jobs[unsigned(draft_jobs + index)] = job
            draft.job_costs[unsigned(draft_jobs + index)] = cost
        _add_to_draft(tables, state, draft_slots, slot, job_count, start, end, late)
        draft_slots += 1
        draft_jobs += job_count
        placed += job_count
        earliest = occupy_first_machine(free, earliest, end)

    _finish_draft(state, draft_slots, draft_jobs, length)
    return change + tables.tail_penalty * total_delay(free, length, earliest, 1.0, 1.0)


@inline
def _shift_records(state: SlotList, first: int, growth: int) -> None:
    """Move the slots and records from the position ``first`` to the end of the list by ``growth`` positions."""
    length = state.status[0].length
    for step in range(length - first + 1):
        # A growing list is copied from the back, so that no record is overwritten before it has moved.
        source = length - step if growth > 0 else first + step
        target = unsigned(source + growth)
        state.slots[target] = state.slots[unsigned(source)]
        state.timing[target] = state.timing[unsigned(source)]
        copy_free_times(state.free, source, source + growth)
        for word in range(len(state.unplaced)):
            state.unplaced_before[target, word] = state.unplaced_before[unsigned(source), word]


@inline
def apply_move(tables: Tables, state: SlotList, lo: int) -> None:
    """Copy the draft into the list from the position ``lo`` on. The caller adds the change to ``status.cost``."""
    status = state.status[0]
    free = state.free
    draft = state.draft
    earliest = restore_free_times(free, lo)

    growth = lo + status.draft_slots - status.draft_end
    if growth:
        _shift_records(state, status.draft_end, growth)
        status.length += growth
    for index in range(status.draft_jobs):
        job = np.int64(draft.jobs[index])
        state.job_costs[unsigned(job)] = draft.job_costs[index]

    for index in range(status.draft_slots):
        decoded = draft.slots[index]
        position = unsigned(lo + index)
        following = unsigned(lo + index + 1)
        free_time = first_lane(earliest)

        slot = state.slots[position]
        slot.family = decoded.family
        slot.longest = decoded.longest
        # A wait that has no effect now is set to 0, because it would hold the slot back after a later move.
        wait_has_effect = decoded.wait > free_time
        slot.wait = decoded.wait * wait_has_effect

        timing = state.timing[position]
        timing.start, timing.end = decoded.start, decoded.end
        timing.late_weight = decoded.late_weight
        timing.waits = decoded.start > free_time

        state.timing[following].placed = timing.placed + decoded.job_count
        earliest = occupy_first_machine(free, earliest, decoded.end)
        record_free_times(free, lo + index + 1, earliest)
        for word in range(len(state.unplaced)):
            state.unplaced_before[following, word] = state.unplaced_before[position, word]
        first_word = tables.family[decoded.family].first_word
        for word in range(tables.family[decoded.family].end_word - first_word):
            state.unplaced_before[following, unsigned(first_word + word)] = draft.unplaced[index, unsigned(word)]
