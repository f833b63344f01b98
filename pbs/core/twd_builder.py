"""Time window decomposition (Algorithm 3), with the ATC (4.1) and BATC-II (4.2) indices.

Indices are kept as logarithms: with distant due dates the indices themselves all round to 0.

Between two batches, ``waiting[begin[f]:end[f]]`` holds exactly the unscheduled jobs of family f, by release.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.problem import TINY, Problem, by_family
from pbs.core.solution import Solution, first_free_machine, make_solution, pack_in_release_order

_CHUNK = 300_000  # jobs looked at between two looks at the clock
_WORK_TO_RANK = 8  # ranking a candidate takes about as long as looking at so many jobs
_MAX_RELEASES = 200  # tried for one batch: of more candidates than this, only every few gives its release
_SCHEDULED = -1  # in place of a waiting job's number
_WAITING = np.dtype(
    [
        ("job", "i8"),  # its index in the problem
        ("release", "f8"),
        ("latest_start", "f8"),  # to be on time
        ("log_ratio", "f8"),  # log(weight / duration): its ATC index once it has no slack
        ("size", "f8"),
    ]
)
_RANKED = np.dtype([("at", "i8"), ("key", "f8"), ("index", "f8")])  # a place in waiting, its sort key, its ATC index
_PROGRESS = np.dtype([("placed", "i8"), ("batches", "i8"), ("time_left", "f8")])  # time_left: of the waiting jobs


class Builder(NamedTuple):
    waiting: np.ndarray  # (n,) of _WAITING, by family and release
    begin: np.ndarray  # (families,) where each family's unscheduled jobs begin in waiting
    end: np.ndarray  # (families,) and where they end
    free: np.ndarray  # (m,) when each machine is free
    candidates: np.ndarray  # (thres,) of _RANKED: one family's jobs of highest ATC index
    ranked: np.ndarray  # (thres,) of _RANKED: those of them released by one start, best first
    chosen: np.ndarray  # (thres,) the best batch so far, as places in waiting
    jobs: np.ndarray  # (n,) the result, batch after batch
    counts: np.ndarray  # (n,) jobs in each batch
    progress: np.ndarray  # (1,) of _PROGRESS


class Twd:
    """Builds TWD schedules for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        order, self.offsets = by_family(problem)
        job = problem.job[order]
        self.waiting = waiting = np.zeros(len(job), _WAITING)
        waiting["job"] = order
        waiting["release"] = job["release"]
        waiting["size"] = job["size"]
        waiting["latest_start"] = job["due"] - job["duration"]
        # The floor of the weight is the lower one, so that a job without weight comes last even if it takes no time.
        waiting["log_ratio"] = np.log(np.maximum(job["weight"], 1e-300)) - np.log(np.maximum(job["duration"], TINY))

    def build(self, thres: int, kappa: float, running: Callable[[], bool] = lambda: True) -> Solution:
        """One run. If ``running`` turns false first, the remaining jobs are packed in release order."""
        problem = self.problem
        total = len(self.waiting)
        thres = min(thres, total)
        builder = Builder(
            waiting=self.waiting.copy(),
            begin=self.offsets[:-1].copy(),
            end=self.offsets[1:].copy(),
            free=problem.free.copy(),
            candidates=np.zeros(thres, _RANKED),
            ranked=np.zeros(thres, _RANKED),
            chosen=np.zeros(thres, np.int64),
            jobs=np.zeros(total, np.int32),
            counts=np.zeros(total, np.int32),
            progress=np.array([(0, 0, problem.job["duration"].sum())], _PROGRESS),
        )
        while not _advance(problem, builder, float(kappa)) and running():
            pass
        placed, batches, _ = builder.progress[0]
        jobs = builder.jobs[:placed]
        counts = builder.counts[:batches]
        if placed < total:
            more_jobs, more_counts = pack_in_release_order(problem, np.setdiff1d(np.arange(total), jobs))
            jobs = np.concatenate((jobs, more_jobs))
            counts = np.concatenate((counts, more_counts))
        return make_solution(problem, jobs, counts)


@inline
def _log_atc(job: Any, now: float, release: float, decay: float) -> float:
    """Equation 4.1. ``decay`` is 1 / (kappa x the mean processing time)."""
    slack = job.latest_start - now + max(0.0, release - now)
    return job.log_ratio - max(0.0, slack) * decay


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
    ranked[place].at = at
    ranked[place].key = key
    ranked[place].index = index
    return count + 1


@helper
def _fill_batch(
    builder: Builder, capacity: float, candidates: int, now: float, release: float, decay: float
) -> tuple[int, float]:
    """Put the best batch released by ``release`` at the head of ``ranked``. Returns its length and BATC-II index."""
    waiting, ranked = builder.waiting, builder.ranked
    released = 0
    for candidate in range(candidates):
        at = builder.candidates[candidate].at
        job = waiting[at]
        if job.release <= release:
            index = _log_atc(job, now, release, decay)
            index_by_size = index if job.size == 1 else index - math.log(max(job.size, TINY))
            released = _rank(ranked, released, at, index_by_size, index)

    taken = 0
    load = 0.0
    highest = -math.inf
    for place in range(released):
        size = waiting[ranked[place].at].size
        if load + size <= capacity:
            load += size
            highest = max(highest, ranked[place].index)
            ranked[taken] = ranked[place]
            taken += 1

    # Equation 4.2: the sum of the indices, times the fill. Dividing by the highest keeps the sum from rounding to 0.
    total = 0.0
    for place in range(taken):
        total += math.exp(ranked[place].index - highest)
    return taken, highest + math.log(total * max(load / capacity, TINY))


@helper
def _choose_batch(
    builder: Builder, capacity: float, now: float, window_end: float, decay: float
) -> tuple[int, int, int]:
    """Steps 2 to 5, into ``chosen``. Returns the best batch's family and length, and the work done."""
    waiting, candidates = builder.waiting, builder.candidates
    best_index = -math.inf
    best_family = -1
    best_count = 0
    work = 0
    log_thres = math.log(len(candidates))
    for family in range(len(builder.begin)):
        count = 0
        at = builder.begin[family]
        while at < builder.end[family] and waiting[at].release <= window_end:
            index = _log_atc(waiting[at], now, waiting[at].release, decay)
            count = _rank(candidates, count, at, index, index)
            at += 1
        work += 1 + at - builder.begin[family]
        # No batch has a higher index than thres copies of its best job.
        if count == 0 or candidates[0].index + log_thres < best_index:
            continue

        # A batch starts at the release of one of its jobs, so one batch for each release stands for all subsets.
        stride = 1 + (count - 1) // _MAX_RELEASES
        for candidate in range(0, count, stride):
            release = max(now, waiting[candidates[candidate].at].release)
            tried = False
            for earlier in range(0, candidate, stride):
                tried |= max(now, waiting[candidates[earlier].at].release) == release
            if tried:
                continue
            taken, index = _fill_batch(builder, capacity, count, now, release, decay)
            work += _WORK_TO_RANK * count
            if index > best_index or best_family < 0:
                best_index = index
                best_family = family
                best_count = taken
                for place in range(taken):
                    builder.chosen[place] = builder.ranked[place].at
    return best_family, best_count, work


@inline
def _schedule_chosen(problem: Problem, builder: Builder, machine: int, family: int, count: int) -> None:
    progress, waiting = builder.progress[0], builder.waiting
    start = builder.free[machine]
    duration = 0.0
    last = 0
    for place in range(count):
        at = builder.chosen[place]
        job = problem.job[waiting[at].job]
        start = max(start, job.release)
        duration = max(duration, job.duration)
        last = max(last, at)
        builder.jobs[progress.placed + place] = waiting[at].job
        progress.time_left -= job.duration
        waiting[at].job = _SCHEDULED
    builder.free[machine] = start + duration
    builder.counts[progress.batches] = count
    progress.placed += count
    progress.batches += 1

    # Close the holes from the front, where only the few jobs of the window have to move.
    for at in range(last, builder.begin[family] - 1, -1):
        if waiting[at].job != _SCHEDULED:
            waiting[last] = waiting[at]
            last -= 1
    builder.begin[family] += count


@kernel
def _advance(problem: Problem, builder: Builder, kappa: float) -> bool:
    """Add batches for one chunk of work. Returns whether all jobs are placed."""
    progress, waiting = builder.progress[0], builder.waiting
    work = 0
    while progress.placed < len(waiting) and work < _CHUNK:
        machine = first_free_machine(builder.free)
        next_release = math.inf
        for family in range(len(builder.begin)):
            if builder.begin[family] < builder.end[family]:
                next_release = min(next_release, waiting[builder.begin[family]].release)

        mean_time = max(progress.time_left / (len(waiting) - progress.placed), TINY)
        window = mean_time / 2
        now = builder.free[machine]
        if next_release > now + window:  # the window is empty
            now = next_release
        family, count, spent = _choose_batch(builder, problem.capacity, now, now + window, 1 / (kappa * mean_time))
        _schedule_chosen(problem, builder, machine, family, count)
        work += spent + len(builder.free)
    return progress.placed == len(waiting)
