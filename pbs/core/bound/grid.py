"""The time-indexed model of a problem. Whatever does not fit it is rounded in the schedule's favour.

A batch from ``s`` to ``e`` becomes an arc that starts at ``floor(s / step)`` and is ``floor((e - s) / step)`` long,
so it cannot overlap the next one. Its jobs pay for the earliest end that such a batch can have. Any job may instead
escape: start at the horizon, without a machine. So every schedule is a solution of the model, at no higher cost.
"""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.problem import Problem, most_in_a_batch

ITEM = np.dtype(
    [(name, "f8") for name in ("duration", "size", "release", "due", "weight", "least", "escape")] + [("first", "i8")]
)
KIND = np.dtype([("lo", "i8"), ("hi", "i8"), ("steps", "i8"), ("duration", "f8")])
_MOST_ARCS = 2_000_000  # kinds x steps: this caps the memory
_MOST_KINDS = 64  # of a family
_DENOMINATORS = (1, 10, 60, 100, 1000, 3600, 10_000, 86_400, 1_000_000)


class Grid(NamedTuple):
    item: np.ndarray  # (jobs,) by family and duration, with the cost if run at once or on escaping, and the first step
    jobs: np.ndarray  # (jobs,) their indices in the problem; jobs shorter than a step are left out
    kind: np.ndarray  # a kind of batch takes the items lo to hi - 1, and lasts at least `duration`
    starts: np.ndarray  # (m,) the step at which each machine is free
    step: float
    horizon: int  # in steps
    capacity: float
    most: int  # jobs in a batch
    equal_sizes: bool  # then every size is 1, and the capacity is `most`
    fixed: float  # the least cost of the jobs that are left out


def granule(values: np.ndarray) -> float:
    """The largest number of which all values are multiples, or 0 if there is no plain one."""
    for denominator in _DENOMINATORS:
        scaled = np.abs(values) * denominator
        whole = np.rint(scaled)
        if whole.max() < 2**40 and (np.abs(scaled - whole) <= 1e-12 * np.minimum(scaled, 1e5)).all():
            return float(np.gcd.reduce(whole.astype(np.int64))) / denominator
    return 0.0


def cost_granule(problem: Problem) -> float:
    """The least cost is a multiple of this."""
    job = problem.job
    return granule(job["weight"]) * granule(np.concatenate((job["duration"], job["release"], job["due"], problem.free)))


def steps_in(times: np.ndarray, step: float) -> np.ndarray:
    return np.floor(np.minimum(times / step + 1e-9, 2**40)).astype(np.int64)


def make_grid(problem: Problem, horizon: float, work: float) -> Grid:
    """The finest grid up to ``horizon`` whose pricing takes at most ``work`` visits to a job."""
    job = problem.job
    order = np.lexsort((job["duration"], job["family"]))
    horizon = max(horizon, 1e-100)
    exact = granule(np.concatenate((job["duration"], job["release"], problem.free)))
    lossless = granule(job["duration"])  # a step that divides the durations loses no machine time
    step = max(exact, horizon * len(job) / work, horizon / _MOST_ARCS)
    while True:
        fitted = exact if step <= exact else lossless / math.floor(lossless / step) if step <= lossless else step
        grid = _grid_of(problem, order, fitted, horizon)
        visits = (grid.kind["hi"] - grid.kind["lo"]).sum() * grid.horizon
        if visits <= work and len(grid.kind) * grid.horizon <= _MOST_ARCS:
            return grid
        step = max(step, fitted) * 1.2


def _grid_of(problem: Problem, order: np.ndarray, step: float, horizon: float) -> Grid:
    length = steps_in(problem.job["duration"][order], step)
    job, steps = problem.job[order], math.ceil(horizon / step) + 1
    item = np.zeros(len(job), ITEM)
    for name in ("duration", "size", "release", "due", "weight"):
        item[name] = job[name]
    item["first"] = steps_in(job["release"], step)
    for name, start in (("least", 0.0), ("escape", steps * step)):
        item[name] = job["weight"] * np.maximum(0, np.maximum(start, job["release"]) + job["duration"] - job["due"])
    most, capacity = most_in_a_batch(problem), problem.capacity * (1 + 1e-9)
    equal_sizes = bool(most * job["size"].max() <= capacity)
    if equal_sizes:
        item["size"], capacity = 1, float(most)
    kept = length > 0
    kind = _kinds(job["family"][kept], length[kept], job["duration"][kept])
    starts = np.minimum(steps_in(problem.free, step), steps)
    fixed = float(item["least"][~kept].sum())
    return Grid(item[kept], order[kept], kind, starts, float(step), steps, capacity, most, equal_sizes, fixed)


def _kinds(family: np.ndarray, length: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """One for each length that a batch of a family can have. Where those are many, neighbours share the shorter."""
    opens = np.flatnonzero((np.diff(family, prepend=-1) != 0) | (np.diff(length, prepend=-1) != 0))
    rank = np.arange(len(opens)) - np.searchsorted(family[opens], family[opens])
    opens = opens[rank % -(-np.bincount(family[opens]) // _MOST_KINDS)[family[opens]] == 0]
    kind = np.zeros(len(opens), KIND)
    kind["lo"], kind["hi"] = np.searchsorted(family, family[opens]), np.append(opens, len(family))[1:]
    kind["steps"], kind["duration"] = length[opens], duration[opens]
    return kind
