"""The state of phase 2: each machine has a line of batches.

A batch is a row of ``batch`` and ``member``. Its place is ``step[machine, position]``, with positions from 1;
position 0 is the machine before its first batch. Between two moves:

- the listed rows hold every job once, and each batch may run on its machine;
- every other row is among the first ``status.spares`` of ``spare``;
- ``home`` has each job's row, and each listed row knows its machine and position;
- every step is up to date, and ``status`` has the sums over all steps.

A move never edits a listed row. It drafts new batches in spare rows, and lists *edits*: each replaces the batch at a
position, or inserts one before it. Positions are those before the move, and an empty batch stands for none.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.shop.shop_problem import NEVER, ShopProblem, max_batch_jobs
from pbs.core.shop.shop_timing import idle_machines

MAX_DRAFTS = 16  # in one move
EMPTY = 0  # a row that never has a job
_BATCH = np.dtype(
    [
        ("count", "i4"),  # of jobs
        ("family", "u4"),
        ("machine", "i4"),
        ("position", "i4"),  # 0 unless it is listed
        ("release", "f8"),
        ("duration", "f8"),  # at speed 1
        ("max_duration", "f8"),
        ("load", "f8"),
        ("latest_start", "f8"),
        # With these, the cost needs no look at the jobs if all of them are on time, or all late.
        ("first_due", "f8"),
        ("last_due", "f8"),
        ("tardy_rate", "f8"),
        ("cost_at_zero", "f8"),  # all late, it costs this + (tardy_rate + flow_rate) x its end
        ("flow_rate", "f8"),
    ]
)
_STEP = np.dtype(
    [
        ("row", "u4"),
        ("end", "f8"),  # these three are as in a MACHINE_STATE
        ("window", "u4"),
        ("setup_class", "u4"),
        ("cost", "f8"),  # of this batch alone
        ("excess", "f8"),
        # If this step ends later by some shift, which may be negative, the cost of the steps after it changes by
        # at least slope x shift, if shift > -margin. At the margin, a job may get on time or a batch fit a window.
        ("slope", "f8"),
        ("margin", "f8"),
    ],
    align=True,
)
_EDIT = np.dtype([("machine", "i8"), ("position", "i8"), ("row", "u4"), ("replaces", "u4")])
_LINE = np.dtype(
    [
        ("length", "i8"),
        # While a move is evaluated:
        ("change", "f8"),
        ("is_exact", "i8"),  # whether change is more than an estimate
        ("has_excess", "i8"),  # in the steps that were timed
        ("new_end", "f8"),
    ]
)
_STATUS = np.dtype(
    [
        ("spares", "i8"),
        ("drafts", "i8"),  # of the present move: the top rows of the spares
        ("edits", "i8"),
        ("cost", "f8"),  # without the makespan
        ("excess", "f8"),
        ("faults", "i8"),  # steps with an excess: unlike that sum, it gets back to exactly 0
        ("best_cost", "f8"),  # with the makespan
        ("best_excess", "f8"),
        ("best_is_saved", "i8"),  # if not, it is the present state
        ("best_batches", "i8"),
    ]
)


class MachineSequences(NamedTuple):
    step: np.ndarray  # (m, n + 1) of _STEP
    line: np.ndarray  # (m,) of _LINE
    batch: np.ndarray  # (rows,) of _BATCH
    member: np.ndarray  # (rows, width) the jobs of each row
    home: np.ndarray  # (n,)
    spare: np.ndarray  # (rows,) a stack
    edit: np.ndarray  # of _EDIT, by machine and position; at one position, insertions first
    rows: np.ndarray  # working space: a line as it will be
    ranked: np.ndarray  # (2 width,) working space of the moves: jobs by falling priority
    best: np.ndarray  # (3, n) the best state seen: its jobs batch after batch, and each batch's count and machine
    status: np.ndarray  # (1,) of _STATUS


def new_lines(shop: ShopProblem) -> MachineSequences:
    jobs, machines = shop.fits.shape
    rows = 1 + jobs + MAX_DRAFTS
    width = max_batch_jobs(shop) + 1  # a draft may be one job over, before it is refused
    step = np.zeros((machines, shop.fits.sum(axis=0).max() + 1), _STEP)
    for field, values in zip(("end", "window", "setup_class"), zip(*idle_machines(shop), strict=True), strict=True):
        step[field][:, 0] = values
    return MachineSequences(
        step=step,
        line=np.zeros(machines, _LINE),
        batch=np.zeros(rows, _BATCH),
        member=np.zeros((rows, width), np.uint32),
        home=np.zeros(jobs, np.uint32),
        spare=np.zeros(rows, np.uint32),
        edit=np.zeros(2 * rows, _EDIT),
        rows=np.zeros(rows, np.uint32),
        ranked=np.zeros(2 * width, [("job", "u4"), ("priority", "f8")]),
        best=np.zeros((3, jobs), np.int32),
        status=np.zeros(1, _STATUS),
    )


def best_lines(state: MachineSequences) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The jobs of the best state seen, how many each batch has, and its machine."""
    batches = state.status["best_batches"][0]
    return state.best[0], state.best[1, :batches], state.best[2, :batches]


@inline
def draft_batch(state: MachineSequences) -> int:
    """The row of a new, empty batch."""
    status = state.status[0]
    status.drafts += 1
    row = state.spare[unsigned(status.spares - status.drafts)]
    batch = state.batch[row]
    batch.count = batch.position = 0
    batch.release = batch.duration = batch.load = 0.0
    batch.tardy_rate = batch.cost_at_zero = batch.flow_rate = 0.0
    batch.max_duration = batch.latest_start = batch.first_due = NEVER
    batch.last_due = -NEVER
    return row


@inline
def add_job(shop: ShopProblem, state: MachineSequences, row: int, number: int) -> None:
    """To a draft. The caller makes sure that it may join."""
    batch, job = state.batch[row], shop.job[number]
    state.member[row, np.uint64(batch.count)] = number
    batch.count += 1
    batch.family = job.family
    batch.release = max(batch.release, job.release)
    batch.duration = max(batch.duration, job.duration)
    batch.max_duration = min(batch.max_duration, job.max_duration)
    batch.load += job.size
    batch.latest_start = min(batch.latest_start, job.latest_start)
    batch.flow_rate += job.flow_rate
    if job.due < NEVER / 2:
        batch.first_due = min(batch.first_due, job.due)
        batch.last_due = max(batch.last_due, job.due)
        batch.tardy_rate += job.tardy_rate
        batch.cost_at_zero += job.late_cost - job.tardy_rate * job.due


@inline
def may_join(shop: ShopProblem, state: MachineSequences, row: int, number: int, machine: int) -> bool:
    """For a job of the batch's family."""
    batch, job = state.batch[row], shop.job[number]
    has_room = batch.load + job.size <= shop.capacity[unsigned(machine), unsigned(job.family)]
    lengths_agree = (job.duration <= batch.max_duration) & (batch.duration <= job.max_duration)
    return has_room & lengths_agree & shop.fits[number, unsigned(machine)]


@inline
def may_run(shop: ShopProblem, state: MachineSequences, row: int, machine: int) -> bool:
    """Whether a listed batch may go to a machine."""
    batch = state.batch[row]
    if machine == batch.machine:
        return True
    allowed = batch.load <= shop.capacity[unsigned(machine), batch.family]
    for at in range(batch.count):
        allowed &= shop.fits[state.member[row, at], unsigned(machine)]
    return allowed


@inline
def _add_edit(state: MachineSequences, machine: int, position: int, row: int, replaces: bool) -> None:
    edits = state.edit
    at = state.status[0].edits
    state.status[0].edits += 1
    while at:
        before = edits[unsigned(at - 1)]
        if (before.machine, 2 * before.position + before.replaces) <= (machine, 2 * position + replaces):
            break
        edits[unsigned(at)] = before
        at -= 1
    edit = edits[unsigned(at)]
    edit.machine = machine
    edit.position = position
    edit.row = row
    edit.replaces = replaces


@inline
def replace(state: MachineSequences, old: int, new: int) -> None:
    """Put a row in the place of a listed one; once at most in a move."""
    _add_edit(state, np.int64(state.batch[old].machine), np.int64(state.batch[old].position), new, np.bool_(True))


@inline
def remove(state: MachineSequences, row: int) -> None:
    replace(state, row, np.uint32(EMPTY))


@inline
def insert(state: MachineSequences, machine: int, position: int, row: int) -> None:
    """Before a position, or at the line's length + 1. Rows inserted at one position stay in their order."""
    _add_edit(state, machine, position, row, np.bool_(False))
