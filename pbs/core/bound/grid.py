"""The time-indexed model of a problem, rounded so that it is a relaxation.

Time is divided into steps of equal length. A *kind* stands for the batches of one family and one length, and an *arc*
is a kind that starts at a given step. A machine's schedule is a path of arcs through time.

A batch that runs from ``s`` to ``e`` becomes an arc that starts at step ``floor(s / step_length)`` and lasts
``floor((e - s) / step_length)`` steps, so it cannot overlap the next arc. Its jobs are charged for the earliest end
that such a batch can have. Any job may instead be *postponed*: it starts at the horizon and needs no machine. Every
schedule is therefore a solution of the model, at no higher cost.

A job that is shorter than a step would make an arc of length 0, so it is left out. That charges it its least possible
cost, which is 0 after ``split_off_unavoidable_cost``.
"""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.primitives.by_reference import by_reference
from pbs.core.problem import TINY, Problem, max_batch_jobs
from pbs.core.rounding import (
    EPSILON,
    accumulated_time_error,
    common_divisor,
    single_time_error,
    time_divisor,
    time_error,
)
from pbs.model.limits import SIZE_SLACK
from pbs.model.objective import weighted_tardiness

GRID_JOB = np.dtype(
    [
        ("duration", "f8"),
        ("size", "f8"),
        ("release", "f8"),
        ("due", "f8"),
        ("weight", "f8"),
        ("postponed_cost", "f8"),  # the job's cost if it starts at the horizon
        ("first_step", "i8"),  # the earliest step at which a batch with this job can start
    ]
)
# A family's jobs are sorted by duration, so the jobs that fit a kind form a range that begins with the family's first.
KIND = np.dtype(
    [
        ("first_job", "i8"),  # the first job of the family, which also identifies the family
        ("end_job", "i8"),  # one past the last job that fits
        ("steps", "i8"),  # the length of the kind's arcs
        ("duration", "f8"),  # a batch of this kind lasts at least this long
        ("capacity", "f8"),
    ]
)

# The limit on kinds x steps, which caps the memory.
_MAX_ARCS = 2_000_000
# A family with more distinct lengths than this shares kinds between them.
_MAX_KINDS_PER_FAMILY = 64
# The largest integer capacity for which the knapsack is solved exactly. Its work per job grows with the capacity.
_MAX_CAPACITY_UNITS = 64
# An estimate of the work that an arc takes however few jobs fit it, counted in job evaluations: starting its knapsack,
# and the backward and forward passes over the paths.
_FIXED_WORK_PER_ARC = 8
# The factor by which the step length grows while a grid is too large.
_STEP_GROWTH = 1.2
# Step numbers are clipped to this, which is far beyond any horizon and far from integer overflow.
_MAX_STEPS = 2**40


@by_reference
class Grid(NamedTuple):
    """A problem in discrete time. Nothing changes a grid once it is made."""

    job: np.ndarray  # (jobs,) of GRID_JOB, sorted by family and duration
    index_in_problem: np.ndarray  # (jobs,) each job's index in the original problem
    kind: np.ndarray  # (kinds,) of KIND, sorted by family and length
    machine_starts: np.ndarray  # (machines,) the step at which each machine becomes free
    step_length: float
    horizon: int  # the number of steps
    max_batch_jobs: int  # no batch holds more jobs than this
    equal_sizes: bool  # whether only the number of jobs limits each family's batches; every size is then 1
    capacity_units: int  # the capacity if sizes differ, are whole numbers, and it is small; otherwise 0
    is_finest: bool  # whether the step length divides all times, so that none is rounded


def to_steps(times: np.ndarray, step_length: float, error: float = 0.0) -> np.ndarray:
    """Round times down to steps. A time that falls short of a step by at most ``error`` counts as that step."""
    steps = (times + error) / step_length * (1 + 2 * EPSILON)
    return np.floor(np.minimum(steps, _MAX_STEPS)).astype(np.int64)


def jobs_per_kind(grid: Grid) -> np.ndarray:
    """Return the number of jobs that fit each kind."""
    return grid.kind["end_job"] - grid.kind["first_job"]


def largest_family_size(grid: Grid) -> int:
    """Return the number of jobs in the grid's largest family, all of which fit its longest kind."""
    return int(jobs_per_kind(grid).max(initial=0))


def pricing_work(grid: Grid) -> int:
    """Estimate the work of pricing every arc once, counted in job evaluations."""
    return int((jobs_per_kind(grid) + _FIXED_WORK_PER_ARC).sum()) * grid.horizon


def make_grid(problem: Problem, horizon: float, max_work: float) -> Grid:
    """Return the finest grid up to the time ``horizon`` whose ``pricing_work`` is at most ``max_work``."""
    job = problem.job
    horizon = max(horizon, TINY)
    exact_step = time_divisor(problem, with_due_dates=False)
    duration_divisor = common_divisor(job["duration"])
    min_step = max(exact_step, horizon * len(job) / max_work, horizon / _MAX_ARCS)
    while True:
        step_length = _choose_step_length(min_step, exact_step, duration_divisor)
        grid = _build_grid(problem, step_length, horizon, is_finest=step_length == exact_step)
        if pricing_work(grid) <= max_work and len(grid.kind) * grid.horizon <= _MAX_ARCS:
            return grid
        min_step = max(min_step, step_length) * _STEP_GROWTH


def _choose_step_length(min_step: float, exact_step: float, duration_divisor: float) -> float:
    """Return a step length of ``min_step`` or a little more that loses as little as possible to rounding.

    ``exact_step`` rounds no time at all. Failing that, a step that divides the durations loses no machine time.
    """
    if min_step <= exact_step:
        return exact_step
    if min_step <= duration_divisor:
        return duration_divisor / math.floor(duration_divisor / min_step)
    return min_step


def _build_grid(problem: Problem, step_length: float, horizon: float, is_finest: bool) -> Grid:
    """Round the problem to steps of the given length."""
    capacity = problem.capacity * (1 + SIZE_SLACK)  # The model must admit every batch that the checker accepts.
    max_jobs = max_batch_jobs(problem._replace(capacity=capacity))
    family = problem.job["family"]
    if max_jobs == 1:
        # No job shares a batch with a longer one, so each length can be a family, whose kind has only its own jobs.
        family = to_steps(problem.job["duration"], step_length)
    order = np.lexsort((problem.job["duration"], family))
    source = problem.job[order]
    step_count = math.ceil(horizon / step_length) + 1
    job = np.zeros(len(source), GRID_JOB)
    for name in ("duration", "release", "due", "weight"):
        job[name] = source[name]

    # Each batch length on a machine may be rounded up by the error of one time, so the due dates are extended by the
    # sum of these errors.
    tolerance = 0.0
    is_exact = float(step_length).is_integer() and time_error(problem) == 0
    if not is_exact:
        tolerance = single_time_error(problem)
        job["due"] += accumulated_time_error(problem)

    job["first_step"] = to_steps(job["release"], step_length, tolerance)
    postponed_start = np.maximum(step_count * step_length, job["release"])
    job["postponed_cost"] = weighted_tardiness(job, postponed_start + job["duration"])
    sizes = _normalise_sizes(source["size"], source["family"], capacity, max_jobs)
    job["size"] = sizes.size

    length = to_steps(job["duration"], step_length, tolerance)
    kept = length > 0
    return Grid(
        job=job[kept],
        index_in_problem=order[kept],
        kind=_make_kinds(family[order][kept], length[kept], job["duration"][kept], sizes.capacity[kept]),
        machine_starts=np.minimum(to_steps(problem.free, step_length, tolerance), step_count),
        step_length=float(step_length),
        horizon=step_count,
        max_batch_jobs=max_jobs,
        equal_sizes=sizes.are_equal,
        capacity_units=sizes.capacity_units,
        is_finest=bool(is_finest),
    )


class _Sizes(NamedTuple):
    """Job sizes and capacities in the grid's unit of size."""

    size: np.ndarray  # (jobs,)
    capacity: np.ndarray  # (jobs,) the capacity of a batch of each job's family
    are_equal: bool = False
    capacity_units: int = 0


def _normalise_sizes(size: np.ndarray, family: np.ndarray, capacity: float, max_jobs: int) -> _Sizes:
    """Express the sizes as 1 per job if possible, else as whole numbers, else relative to the mean size."""
    job_limit = np.minimum(np.bincount(family), max_jobs)
    smallest = np.full(len(job_limit), np.inf)
    largest = np.zeros(len(job_limit))
    np.minimum.at(smallest, family, size)
    np.maximum.at(largest, family, size)

    def jobs_per_batch(job_size: np.ndarray) -> np.ndarray:
        return np.minimum(job_limit, np.floor(capacity / np.maximum(job_size, TINY)))

    # If a batch holds as many of a family's largest jobs as of its smallest, only the number of jobs matters.
    most_jobs = jobs_per_batch(smallest)
    if (most_jobs == jobs_per_batch(largest)).all():
        return _Sizes(np.ones(len(size)), most_jobs[family], are_equal=True)

    if unit := common_divisor(size):
        units = int(capacity / unit)
        capacity_units = units if units <= _MAX_CAPACITY_UNITS else 0
        return _Sizes(np.rint(size / unit), np.full(len(size), units), capacity_units=capacity_units)
    return _Sizes(size / size.mean(), np.full(len(size), capacity / size.mean()))


def _make_kinds(family: np.ndarray, length: np.ndarray, duration: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Return one kind for each family and batch length. The arguments have one entry per job of the grid.

    If a family has too many lengths, neighbouring lengths share one kind, which takes the shortest of them.
    """
    starts_family = np.diff(family, prepend=-1) != 0
    starts_length = np.diff(length, prepend=-1) != 0
    first_of_length = np.flatnonzero(starts_family | starts_length)

    family_of_length = family[first_of_length]
    rank_in_family = np.arange(len(first_of_length)) - np.searchsorted(family_of_length, family_of_length)
    lengths_per_kind = np.ceil(np.bincount(family_of_length) / _MAX_KINDS_PER_FAMILY).astype(np.int64)
    starts_kind = rank_in_family % lengths_per_kind[family_of_length] == 0
    defining_job = first_of_length[starts_kind]  # the first job that fits no shorter kind

    kind = np.zeros(len(defining_job), KIND)
    kind["first_job"] = np.searchsorted(family, family[defining_job])
    kind["end_job"] = np.append(defining_job, len(family))[1:]
    kind["steps"] = length[defining_job]
    kind["duration"] = duration[defining_job]
    kind["capacity"] = capacity[defining_job]
    return kind
