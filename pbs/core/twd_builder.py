"""Time window decomposition (TWD, Algorithm 3): the dispatching rule that builds initial solutions.

The rule repeatedly takes the machine that is free first, and considers the jobs that are released within a short time
window. In each family, the ``thres`` jobs with the highest apparent tardiness cost (ATC, equation 4.1) are the
*candidates*. Of all batches of candidates, it schedules the one with the highest BATC-II index (equation 4.2).

Both indices are stored as logarithms, because with distant due dates the indices themselves would all round to 0.

Between two batches, ``waiting[begin[f]:stop[f]]`` holds exactly the unscheduled jobs of family f, sorted by release.
A *position* is an index into ``waiting``.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.problem import TINY, Problem, sort_by_family
from pbs.core.solution import Solution, first_free_machine, make_solution, pack_in_release_order

_WORK_PER_CHUNK = 300_000  # The number of jobs visited between two checks of the clock.
_WORK_PER_RANKING = 8  # Ranking a candidate takes about as long as visiting this many jobs.
_MAX_RELEASES = 200  # At most this many batch releases are tried per family, taken from evenly spaced candidates.
_MIN_WEIGHT = 1e-300  # This is far below TINY, so that a job of weight 0 comes last even if its processing time is 0.
_SCHEDULED = -1  # Overwrites the index of a waiting job once it has been scheduled.
_NO_FAMILY = -1  # The best family before any batch has been evaluated.

_WAITING_JOB = np.dtype(
    [
        ("job", "i8"),  # its index in the problem
        ("release", "f8"),
        ("last_on_time_start", "f8"),  # due date - processing time
        ("log_ratio", "f8"),  # log(weight / processing time), which is its log ATC index when it has no slack
        ("size", "f8"),
    ]
)
_RANKED_JOB = np.dtype(
    [
        ("position", "i8"),  # its index in Builder.waiting
        ("key", "f8"),  # the value by which the list is sorted
        ("log_atc", "f8"),
    ]
)
_PROGRESS = np.dtype(
    [
        ("scheduled_jobs", "i8"),
        ("batch_count", "i8"),
        ("remaining_duration", "f8"),  # the total processing time of the unscheduled jobs
    ]
)


@by_reference
class Builder(NamedTuple):
    """The state of one construction, with n jobs and m machines."""

    waiting: np.ndarray  # (n,) of _WAITING_JOB, sorted by family and then by release
    begin: np.ndarray  # (families,) the position of each family's first unscheduled job
    stop: np.ndarray  # (families,) the position after each family's last job
    free: np.ndarray  # (m,) when each machine becomes free
    candidates: np.ndarray  # (thres,) of _RANKED_JOB: the candidates of one family, best first
    ranked: np.ndarray  # (thres,) of _RANKED_JOB: the candidates that are released by a given time, best first
    best_batch: np.ndarray  # (thres,) the positions of the jobs in the best batch so far
    jobs: np.ndarray  # (n,) the scheduled jobs, batch after batch
    job_counts: np.ndarray  # (n,) the number of jobs in each scheduled batch
    progress: np.ndarray  # (1,) of _PROGRESS


class Twd:
    """Builds TWD schedules for one problem. The jobs are sorted once, for all constructions."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        order, self.family_offsets = sort_by_family(problem)
        job = problem.job[order]
        log_weight = np.log(np.maximum(job["weight"], _MIN_WEIGHT))
        log_duration = np.log(np.maximum(job["duration"], TINY))
        self.waiting = np.zeros(len(job), _WAITING_JOB)
        self.waiting["job"] = order
        self.waiting["release"] = job["release"]
        self.waiting["size"] = job["size"]
        self.waiting["last_on_time_start"] = job["due"] - job["duration"]
        self.waiting["log_ratio"] = log_weight - log_duration

    def build(self, thres: int, kappa: float, running: Callable[[], bool] = lambda: True) -> Solution:
        """Build a schedule with ``thres`` candidates per family and the look-ahead ``kappa``.

        If ``running`` returns false before the end, the remaining jobs are packed in release order.
        """
        problem = self.problem
        job_count = len(self.waiting)
        builder = self._new_builder(min(thres, job_count))
        done = _build_chunk(problem, builder, float(kappa))
        while not done and running():
            done = _build_chunk(problem, builder, float(kappa))

        progress = builder.progress[0]
        jobs = builder.jobs[: progress["scheduled_jobs"]]
        job_counts = builder.job_counts[: progress["batch_count"]]
        if not done:
            unscheduled = np.setdiff1d(np.arange(job_count), jobs)
            packed_jobs, packed_counts = pack_in_release_order(problem, unscheduled)
            jobs = np.concatenate((jobs, packed_jobs))
            job_counts = np.concatenate((job_counts, packed_counts))
        return make_solution(problem, jobs, job_counts)

    def _new_builder(self, thres: int) -> Builder:
        job_count = len(self.waiting)
        total_duration = self.problem.job["duration"].sum()
        return Builder(
            waiting=self.waiting.copy(),
            begin=self.family_offsets[:-1].copy(),
            stop=self.family_offsets[1:].copy(),
            free=self.problem.free.copy(),
            candidates=np.zeros(thres, _RANKED_JOB),
            ranked=np.zeros(thres, _RANKED_JOB),
            best_batch=np.zeros(thres, np.int64),
            jobs=np.zeros(job_count, np.int32),
            job_counts=np.zeros(job_count, np.int32),
            progress=np.array([(0, 0, total_duration)], _PROGRESS),
        )


@inline
def _log_atc(job: Any, now: float, release: float, decay: float) -> float:
    """Return the logarithm of a job's ATC index (equation 4.1). ``decay`` is 1 / (kappa * mean processing time)."""
    slack = job.last_on_time_start - now + max(0.0, release - now)
    return job.log_ratio - max(0.0, slack) * decay


@inline
def _insert_ranked(ranked: np.ndarray, count: int, position: int, key: float, log_atc: float) -> int:
    """Insert a job into ``ranked[:count]``, which is sorted by decreasing key, and return the new count.

    If the array is full, the job with the lowest key is dropped.
    """
    if count == len(ranked):
        if key <= ranked[count - 1].key:
            return count
        count -= 1
    rank = count
    while rank > 0 and ranked[rank - 1].key < key:
        ranked[rank] = ranked[rank - 1]
        rank -= 1
    ranked[rank].position = position
    ranked[rank].key = key
    ranked[rank].log_atc = log_atc
    return count + 1


@helper
def _fill_batch(
    builder: Builder, capacity: float, candidate_count: int, now: float, release: float, decay: float
) -> tuple[int, float]:
    """Fill a batch greedily, by ATC index per unit of size, from the candidates that are released by ``release``.

    The batch is left at the front of ``builder.ranked``. Return its number of jobs and its log BATC-II index.
    """
    waiting = builder.waiting
    ranked = builder.ranked
    released_count = 0
    for candidate in range(candidate_count):
        position = builder.candidates[candidate].position
        job = waiting[position]
        if job.release <= release:
            log_atc = _log_atc(job, now, release, decay)
            log_atc_per_size = log_atc if job.size == 1 else log_atc - math.log(max(job.size, TINY))
            released_count = _insert_ranked(ranked, released_count, position, log_atc_per_size, log_atc)

    job_count = 0
    load = 0.0
    max_log_atc = -math.inf
    for rank in range(released_count):
        size = waiting[ranked[rank].position].size
        if load + size <= capacity:
            load += size
            max_log_atc = max(max_log_atc, ranked[rank].log_atc)
            ranked[job_count] = ranked[rank]
            job_count += 1

    # BATC-II is the sum of the ATC indices times the share of the capacity that is used. The indices are summed
    # relative to the highest, so that the sum cannot round to 0.
    relative_sum = 0.0
    for rank in range(job_count):
        relative_sum += math.exp(ranked[rank].log_atc - max_log_atc)
    utilisation = max(load / capacity, TINY)
    return job_count, max_log_atc + math.log(relative_sum * utilisation)


@helper
def _choose_batch(
    builder: Builder, capacity: float, now: float, window_end: float, decay: float
) -> tuple[int, int, int]:
    """Write the batch with the highest BATC-II index to ``builder.best_batch`` (steps 2 to 5 of Algorithm 3).

    Return its family, its number of jobs, and the work done.
    """
    waiting = builder.waiting
    candidates = builder.candidates
    best_log_batc = -math.inf
    best_family = _NO_FAMILY
    best_job_count = 0
    work = 0
    log_thres = math.log(len(candidates))
    for family in range(len(builder.begin)):
        candidate_count = 0
        position = builder.begin[family]
        while position < builder.stop[family] and waiting[position].release <= window_end:
            log_atc = _log_atc(waiting[position], now, waiting[position].release, decay)
            candidate_count = _insert_ranked(candidates, candidate_count, position, log_atc, log_atc)
            position += 1
        work += 1 + position - builder.begin[family]
        # No batch of this family can have a higher index than thres copies of its best job.
        if candidate_count == 0 or candidates[0].log_atc + log_thres < best_log_batc:
            continue

        # A batch is released together with one of its jobs. It is therefore enough to fill one batch for each distinct
        # release, instead of enumerating all subsets of the candidates.
        stride = 1 + (candidate_count - 1) // _MAX_RELEASES
        for candidate in range(0, candidate_count, stride):
            release = max(now, waiting[candidates[candidate].position].release)
            already_tried = False
            for earlier in range(0, candidate, stride):
                already_tried |= max(now, waiting[candidates[earlier].position].release) == release
            if already_tried:
                continue
            job_count, log_batc = _fill_batch(builder, capacity, candidate_count, now, release, decay)
            work += _WORK_PER_RANKING * candidate_count
            if log_batc > best_log_batc or best_family == _NO_FAMILY:
                best_log_batc = log_batc
                best_family = family
                best_job_count = job_count
                for rank in range(job_count):
                    builder.best_batch[rank] = builder.ranked[rank].position
    return best_family, best_job_count, work


@inline
def _schedule_best_batch(problem: Problem, builder: Builder, machine: int, family: int, job_count: int) -> None:
    """Append ``builder.best_batch`` to the schedule, and remove its jobs from the waiting jobs."""
    progress = builder.progress[0]
    waiting = builder.waiting
    start = builder.free[machine]
    duration = 0.0
    last_hole = 0
    for rank in range(job_count):
        position = builder.best_batch[rank]
        job = problem.job[waiting[position].job]
        start = max(start, job.release)
        duration = max(duration, job.duration)
        last_hole = max(last_hole, position)
        builder.jobs[progress.scheduled_jobs + rank] = waiting[position].job
        progress.remaining_duration -= job.duration
        waiting[position].job = _SCHEDULED
    builder.free[machine] = start + duration
    builder.job_counts[progress.batch_count] = job_count
    progress.scheduled_jobs += job_count
    progress.batch_count += 1

    # The holes are closed by moving earlier jobs towards the back, because only the few in the window have to move.
    for position in range(last_hole, builder.begin[family] - 1, -1):
        if waiting[position].job != _SCHEDULED:
            waiting[last_hole] = waiting[position]
            last_hole -= 1
    builder.begin[family] += job_count


@kernel
def _build_chunk(problem: Problem, builder: Builder, kappa: float) -> bool:
    """Schedule batches for one chunk of work, and return whether all jobs are scheduled."""
    progress = builder.progress[0]
    waiting = builder.waiting
    work = 0
    while progress.scheduled_jobs < len(waiting) and work < _WORK_PER_CHUNK:
        machine = first_free_machine(builder.free)
        next_release = math.inf
        for family in range(len(builder.begin)):
            if builder.begin[family] < builder.stop[family]:
                next_release = min(next_release, waiting[builder.begin[family]].release)

        unscheduled_jobs = len(waiting) - progress.scheduled_jobs
        mean_duration = max(progress.remaining_duration / unscheduled_jobs, TINY)
        window_length = mean_duration / 2
        now = builder.free[machine]
        if next_release > now + window_length:  # The window holds no job, so time moves on to the next release.
            now = next_release
        decay = 1 / (kappa * mean_duration)
        family, job_count, batch_work = _choose_batch(builder, problem.capacity, now, now + window_length, decay)
        _schedule_best_batch(problem, builder, machine, family, job_count)
        work += batch_work + len(builder.free)
    return progress.scheduled_jobs == len(waiting)
