"""The state of phase 2, a list of explicit batches, and how a move on it is evaluated and applied.

Each batch of the list runs on the machine that becomes free first. A batch is stored as one row of the arrays
``batch``, ``jobs``, ``due`` and ``weight``, and the list holds row numbers. ``BatchList`` describes each array. Between
two moves, the following holds:

- The rows at the first ``status.length`` positions contain every job exactly once, and each is a feasible batch.
- Every other row is among the first ``status.spare_count`` entries of ``spare_rows``.
- ``timing`` describes each position. ``free.before`` has the machines' free times before each position, and at the
  end of the list.
- ``status.cost`` is the sum of the batches' costs, plus the tail penalty for how much later the machines finish than
  they did in the starting list.

A move never edits a row that is in the list. It builds new batches, called drafts, in spare rows, so a rejected move
has nothing to undo.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.job_cost import vector_cost
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import random_below
from pbs.core.primitives.vectors import WIDTH, aligned_zeros, broadcast, first_lane, load, round_up_to_width, store
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.free_times import (
    FreeTimes,
    free_times_match,
    new_free_times,
    occupy_first_machine,
    record_free_times,
    restore_free_times,
    total_delay,
)
from pbs.core.slots.slot_tables import Tables

MAX_DRAFTS = 4  # One move may draft this many batches, which is enough for two repartitions.

_BATCH = np.dtype(
    [
        ("count", "i8"),  # the number of jobs
        ("release", "f8"),  # their latest release date
        ("duration", "f8"),  # their longest processing time
        ("load", "f8"),  # the sum of their sizes
        ("in_new_list", "i8"),  # a flag that has a meaning only during apply_move
    ]
)
_TIMING = np.dtype(
    [
        ("row", "u4"),  # the batch at this position
        ("family", "u4"),
        ("start", "f8"),
        ("end", "f8"),
        ("cost", "f8"),  # the weighted tardiness of its jobs
        ("late_weight", "f8"),  # the total weight of its late jobs, set at the start of each round
        ("slope", "f8"),  # set by estimate_slopes at the start of each round
        ("waits", "f8"),  # 1 if the machine is idle before the batch, and otherwise 0
    ]
)
_RANKED_JOB = np.dtype([("job", "u4"), ("priority", "f8")])
_STATUS = np.dtype(
    [
        ("length", "i8"),  # the number of batches in the current list
        ("spare_count", "i8"),  # the height of the stack spare_rows
        ("draft_count", "i8"),  # how many rows at the top of that stack are drafts of the current move
        ("best_length", "i8"),
        ("cost", "f8"),
        ("best_cost", "f8"),
    ]
)


@by_reference
class BatchList(NamedTuple):
    """The arrays of phase 2, for n jobs. ``width`` is the most jobs in a batch, rounded up to whole vectors."""

    timing: np.ndarray  # (n + 1,) of _TIMING: the current list
    free: FreeTimes
    batch: np.ndarray  # (rows,) of _BATCH
    jobs: np.ndarray  # (rows, width) the jobs of each batch
    due: np.ndarray  # (rows, width) their due dates
    weight: np.ndarray  # (rows, width) their weights, padded with 0 to the end of the last job's vector
    spare_rows: np.ndarray  # (rows,) a stack of the rows that are not in the list
    trial: np.ndarray  # (n + 1,) the rows that a move inserts; empty batches among them are skipped
    ranked: np.ndarray  # (2 * width,) of _RANKED_JOB: the working space of a repartition
    best_jobs: np.ndarray  # (n,) the jobs of the best list so far, batch after batch
    best_counts: np.ndarray  # (n,) the number of jobs in each batch of that list
    status: np.ndarray  # (1,) of _STATUS


def new_batch_list(tables: Tables, free: np.ndarray) -> BatchList:
    """Allocate an empty list for machines that are first free at the times ``free``."""
    jobs = len(tables.job)
    rows = jobs + MAX_DRAFTS
    width = round_up_to_width(tables.max_jobs)
    return BatchList(
        timing=np.zeros(jobs + 1, _TIMING),
        free=new_free_times(free, jobs),
        batch=np.zeros(rows, _BATCH),
        jobs=np.zeros((rows, width), np.uint32),
        due=aligned_zeros(rows, width),
        weight=aligned_zeros(rows, width),
        spare_rows=np.zeros(rows, np.uint32),
        trial=np.zeros(jobs + 1, np.uint32),
        ranked=np.zeros(2 * width, _RANKED_JOB),
        best_jobs=np.zeros(jobs, np.int32),
        best_counts=np.zeros(jobs, np.int64),
        status=np.zeros(1, _STATUS),
    )


def best_batches(state: BatchList) -> tuple[np.ndarray, np.ndarray]:
    """Return views of the best list so far: its jobs, batch after batch, and the number of jobs in each batch."""
    length = state.status["best_length"][0]
    return state.best_jobs, state.best_counts[:length]


@inline
def _clear_batch(state: BatchList, row: int) -> None:
    batch = state.batch[row]
    batch.count = 0
    batch.release = 0.0
    batch.duration = 0.0
    batch.load = 0.0
    batch.in_new_list = 0


@inline
def new_draft(state: BatchList) -> int:
    """Reserve a spare row as an empty batch for the current move, and return the row."""
    status = state.status[0]
    status.draft_count += 1
    row = state.spare_rows[unsigned(status.spare_count - status.draft_count)]
    _clear_batch(state, row)
    return row


@inline
def add_job(tables: Tables, state: BatchList, row: int, number: int) -> None:
    """Add the job ``number`` to a draft. The caller ensures that the job fits and has the batch's family."""
    batch = state.batch[row]
    job = tables.job[number]
    begins_vector = batch.count & (WIDTH - 1) == 0
    if begins_vector:
        # Costs are computed on whole vectors, so the unused lanes must have no weight.
        store(state.weight, row, batch.count, broadcast(0.0))
    index = unsigned(batch.count)
    state.jobs[row, index] = number
    state.due[row, index] = job.due
    state.weight[row, index] = job.weight
    batch.release = max(batch.release, job.release)
    batch.duration = max(batch.duration, job.duration)
    batch.load += job.size
    batch.count += 1


@inline
def random_job(state: BatchList, rng: np.ndarray, row: int) -> int:
    """Return the number of a random job of a batch."""
    index = random_below(rng, state.batch[row].count)
    return state.jobs[row, unsigned(index)]


@inline
def _batch_cost(state: BatchList, row: int, end: float) -> float:
    """Return the weighted tardiness of a batch's jobs if the batch ends at ``end``."""
    cost = vector_cost(load(state.weight, row, 0), load(state.due, row, 0), end)
    if state.due.shape[1] > WIDTH:
        for column in range(WIDTH, state.batch[row].count, WIDTH):
            cost += vector_cost(load(state.weight, row, column), load(state.due, row, column), end)
    return cost


@inline
def evaluate_move(
    tables: Tables, state: BatchList, lo: int, hi: int, count: int, threshold: float, cutoff: Cutoff
) -> float:
    """Return a move's change in cost, or infinity if it is rejected early. The list is not changed."""
    free = state.free
    length = state.status[0].length
    earliest = restore_free_times(free, lo)

    change = 0.0
    for position in range(lo, hi):
        change -= state.timing[unsigned(position)].cost
    for index in range(count):
        row = state.trial[index]
        batch = state.batch[row]
        if batch.count:
            end = max(first_lane(earliest), batch.release) + batch.duration
            earliest = occupy_first_machine(free, earliest, end)
            change += _batch_cost(state, row, end)

    # The later batches keep their jobs, but their times change until the machines are free at the same times as before.
    for position in range(hi, length):
        if free_times_match(free, position, earliest):
            return change
        timing = state.timing[unsigned(position)]
        delay_cost = timing.slope * total_delay(free, position, earliest, cutoff.gain_share, cutoff.loss_share)
        if change + delay_cost - cutoff.margin >= threshold:
            return np.inf
        batch = state.batch[timing.row]
        end = max(first_lane(earliest), batch.release) + batch.duration
        earliest = occupy_first_machine(free, earliest, end)
        change = change + _batch_cost(state, timing.row, end) - timing.cost
    return change + tables.tail_penalty * total_delay(free, length, earliest, 1.0, 1.0)


@inline
def _update_timing(tables: Tables, state: BatchList, lo: int, unchanged_from: int) -> None:
    """Recalculate the times and costs of the list from the position ``lo`` on.

    From the position ``unchanged_from`` on, the old records still belong to the same batches. There the update stops
    as soon as the machines' free times match them.
    """
    free = state.free
    length = state.status[0].length
    earliest = restore_free_times(free, lo)
    for position in range(lo, length):
        if position >= unchanged_from and free_times_match(free, position, earliest):
            return
        record_free_times(free, position, earliest)
        timing = state.timing[unsigned(position)]
        batch = state.batch[timing.row]
        free_time = first_lane(earliest)
        first_job = state.jobs[timing.row, 0]
        timing.family = tables.job[first_job].family
        timing.waits = batch.release > free_time
        timing.start = max(free_time, batch.release)
        timing.end = timing.start + batch.duration
        timing.cost = _batch_cost(state, timing.row, timing.end)
        earliest = occupy_first_machine(free, earliest, timing.end)
    record_free_times(free, length, earliest)


@inline
def _recycle_rows(state: BatchList, lo: int, hi: int) -> None:
    """Make spare rows of the drafts and the replaced batches that are not in the new list."""
    status = state.status[0]
    first_draft = status.spare_count - status.draft_count
    spare_count = first_draft
    for index in range(status.draft_count + hi - lo):
        if index < status.draft_count:
            row = state.spare_rows[first_draft + index]
        else:
            row = state.timing[lo + index - status.draft_count].row
        if not state.batch[row].in_new_list:
            state.spare_rows[unsigned(spare_count)] = row
            spare_count += 1
    status.spare_count = spare_count
    status.draft_count = 0


@inline
def apply_move(tables: Tables, state: BatchList, lo: int, hi: int, count: int) -> None:
    """Apply a move to the list and recalculate its times. The caller adds the change to ``status.cost``."""
    status = state.status[0]
    timing = state.timing

    # Drop the empty batches from the trial rows, and flag the others so that they are not recycled.
    for position in range(lo, hi):
        row = timing[unsigned(position)].row
        state.batch[row].in_new_list = 0
    kept = 0
    for index in range(count):
        row = state.trial[index]
        if state.batch[row].count:
            state.batch[row].in_new_list = 1
            state.trial[unsigned(kept)] = row
            kept += 1
    _recycle_rows(state, lo, hi)

    growth = kept - (hi - lo)
    if growth:
        for step in range(status.length - hi):
            # A growing list is copied from the back, so that no entry is overwritten before it has moved.
            position = status.length - 1 - step if growth > 0 else hi + step
            timing[unsigned(position + growth)] = timing[unsigned(position)]
        status.length += growth
    for index in range(kept):
        timing[unsigned(lo + index)].row = state.trial[index]

    # The recorded free times were not shifted with the batches, so they are usable only if the length is the same.
    unchanged_from = status.length if growth else hi
    _update_timing(tables, state, lo, unchanged_from)


@inline
def keep_if_best(state: BatchList) -> None:
    """Copy the current list to ``best_jobs`` and ``best_counts`` if it costs less than any before it."""
    status = state.status[0]
    if status.cost < status.best_cost:
        status.best_cost = status.cost
        status.best_length = status.length
        copied = 0
        for position in range(status.length):
            row = state.timing[position].row
            count = state.batch[row].count
            state.best_counts[position] = count
            for index in range(count):
                state.best_jobs[unsigned(copied + index)] = state.jobs[row, index]
            copied += count


@kernel
def load_batches(tables: Tables, state: BatchList, jobs: np.ndarray, counts: np.ndarray) -> None:
    """Make the given batches the current and the best list.

    ``jobs`` has the jobs, batch after batch, and ``counts`` the number of jobs in each batch.
    """
    status = state.status[0]
    status.length = len(counts)
    loaded = 0
    for row in range(len(counts)):
        _clear_batch(state, row)
        for index in range(loaded, loaded + counts[row]):
            add_job(tables, state, row, jobs[index])
        state.timing[row].row = row
        loaded += counts[row]

    status.draft_count = 0
    status.spare_count = len(state.spare_rows) - len(counts)
    for index in range(status.spare_count):
        state.spare_rows[index] = len(state.spare_rows) - 1 - index

    _update_timing(tables, state, np.int64(0), status.length)
    status.cost = 0.0
    for position in range(status.length):
        status.cost += state.timing[position].cost
    status.best_cost = np.inf
    keep_if_best(state)
