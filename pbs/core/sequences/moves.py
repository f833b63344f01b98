"""The one move evaluation that every neighbourhood shares.

A move is two edits, and an edit replaces a batch by a draft or inserts one. Nothing is changed until a scan has ended
and ``apply_best`` makes its best move.

The cost of the rest of a sequence is convex in the time at which its machine becomes free, so the tangent that
``refresh`` stores is a lower bound. It rules out most moves in constant time; only the others are costed exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.job_cost import job_cost
from pbs.core.primitives.jit import helper, inline
from pbs.core.sequences.state import Sequences, entries_cost, first_removed, insert_batch, machine_count, remove_batch

NO_ENTRY = -1
EDIT = np.dtype([(name, "i8") for name in ("at", "cut", "lo", "hi", "without", "more_lo", "more_hi")])
SCORE = np.dtype([("change", "f8"), ("work", "i8")])


class Draft(NamedTuple):
    """A batch that is not built: the entries lo to hi - 1 less the entry ``without``, and more_lo to more_hi - 1."""

    lo: int
    hi: int
    without: int
    more_lo: int
    more_hi: int
    release: float
    duration: float


class Edit(NamedTuple):
    """At batch ``at``, remove ``cut`` batches (0 or 1) and put in ``draft``, which may be empty."""

    at: int
    cut: int
    draft: Draft


class BestMove(NamedTuple):
    """The best move of a scan so far."""

    edits: np.ndarray  # (2,) of EDIT, in list order
    score: np.ndarray  # (1,) of SCORE: its change of cost, and the jobs looked at in this chunk


def new_best_move() -> BestMove:
    return BestMove(np.zeros(2, EDIT), np.zeros(1, SCORE))


@inline
def no_jobs() -> Draft:
    return Draft(0, 0, NO_ENTRY, 0, 0, 0.0, 0.0)


@inline
def whole_batch(state: Sequences, index: int) -> Draft:
    batch = state.batch[index]
    return Draft(np.int64(batch.lo), np.int64(batch.hi), NO_ENTRY, 0, 0, batch.release, batch.duration)


@inline
def single_job(state: Sequences, entry: int) -> Draft:
    return Draft(entry, entry + 1, NO_ENTRY, 0, 0, state.entry[entry].release, state.entry[entry].duration)


@inline
def without_job(state: Sequences, batch: Draft, entry: int) -> Draft:
    """``batch`` must be a whole batch."""
    job = state.entry[entry]
    return Draft(batch.lo, batch.hi, entry, 0, 0, job.others_release, job.others_duration)


@inline
def joined(draft: Draft, more: Draft) -> Draft:
    """``more`` must be a whole batch or a single job."""
    release = max(draft.release, more.release)
    duration = max(draft.duration, more.duration)
    return Draft(draft.lo, draft.hi, draft.without, more.lo, more.hi, release, duration)


@inline
def replacing(batch: int, draft: Draft) -> Edit:
    return Edit(batch, np.int64(1), draft)


@inline
def inserting(gap: int, draft: Draft) -> Edit:
    return Edit(gap, np.int64(0), draft)


@inline
def _run_edit(state: Sequences, edit: Edit, time: float) -> tuple[float, float]:
    """The change of cost at the edit itself, and the time after it."""
    draft, entry = edit.draft, state.entry
    end = max(time, draft.release) + draft.duration
    change = entries_cost(entry, draft.lo, draft.hi, end) + entries_cost(entry, draft.more_lo, draft.more_hi, end)
    if draft.without != NO_ENTRY:
        change -= job_cost(entry[draft.without], end)
    if edit.cut:
        change -= state.batch[edit.at].cost
    return change, end


@inline
def _run_batches(state: Sequences, at: int, stop: int, time: float) -> tuple[float, float]:
    """The change of cost of the batches ``at`` to ``stop`` - 1 when they are run from ``time``, and the time after."""
    change = 0.0
    for index in range(at, stop):
        batch = state.batch[index]
        if time == batch.ready:  # from here on all is as it was
            return change, state.batch[stop].ready
        time = max(time, batch.release) + batch.duration
        change += entries_cost(state.entry, batch.lo, batch.hi, time) - batch.cost
    return change, time


@inline
def _run_batches_bound(state: Sequences, at: int, stop: int, time: float) -> tuple[float, float]:
    """Lower bounds on both results of ``_run_batches``."""
    here, there = state.batch[at], state.batch[stop]
    shift = time - here.ready
    slope = min(here.slope, there.late_before - here.late_before)  # only the batches before `stop` count
    idle = there.idle_before - here.idle_before
    # Idle time absorbs so much of a delay, and all of a gain: the batch after it waits for its release.
    shift_after = max(0.0, shift - idle) if idle > 0 else shift
    return shift * slope, there.ready + shift_after


@inline
def _run_to_end(state: Sequences, edit: Edit, time: float) -> float:
    """The change of cost from the edit to the end of its sequence."""
    change, time = _run_edit(state, edit, time)
    rest, _ = _run_batches(state, edit.at + edit.cut, state.batch[edit.at].sentinel, time)
    return change + rest


@inline
def _run_to_end_bound(state: Sequences, edit: Edit, time: float) -> float:
    change, time = _run_edit(state, edit, time)
    following = state.batch[edit.at + edit.cut]
    return change + following.slope * (time - following.ready)


@helper
def edit_change(state: Sequences, edit: Edit) -> float:
    """The change of cost from one edit alone."""
    if edit.at >= first_removed(state):
        return 0.0
    return _run_to_end(state, edit, state.batch[edit.at].ready)


@inline
def edit_bound(state: Sequences, edit: Edit) -> float:
    """A lower bound on ``edit_change``."""
    return _run_to_end_bound(state, edit, state.batch[edit.at].ready)


@inline
def _one_machine_bound(state: Sequences, first: Edit, second: Edit) -> float:
    change, time = _run_edit(state, first, state.batch[first.at].ready)
    between, time = _run_batches_bound(state, first.at + first.cut, second.at, time)
    return change + between + _run_to_end_bound(state, second, time)


@helper
def _consider_exactly(state: Sequences, best: BestMove, first: Edit, second: Edit) -> None:
    if state.batch[first.at].machine == state.batch[second.at].machine:
        change, time = _run_edit(state, first, state.batch[first.at].ready)
        between, time = _run_batches(state, first.at + first.cut, second.at, time)
        change += between + _run_to_end(state, second, time)
    else:
        change = edit_change(state, first) + edit_change(state, second)
    score = best.score[0]
    score.work += len(state.entry) // machine_count(state)
    if change < score.change:
        score.change = change
        for index, edit in enumerate((first, second)):
            kept = best.edits[index]
            kept.at = edit.at
            kept.cut = edit.cut
            kept.lo = edit.draft.lo
            kept.hi = edit.draft.hi
            kept.without = edit.draft.without
            kept.more_lo = edit.draft.more_lo
            kept.more_hi = edit.draft.more_hi


@inline
def consider(state: Sequences, best: BestMove, one: Edit, other: Edit, one_bound: float) -> None:
    """Keep a move if it is the best so far. ``one`` cuts a batch, and ``one_bound`` is at most its change alone."""
    in_order = one.at < other.at
    if state.batch[one.at].machine != state.batch[other.at].machine:
        bound = one_bound + edit_bound(state, other)
    elif in_order:
        bound = _one_machine_bound(state, one, other)
    else:
        bound = _one_machine_bound(state, other, one)
    if bound < best.score[0].change:
        first = one if in_order else other
        second = other if in_order else one
        _consider_exactly(state, best, first, second)


@inline
def seek_improvement(best: BestMove, tolerance: float) -> None:
    """Begin a scan for the best move that gains more than ``tolerance``."""
    best.score[0].change = -tolerance


@inline
def seek_any_move(best: BestMove) -> None:
    """Begin a scan for the best move, whatever it costs."""
    best.score[0].change = math.inf


@inline
def _buffer_draft(state: Sequences, edit: np.record, buffered: int) -> int:
    for entry in range(edit.lo, edit.hi):
        if entry != edit.without:
            state.buffer[buffered] = state.jobs[entry]
            buffered += 1
    for entry in range(edit.more_lo, edit.more_hi):
        state.buffer[buffered] = state.jobs[entry]
        buffered += 1
    return buffered


@helper
def apply_best(state: Sequences, best: BestMove) -> None:
    """Make the best move. The state then needs a ``refresh``."""
    first, second = best.edits[0], best.edits[1]
    middle = _buffer_draft(state, first, 0)
    buffered = _buffer_draft(state, second, middle)
    # The later edit goes first each time, so that the earlier one keeps its place.
    if second.cut:
        remove_batch(state, second.at, buffered)
    if first.cut:
        remove_batch(state, first.at, buffered)
    insert_batch(state, second.at - first.cut, middle, buffered)
    insert_batch(state, first.at, 0, middle)
