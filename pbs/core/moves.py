"""The one move evaluation that every neighbourhood shares.

A move is two edits. The cost of the rest of a line is convex in the time at which its machine becomes free, so the
tangent that ``refresh`` stores is a lower bound. It rules out most moves in constant time; the others are walked.
"""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.jit import helper, inline
from pbs.core.plan import Plan, put, seats_cost, take

NO_SEAT = -1
EDIT = np.dtype([(name, "i8") for name in ("at", "cut", "lo", "hi", "without", "more_lo", "more_hi")])
SCORE = np.dtype([("change", "f8"), ("work", "i8")])


class Draft(NamedTuple):
    """A batch that is not built: the seats lo to hi - 1, less the seat ``without``, and more_lo to more_hi - 1."""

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


class Best(NamedTuple):
    """The best move of a scan so far."""

    edits: np.ndarray  # (2,) of EDIT, in list order
    score: np.ndarray  # (1,) its change of cost, and the work done in this chunk


def new_best() -> Best:
    return Best(np.zeros(2, EDIT), np.zeros(1, SCORE))


@inline
def nothing() -> Draft:
    return Draft(0, 0, NO_SEAT, 0, 0, 0.0, 0.0)


@inline
def whole(plan: Plan, index: int) -> Draft:
    batch = plan.batch[index]
    return Draft(np.int64(batch.lo), np.int64(batch.hi), NO_SEAT, 0, 0, batch.release, batch.duration)


@inline
def alone(plan: Plan, seat: int) -> Draft:
    return Draft(seat, seat + 1, NO_SEAT, 0, 0, plan.seat[seat].release, plan.seat[seat].duration)


@inline
def less(plan: Plan, draft: Draft, seat: int) -> Draft:
    """A whole batch without one job."""
    return Draft(draft.lo, draft.hi, seat, 0, 0, plan.seat[seat].others_release, plan.seat[seat].others_duration)


@inline
def joined(draft: Draft, more: Draft) -> Draft:
    release, duration = max(draft.release, more.release), max(draft.duration, more.duration)
    return Draft(draft.lo, draft.hi, draft.without, more.lo, more.hi, release, duration)


@inline
def _run_edit(plan: Plan, edit: Edit, time: float) -> tuple[float, float]:
    """The change of cost at the edit itself, and the time after it."""
    draft, seat = edit.draft, plan.seat
    end = max(time, draft.release) + draft.duration
    cost = seats_cost(seat, draft.lo, draft.hi, end) + seats_cost(seat, draft.more_lo, draft.more_hi, end)
    if draft.without != NO_SEAT:
        cost -= seat[draft.without].weight * max(0.0, end - seat[draft.without].due)
    return (cost - plan.batch[edit.at].cost if edit.cut else cost), end


@inline
def _walk(plan: Plan, at: int, stop: int, time: float) -> tuple[float, float]:
    """The change of cost of the batches ``at`` to ``stop`` - 1 when they are run from ``time``, and the time after."""
    change = 0.0
    for index in range(at, stop):
        batch = plan.batch[index]
        if time == batch.ready:
            return change, plan.batch[stop].ready
        time = max(time, batch.release) + batch.duration
        change += seats_cost(plan.seat, batch.lo, batch.hi, time) - batch.cost
    return change, time


@inline
def _walk_at_least(plan: Plan, at: int, stop: int, time: float) -> tuple[float, float]:
    """Lower bounds on both results of ``_walk``."""
    here, there = plan.batch[at], plan.batch[stop]
    shift, idle = time - here.ready, there.idle - here.idle
    change = shift * min(here.slope, there.late - here.late)
    return change, there.ready + (max(0.0, shift - idle) if idle > 0 else shift)


@inline
def _finish_at_least(plan: Plan, edit: Edit, time: float) -> float:
    change, time = _run_edit(plan, edit, time)
    following = plan.batch[edit.at + edit.cut]
    return change + following.slope * (time - following.ready)


@inline
def edit_at_least(plan: Plan, edit: Edit) -> float:
    """A lower bound on the change of cost from one edit alone."""
    return _finish_at_least(plan, edit, plan.batch[edit.at].ready)


@inline
def _finish(plan: Plan, edit: Edit, time: float) -> float:
    change, time = _run_edit(plan, edit, time)
    return change + _walk(plan, edit.at + edit.cut, plan.batch[edit.at].line_end, time)[0]


@helper
def edit_change(plan: Plan, edit: Edit) -> float:
    """The change of cost from one edit alone. The bench costs nothing."""
    return 0.0 if edit.at >= plan.line[-1] else _finish(plan, edit, plan.batch[edit.at].ready)


@helper
def _try_exactly(plan: Plan, best: Best, first: Edit, second: Edit) -> None:
    if plan.batch[first.at].machine == plan.batch[second.at].machine:
        change, time = _run_edit(plan, first, plan.batch[first.at].ready)
        between, time = _walk(plan, first.at + first.cut, second.at, time)
        change += between + _finish(plan, second, time)
    else:
        change = edit_change(plan, first) + edit_change(plan, second)
    best.score[0].work += len(plan.seat) // (len(plan.line) - 1)
    if change < best.score[0].change:
        best.score[0].change = change
        for index, edit in enumerate((first, second)):
            kept, draft = best.edits[index], edit.draft
            kept.at, kept.cut, kept.lo, kept.hi = edit.at, edit.cut, draft.lo, draft.hi
            kept.without, kept.more_lo, kept.more_hi = draft.without, draft.more_lo, draft.more_hi


@inline
def _line_at_least(plan: Plan, first: Edit, second: Edit) -> float:
    change, time = _run_edit(plan, first, plan.batch[first.at].ready)
    between, time = _walk_at_least(plan, first.at + first.cut, second.at, time)
    return change + between + _finish_at_least(plan, second, time)


@inline
def consider(plan: Plan, best: Best, one: Edit, other: Edit, one_at_least: float) -> None:
    """Keep a move if it is the best so far. ``one`` cuts a batch, and alone changes the cost by ``one_at_least``."""
    in_order = one.at < other.at
    if plan.batch[one.at].machine != plan.batch[other.at].machine:
        at_least = one_at_least + edit_at_least(plan, other)
    else:
        at_least = _line_at_least(plan, one, other) if in_order else _line_at_least(plan, other, one)
    if at_least < best.score[0].change:
        _try_exactly(plan, best, one if in_order else other, other if in_order else one)


@inline
def forget(best: Best, any_move: bool, tolerance: float) -> None:
    """Begin a scan for the best move of all, or for the best that improves."""
    best.score[0].change = math.inf if any_move else -tolerance


@inline
def _hold(plan: Plan, edit: np.record, held: int) -> int:
    for seat in range(edit.lo, edit.hi):
        if seat != edit.without:
            plan.hand[held] = plan.order[seat]
            held += 1
    for seat in range(edit.more_lo, edit.more_hi):
        plan.hand[held] = plan.order[seat]
        held += 1
    return held


@helper
def apply_best(plan: Plan, best: Best) -> None:
    """Make the best move. The plan then needs a ``refresh``."""
    first, second = best.edits[0], best.edits[1]
    middle = _hold(plan, first, 0)
    held = _hold(plan, second, middle)
    if second.cut:
        take(plan, second.at, held)
    if first.cut:
        take(plan, first.at, held)
    put(plan, second.at - first.cut, middle, held)
    put(plan, first.at, 0, middle)
