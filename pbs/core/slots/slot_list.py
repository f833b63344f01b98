"""The state of phase 1: a list of slots, and a record of what decoding it did at each position.

``SlotList`` describes each array. Between two moves, the following holds:

- The first ``status.length`` slots place every job exactly once, and none of them is empty.
- ``timing`` describes each of those positions. ``timing.placed``, ``free.before`` and ``unplaced_before`` describe the
  situation before each of them, and at the end of the list.
- ``status.cost`` is the sum of ``job_costs``, plus the tail penalty for how much later the machines finish than they
  did in the starting list.

``slot_evaluation`` can therefore resume decoding at any position. It can stop at any position where the machines'
free times and the unplaced jobs match the record, since the rest of the list would decode as before.

A move may propose any slots at all. Decoding drops the empty ones, and appends slots for jobs that are left over.
"""

from typing import Any, NamedTuple

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import inline
from pbs.core.primitives.vectors import WIDTH
from pbs.core.slots.decoder import SLOT, all_jobs_mask
from pbs.core.slots.free_times import FreeTimes, new_free_times
from pbs.core.slots.slot_tables import Tables

_TIMING = np.dtype(
    [
        ("placed", "i8"),  # how many jobs the earlier slots have taken
        ("start", "f8"),
        ("end", "f8"),
        ("late_weight", "f8"),  # the total weight of the slot's late jobs
        ("slope", "f8"),  # set by estimate_slopes at the start of each round
        ("waits", "i8"),  # 1 if the machine is idle before the batch, and otherwise 0
    ]
)
_DECODED_SLOT = np.dtype(
    [
        *SLOT.descr,
        ("job_count", "i8"),
        ("start", "f8"),
        ("end", "f8"),
        ("late_weight", "f8"),
    ]
)
_STATUS = np.dtype(
    [
        ("length", "i8"),  # the number of slots in the current list
        ("cost", "f8"),
        ("best_length", "i8"),
        ("best_cost", "f8"),
        ("draft_slots", "i8"),  # how many entries of draft.slots are in use
        ("draft_jobs", "i8"),  # how many entries of draft.jobs are in use
        ("draft_end", "i8"),  # the position from which the current list follows the draft unchanged
    ]
)


@by_reference
class Draft(NamedTuple):
    """The result of decoding the last evaluated move, kept so that applying the move needs no second decoding."""

    slots: np.ndarray  # (n,) of _DECODED_SLOT: the slots that took at least one job
    unplaced: np.ndarray  # (n, most words of any family) the jobs of its family that each of those slots left
    jobs: np.ndarray  # (n,) the jobs of the slots that had to be filled again, in the order of placing
    job_costs: np.ndarray  # (n,) the new cost of each entry of ``jobs``


@by_reference
class SlotList(NamedTuple):
    """The arrays of phase 1, for n jobs."""

    slots: np.ndarray  # (n + 1,) of SLOT: the current list
    timing: np.ndarray  # (n + 1,) of _TIMING, one per position
    free: FreeTimes
    unplaced_before: np.ndarray  # (n + 1, words) a bit mask of the jobs that are still unplaced before each position
    job_costs: np.ndarray  # (n,) each job's weighted tardiness
    trial: np.ndarray  # (2n + 1,) of SLOT: the slots that a move inserts; the last is reserved for left-over jobs
    draft: Draft
    unplaced: np.ndarray  # (words,) the jobs that are still unplaced, while a list is being decoded
    chosen: np.ndarray  # (2, n + 8) the decoder's working space
    best: np.ndarray  # (n,) of SLOT: the best list so far
    status: np.ndarray  # (1,) of _STATUS


def new_slot_list(tables: Tables, free: np.ndarray) -> SlotList:
    """Allocate an empty list for machines that are first free at the times ``free``."""
    jobs = len(tables.job)
    unplaced = all_jobs_mask(tables)
    unplaced_before = np.zeros((jobs + 1, len(unplaced)), np.int64)
    unplaced_before[0] = unplaced
    max_family_words = (tables.family["end_word"] - tables.family["first_word"]).max()
    draft = Draft(
        slots=np.zeros(jobs, _DECODED_SLOT),
        unplaced=np.zeros((jobs, max_family_words), np.int64),
        jobs=np.zeros(jobs, np.int32),
        job_costs=np.zeros(jobs),
    )
    return SlotList(
        slots=np.zeros(jobs + 1, SLOT),
        timing=np.zeros(jobs + 1, _TIMING),
        free=new_free_times(free, jobs),
        unplaced_before=unplaced_before,
        job_costs=np.zeros(jobs),
        trial=np.zeros(2 * jobs + 1, SLOT),
        draft=draft,
        unplaced=unplaced,
        chosen=np.zeros((2, jobs + WIDTH), np.int32),
        best=np.zeros(jobs, SLOT),
        status=np.zeros(1, _STATUS),
    )


def best_slots(state: Any) -> np.ndarray:
    """Return a view of the best list so far. ``state`` may also be the slot list of a shop."""
    return state.best[: state.status["best_length"][0]]


@inline
def keep_if_best(state: SlotList) -> None:
    """Copy the current list to ``state.best`` if it costs less than any before it."""
    status = state.status[0]
    if status.cost < status.best_cost:
        status.best_cost = status.cost
        status.best_length = status.length
        for position in range(status.length):
            state.best[position] = state.slots[position]


@inline
def restore_unplaced(state: SlotList, position: int, first_word: int, end_word: int) -> None:
    """Set a range of words of ``state.unplaced`` to what was recorded before a position."""
    for word in range(first_word, end_word):
        state.unplaced[unsigned(word)] = state.unplaced_before[unsigned(position), unsigned(word)]


@inline
def unplaced_jobs_match(state: SlotList, position: int, first_word: int, end_word: int) -> bool:
    """Return whether a range of words of ``state.unplaced`` equals what was recorded before a position."""
    differing_bits = 0
    for word in range(first_word, end_word):
        differing_bits |= state.unplaced[unsigned(word)] ^ state.unplaced_before[unsigned(position), unsigned(word)]
    return differing_bits == 0
