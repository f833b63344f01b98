"""The time-indexed model of a problem. Whatever does not fit it is rounded in the schedule's favour.

A batch from ``s`` to ``e`` becomes an arc that starts at step ``floor(s / step)`` and is ``floor((e - s) / step)``
long, so it cannot overlap the next one. Its jobs pay for the earliest end that such a batch can have. Any job may
instead be postponed: it starts at the horizon, without a machine. So every schedule is a solution of the model, at no
higher cost.

A job that is shorter than a step would make an arc of no length. It is left out, and pays its least possible cost.
"""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.problem import TINY, Problem, common_divisor, max_batch_jobs
from pbs.model.objective import weighted_tardiness

GRID_JOB = np.dtype(
    [
        ("duration", "f8"),
        ("size", "f8"),
        ("release", "f8"),
        ("due", "f8"),
        ("weight", "f8"),
        ("least_cost", "f8"),  # if it runs at its release
        ("postponed_cost", "f8"),  # if it runs at the horizon
        ("first_step", "i8"),  # at which a batch with it may start
    ]
)
# The batches of one family and one length. A family's jobs are sorted by duration, so each kind takes a range of them.
KIND = np.dtype(
    [
        ("lo", "i8"),  # it may hold the jobs lo to hi - 1
        ("hi", "i8"),
        ("steps", "i8"),  # the length of its arcs
        ("duration", "f8"),  # it lasts at least this long
    ]
)
_MAX_ARCS = 2_000_000  # kinds x steps: this caps the memory
_MAX_KINDS = 64  # of a family
_COARSER = 1.2  # from one step to the next that is tried
_MAX_STEPS = 2**40  # far beyond any horizon, and far from overflow


class Grid(NamedTuple):
    job: np.ndarray  # (jobs,) of GRID_JOB, by family and duration
    index_in_problem: np.ndarray  # (jobs,)
    kind: np.ndarray  # (kinds,) of KIND, by family and length
    machine_starts: np.ndarray  # (m,) the step at which each machine is free
    step: float
    horizon: int  # in steps
    capacity: float
    max_jobs: int  # in a batch
    equal_sizes: bool  # whether any max_jobs jobs fit; then every size is 1, and the capacity is max_jobs
    fixed_cost: float  # of the jobs that are left out


def steps_in(times: np.ndarray, step: float) -> np.ndarray:
    """Rounded down, unless only a float's rounding keeps a time under a whole step."""
    return np.floor(np.minimum(times / step + 1e-9, _MAX_STEPS)).astype(np.int64)


def pricing_work(grid: Grid) -> int:
    """How many times one pricing looks at a job."""
    return int((grid.kind["hi"] - grid.kind["lo"]).sum()) * grid.horizon


def make_grid(problem: Problem, horizon: float, max_work: float) -> Grid:
    """The finest grid up to ``horizon`` whose ``pricing_work`` is at most ``max_work``."""
    job = problem.job
    order = np.lexsort((job["duration"], job["family"]))
    horizon = max(horizon, TINY)
    exact_step = common_divisor(np.concatenate((job["duration"], job["release"], problem.free)))
    duration_step = common_divisor(job["duration"])
    least_step = max(exact_step, horizon * len(job) / max_work, horizon / _MAX_ARCS)
    while True:
        step = _least_lossy(least_step, exact_step, duration_step)
        grid = _grid_of(problem, order, step, horizon)
        if pricing_work(grid) <= max_work and len(grid.kind) * grid.horizon <= _MAX_ARCS:
            return grid
        least_step = max(least_step, step) * _COARSER


def _least_lossy(least_step: float, exact_step: float, duration_step: float) -> float:
    """A step of ``least_step`` or a little more. One that divides the durations loses no machine time."""
    if least_step <= exact_step:
        return exact_step
    if least_step <= duration_step:
        return duration_step / math.floor(duration_step / least_step)
    return least_step


def _grid_of(problem: Problem, order: np.ndarray, step: float, horizon: float) -> Grid:
    source = problem.job[order]
    steps = math.ceil(horizon / step) + 1
    job = np.zeros(len(source), GRID_JOB)
    for name in ("duration", "size", "release", "due", "weight"):
        job[name] = source[name]
    job["first_step"] = steps_in(job["release"], step)
    job["least_cost"] = weighted_tardiness(job, job["release"] + job["duration"])
    job["postponed_cost"] = weighted_tardiness(job, np.maximum(steps * step, job["release"]) + job["duration"])

    max_jobs = max_batch_jobs(problem)
    capacity = problem.capacity * (1 + 1e-9)  # the model must admit every batch that the checker does
    equal_sizes = bool(max_jobs * job["size"].max() <= capacity)
    if equal_sizes:
        job["size"] = 1
        capacity = float(max_jobs)

    length = steps_in(job["duration"], step)
    kept = length > 0
    return Grid(
        job=job[kept],
        index_in_problem=order[kept],
        kind=_kinds(source["family"][kept], length[kept], job["duration"][kept]),
        machine_starts=np.minimum(steps_in(problem.free, step), steps),
        step=float(step),
        horizon=steps,
        capacity=capacity,
        max_jobs=max_jobs,
        equal_sizes=equal_sizes,
        fixed_cost=float(job["least_cost"][~kept].sum()),
    )


def _kinds(family: np.ndarray, length: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """One for each length that a batch of a family can have. Where those are many, neighbours share the shorter."""
    new_family = np.diff(family, prepend=-1) != 0
    new_length = np.diff(length, prepend=-1) != 0
    shortest = np.flatnonzero(new_family | new_length)  # the first job of each length

    its_family = family[shortest]
    rank_in_family = np.arange(len(shortest)) - np.searchsorted(its_family, its_family)
    lengths_a_kind = np.ceil(np.bincount(its_family) / _MAX_KINDS).astype(np.int64)
    shortest = shortest[rank_in_family % lengths_a_kind[its_family] == 0]

    kind = np.zeros(len(shortest), KIND)
    kind["lo"] = np.searchsorted(family, family[shortest])  # the family's first job
    kind["hi"] = np.append(shortest, len(family))[1:]  # where the next kind's own jobs begin
    kind["steps"] = length[shortest]
    kind["duration"] = duration[shortest]
    return kind
