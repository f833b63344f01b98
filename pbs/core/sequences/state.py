"""The search state of the published methods: one sequence of batches per machine.

The batches of all machines are stored in one list, machine after machine. Each machine's sequence ends with an empty
batch, its *sentinel*. A batch index therefore also identifies the *gap* before that batch, and the sentinel's index
identifies the gap at the end of the sequence. Batches after the last sentinel are *removed*: they are waiting to be
inserted again, and do not count towards the cost.

The jobs of all batches are stored in a second list, batch after batch. A position in that list is called an *entry*.

For example, if machine 0 runs the batches {4, 1} and {0}, and machine 1 runs {2, 3}::

    jobs            4 1 0 2 3
    first_entry     0 2 3 3 5 5     batches 2 and 4 are empty, so they are the sentinels
    batch_count     5
    sequence_start  0 3 5

``jobs``, ``first_entry`` and ``batch_count`` make up the ``encoding``, which describes the whole solution.
``remove_batch`` and ``insert_batch`` update only the encoding. ``entry``, ``batch`` and ``sequence_start`` are derived
from it, and are out of date until the next ``refresh``.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.job_cost import job_cost, tardy_weight
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.problem import Problem, cost_unit
from pbs.core.solution import Solution, make_solution, pick_batches

NO_FAMILY = -1  # The family of a sentinel.
_TOLERANCE_IN_COST_UNITS = 1e-8  # Smaller changes of cost are treated as rounding errors.

# An entry holds a copy of its job's data, so that the jobs of a batch are adjacent in memory.
ENTRY = np.dtype(
    [
        ("due", "f8"),
        ("weight", "f8"),
        ("size", "f8"),
        ("release", "f8"),
        ("duration", "f8"),
        ("others_release", "f8"),  # the release that the batch would have without this job
        ("others_duration", "f8"),  # the duration that the batch would have without this job
    ]
)
BATCH = np.dtype(
    [
        ("begin", "u4"),  # its jobs are the entries in range(begin, stop)
        ("stop", "u4"),
        ("machine", "u4"),
        ("family", "i4"),
        ("sentinel", "i8"),  # the index of the batch that ends its sequence
        ("release", "f8"),  # the latest release date of its jobs
        ("duration", "f8"),  # the longest processing time of its jobs
        ("load", "f8"),  # the total size of its jobs
        ("cost", "f8"),  # the weighted tardiness of its jobs
        ("free_at", "f8"),  # when the machine becomes free for this batch
        ("idle_before", "f8"),  # the machine's total idle time until free_at
        ("tardy_weight_before", "f8"),  # the total weight of the tardy jobs in the machine's earlier batches
        ("slope", "f8"),  # the rise in the cost of this batch and all later ones per unit of delay in free_at
    ]
)


@by_reference
class Sequences(NamedTuple):
    """A solution with n jobs on m machines, together with the derived data that is needed to evaluate moves."""

    encoding: np.ndarray  # the next three arrays are views of this one, so that a single copy saves a solution
    jobs: np.ndarray  # (n,) the job at each entry
    first_entry: np.ndarray  # (n + m + 2,) where each batch begins in jobs, followed by where the last one stops
    batch_count: np.ndarray  # (1,) the number of batches, including sentinels and removed batches
    entry: np.ndarray  # (n,) of ENTRY
    batch: np.ndarray  # (n + m + 1,) of BATCH
    sequence_start: np.ndarray  # (m + 1,) each machine's first batch, followed by the first removed batch
    buffer: np.ndarray  # (2n,) holds jobs between remove_batch and insert_batch
    tolerance: float  # a smaller change of cost is treated as a rounding error


def new_sequences(problem: Problem) -> Sequences:
    """Allocate an empty state, for ``encode`` to fill."""
    job_count = len(problem.job)
    machines = len(problem.free)
    max_batches = job_count + machines + 1
    encoding = np.zeros(job_count + (max_batches + 1) + 1, np.int32)
    return Sequences(
        encoding=encoding,
        jobs=encoding[:job_count],
        first_entry=encoding[job_count:-1],
        batch_count=encoding[-1:],
        entry=np.zeros(job_count, ENTRY),
        batch=np.zeros(max_batches, BATCH),
        sequence_start=np.zeros(machines + 1, np.int64),
        buffer=np.zeros(2 * job_count, np.int32),
        tolerance=_TOLERANCE_IN_COST_UNITS * cost_unit(problem),
    )


def encode(problem: Problem, state: Sequences, solution: Solution) -> float:
    """Load ``solution`` into the state, and return its cost."""
    batches_by_machine = np.argsort(solution.machine, kind="stable")
    jobs, job_counts = pick_batches(solution, batches_by_machine)
    batches_per_machine = np.bincount(solution.machine, minlength=len(problem.free))
    job_counts = np.insert(job_counts, np.cumsum(batches_per_machine), 0)  # Add the sentinels.
    state.jobs[:] = jobs
    state.first_entry[1 : len(job_counts) + 1] = np.cumsum(job_counts)
    state.batch_count[0] = len(job_counts)
    return restore(problem, state, state.encoding)


def decode_solution(problem: Problem, encoding: np.ndarray) -> Solution:
    """Return the solution that an encoding describes. The encoding must have no removed batches."""
    job_count = len(problem.job)
    batch_count = encoding[-1]
    first_entry = encoding[job_count : job_count + batch_count + 1]
    job_counts = np.diff(first_entry)
    has_jobs = job_counts > 0
    machine = np.cumsum(~has_jobs)  # A batch's machine is the number of sentinels before it.
    return make_solution(problem, encoding[:job_count], job_counts[has_jobs], machine[has_jobs])


@inline
def copy_encoding(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def restore(problem: Problem, state: Sequences, encoding: np.ndarray) -> float:
    """Load a saved encoding into the state, and return its cost."""
    copy_encoding(encoding, state.encoding)
    return refresh(problem, state)


@inline
def count_jobs(state: Sequences, batch: int) -> int:
    """Return the number of jobs in a batch, which is 0 for a sentinel. This needs no ``refresh``."""
    return state.first_entry[batch + 1] - state.first_entry[batch]


@inline
def machine_count(state: Sequences) -> int:
    return len(state.sequence_start) - 1


@inline
def first_removed_batch(state: Sequences) -> int:
    """Return the index after the last sentinel. All batches before it are on machines."""
    return state.sequence_start[-1]


@inline
def entries_cost(entries: np.ndarray, begin: int, stop: int, end: float) -> float:
    """Return the cost of the jobs in ``entries[begin:stop]`` if they complete at time ``end``."""
    cost = 0.0
    for entry in range(np.uint32(begin), np.uint32(stop)):  # Unsigned indices skip numba's test for negative ones.
        cost += job_cost(entries[entry], end)
    return cost


@inline
def _gather_jobs(problem: Problem, state: Sequences, batch: np.record) -> None:
    """Copy a batch's job data into its entries, and compute its release, duration, load and family.

    Afterwards each entry's ``others_`` fields cover only the entries before it. ``_cost_jobs`` completes them.
    """
    release = 0.0
    duration = 0.0
    load = 0.0
    family = NO_FAMILY
    for index in range(batch.begin, batch.stop):
        job = problem.job[state.jobs[index]]
        entry = state.entry[index]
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
    """Return a batch's cost and the total weight of its tardy jobs.

    The loop runs backwards, so that it can also extend each entry's ``others_`` fields to the entries after it.
    """
    release = 0.0
    duration = 0.0
    cost = 0.0
    total_tardy_weight = 0.0
    for index in range(np.int64(batch.stop) - 1, np.int64(batch.begin) - 1, -1):
        entry = state.entry[index]
        entry.others_release = max(entry.others_release, release)
        entry.others_duration = max(entry.others_duration, duration)
        release = max(release, entry.release)
        duration = max(duration, entry.duration)
        cost += job_cost(entry, end)
        total_tardy_weight += tardy_weight(entry, end)
    return cost, total_tardy_weight


@inline
def _accumulate_slopes(state: Sequences, machines: int) -> None:
    """Turn each batch's ``slope`` from its own tardy weight into that of all batches that a delay would reach.

    A small delay propagates until it meets a batch that waits for its release. The same backward pass sets
    ``sentinel``.
    """
    slope = 0.0
    sentinel = 0
    for index in range(state.sequence_start[machines] - 1, -1, -1):
        batch = state.batch[index]
        if batch.family == NO_FAMILY:
            sentinel = index
        absorbs_delay = batch.family == NO_FAMILY or batch.free_at < batch.release
        slope = 0.0 if absorbs_delay else slope + batch.slope
        batch.slope = slope
        batch.sentinel = sentinel


@helper
def refresh(problem: Problem, state: Sequences) -> float:
    """Recompute all derived data from the encoding, and return the cost.

    Nothing is updated incrementally, so rounding errors cannot accumulate.
    """
    machines = len(problem.free)
    machine = 0
    time = problem.free[0]
    total_cost = 0.0
    idle_before = 0.0
    tardy_weight_before = 0.0
    for index in range(state.batch_count[0]):
        batch = state.batch[index]
        batch.begin = state.first_entry[index]
        batch.stop = state.first_entry[index + 1]
        batch.machine = machine
        batch.free_at = time
        batch.idle_before = idle_before
        batch.tardy_weight_before = tardy_weight_before
        _gather_jobs(problem, state, batch)
        idle_before += max(0.0, batch.release - time)
        time = max(time, batch.release) + batch.duration
        batch.cost, batch.slope = _cost_jobs(state, batch, time)
        tardy_weight_before += batch.slope
        if machine < machines:  # Removed batches cost nothing.
            total_cost += batch.cost
        if batch.family == NO_FAMILY:
            machine += 1
            state.sequence_start[machine] = index + 1
            time = problem.free[min(machine, machines - 1)]
            idle_before = 0.0
            tardy_weight_before = 0.0
    _accumulate_slopes(state, machines)
    return total_cost


@helper
def remove_batch(state: Sequences, batch: int, buffered: int) -> int:
    """Delete a batch, append its jobs to the first ``buffered`` jobs of the buffer, and return the new total."""
    begin = state.first_entry[batch]
    count = count_jobs(state, batch)
    for offset in range(count):
        state.buffer[buffered + offset] = state.jobs[begin + offset]
    entry_count = state.first_entry[state.batch_count[0]]
    for entry in range(np.uint32(begin), np.uint32(entry_count - count)):
        state.jobs[entry] = state.jobs[entry + np.uint32(count)]
    for later in range(batch, state.batch_count[0]):
        state.first_entry[later] = state.first_entry[later + 1] - count
    state.batch_count[0] -= 1
    return buffered + count


@helper
def insert_batch(state: Sequences, gap: int, begin: int, stop: int) -> None:
    """Insert the jobs in ``buffer[begin:stop]`` as a new batch at ``gap``. An empty range inserts nothing."""
    count = stop - begin
    if count == 0:
        return
    first_entry = state.first_entry[gap]
    entry_count = state.first_entry[state.batch_count[0]]
    for entry in range(entry_count - 1, first_entry - 1, -1):
        state.jobs[np.uint32(entry + count)] = state.jobs[np.uint32(entry)]
    for offset in range(count):
        state.jobs[first_entry + offset] = state.buffer[begin + offset]
    for later in range(state.batch_count[0], gap - 1, -1):
        state.first_entry[later + 1] = state.first_entry[later] + count
    state.batch_count[0] += 1


@inline
def cut_batch(state: Sequences, batch: int) -> int:
    """Delete a batch, put its jobs at the front of the buffer, and return their number."""
    return remove_batch(state, batch, np.int64(0))


@inline
def paste_batch(state: Sequences, gap: int, count: int) -> None:
    """Insert the first ``count`` jobs of the buffer as a new batch at ``gap``."""
    insert_batch(state, gap, np.int64(0), count)


@inline
def swap_entries(state: Sequences, entry: int, other_entry: int) -> None:
    state.jobs[entry], state.jobs[other_entry] = state.jobs[other_entry], state.jobs[entry]
