"""The state of phase 2: a sequence of batches for each machine.

A batch is identified by its *row* in the arrays ``batch`` and ``members``. A row is *scheduled* if it is in a sequence.
``entry[machine, position]`` holds the row at a position, with its end time and cost. Positions count from 1, and
position 0 describes the machine before its first batch.

Between two moves:

- the scheduled rows hold every job exactly once, and each batch may run on its machine;
- every other row, except EMPTY, is among the first ``status.spare_count`` of ``spare_rows``;
- ``row_of`` has each job's row, and each scheduled row knows its machine and position;
- every entry is up to date, and ``status`` has the sums over all entries.

A move never changes a scheduled row, so a rejected move needs no undoing. It builds new batches, called *drafts*, in
spare rows, and records *edits*. An edit either replaces the batch at a position or inserts a batch before it. Its
position refers to the sequence before the move. A batch without jobs is left out of the new sequence.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import inline
from pbs.core.primitives.lazy_zeros import lazy_zeros
from pbs.core.shop.shop_problem import NEVER, ShopProblem, max_batch_jobs
from pbs.core.shop.shop_timing import idle_machines

MAX_DRAFTS = 16  # The most batches that one move may draft.
EMPTY = 0  # A row that never has a job.

# The rows of MachineSequences.best.
BEST_JOBS = 0  # the jobs, batch after batch
BEST_COUNTS = 1  # the number of jobs in each batch
BEST_MACHINES = 2  # the machine of each batch

_BATCH = np.dtype(
    [
        ("count", "i4"),  # the number of jobs
        ("family", "u4"),
        ("machine", "i4"),
        ("position", "i4"),  # 0 unless the row is scheduled
        ("release", "f8"),  # the latest of its jobs
        ("duration", "f8"),  # the longest of its jobs, at speed 1
        ("max_duration", "f8"),  # the smallest of its jobs
        ("load", "f8"),  # the sum of the sizes
        ("latest_start", "f8"),  # the earliest of its jobs
        # The other fields give the cost without a loop over the jobs, if all of them are on time or all are late.
        ("first_due", "f8"),
        ("last_due", "f8"),
        ("tardy_rate", "f8"),  # the sum over the jobs that have a due date
        ("cost_at_zero", "f8"),  # if all jobs are late, the cost is this + (tardy_rate + flow_rate) x end
        ("flow_rate", "f8"),  # the sum over all jobs
    ]
)
_ENTRY = np.dtype(
    [
        ("row", "u4"),
        # These three fields are the MACHINE_STATE after the batch.
        ("end", "f8"),
        ("window", "u4"),
        ("setup_class", "u4"),
        # These two are for this batch alone.
        ("cost", "f8"),
        ("violation", "f8"),
        # If this batch ends later by some shift, which may be negative, the cost of the batches after it changes by
        # at least slope x shift. The bound holds while shift > -margin. Beyond that, the cost may drop suddenly,
        # because a late job gets on time or a batch fits an earlier time window.
        ("slope", "f8"),
        ("margin", "f8"),
    ],
    align=True,
)
_EDIT = np.dtype(
    [
        ("machine", "i8"),
        ("position", "i8"),
        ("row", "u4"),
        ("replaces", "u4"),  # 1 for a replacement, 0 for an insertion
    ]
)
_SEQUENCE = np.dtype(
    [
        ("length", "i8"),
        # The other fields are the result of evaluating a move's edits of this sequence.
        ("change", "f8"),  # of the cost, penalties included
        ("is_exact", "i8"),  # whether `change` is exact, and not an estimate
        ("has_violation", "i8"),  # whether any batch that was timed again has one
        ("new_end", "f8"),  # when the last batch would end
    ]
)
_STATUS = np.dtype(
    [
        ("spare_count", "i8"),
        ("draft_count", "i8"),  # the drafts of the current move are the top rows of the stack of spares
        ("edit_count", "i8"),
        ("cost", "f8"),  # without the makespan
        ("violation", "f8"),
        ("violating_batches", "i8"),  # unlike the floating-point sum above, this count returns to exactly 0
        ("best_cost", "f8"),  # with the makespan
        ("best_violation", "f8"),
        ("best_is_saved", "i8"),  # if not, the best state is the current one
        ("best_batch_count", "i8"),
    ]
)
_RANKED_JOB = np.dtype([("job", "u4"), ("priority", "f8")])


@by_reference
class MachineSequences(NamedTuple):
    """The arrays of phase 2. The module's docstring gives their invariants."""

    entry: np.ndarray  # (m, longest possible sequence + 1) of _ENTRY
    sequence: np.ndarray  # (m,) of _SEQUENCE
    batch: np.ndarray  # (rows,) of _BATCH
    members: np.ndarray  # (rows, width) the jobs of each row
    row_of: np.ndarray  # (n,) the row of each job
    spare_rows: np.ndarray  # (rows,) a stack of the rows that are not scheduled
    edit: np.ndarray  # of _EDIT, sorted by machine and position; at one position, insertions come first
    scratch_rows: np.ndarray  # (rows,) working space for a list of rows
    ranked: np.ndarray  # (2 x width,) of _RANKED_JOB: working space for jobs by falling priority
    best: np.ndarray  # (3, n) the best state seen: BEST_JOBS, BEST_COUNTS and BEST_MACHINES
    status: np.ndarray  # (1,) of _STATUS


def new_sequences(shop: ShopProblem) -> MachineSequences:
    """Allocate the state. ``editing.load_batches`` fills it with a schedule."""
    jobs, machines = shop.fits.shape
    rows = 1 + jobs + MAX_DRAFTS  # EMPTY, a batch per job, and the drafts
    width = max_batch_jobs(shop) + 1  # A draft may hold one job too many before it is refused.
    longest_sequence = shop.fits.sum(axis=0).max()
    # Each machine has room for all the jobs that it may run, but uses only the beginning of its row.
    entry = lazy_zeros((machines, longest_sequence + 1), _ENTRY)
    idle = idle_machines(shop)
    for field in ("end", "window", "setup_class"):
        entry[field][:, 0] = idle[field]
    return MachineSequences(
        entry=entry,
        sequence=np.zeros(machines, _SEQUENCE),
        batch=np.zeros(rows, _BATCH),
        members=np.zeros((rows, width), np.uint32),
        row_of=np.zeros(jobs, np.uint32),
        spare_rows=np.zeros(rows, np.uint32),
        edit=np.zeros(2 * rows, _EDIT),
        scratch_rows=np.zeros(rows, np.uint32),
        ranked=np.zeros(2 * width, _RANKED_JOB),
        best=np.zeros((3, jobs), np.int32),
        status=np.zeros(1, _STATUS),
    )


def saved_batches(state: MachineSequences) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the jobs of the saved state, the number of jobs in each batch, and each batch's machine."""
    batches = state.status["best_batch_count"][0]
    return state.best[BEST_JOBS], state.best[BEST_COUNTS, :batches], state.best[BEST_MACHINES, :batches]


@inline
def row_at(state: MachineSequences, machine: int, position: int) -> int:
    return state.entry[unsigned(machine), unsigned(position)].row


@inline
def machine_of(state: MachineSequences, row: int) -> int:
    return np.int64(state.batch[row].machine)


@inline
def end_of(state: MachineSequences, row: int) -> float:
    """Return the end time of a scheduled batch."""
    batch = state.batch[row]
    return state.entry[np.uint64(batch.machine), np.uint64(batch.position)].end


@inline
def draft_batch(state: MachineSequences) -> int:
    """Start an empty draft, and return its row."""
    status = state.status[0]
    status.draft_count += 1
    row = state.spare_rows[unsigned(status.spare_count - status.draft_count)]
    batch = state.batch[row]
    batch.count = 0
    batch.position = 0
    batch.release = 0.0
    batch.duration = 0.0
    batch.load = 0.0
    batch.tardy_rate = 0.0
    batch.cost_at_zero = 0.0
    batch.flow_rate = 0.0
    batch.max_duration = NEVER
    batch.latest_start = NEVER
    batch.first_due = NEVER
    batch.last_due = -NEVER
    return row


@inline
def add_job(shop: ShopProblem, state: MachineSequences, row: int, job_index: int) -> None:
    """Add a job to a draft. The caller must make sure that it may join."""
    batch = state.batch[row]
    job = shop.job[job_index]
    state.members[row, np.uint64(batch.count)] = job_index
    batch.count += 1
    batch.family = job.family
    batch.release = max(batch.release, job.release)
    batch.duration = max(batch.duration, job.duration)
    batch.max_duration = min(batch.max_duration, job.max_duration)
    batch.load += job.size
    batch.latest_start = min(batch.latest_start, job.latest_start)
    batch.flow_rate += job.flow_rate
    has_due_date = job.due < NEVER / 2
    if has_due_date:
        batch.first_due = min(batch.first_due, job.due)
        batch.last_due = max(batch.last_due, job.due)
        batch.tardy_rate += job.tardy_rate
        batch.cost_at_zero += job.late_cost - job.tardy_rate * job.due


@inline
def may_join(shop: ShopProblem, state: MachineSequences, row: int, job_index: int, machine: int) -> bool:
    """Return whether a job may join a batch on a machine. The job must be of the batch's family."""
    batch = state.batch[row]
    job = shop.job[job_index]
    has_room = batch.load + job.size <= shop.capacity[unsigned(machine), unsigned(job.family)]
    durations_agree = (job.duration <= batch.max_duration) & (batch.duration <= job.max_duration)
    return has_room & durations_agree & shop.fits[job_index, unsigned(machine)]


@inline
def may_run(shop: ShopProblem, state: MachineSequences, row: int, machine: int) -> bool:
    """Return whether a scheduled batch may run on a machine."""
    batch = state.batch[row]
    if machine == batch.machine:
        return True
    allowed = batch.load <= shop.capacity[unsigned(machine), batch.family]
    for index in range(batch.count):
        allowed &= shop.fits[state.members[row, index], unsigned(machine)]
    return allowed


@inline
def _add_edit(state: MachineSequences, machine: int, position: int, row: int, replaces: bool) -> None:
    """Insert an edit into the sorted list, after any edits that compare equal."""
    edits = state.edit
    index = state.status[0].edit_count
    state.status[0].edit_count += 1
    # Doubling the position makes room for the flag, which puts insertions before the replacement at that position.
    key = (machine, 2 * position + replaces)
    while index:
        previous = edits[unsigned(index - 1)]
        if (previous.machine, 2 * previous.position + previous.replaces) <= key:
            break
        edits[unsigned(index)] = previous
        index -= 1
    edit = edits[unsigned(index)]
    edit.machine = machine
    edit.position = position
    edit.row = row
    edit.replaces = replaces


@inline
def replace(state: MachineSequences, old: int, new: int) -> None:
    """Record an edit that puts a row in the place of a scheduled one. A move may replace each row only once."""
    _add_edit(state, machine_of(state, old), np.int64(state.batch[old].position), new, np.bool_(True))


@inline
def remove(state: MachineSequences, row: int) -> None:
    """Record an edit that takes a scheduled row out of its position. It counts as replacing that row."""
    replace(state, row, np.uint32(EMPTY))


@inline
def insert(state: MachineSequences, machine: int, position: int, row: int) -> None:
    """Record an edit that inserts a row before a position, or appends it if the position is the length + 1.

    Rows that are inserted at the same position keep the order of the calls.
    """
    _add_edit(state, machine, position, row, np.bool_(False))


@inline
def end_of_machine_edits(state: MachineSequences, first_edit: int) -> int:
    """Return the index after the last edit that is for the same machine as ``first_edit``."""
    end_edit = first_edit + 1
    while (
        end_edit < state.status[0].edit_count
        and state.edit[unsigned(end_edit)].machine == state.edit[unsigned(first_edit)].machine
    ):
        end_edit += 1
    return end_edit
