"""The state of phase 2: a list of explicit batches, each run on the machine that frees first.

A batch is a row of ``batch``, ``member``, ``due`` and ``weight``, and the list holds rows. Between two moves:

- the rows of the first ``status.length`` positions hold every job once, and each is a feasible batch;
- every other row is among the first ``status.spares`` of ``spare``;
- ``timing`` and ``free.before`` describe each position, and ``free.before`` the end of the list too;
- ``status.cost`` is the sum of their costs, plus the tail price of how much later the machines end than at first.

A move never edits a listed row. It drafts new batches in spare rows, so a rejected move has nothing to undo.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.job_cost import vector_cost
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import below
from pbs.core.primitives.vectors import WIDTH, aligned_zeros, broadcast, first_lane, load, store, whole_vectors
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.free_times import (
    FreeTimes,
    new_free_times,
    occupy,
    record_at,
    resume_at,
    same_as_recorded,
    total_delay,
)
from pbs.core.slots.slot_tables import Tables

MAX_DRAFTS = 4  # in one move
_BATCH = np.dtype(
    [
        ("count", "i8"),  # of jobs
        ("release", "f8"),
        ("duration", "f8"),
        ("load", "f8"),
        ("in_new_list", "i8"),  # a mark that only make_move uses
    ]
)
_TIMING = np.dtype(
    [
        ("row", "u4"),
        ("family", "u4"),
        ("start", "f8"),
        ("end", "f8"),
        ("cost", "f8"),
        ("late_weight", "f8"),  # of its jobs, at the start of the round
        ("slope", "f8"),  # from estimate_slopes, at the start of the round
        ("waits", "f8"),  # 1 if the machine is idle before it
    ]
)
_STATUS = np.dtype(
    [
        ("length", "i8"),
        ("spares", "i8"),
        ("drafts", "i8"),  # of the present move: the top rows of the spares
        ("best_length", "i8"),
        ("cost", "f8"),
        ("best_cost", "f8"),
    ]
)


class BatchList(NamedTuple):
    timing: np.ndarray  # (n + 1,) of _TIMING: the list itself
    free: FreeTimes
    batch: np.ndarray  # (rows,) of _BATCH
    member: np.ndarray  # (rows, width) the jobs of each row
    due: np.ndarray  # (rows, width) their due dates
    weight: np.ndarray  # (rows, width) and weights; 0 from the last job to the end of its vector
    spare: np.ndarray  # (rows,) a stack of the rows that are not listed
    trial: np.ndarray  # (n + 1,) the rows that a move puts in; empty ones are passed over
    ranked: np.ndarray  # (2 width,) working space of the moves: jobs by falling priority
    best_jobs: np.ndarray  # (n,) the best list seen, batch after batch
    best_counts: np.ndarray  # (n,) and the number of jobs in each of its batches
    status: np.ndarray  # (1,) of _STATUS


def new_batch_list(tables: Tables, free: np.ndarray) -> BatchList:
    jobs = len(tables.job)
    rows = jobs + MAX_DRAFTS
    width = whole_vectors(tables.max_jobs)
    return BatchList(
        timing=np.zeros(jobs + 1, _TIMING),
        free=new_free_times(free, jobs),
        batch=np.zeros(rows, _BATCH),
        member=np.zeros((rows, width), np.uint32),
        due=aligned_zeros(rows, width),
        weight=aligned_zeros(rows, width),
        spare=np.zeros(rows, np.uint32),
        trial=np.zeros(jobs + 1, np.uint32),
        ranked=np.zeros(2 * width, [("job", "u4"), ("priority", "f8")]),
        best_jobs=np.zeros(jobs, np.int32),
        best_counts=np.zeros(jobs, np.int64),
        status=np.zeros(1, _STATUS),
    )


def best_batches(state: BatchList) -> tuple[np.ndarray, np.ndarray]:
    """The jobs of the best list seen, and how many each batch has."""
    return state.best_jobs, state.best_counts[: state.status["best_length"][0]]


@inline
def _clear(state: BatchList, row: int) -> None:
    batch = state.batch[row]
    batch.count = 0
    batch.release = 0.0
    batch.duration = 0.0
    batch.load = 0.0
    batch.in_new_list = 0


@inline
def draft_batch(state: BatchList) -> int:
    """The row of a new, empty batch."""
    status = state.status[0]
    status.drafts += 1
    row = state.spare[unsigned(status.spares - status.drafts)]
    _clear(state, row)
    return row


@inline
def add_job(tables: Tables, state: BatchList, row: int, number: int) -> None:
    """To a draft. The caller makes sure that the job fits, and is of the same family."""
    batch, job = state.batch[row], tables.job[number]
    if batch.count & (WIDTH - 1) == 0:  # it begins a vector, whose other lanes must cost nothing
        store(state.weight, row, batch.count, broadcast(0.0))
    at = unsigned(batch.count)
    state.member[row, at] = number
    state.due[row, at] = job.due
    state.weight[row, at] = job.weight
    batch.release = max(batch.release, job.release)
    batch.duration = max(batch.duration, job.duration)
    batch.load += job.size
    batch.count += 1


@inline
def random_job(state: BatchList, rng: np.ndarray, row: int) -> int:
    return state.member[row, unsigned(below(rng, state.batch[row].count))]


@inline
def _batch_cost(state: BatchList, row: int, end: float) -> float:
    cost = vector_cost(load(state.weight, row, 0), load(state.due, row, 0), end)
    if state.due.shape[1] > WIDTH:
        for at in range(WIDTH, state.batch[row].count, WIDTH):
            cost += vector_cost(load(state.weight, row, at), load(state.due, row, at), end)
    return cost


@inline
def change_of(
    tables: Tables, state: BatchList, lo: int, hi: int, count: int, threshold: float, cutoff: Cutoff
) -> float:
    """The change of cost that a move would make; infinite if it is given up. The list stays as it is."""
    free = state.free
    length = state.status[0].length
    earliest = resume_at(free, lo)
    change = 0.0
    for position in range(lo, hi):
        change -= state.timing[unsigned(position)].cost
    for at in range(count):
        row = state.trial[at]
        batch = state.batch[row]
        if batch.count:
            end = max(first_lane(earliest), batch.release) + batch.duration
            earliest = occupy(free, earliest, end)
            change += _batch_cost(state, row, end)

    for position in range(hi, length):
        if same_as_recorded(free, position, earliest):
            return change
        timing = state.timing[unsigned(position)]
        for_delays = timing.slope * total_delay(free, position, earliest, cutoff.gain_share, cutoff.loss_share)
        if change + for_delays - cutoff.margin >= threshold:
            return np.inf
        batch = state.batch[timing.row]
        end = max(first_lane(earliest), batch.release) + batch.duration
        earliest = occupy(free, earliest, end)
        change = change + _batch_cost(state, timing.row, end) - timing.cost
    return change + tables.tail_price * total_delay(free, length, earliest, 1.0, 1.0)


@inline
def _retime(tables: Tables, state: BatchList, lo: int, recorded_from: int) -> None:
    """Time the list from ``lo``. From the position ``recorded_from`` on, it stops once the machines are as before."""
    free = state.free
    length = state.status[0].length
    earliest = resume_at(free, lo)
    for position in range(lo, length):
        if position >= recorded_from and same_as_recorded(free, position, earliest):
            return
        record_at(free, position, earliest)
        timing = state.timing[unsigned(position)]
        batch = state.batch[timing.row]
        ready = first_lane(earliest)
        timing.family = tables.job[state.member[timing.row, 0]].family
        timing.waits = batch.release > ready
        timing.start = max(ready, batch.release)
        timing.end = timing.start + batch.duration
        timing.cost = _batch_cost(state, timing.row, timing.end)
        earliest = occupy(free, earliest, timing.end)
    record_at(free, length, earliest)


@inline
def _recycle_rows(state: BatchList, lo: int, hi: int) -> None:
    """Of the drafts and the replaced rows, those that are not in the new list become spares."""
    status = state.status[0]
    first_draft = status.spares - status.drafts
    spares = first_draft
    for at in range(status.drafts + hi - lo):
        is_draft = at < status.drafts
        row = state.spare[first_draft + at] if is_draft else state.timing[lo + at - status.drafts].row
        if not state.batch[row].in_new_list:
            state.spare[unsigned(spares)] = row
            spares += 1
    status.spares = spares
    status.drafts = 0


@inline
def make_move(tables: Tables, state: BatchList, lo: int, hi: int, count: int) -> None:
    """Change the list, and time it again. The caller adds the change to ``status.cost``."""
    status, timing = state.status[0], state.timing
    for position in range(lo, hi):
        state.batch[timing[unsigned(position)].row].in_new_list = 0
    kept = 0
    for at in range(count):
        row = state.trial[at]
        if state.batch[row].count:
            state.batch[row].in_new_list = 1
            state.trial[unsigned(kept)] = row
            kept += 1
    _recycle_rows(state, lo, hi)

    growth = kept - (hi - lo)
    if growth:
        for at in range(status.length - hi):
            position = status.length - 1 - at if growth > 0 else hi + at  # so that none is overwritten before it moves
            timing[unsigned(position + growth)] = timing[unsigned(position)]
        status.length += growth
    for at in range(kept):
        timing[unsigned(lo + at)].row = state.trial[at]
    # The recorded free times do not move along with the positions, so they count only if the length is the same.
    _retime(tables, state, lo, status.length if growth else hi)


@inline
def keep_if_best(state: BatchList) -> None:
    status = state.status[0]
    if status.cost < status.best_cost:
        status.best_cost = status.cost
        status.best_length = status.length
        placed = 0
        for position in range(status.length):
            row = state.timing[position].row
            count = state.batch[row].count
            state.best_counts[position] = count
            for at in range(count):
                state.best_jobs[unsigned(placed + at)] = state.member[row, at]
            placed += count


@kernel
def start_from(tables: Tables, state: BatchList, jobs: np.ndarray, counts: np.ndarray) -> None:
    """Make the list that of batches of ``counts`` jobs each."""
    status = state.status[0]
    status.length = len(counts)
    placed = 0
    for row in range(len(counts)):
        _clear(state, row)
        for at in range(placed, placed + counts[row]):
            add_job(tables, state, row, jobs[at])
        state.timing[row].row = row
        placed += counts[row]

    status.drafts = 0
    status.spares = len(state.spare) - len(counts)
    for at in range(status.spares):
        state.spare[at] = len(state.spare) - 1 - at

    _retime(tables, state, np.int64(0), status.length)
    status.cost = 0.0
    for position in range(status.length):
        status.cost += state.timing[position].cost
    status.best_cost = np.inf
    keep_if_best(state)
