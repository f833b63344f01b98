"""The state of phase 1: a list of slots, and what decoding it did at each position.

Between two moves:

- the first ``status.length`` slots place every job once, and none of them is empty;
- ``timing``, ``free.before`` and ``unplaced_before`` describe each of those positions, and the end of the list;
- ``status.cost`` is the sum of ``cost_of``, plus the tail price of how much later the machines end than at first.

So decoding can resume at any position, and can stop at any where the machines and the unplaced jobs are as recorded.
Any list of slots is valid: empty slots are dropped, and slots are appended for the jobs that are left over.
"""

from typing import Any, NamedTuple

import numpy as np

from pbs.core.objective import job_cost, late_weight
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.primitives.vectors import WIDTH, first_lane
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.decoder import SLOT, all_jobs, fill, place
from pbs.core.slots.free_times import (
    FreeTimes,
    first_free_before,
    new_free_times,
    occupy,
    record_at,
    resume_at,
    same_as_recorded,
    total_delay,
)
from pbs.core.slots.tables import Tables

_TIMING = np.dtype(
    [
        ("placed", "i8"),  # jobs before this slot
        ("end", "f8"),
        ("late_weight", "f8"),  # of its jobs
        ("slope", "f8"),  # from estimate_slopes, at the start of the round
        ("waits", "i8"),  # whether the machine is idle before it
    ]
)
_STATUS = np.dtype([("length", "i8"), ("cost", "f8"), ("best_length", "i8"), ("best_cost", "f8")])


class SlotList(NamedTuple):
    slots: np.ndarray  # (n,) of SLOT
    timing: np.ndarray  # (n + 1,) of _TIMING
    free: FreeTimes
    unplaced_before: np.ndarray  # (n + 1, words) a bit mask of the jobs that are left for each slot
    jobs: np.ndarray  # (n,) in the order placed
    cost_of: np.ndarray  # (n,) each job
    trial: np.ndarray  # (3n + 1,) of SLOT: what a move puts in, 2n at most. The last is for left-over jobs
    unplaced: np.ndarray  # (words,) while a list is decoded
    chosen: np.ndarray  # (2, n + 8) the decoder's working space
    best: np.ndarray  # (n,) of SLOT: the best list seen
    status: np.ndarray  # (1,) of _STATUS


def new_slot_list(tables: Tables, free: np.ndarray) -> SlotList:
    jobs = len(tables.job)
    unplaced = all_jobs(tables)
    unplaced_before = np.zeros((jobs + 1, len(unplaced)), np.int64)
    unplaced_before[0] = unplaced
    return SlotList(
        slots=np.zeros(jobs, SLOT),
        timing=np.zeros(jobs + 1, _TIMING),
        free=new_free_times(free, jobs),
        unplaced_before=unplaced_before,
        jobs=np.zeros(jobs, np.int32),
        cost_of=np.zeros(jobs),
        trial=np.zeros(3 * jobs + 1, SLOT),
        unplaced=unplaced,
        chosen=np.zeros((2, jobs + WIDTH), np.int32),
        best=np.zeros(jobs, SLOT),
        status=np.zeros(1, _STATUS),
    )


def decode(tables: Tables, state: SlotList, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Start from ``slots``. Returns the jobs of the batches that they give, and how many each batch has."""
    state.trial[: len(slots)] = slots
    length = _restart(tables, state, len(slots))
    return state.jobs, np.diff(state.timing["placed"][: length + 1])


def best_slots(state: Any) -> np.ndarray:
    return state.best[: state.status["best_length"][0]]


@kernel
def _restart(tables: Tables, state: SlotList, count: int) -> int:
    status = state.status[0]
    status.length = 0
    make_move(tables, state, np.int64(0), np.int64(0), count)
    status.cost = 0.0
    for job in range(len(state.cost_of)):
        status.cost += state.cost_of[job]
    status.best_cost = np.inf
    keep_if_best(state)
    return status.length


@inline
def keep_if_best(state: SlotList) -> None:
    status = state.status[0]
    if status.cost < status.best_cost:
        status.best_cost = status.cost
        status.best_length = status.length
        for at in range(status.length):
            state.best[at] = state.slots[at]


@inline
def recall_unplaced(state: SlotList, position: int, first_word: int, end_word: int) -> None:
    for word in range(first_word, end_word):
        state.unplaced[unsigned(word)] = state.unplaced_before[unsigned(position), unsigned(word)]


@inline
def same_unplaced(state: SlotList, position: int, first_word: int, end_word: int) -> bool:
    differing = 0
    for word in range(first_word, end_word):
        differing |= state.unplaced[unsigned(word)] ^ state.unplaced_before[unsigned(position), unsigned(word)]
    return differing == 0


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
def change_of(tables: Tables, state: SlotList, lo: int, hi: int, count: int, threshold: float, cutoff: Cutoff) -> float:
    """The change of cost that a move would make; infinite if it is given up. The list stays as it is."""
    free, unplaced = state.free, state.unplaced
    length = state.status[0].length
    words = len(unplaced)
    earliest = resume_at(free, lo)
    recall_unplaced(state, lo, 0, words)
    placed = state.timing[unsigned(lo)].placed
    change = 0.0
    # `old` counts the trial slots up to hi. From there it is a position of the old list, and then runs past its end.
    first_trial = hi - count
    old = first_trial - 1
    while placed < len(tables.job):
        old += 1
        if old < hi:
            slot = state.trial[unsigned(old - first_trial)]
        elif old < length:
            slot = state.slots[unsigned(old)]
            timing = state.timing[unsigned(old)]
            if (
                placed == timing.placed
                and same_as_recorded(free, old, earliest)
                and same_unplaced(state, old, 0, words)
            ):
                return change
            for_delays = timing.slope * total_delay(free, old, earliest, cutoff.gain_share, cutoff.loss_share)
            for_postponed = cutoff.postponed_job * (timing.placed - placed)
            if change + for_delays + for_postponed - cutoff.margin >= threshold:
                return np.inf
            family = tables.family[slot.family]
            same_time = first_lane(earliest) == first_free_before(free, old)
            if same_time and same_unplaced(state, old, family.first_word, family.end_word):
                # The slot sees what it saw before, so it takes the same jobs at the same cost.
                recall_unplaced(state, old + 1, family.first_word, family.end_word)
                placed += state.timing[unsigned(old + 1)].placed - timing.placed
                earliest = occupy(free, earliest, timing.end)
                continue
        else:
            slot = _slot_for_leftovers(tables, state)

        taken, _, end = fill(tables, unplaced, state.chosen, slot, first_lane(earliest))
        for at in range(taken):
            job = place(tables, unplaced, state.chosen, slot.family, at)
            change += job_cost(tables.job[job], end) - state.cost_of[job]
        if taken:
            placed += taken
            earliest = occupy(free, earliest, end)
    return change + tables.tail_price * total_delay(free, length, earliest, 1.0, 1.0)


@helper
def make_move(tables: Tables, state: SlotList, lo: int, hi: int, count: int) -> None:
    """Change the list, and record what decoding it does. The caller adds the change to ``status.cost``."""
    free, unplaced = state.free, state.unplaced
    length = state.status[0].length
    words = len(unplaced)
    for at in range(length - hi):  # the rest of the list joins the trial slots, since its places are overwritten
        state.trial[unsigned(count + at)] = state.slots[unsigned(hi + at)]
    earliest = resume_at(free, lo)
    recall_unplaced(state, lo, 0, words)
    placed = state.timing[unsigned(lo)].placed
    position = lo  # in the new list
    first_trial = hi - count
    old = first_trial - 1  # as in change_of
    while True:
        old += 1
        lists_align = hi <= old < length and position == old
        if lists_align and same_as_recorded(free, old, earliest) and same_unplaced(state, old, 0, words):
            return
        jobs_left = placed < len(tables.job)
        slot = state.trial[unsigned(old - first_trial)]
        if old >= length and jobs_left:
            slot = _slot_for_leftovers(tables, state)
        ready = first_lane(earliest)
        taken, start, end = fill(tables, unplaced, state.chosen, slot, ready)
        if taken == 0 and jobs_left:
            continue

        timing = state.timing[unsigned(position)]
        timing.placed = placed
        record_at(free, position, earliest)
        for word in range(words):
            state.unplaced_before[unsigned(position), word] = unplaced[word]
        if not jobs_left:
            state.status[0].length = position
            return

        timing.end = end
        timing.waits = start > ready
        timing.late_weight = 0.0
        for at in range(taken):
            job = place(tables, unplaced, state.chosen, slot.family, at)
            state.jobs[unsigned(placed + at)] = job
            state.cost_of[job] = job_cost(tables.job[job], end)
            timing.late_weight += late_weight(tables.job[job], end)
        kept = state.slots[unsigned(position)]
        kept.family = slot.family
        kept.longest = slot.longest
        kept.wait = slot.wait if slot.wait > ready else 0.0  # an idle wait would hold the slot back after a later move
        earliest = occupy(free, earliest, end)
        placed += taken
        position += 1
