"""A dispatching rule for shops: the machine that is ready first takes the batch of most priority for its time.

Between two batches, ``waiting[begin[f]:end[f]]`` holds exactly the unscheduled jobs of family f, by release.
A machine is considered at its ``ready`` time, which is NEVER once it has nothing more to run.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.problem import TINY
from pbs.core.shop.shop_problem import NEVER, ShopProblem, max_batch_jobs, openings
from pbs.core.shop.shop_timing import idle_machines, next_run, occupy, shop_solution
from pbs.core.solution import Solution, first_free_machine

_CHUNK = 300_000  # jobs looked at between two looks at the clock
_SPARE_CANDIDATES = 24  # beyond a batchful, since some cannot join
_LOOK_AT = 500  # waiting jobs of a family beyond a batchful: it keeps the time linear in the number of jobs
_WINDOW = 0.5  # in mean durations: how long a machine may wait for a release
_IDLE_PRIORITY = 1e-4  # of an average job's: what a job is worth that can gain nothing from being early
_HARD_LIMIT_PRIORITY = 100.0  # and what one is worth that is about to miss its latest start
_SCHEDULED = -1
_CANDIDATE = np.dtype([("at", "i8"), ("priority", "f8"), ("by_size", "f8")])  # at: a place in waiting
_PROGRESS = np.dtype([("placed", "i8"), ("batches", "i8"), ("overtime", "i8")])  # overtime: deadlines no longer hold


class Builder(NamedTuple):
    waiting: np.ndarray  # (n,) jobs by family and release
    begin: np.ndarray  # (families,)
    end: np.ndarray  # (families,)
    worth: np.ndarray  # (n,) of each job, against the mean: what being late costs it
    machines: np.ndarray  # (m,) of MACHINE_STATE
    ready: np.ndarray  # (m,)
    candidates: np.ndarray  # of _CANDIDATE, the best first; then the batch that they give
    chosen: np.ndarray  # the best batch so far, as places in waiting
    jobs: np.ndarray  # (n,) the result, batch after batch
    counts: np.ndarray  # (n,)
    machine: np.ndarray  # (n,)
    progress: np.ndarray  # (1,) of _PROGRESS


def dispatch(shop: ShopProblem, look_ahead: float, in_time: Callable[[], bool]) -> Solution:
    """One run. If ``in_time`` turns false, it finishes with a look at only a batchful of jobs at a time."""
    job = shop.job
    ends = np.cumsum(np.bincount(job["family"]))
    worth = (job["tardy_rate"] + job["flow_rate"]) * shop.mean_duration + job["late_cost"]
    batchful = max_batch_jobs(shop)
    builder = Builder(
        waiting=np.lexsort((job["release"], job["family"])),
        begin=np.concatenate(([0], ends[:-1])),
        end=ends,
        worth=worth / (worth.mean() or 1.0),
        machines=idle_machines(shop),
        ready=openings(shop),
        candidates=np.zeros(batchful + _SPARE_CANDIDATES, _CANDIDATE),
        chosen=np.zeros(batchful + _SPARE_CANDIDATES, np.int64),
        jobs=np.zeros(len(job), np.int32),
        counts=np.zeros(len(job), np.int32),
        machine=np.zeros(len(job), np.int32),
        progress=np.zeros(1, _PROGRESS),
    )
    look_at = batchful + _LOOK_AT
    while not _advance(shop, builder, float(look_ahead), look_at):
        if not in_time():
            look_at = batchful
    batches = builder.progress["batches"][0]
    return shop_solution(shop, builder.jobs, builder.counts[:batches], builder.machine[:batches])


@inline
def _urgency(slack: float, scale: float) -> float:
    """From 1 without slack towards 0. It is close to the exponential of ATC, but quicker and never 0."""
    return 1 / (1 + max(0.0, slack) / scale / 8) ** 8


@inline
def _priority(job: Any, worth: float, now: float, scale: float) -> float:
    slack = job.due - max(now, job.release) - job.duration
    if job.flow_rate > 0:
        priority = worth
    elif job.tardy_rate > 0 or (job.late_cost > 0 and slack >= 0):
        priority = worth * _urgency(slack, scale)
    else:  # it costs no more for being later
        priority = _IDLE_PRIORITY
    return priority + TINY + _HARD_LIMIT_PRIORITY * _urgency(job.latest_start - now, scale)


@helper
def _list_candidates(
    shop: ShopProblem, builder: Builder, machine: int, family: int, scale: float, look_at: int
) -> tuple[int, float, int]:
    """Returns how many they are, the first release that is too late for the window, and the work done."""
    candidates = builder.candidates
    now = builder.ready[machine]
    count = seen = 0
    for at in range(builder.begin[family], builder.end[family]):
        number = builder.waiting[at]
        job = shop.job[number]
        if not shop.fits[number, machine]:
            continue
        if job.release > now + _WINDOW * shop.mean_duration:
            return count, job.release, at - builder.begin[family]
        if seen == look_at:
            return count, NEVER, at - builder.begin[family]
        priority = _priority(job, builder.worth[number], now, scale)
        by_size = priority / max(job.size, TINY)
        seen += 1
        if count == len(candidates):
            if by_size <= candidates[count - 1].by_size:
                continue
            count -= 1
        place = count
        while place and candidates[place - 1].by_size < by_size:
            candidates[place] = candidates[place - 1]
            place -= 1
        candidates[place].at = at
        candidates[place].priority = priority
        candidates[place].by_size = by_size
        count += 1
    return count, NEVER, builder.end[family] - builder.begin[family]


@helper
def _fill_batch(
    shop: ShopProblem, builder: Builder, machine: int, family: int, count: int
) -> tuple[int, float, float, float]:
    """Move the batch to the head of the candidates. Returns its length, priority, release and duration.

    Each job joins if it may, and does not make the batch miss a limit, or a window that it would otherwise fit.
    """
    state = builder.machines[machine]
    deadline = NEVER if builder.progress[0].overtime else shop.machine[machine].deadline
    taken = 0
    window = -1
    load = priority = release = duration = 0.0
    max_duration = latest_start = NEVER
    for place in range(count):
        job = shop.job[builder.waiting[builder.candidates[place].at]]
        longer = max(duration, job.duration)
        if load + job.size > shop.capacity[machine, family] or longer > min(max_duration, job.max_duration):
            continue
        start, end, new_window, _ = next_run(shop, machine, state, family, max(release, job.release), longer)
        if end > deadline or (taken and (new_window != window or start > latest_start)):
            continue
        window = new_window
        load += job.size
        priority += builder.candidates[place].priority
        release = max(release, job.release)
        duration = longer
        max_duration = min(max_duration, job.max_duration)
        if start <= job.latest_start:
            latest_start = min(latest_start, job.latest_start)
        builder.candidates[taken] = builder.candidates[place]
        taken += 1
    fill = max(load / shop.capacity[machine, family], TINY)  # as in BATC-II, a full batch counts for more
    return taken, priority * fill, release, duration


@inline
def _schedule_chosen(shop: ShopProblem, builder: Builder, machine: int, family: int, count: int) -> None:
    progress, waiting = builder.progress[0], builder.waiting
    release = duration = 0.0
    last = 0
    for place in range(count):
        at = builder.chosen[place]
        release = max(release, shop.job[waiting[at]].release)
        duration = max(duration, shop.job[waiting[at]].duration)
        last = max(last, at)
        builder.jobs[progress.placed + place] = waiting[at]
        waiting[at] = _SCHEDULED
    _, end, window, _ = next_run(shop, machine, builder.machines[machine], family, release, duration)
    occupy(shop, builder.machines[machine], family, end, window)
    builder.ready[machine] = end
    builder.counts[progress.batches] = count
    builder.machine[progress.batches] = machine
    progress.placed += count
    progress.batches += 1
    for at in range(last, builder.begin[family] - 1, -1):  # close the holes from the front
        if waiting[at] != _SCHEDULED:
            waiting[last] = waiting[at]
            last -= 1
    builder.begin[family] += count


@inline
def _serve(shop: ShopProblem, builder: Builder, machine: int, scale: float, look_at: int) -> int:
    """Give the machine a batch, or make it ready when it may next get one. Returns the work done."""
    now = builder.ready[machine]
    next_chance = NEVER
    best_index = -1.0
    best_family = best_count = 0
    work = len(builder.begin) + len(builder.ready)
    for family in range(len(builder.begin)):
        if builder.begin[family] == builder.end[family] or shop.capacity[machine, family] < 0:
            continue
        count, next_release, looked_at = _list_candidates(shop, builder, machine, family, scale, look_at)
        next_chance = min(next_chance, next_release)
        work += looked_at + count * count // 4
        count, priority, release, duration = _fill_batch(shop, builder, machine, family, count)
        if count == 0:
            continue
        _, end, window, _ = next_run(shop, machine, builder.machines[machine], family, release, duration)
        if shop.window[window].opening > now:  # by then another machine may have run it
            next_chance = min(next_chance, shop.window[window].opening)
            continue
        index = priority / (max(0.0, end - now) + 1e-6 * shop.mean_duration)
        if index > best_index:
            best_index, best_family, best_count = index, family, count
            for place in range(count):
                builder.chosen[place] = builder.candidates[place].at
    if best_count:
        _schedule_chosen(shop, builder, machine, best_family, best_count)
    else:
        builder.ready[machine] = next_chance
    return work


@kernel
def _advance(shop: ShopProblem, builder: Builder, look_ahead: float, look_at: int) -> bool:
    """Add batches for one chunk of work. Returns whether all jobs are placed."""
    progress = builder.progress[0]
    work = 0
    while progress.placed < len(builder.jobs) and work < _CHUNK:
        machine = first_free_machine(builder.ready)
        if builder.ready[machine] < NEVER:
            work += _serve(shop, builder, machine, look_ahead * shop.mean_duration, look_at)
        else:  # the jobs that are left fit no window
            progress.overtime = True
            for other in range(len(builder.ready)):
                builder.ready[other] = builder.machines[other].end
    return progress.placed == len(builder.jobs)
