"""The state of phase 1: a list of slots, and what decoding it did at each position.

Between two moves:

- the first ``status.length`` slots place every job once, and none of them is empty;
- ``timing``, ``free.before`` and ``unplaced_before`` describe each of those positions, and the end of the list;
- ``status.cost`` is the sum of ``cost_of``, plus the tail price of how much later the machines end than at first.

So ``slot_changes`` can resume decoding at any position, and can stop at any where the machines and the unplaced jobs
are as recorded.
Any list of slots is valid: empty slots are dropped, and slots are appended for the jobs that are left over.
"""

from typing import Any, NamedTuple

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.vectors import WIDTH
from pbs.core.slots.decoder import SLOT, all_jobs
from pbs.core.slots.free_times import FreeTimes, new_free_times
from pbs.core.slots.slot_tables import Tables

_TIMING = np.dtype(
    [
        ("placed", "i8"),  # jobs before this slot
        ("start", "f8"),
        ("end", "f8"),
        ("late_weight", "f8"),  # of its jobs
        ("slope", "f8"),  # from estimate_slopes, at the start of the round
        ("waits", "i8"),  # whether the machine is idle before it
    ]
)
_STEP = np.dtype(
    [
        *SLOT.descr,
        ("taken", "i8"),  # jobs
        ("start", "f8"),
        ("end", "f8"),
        ("late_weight", "f8"),
    ]
)
_STATUS = np.dtype(
    [
        ("length", "i8"),
        ("cost", "f8"),
        ("best_length", "i8"),
        ("best_cost", "f8"),
        ("steps", "i8"),  # of the draft
        ("recosted", "i8"),  # its jobs
        ("rejoins", "i8"),  # the position of the list that follows its last step
    ]
)


class Draft(NamedTuple):
    """What decoding the last move did, so that making it needs no second decoding."""

    step: np.ndarray  # (n,) of _STEP: the slots that took jobs
    unplaced: np.ndarray  # (n, most words of a family) what each left of its family
    job: np.ndarray  # (n,) the jobs of the slots that were filled anew, in that order
    cost: np.ndarray  # (n,) and their costs


class SlotList(NamedTuple):
    slots: np.ndarray  # (n + 1,) of SLOT
    timing: np.ndarray  # (n + 1,) of _TIMING
    free: FreeTimes
    unplaced_before: np.ndarray  # (n + 1, words) a bit mask of the jobs that are left for each slot
    cost_of: np.ndarray  # (n,) each job
    trial: np.ndarray  # (2n + 1,) of SLOT: what a move puts in. The last is for left-over jobs
    draft: Draft
    unplaced: np.ndarray  # (words,) while a list is decoded
    chosen: np.ndarray  # (2, n + 8) the decoder's working space
    best: np.ndarray  # (n,) of SLOT: the best list seen
    status: np.ndarray  # (1,) of _STATUS


def new_slot_list(tables: Tables, free: np.ndarray) -> SlotList:
    jobs = len(tables.job)
    unplaced = all_jobs(tables)
    unplaced_before = np.zeros((jobs + 1, len(unplaced)), np.int64)
    unplaced_before[0] = unplaced
    most_words = (tables.family["end_word"] - tables.family["first_word"]).max()
    return SlotList(
        slots=np.zeros(jobs + 1, SLOT),
        timing=np.zeros(jobs + 1, _TIMING),
        free=new_free_times(free, jobs),
        unplaced_before=unplaced_before,
        cost_of=np.zeros(jobs),
        trial=np.zeros(2 * jobs + 1, SLOT),
        draft=Draft(
            np.zeros(jobs, _STEP), np.zeros((jobs, most_words), np.int64), np.zeros(jobs, np.int32), np.zeros(jobs)
        ),
        unplaced=unplaced,
        chosen=np.zeros((2, jobs + WIDTH), np.int32),
        best=np.zeros(jobs, SLOT),
        status=np.zeros(1, _STATUS),
    )


def best_slots(state: Any) -> np.ndarray:
    return state.best[: state.status["best_length"][0]]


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
