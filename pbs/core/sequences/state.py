"""The search state of the published methods: one sequence of batches a machine.

All sequences stand in one list of batches, and each ends in an empty batch, its sentinel. So one number names both a
batch and the gap before it, the gap at the end of a sequence included. Batches behind the last sentinel are removed:
they wait to be inserted again, and cost nothing. The jobs of all batches stand in a second list, of entries.

``encoding`` is the whole solution, and ``remove_batch`` and ``insert_batch`` change nothing else. ``entry``, ``batch``
and ``sequence_start`` are derived from it, and are right only after ``refresh``.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.job_cost import job_cost, late_weight
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.problem import Problem, cost_unit
from pbs.core.solution import Solution, make_solution, pick_batches

NO_FAMILY = -1  # of a sentinel
ENTRY = np.dtype(
    [
        ("due", "f8"),  # a copy of the job's data, so that a batch's jobs lie together in memory
        ("weight", "f8"),
        ("size", "f8"),
        ("release", "f8"),
        ("duration", "f8"),
        ("others_release", "f8"),  # of the batch without this job
        ("others_duration", "f8"),
    ]
)
BATCH = np.dtype(
    [
        ("lo", "u4"),  # its jobs are the entries lo to hi - 1
        ("hi", "u4"),
        ("machine", "u4"),
        ("family", "i4"),
        ("sentinel", "i8"),  # the batch that ends its sequence
        ("release", "f8"),
        ("duration", "f8"),
        ("load", "f8"),
        ("cost", "f8"),
        ("ready", "f8"),  # when the machine is free for it
        ("idle_before", "f8"),  # how long the machine has waited until then
        ("late_before", "f8"),  # the weight of the late jobs before it on the machine
        ("slope", "f8"),  # how fast the cost of the rest of the sequence grows with ready
    ]
)


class Sequences(NamedTuple):
    encoding: np.ndarray  # jobs, first and batches in one array, so that one copy saves a solution
    jobs: np.ndarray  # (n,) the job of each entry
    first: np.ndarray  # (n + m + 2,) the first entry of each batch
    batches: np.ndarray  # (1,) how many there are, with the sentinels and the removed ones
    entry: np.ndarray  # (n,) of ENTRY
    batch: np.ndarray  # (n + m + 1,) of BATCH
    sequence_start: np.ndarray  # (m + 1,) the first batch of each machine, and then the first removed batch
    buffer: np.ndarray  # (2n,) jobs on their way from remove_batch to insert_batch
    tolerance: float  # a smaller change of cost is rounding


def new_sequences(problem: Problem) -> Sequences:
    jobs = len(problem.job)
    machines = len(problem.free)
    encoding = np.zeros(2 * jobs + machines + 3, np.int32)
    return Sequences(
        encoding=encoding,
        jobs=encoding[:jobs],
        first=encoding[jobs:-1],
        batches=encoding[-1:],
        entry=np.zeros(jobs, ENTRY),
        batch=np.zeros(jobs + machines + 1, BATCH),
        sequence_start=np.zeros(machines + 1, np.int64),
        buffer=np.zeros(2 * jobs, np.int32),
        tolerance=1e-8 * cost_unit(problem),
    )


def encode(problem: Problem, state: Sequences, solution: Solution) -> float:
    """Make ``solution`` the state's, and return its cost."""
    state.jobs[:], counts = pick_batches(solution, np.argsort(solution.machine, kind="stable"))
    sequence_ends = np.cumsum(np.bincount(solution.machine, minlength=len(problem.free)))
    counts = np.insert(counts, sequence_ends, 0)  # the sentinels
    state.first[1 : len(counts) + 1] = np.cumsum(counts)
    state.batches[0] = len(counts)
    return restore(problem, state, state.encoding)


def solution_of(problem: Problem, encoding: np.ndarray) -> Solution:
    jobs = len(problem.job)
    counts = np.diff(encoding[jobs : jobs + encoding[-1] + 1])
    machine = np.cumsum(counts == 0)  # each sentinel passes on to the next machine
    return make_solution(problem, encoding[:jobs], counts[counts > 0], machine[counts > 0])


@inline
def copy_encoding(source: np.ndarray, target: np.ndarray) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def restore(problem: Problem, state: Sequences, encoding: np.ndarray) -> float:
    """Go back to a saved encoding, and return its cost."""
    copy_encoding(encoding, state.encoding)
    return refresh(problem, state)


@inline
def jobs_in(state: Sequences, batch: int) -> int:
    """From the encoding alone. A sentinel has none."""
    return state.first[batch + 1] - state.first[batch]


@inline
def machine_count(state: Sequences) -> int:
    return len(state.sequence_start) - 1


@inline
def first_removed(state: Sequences) -> int:
    """The batches before this one are on machines."""
    return state.sequence_start[-1]


@inline
def entries_cost(entry: np.ndarray, lo: int, hi: int, end: float) -> float:
    cost = 0.0
    for at in range(np.uint32(lo), np.uint32(hi)):  # unsigned indices need no test for wrapping around
        cost += job_cost(entry[at], end)
    return cost


@inline
def _gather_jobs(problem: Problem, state: Sequences, batch: np.record) -> None:
    """Sum up a batch's jobs. Each entry's ``others_`` fields cover the entries before it, for now."""
    release = duration = load = 0.0
    family = NO_FAMILY
    for at in range(batch.lo, batch.hi):
        job = problem.job[state.jobs[at]]
        entry = state.entry[at]
        entry.due = job.due
        entry.weight = job.weight
        entry.size = job.size
        entry.release = job.release
        entry.duration = job.duration
        entry.others_release = release
        entry.others_duration = duration
        release = max(release, job.release)
        duration = max(duration, job.duration)
        load += job.size
        family = job.family
    batch.release = release
    batch.duration = duration
    batch.load = load
    batch.family = family


@inline
def _cost_jobs(state: Sequences, batch: np.record, end: float) -> tuple[float, float]:
    """A batch's cost and late weight. It goes backwards, and so completes the ``others_`` fields on its way."""
    release = duration = cost = late = 0.0
    for at in range(np.int64(batch.hi) - 1, np.int64(batch.lo) - 1, -1):
        entry = state.entry[at]
        entry.others_release = max(entry.others_release, release)
        entry.others_duration = max(entry.others_duration, duration)
        release = max(release, entry.release)
        duration = max(duration, entry.duration)
        cost += job_cost(entry, end)
        late += late_weight(entry, end)
    return cost, late


@helper
def refresh(problem: Problem, state: Sequences) -> float:
    """Recompute all that follows from the encoding, so that nothing can drift. Returns the cost."""
    machines = len(problem.free)
    machine = 0
    time = problem.free[0]
    total = idle = late = 0.0
    for index in range(state.batches[0]):
        batch = state.batch[index]
        batch.lo = state.first[index]
        batch.hi = state.first[index + 1]
        batch.machine = machine
        batch.ready = time
        batch.idle_before = idle
        batch.late_before = late
        _gather_jobs(problem, state, batch)
        idle += max(0.0, batch.release - time)
        time = max(time, batch.release) + batch.duration
        batch.cost, batch.slope = _cost_jobs(state, batch, time)  # the slope is its own late weight, for now
        late += batch.slope
        if machine < machines:
            total += batch.cost
        if batch.family == NO_FAMILY:
            machine += 1
            state.sequence_start[machine] = index + 1
            time = problem.free[min(machine, machines - 1)]
            idle = late = 0.0

    # A small delay reaches all batches up to the next one that waits for its release.
    slope = 0.0
    sentinel = 0
    for index in range(state.sequence_start[machines] - 1, -1, -1):
        batch = state.batch[index]
        if batch.family == NO_FAMILY:
            sentinel = index
        absorbs_delay = batch.family == NO_FAMILY or batch.ready < batch.release
        slope = 0.0 if absorbs_delay else slope + batch.slope
        batch.slope = slope
        batch.sentinel = sentinel
    return total


@helper
def remove_batch(state: Sequences, batch: int, buffered: int) -> int:
    """Delete a batch, and put its jobs into the buffer behind ``buffered`` others. Returns how many it then holds."""
    lo = state.first[batch]
    count = jobs_in(state, batch)
    for at in range(count):
        state.buffer[buffered + at] = state.jobs[lo + at]
    entries = state.first[state.batches[0]]
    for at in range(np.uint32(lo), np.uint32(entries - count)):
        state.jobs[at] = state.jobs[at + np.uint32(count)]
    for later in range(batch, state.batches[0]):
        state.first[later] = state.first[later + 1] - count
    state.batches[0] -= 1
    return buffered + count


@helper
def insert_batch(state: Sequences, gap: int, lo: int, hi: int) -> None:
    """Make the jobs ``lo`` to ``hi`` - 1 of the buffer, if any, a batch before batch ``gap``."""
    count = hi - lo
    if count == 0:
        return
    first = state.first[gap]
    entries = state.first[state.batches[0]]
    for at in range(entries - 1, first - 1, -1):
        state.jobs[np.uint32(at + count)] = state.jobs[np.uint32(at)]
    for at in range(count):
        state.jobs[first + at] = state.buffer[lo + at]
    for later in range(state.batches[0], gap - 1, -1):
        state.first[later + 1] = state.first[later] + count
    state.batches[0] += 1


@inline
def take_batch(state: Sequences, batch: int) -> int:
    """``remove_batch`` into an empty buffer."""
    return remove_batch(state, batch, np.int64(0))


@inline
def put_batch(state: Sequences, gap: int, count: int) -> None:
    """``insert_batch`` of the first ``count`` jobs of the buffer."""
    insert_batch(state, gap, np.int64(0), count)
