"""Time window decomposition (Algorithm 3), with the ATC (4.1) and BATC-II (4.2) indices.

Indices are kept as logarithms: with distant due dates the indices themselves all round to 0.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pbs.core.jit import helper, inline, kernel
from pbs.core.layout import Layout, lay_out, pack_in_release_order
from pbs.core.problem import Problem, by_family

_CHUNK = 300_000  # jobs looked at between two looks at the clock
_WAITING = np.dtype([("job", "i8"), ("release", "f8"), ("latest", "f8"), ("worth", "f8"), ("size", "f8")])
_RANKED = np.dtype([("at", "i8"), ("key", "f8"), ("index", "f8")])
_PROGRESS = np.dtype([("placed", "i8"), ("batches", "i8"), ("work_left", "f8")])


class Builder(NamedTuple):
    waiting: np.ndarray  # (n,) by family and release; latest is due - duration, worth is log(weight / duration)
    begin: np.ndarray  # (families,) where each family's unscheduled jobs begin in waiting
    end: np.ndarray  # (families,) and where they end
    free: np.ndarray  # (m,) when each machine is free
    candidates: np.ndarray  # (thres,) one family's jobs of highest ATC index
    ranked: np.ndarray  # (thres,) those of them released by one start, best first
    chosen: np.ndarray  # (thres,) the best batch so far, as places in waiting
    jobs: np.ndarray  # (n,) the result, batch after batch
    sizes: np.ndarray  # (n,) jobs in each batch
    progress: np.ndarray  # (1,)


class Twd:
    """Builds TWD schedules for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        order, self.offsets = by_family(problem)
        job = problem.job[order]
        self.waiting = np.zeros(len(job), _WAITING)
        self.waiting["job"], self.waiting["release"], self.waiting["size"] = order, job["release"], job["size"]
        self.waiting["latest"] = job["due"] - job["duration"]
        self.waiting["worth"] = np.log(np.maximum(job["weight"], 1e-300)) - np.log(np.maximum(job["duration"], 1e-100))

    def build(self, thres: int, kappa: float, running: Callable[[], bool] = lambda: True) -> Layout:
        """One run. If ``running`` turns false first, the remaining jobs are packed in release order."""
        problem, count = self.problem, len(self.waiting)
        thres = min(thres, count)
        builder = Builder(
            self.waiting.copy(),
            self.offsets[:-1].copy(),
            self.offsets[1:].copy(),
            problem.free.copy(),
            np.zeros(thres, _RANKED),
            np.zeros(thres, _RANKED),
            np.zeros(thres, np.int64),
            np.zeros(count, np.int32),
            np.zeros(count, np.int32),
            np.array([(0, 0, problem.job["duration"].sum())], _PROGRESS),
        )
        while not _advance(problem, builder, float(kappa)) and running():
            pass
        placed, batches, _ = builder.progress[0]
        jobs, sizes = builder.jobs[:placed], builder.sizes[:batches]
        if placed < count:
            more_jobs, more_sizes = pack_in_release_order(problem, np.setdiff1d(np.arange(count), jobs))
            jobs, sizes = np.concatenate((jobs, more_jobs)), np.concatenate((sizes, more_sizes))
        return lay_out(problem, jobs, sizes)


@inline
def _log_index(job: Any, now: float, release: float, per_time: float) -> float:
    return job.worth - max(0.0, job.latest - now + max(0.0, release - now)) * per_time


@inline
def _rank(ranked: np.ndarray, count: int, at: int, key: float, index: float) -> int:
    """Insert into a list sorted by falling key, dropping the last of a full list. Returns the new length."""
    if count == len(ranked):
        if key <= ranked[count - 1].key:
            return count
        count -= 1
    place = count
    while place > 0 and ranked[place - 1].key < key:
        ranked[place] = ranked[place - 1]
        place -= 1
    ranked[place].at, ranked[place].key, ranked[place].index = at, key, index
    return count + 1


@helper
def _fill(
    builder: Builder, capacity: float, candidates: int, now: float, release: float, per_time: float
) -> tuple[int, float]:
    """Put the best batch released by ``release`` at the head of ``ranked``. Returns its length and BATC-II index."""
    waiting, ranked = builder.waiting, builder.ranked
    count = 0
    for candidate in range(candidates):
        at = builder.candidates[candidate].at
        if waiting[at].release <= release:
            index = _log_index(waiting[at], now, release, per_time)
            key = index if waiting[at].size == 1 else index - math.log(max(waiting[at].size, 1e-100))
            count = _rank(ranked, count, at, key, index)
    taken, load, top = 0, 0.0, -math.inf
    for place in range(count):
        if load + waiting[ranked[place].at].size <= capacity:
            load += waiting[ranked[place].at].size
            top = max(top, ranked[place].index)
            ranked[taken] = ranked[place]
            taken += 1
    total = 0.0
    for place in range(taken):
        total += math.exp(ranked[place].index - top)
    return taken, top + math.log(total * max(load / capacity, 1e-100))


@helper
def _choose(builder: Builder, capacity: float, now: float, window_end: float, per_time: float) -> tuple[int, int, int]:
    """Steps 2 to 5. Returns the best batch's family and length, and the work done."""
    waiting, candidates = builder.waiting, builder.candidates
    best, best_family, best_count, work = -math.inf, -1, 0, 0
    headroom = math.log(len(candidates))
    for family in range(len(builder.begin)):
        count, at = 0, builder.begin[family]
        while at < builder.end[family] and waiting[at].release <= window_end:
            index = _log_index(waiting[at], now, waiting[at].release, per_time)
            count = _rank(candidates, count, at, index, index)
            at += 1
        work += 1 + at - builder.begin[family]
        if count == 0 or candidates[0].index + headroom < best:
            continue
        for anchor in range(count):
            release = max(now, waiting[candidates[anchor].at].release)
            tried = False
            for earlier in range(anchor):
                tried |= max(now, waiting[candidates[earlier].at].release) == release
            if tried:
                continue
            taken, index = _fill(builder, capacity, count, now, release, per_time)
            work += 8 * count
            if index > best or best_family < 0:
                best, best_family, best_count = index, family, taken
                for place in range(taken):
                    builder.chosen[place] = builder.ranked[place].at
    return best_family, best_count, work


@kernel
def _advance(problem: Problem, builder: Builder, kappa: float) -> bool:
    """Add batches for one chunk of work. Returns whether all jobs are placed."""
    progress, waiting, free = builder.progress[0], builder.waiting, builder.free
    work = 0
    while progress.placed < len(waiting) and work < _CHUNK:
        machine, next_release = 0, math.inf
        for other in range(1, len(free)):
            if free[other] < free[machine]:
                machine = other
        for family in range(len(builder.begin)):
            if builder.begin[family] < builder.end[family]:
                next_release = min(next_release, waiting[builder.begin[family]].release)
        mean_time = max(progress.work_left / (len(waiting) - progress.placed), 1e-100)
        now = free[machine] if next_release <= free[machine] + mean_time / 2 else next_release
        family, count, spent = _choose(builder, problem.capacity, now, now + mean_time / 2, 1 / (kappa * mean_time))
        work += spent + len(free)

        start, duration, last = free[machine], 0.0, 0
        for place in range(count):
            at = builder.chosen[place]
            job = problem.job[waiting[at].job]
            start, duration, last = max(start, job.release), max(duration, job.duration), max(last, at)
            builder.jobs[progress.placed + place] = waiting[at].job
            progress.work_left -= job.duration
            waiting[at].job = -1
        free[machine] = start + duration
        builder.sizes[progress.batches] = count
        progress.placed += count
        progress.batches += 1
        for at in range(last, builder.begin[family] - 1, -1):
            if waiting[at].job >= 0:
                waiting[last] = waiting[at]
                last -= 1
        builder.begin[family] += count
    return progress.placed == len(waiting)
