"""The state of phase 2: a list of explicit batches, each run on the machine that frees first.

A move never edits a listed batch. It drafts new ones in spare rows, so a rejected move has nothing to undo.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.jit import helper, inline, kernel
from pbs.core.lanes import WIDTH, aligned_zeros, front, load, most, natural, spread, store, total
from pbs.core.slots.cooling import Cutoff
from pbs.core.slots.machines import Machines, drift, new_machines, occupy, recall, remember, unchanged
from pbs.core.slots.tables import Tables

MOST_DRAFTS = 4
_BATCH = np.dtype([("count", "i8"), ("release", "f8"), ("duration", "f8"), ("load", "f8"), ("listed", "i8")])
_STEP = np.dtype(
    [("row", "u4"), ("family", "u4")] + [(name, "f8") for name in ("start", "end", "cost", "late", "slope", "waits")]
)
_STATUS = np.dtype(
    [(name, "i8") for name in ("length", "spares", "drafts", "best_length")] + [("cost", "f8"), ("best_cost", "f8")]
)


class BatchList(NamedTuple):
    step: np.ndarray  # (n + 1,) each position's row, times, cost, late weight, and the price of delay from there on
    machines: Machines
    batch: np.ndarray  # (rows,)
    member: np.ndarray  # (rows, width) the jobs of each row
    due: np.ndarray  # (rows, width) their due dates
    weight: np.ndarray  # (rows, width) and weights, 0 in the unused lanes of a vector
    spare: np.ndarray  # (rows,) a stack of rows that are not listed; the drafts are its top
    trial: np.ndarray  # (n + 1,) the rows that a move puts in; empty ones are passed over
    hand: np.ndarray  # (2 width,) jobs being dealt, with their gains
    best_jobs: np.ndarray  # (n,) the best list seen
    best_sizes: np.ndarray  # (n,)
    status: np.ndarray  # (1,)


def new_batch_list(tables: Tables, free: np.ndarray) -> BatchList:
    count = len(tables.job)
    rows, width = count + MOST_DRAFTS, -(-tables.most // WIDTH) * WIDTH
    return BatchList(
        np.zeros(count + 1, _STEP),
        new_machines(free, count),
        np.zeros(rows, _BATCH),
        np.zeros((rows, width), np.uint32),
        aligned_zeros(rows, width),
        aligned_zeros(rows, width),
        np.zeros(rows, np.uint32),
        np.zeros(count + 1, np.uint32),
        np.zeros(2 * width, [("job", "u4"), ("gain", "f8")]),
        np.zeros(count, np.int32),
        np.zeros(count, np.int64),
        np.zeros(1, _STATUS),
    )


@inline
def _clear(state: BatchList, row: int) -> None:
    batch = state.batch[row]
    batch.count, batch.release, batch.duration, batch.load, batch.listed = 0, 0.0, 0.0, 0.0, 0


@inline
def draft(state: BatchList) -> int:
    """The row of a new, empty batch."""
    status = state.status[0]
    status.drafts += 1
    row = state.spare[natural(status.spares - status.drafts)]
    _clear(state, row)
    return row


@inline
def add(tables: Tables, state: BatchList, row: int, number: int) -> None:
    batch, job = state.batch[row], tables.job[number]
    at = natural(batch.count)
    if batch.count & (WIDTH - 1) == 0:
        store(state.weight, row, batch.count, spread(0.0))
    state.member[row, at], state.due[row, at], state.weight[row, at] = number, job.due, job.weight
    batch.release, batch.duration = max(batch.release, job.release), max(batch.duration, job.duration)
    batch.count += 1
    batch.load += job.size


@inline
def cost_at(state: BatchList, row: int, end: float) -> float:
    cost = total(load(state.weight, row, 0) * most(spread(end) - load(state.due, row, 0), spread(0.0)))
    if state.due.shape[1] > WIDTH:
        for at in range(WIDTH, state.batch[row].count, WIDTH):
            cost += total(load(state.weight, row, at) * most(spread(end) - load(state.due, row, at), spread(0.0)))
    return cost


@inline
def change_of(tables: Tables, state: BatchList, lo: int, hi: int, count: int, limit: float, cutoff: Cutoff) -> float:
    """The change of cost if ``count`` trial rows replace the positions ``lo`` to ``hi`` - 1; infinite if given up."""
    machines, length = state.machines, state.status[0].length
    head, change = recall(machines, lo), 0.0
    for position in range(lo, hi):
        change -= state.step[natural(position)].cost
    for at in range(count):
        batch = state.batch[state.trial[at]]
        if batch.count:
            end = max(front(head), batch.release) + batch.duration
            head, change = occupy(machines, head, end), change + cost_at(state, state.trial[at], end)
    for position in range(hi, length):
        step = state.step[natural(position)]
        if unchanged(machines, position, head):
            return change
        to_come = step.slope * drift(machines, position, head, cutoff.earlier, cutoff.later)
        if change + to_come - cutoff.margin >= limit:
            return np.inf
        end = max(front(head), state.batch[step.row].release) + state.batch[step.row].duration
        head, change = occupy(machines, head, end), change + cost_at(state, step.row, end) - step.cost
    return change + tables.tail_price * drift(machines, length, head, 1.0, 1.0)


@helper
def _retime(tables: Tables, state: BatchList, lo: int, settled: int) -> None:
    """Recompute the steps from ``lo``, until the machines are as they were at a position from ``settled`` on."""
    machines = state.machines
    head = recall(machines, lo)
    for position in range(lo, state.status[0].length):
        if position >= settled and unchanged(machines, position, head):
            return
        remember(machines, position, head)
        step = state.step[natural(position)]
        batch = state.batch[step.row]
        step.family = tables.job[state.member[step.row, 0]].family
        step.start, step.waits = max(front(head), batch.release), batch.release > front(head)
        step.end = step.start + batch.duration
        step.cost = cost_at(state, step.row, step.end)
        head = occupy(machines, head, step.end)
    remember(machines, state.status[0].length, head)


@helper
def adopt(tables: Tables, state: BatchList, lo: int, hi: int, count: int) -> None:
    """Make that replacement, and return the rows that it drops to the spares."""
    status, step, kept = state.status[0], state.step, 0
    for position in range(lo, hi):
        state.batch[step[natural(position)].row].listed = 0
    for at in range(count):
        row = state.trial[at]
        if state.batch[row].count:
            state.trial[natural(kept)], state.batch[row].listed = row, 1
            kept += 1
    spares = status.spares - status.drafts
    for at in range(status.drafts + hi - lo):
        is_draft = at < status.drafts
        row = state.spare[status.spares - status.drafts + at] if is_draft else step[lo + at - status.drafts].row
        if not state.batch[row].listed:
            state.spare[natural(spares)] = row
            spares += 1
    status.spares, status.drafts = spares, 0
    growth = kept - (hi - lo)
    if growth:
        for at in range(status.length - hi):
            position = status.length - 1 - at if growth > 0 else hi + at
            step[natural(position + growth)] = step[natural(position)]
        status.length += growth
    for at in range(kept):
        step[natural(lo + at)].row = state.trial[at]
    _retime(tables, state, lo, status.length if growth else hi)


@helper
def keep_if_best(state: BatchList) -> None:
    status, placed = state.status[0], 0
    if status.cost < status.best_cost:
        status.best_cost, status.best_length = status.cost, status.length
        for position in range(status.length):
            row = state.step[position].row
            state.best_sizes[position] = state.batch[row].count
            for at in range(state.batch[row].count):
                state.best_jobs[natural(placed + at)] = state.member[row, at]
            placed += state.batch[row].count


@kernel
def start_from(tables: Tables, state: BatchList, jobs: np.ndarray, sizes: np.ndarray) -> None:
    status, placed = state.status[0], 0
    status.length, status.spares, status.drafts = len(sizes), len(state.spare) - len(sizes), 0
    for row in range(len(sizes)):
        _clear(state, row)
        for at in range(placed, placed + sizes[row]):
            add(tables, state, row, jobs[at])
        state.step[row].row = row
        placed += sizes[row]
    for at in range(status.spares):
        state.spare[at] = len(state.spare) - 1 - at
    _retime(tables, state, np.int64(0), status.length)
    status.cost, status.best_cost = 0.0, np.inf
    for position in range(status.length):
        status.cost += state.step[position].cost
    keep_if_best(state)


def best_of(state: BatchList) -> tuple[np.ndarray, np.ndarray]:
    """The jobs and the batch sizes of the best list seen."""
    return state.best_jobs, state.best_sizes[: state.status["best_length"][0]]
