"""The time-indexed model of a problem. Whatever does not fit it is rounded in the schedule's favour.

A batch from ``s`` to ``e`` becomes an arc that starts at step ``floor(s / step)`` and is ``floor((e - s) / step)``
long, so it cannot overlap the next one. Its jobs pay for the earliest end that such a batch can have. Any job may
instead be postponed: it starts at the horizon, without a machine. So every schedule is a solution of the model, at no
higher cost.

A job that is shorter than a step would make an arc of no length. It is left out, and costs nothing: the problem
is one ``without_unavoidable`` cost.
"""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.problem import TINY, Problem, max_batch_jobs
from pbs.core.rounding import EPSILON, common_divisor, sum_error, time_divisor, time_error
from pbs.model.limits import SIZE_SLACK
from pbs.model.objective import weighted_tardiness

GRID_JOB = np.dtype(
    [
        ("duration", "f8"),
        ("size", "f8"),
        ("release", "f8"),
        ("due", "f8"),
        ("weight", "f8"),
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
        ("capacity", "f8"),
    ]
)
_MAX_ARCS = 2_000_000  # kinds x steps: this caps the memory
_MAX_KINDS = 64  # of a family
_MAX_UNITS = 64  # in a batch: pricing whole jobs makes a pass for each
_WORK_AN_ARC = 8
_COARSER = 1.2  # from one step to the next that is tried
_MAX_STEPS = 2**40  # far beyond any horizon, and far from overflow


class Grid(NamedTuple):
    job: np.ndarray  # (jobs,) of GRID_JOB, by family and duration
    index_in_problem: np.ndarray  # (jobs,)
    kind: np.ndarray  # (kinds,) of KIND, by family and length
    machine_starts: np.ndarray  # (m,) the step at which each machine is free
    step: float
    horizon: int  # in steps
    max_jobs: int  # in any batch
    equal_sizes: bool  # whether in each family only the number of jobs counts; then every size is 1
    units: int  # otherwise the capacity, if it is small and all sizes are whole numbers; else 0
    is_finest: bool  # whether no time is rounded


def steps_in(times: np.ndarray, step: float, error: float = 0.0) -> np.ndarray:
    """Rounded down, unless only a rounding ``error`` keeps a time under a whole step."""
    return np.floor(np.minimum((times + error) / step * (1 + 2 * EPSILON), _MAX_STEPS)).astype(np.int64)


def pricing_work(grid: Grid) -> int:
    """How many times one pricing looks at a job, and what the arcs themselves take."""
    return int((grid.kind["hi"] - grid.kind["lo"] + _WORK_AN_ARC).sum()) * grid.horizon


def make_grid(problem: Problem, horizon: float, max_work: float) -> Grid:
    """The finest grid up to ``horizon`` whose ``pricing_work`` is at most ``max_work``."""
    job = problem.job
    horizon = max(horizon, TINY)
    exact_step = time_divisor(problem, with_due_dates=False)
    duration_step = common_divisor(job["duration"])
    least_step = max(exact_step, horizon * len(job) / max_work, horizon / _MAX_ARCS)
    while True:
        step = _least_lossy(least_step, exact_step, duration_step)
        grid = _grid_of(problem, step, horizon, is_finest=step == exact_step)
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


def _grid_of(problem: Problem, step: float, horizon: float, is_finest: bool) -> Grid:
    max_jobs = max_batch_jobs(problem._replace(capacity=problem.capacity * (1 + SIZE_SLACK)))
    family = problem.job["family"]
    if max_jobs == 1:  # no job has to wait for a longer one, so each kind needs only its own jobs
        family = steps_in(problem.job["duration"], step)
    order = np.lexsort((problem.job["duration"], family))
    source = problem.job[order]
    steps = math.ceil(horizon / step) + 1
    job = np.zeros(len(source), GRID_JOB)
    for name in ("duration", "release", "due", "weight"):
        job[name] = source[name]

    # Each length on a machine may be rounded up by the error of one time, so the due dates give way by their sum.
    is_exact = float(step).is_integer() and time_error(problem) == 0
    all_errors = 0.0 if is_exact else sum_error(problem)
    one_error = all_errors / (len(job) + 2) / 2
    job["due"] += all_errors
    job["first_step"] = steps_in(job["release"], step, one_error)
    job["postponed_cost"] = weighted_tardiness(job, np.maximum(steps * step, job["release"]) + job["duration"])
    sizes = _sizes(source["size"], source["family"], problem.capacity, max_jobs)
    job["size"] = sizes.size

    length = steps_in(job["duration"], step, one_error)
    kept = length > 0
    return Grid(
        job=job[kept],
        index_in_problem=order[kept],
        kind=_kinds(family[order][kept], length[kept], job["duration"][kept], sizes.capacity[kept]),
        machine_starts=np.minimum(steps_in(problem.free, step, one_error), steps),
        step=float(step),
        horizon=steps,
        max_jobs=max_jobs,
        equal_sizes=sizes.are_equal,
        units=sizes.units,
        is_finest=bool(is_finest),
    )


class _Sizes(NamedTuple):
    size: np.ndarray
    capacity: np.ndarray  # of a batch of each job's family
    are_equal: bool = False
    units: int = 0


def _sizes(size: np.ndarray, family: np.ndarray, capacity: float, max_jobs: int) -> _Sizes:
    """As whole numbers where they can be."""
    capacity *= 1 + SIZE_SLACK  # the model must admit every batch that the checker does
    jobs = np.minimum(np.bincount(family), max_jobs)
    smallest, largest = np.full(len(jobs), np.inf), np.zeros(len(jobs))
    np.minimum.at(smallest, family, size)
    np.maximum.at(largest, family, size)
    most, least = (np.minimum(jobs, np.floor(capacity / np.maximum(one, TINY))) for one in (smallest, largest))
    if (most == least).all():
        return _Sizes(np.ones(len(size)), most[family], are_equal=True)
    if unit := common_divisor(size):
        units = int(capacity / unit)
        return _Sizes(np.rint(size / unit), np.full(len(size), units), units=units if units <= _MAX_UNITS else 0)
    return _Sizes(size / size.mean(), np.full(len(size), capacity / size.mean()))


def _kinds(family: np.ndarray, length: np.ndarray, duration: np.ndarray, capacity: np.ndarray) -> np.ndarray:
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
    kind["capacity"] = capacity[shortest]
    return kind
