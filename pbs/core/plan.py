"""The search state of the dissertation's algorithms: one line of batches a machine.

All lines stand in one list, and each ends in an empty batch. So one number names both a batch and the gap before it,
the gap at the end of a line included. Batches behind the last line are on the bench: taken out, and free of cost.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.jit import helper, inline, kernel
from pbs.core.layout import Layout, lay_out, pick
from pbs.core.problem import Problem, cost_unit

SEAT = np.dtype(
    [
        ("due", "f8"),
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
        ("lo", "u4"),  # its jobs are in the seats lo to hi - 1
        ("hi", "u4"),
        ("machine", "u4"),
        ("family", "i4"),  # -1 for the empty batch that ends a line
        ("line_end", "i8"),  # that empty batch
        ("release", "f8"),
        ("duration", "f8"),
        ("load", "f8"),
        ("cost", "f8"),
        ("ready", "f8"),  # when the machine is free for it
        ("idle", "f8"),  # the machine's waiting time before that
        ("late", "f8"),  # the weight of the late jobs before it on the machine
        ("slope", "f8"),  # how fast the cost of the rest of the line grows with ready
    ]
)


class Plan(NamedTuple):
    """``genes`` is the whole solution. ``refresh`` derives ``seat``, ``batch`` and ``line`` from it."""

    genes: np.ndarray  # order, first and count in one array, so that one copy saves a solution
    order: np.ndarray  # (n,) the job in each seat
    first: np.ndarray  # (n + m + 2,) the first seat of each batch
    count: np.ndarray  # type: ignore[assignment]  # (1,) batches, with the empty ones
    seat: np.ndarray  # (n,) of SEAT
    batch: np.ndarray  # (n + m + 1,) of BATCH
    line: np.ndarray  # (m + 1,) the first batch of each machine, and of the bench
    hand: np.ndarray  # (2n,) jobs on their way to another place
    tolerance: float  # a smaller change of cost is rounding


def new_plan(problem: Problem) -> Plan:
    jobs, machines = len(problem.job), len(problem.free)
    genes = np.zeros(2 * jobs + machines + 3, np.int32)
    return Plan(
        genes,
        genes[:jobs],
        genes[jobs:-1],
        genes[-1:],
        np.zeros(jobs, SEAT),
        np.zeros(jobs + machines + 1, BATCH),
        np.zeros(machines + 1, np.int64),
        np.zeros(2 * jobs, np.int32),
        1e-8 * cost_unit(problem),
    )


def load(problem: Problem, plan: Plan, layout: Layout) -> float:
    """Make ``layout`` the plan's solution, and return its cost."""
    plan.order[:], sizes = pick(layout, np.argsort(layout.machine, kind="stable"))
    sizes = np.insert(sizes, np.cumsum(np.bincount(layout.machine, minlength=len(problem.free))), 0)
    plan.first[1 : len(sizes) + 1] = np.cumsum(sizes)
    plan.count[0] = len(sizes)
    return restore(problem, plan, plan.genes)


def layout_of(problem: Problem, genes: np.ndarray) -> Layout:
    jobs = len(problem.job)
    sizes = np.diff(genes[jobs : jobs + genes[-1] + 1])
    return lay_out(problem, genes[:jobs], sizes[sizes > 0], np.cumsum(sizes == 0)[sizes > 0])


@inline
def copy_genes(source: np.ndarray, target: np.ndarray) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def restore(problem: Problem, plan: Plan, genes: np.ndarray) -> float:
    """Go back to saved genes, and return their cost."""
    copy_genes(genes, plan.genes)
    return refresh(problem, plan)


@inline
def seats_cost(seat: np.ndarray, lo: int, hi: int, end: float) -> float:
    cost = 0.0
    for at in range(np.uint32(lo), np.uint32(hi)):  # unsigned indices need no test for wrapping around
        cost += seat[at].weight * max(0.0, end - seat[at].due)
    return cost


@helper
def refresh(problem: Problem, plan: Plan) -> float:
    """Recompute all that follows from the genes, so nothing can drift. Returns the cost."""
    machines = len(problem.free)
    machine, total = 0, 0.0
    time, idle, late = problem.free[0], 0.0, 0.0
    for index in range(plan.count[0]):
        batch = plan.batch[index]
        batch.lo, batch.hi, batch.machine = plan.first[index], plan.first[index + 1], machine
        batch.ready, batch.idle, batch.late = time, idle, late
        release = duration = load = 0.0
        family = -1
        for at in range(batch.lo, batch.hi):
            job, seat = problem.job[plan.order[at]], plan.seat[at]
            seat.due, seat.weight, seat.size = job.due, job.weight, job.size
            seat.release, seat.duration = job.release, job.duration
            seat.others_release, seat.others_duration = release, duration
            release, duration = max(release, job.release), max(duration, job.duration)
            load, family = load + job.size, job.family
        batch.release, batch.duration, batch.load, batch.family = release, duration, load, family
        idle += max(0.0, release - time)
        time = max(time, release) + duration
        release = duration = cost = late_here = 0.0
        for at in range(np.int64(batch.hi) - 1, np.int64(batch.lo) - 1, -1):
            seat = plan.seat[at]
            seat.others_release = max(seat.others_release, release)
            seat.others_duration = max(seat.others_duration, duration)
            release, duration = max(release, seat.release), max(duration, seat.duration)
            cost += seat.weight * max(0.0, time - seat.due)
            late_here += seat.weight * (time > seat.due)
        batch.cost, batch.slope = cost, late_here
        late += late_here
        total += cost if machine < machines else 0.0
        if family < 0:
            machine += 1
            plan.line[machine] = index + 1
            time, idle, late = problem.free[min(machine, machines - 1)], 0.0, 0.0
    slope, line_end = 0.0, 0
    for index in range(plan.line[machines] - 1, -1, -1):
        batch = plan.batch[index]
        if batch.family < 0:
            line_end = index
        slope = 0.0 if batch.family < 0 or batch.ready < batch.release else slope + batch.slope
        batch.slope, batch.line_end = slope, line_end
    return total


@inline
def length(plan: Plan, batch: int) -> int:
    return plan.first[batch + 1] - plan.first[batch]


@helper
def take(plan: Plan, batch: int, held: int) -> int:
    """Remove a batch and put its jobs in the hand, behind ``held`` others. Returns how many are held then."""
    lo, size = plan.first[batch], length(plan, batch)
    for at in range(size):
        plan.hand[held + at] = plan.order[lo + at]
    for at in range(np.uint32(lo), np.uint32(plan.first[plan.count[0]] - size)):
        plan.order[at] = plan.order[at + np.uint32(size)]
    for later in range(batch, plan.count[0]):
        plan.first[later] = plan.first[later + 1] - size
    plan.count[0] -= 1
    return held + size


@helper
def put(plan: Plan, gap: int, lo: int, hi: int) -> None:
    """Make the jobs ``lo`` to ``hi`` - 1 of the hand, if any, a batch before batch ``gap``."""
    size, seat = hi - lo, plan.first[gap]
    if size == 0:
        return
    for at in range(plan.first[plan.count[0]] - 1, seat - 1, -1):
        plan.order[np.uint32(at + size)] = plan.order[np.uint32(at)]
    for at in range(size):
        plan.order[seat + at] = plan.hand[lo + at]
    for later in range(plan.count[0], gap - 1, -1):
        plan.first[later + 1] = plan.first[later] + size
    plan.count[0] += 1
