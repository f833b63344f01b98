"""A dispatching rule for shops: the machine that is ready first takes the batch with the most priority per unit time.

The state is a ``Builder``. Between two batches:

- ``waiting[begin[f]:end[f]]`` holds exactly the unscheduled jobs of family f, sorted by release date;
- ``ready`` has the time at which each machine is next considered, or NEVER if it has nothing more to run;
- ``jobs``, ``counts`` and ``batch_machine`` hold the batches so far, and ``progress`` says how many there are.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.problem import TINY
from pbs.core.shop.ready_queue import ReadyQueue, first_ready, new_ready_queue, set_ready
from pbs.core.shop.shop_problem import NEVER, ShopProblem, first_openings, max_batch_jobs
from pbs.core.shop.shop_timing import idle_machines, occupy, setup_between, shop_solution, time_next_batch
from pbs.core.solution import Solution

_WORK_PER_CHUNK = 300_000  # Roughly the jobs that the kernel examines before Python checks the clock.
_SPARE_CANDIDATES = 24  # The candidates beyond a full batch, since some of them cannot join.
_SPARE_EXAMINED = 500  # The jobs examined per family beyond a full batch. The limit keeps the run time linear.
_MAX_WAIT = 0.5  # In mean durations: how long a machine may wait for a job's release.
_MIN_BATCH_TIME = 1e-6  # In mean durations: it avoids dividing by 0 for a batch that takes no time.
_URGENCY_POWER = 8  # (1 + x / k) ** -k approaches exp(-x) as k grows.
_SCHEDULED = -1  # Marks a job in `waiting` that is about to be removed.

# These priorities are relative to that of an average job without slack.
_IDLE_PRIORITY = 1e-4  # for a job that gains nothing from running early
_LATEST_START_PRIORITY = 100.0  # for a job that is about to miss its latest start

# The levels of caution. Each includes those under it, and the rule drops to the next when no machine can take a job.
_NO_CAUTION = 0
_KEEPS_DEADLINES = 1
_AVOIDS_FORBIDDEN = 2
_FINISHES_FAMILIES = 3  # A machine does not leave a family that still has jobs for one from which it cannot return.
_NO_FAMILY = -1

_CANDIDATE = np.dtype(
    [
        ("waiting_index", "i8"),
        ("priority", "f8"),
        ("priority_per_size", "f8"),
    ]
)
_PROGRESS = np.dtype(
    [
        ("job_count", "i8"),
        ("batch_count", "i8"),
        ("caution", "i8"),
    ]
)


@by_reference
class Builder(NamedTuple):
    """A schedule under construction."""

    waiting: np.ndarray  # (n,) the jobs, sorted by family and release date
    begin: np.ndarray  # (families,) where each family's unscheduled jobs begin in `waiting`
    end: np.ndarray  # (families,) and where they end
    weight: np.ndarray  # (n,) what being late costs each job, relative to the mean
    machines: np.ndarray  # (m,) of MACHINE_STATE
    ready: ReadyQueue
    last_family: np.ndarray  # (m,) the family of each machine's last batch, or _NO_FAMILY
    candidates: np.ndarray  # of _CANDIDATE: the best jobs of one family, and then the batch that is formed from them
    chosen: np.ndarray  # the best batch so far for the current machine, as indices into `waiting`
    jobs: np.ndarray  # (n,) the scheduled jobs, batch after batch
    counts: np.ndarray  # (n,) the number of jobs in each batch
    batch_machine: np.ndarray  # (n,) the machine of each batch
    progress: np.ndarray  # (1,) of _PROGRESS


def dispatch(shop: ShopProblem, look_ahead: float, in_time: Callable[[], bool], in_campaigns: bool = False) -> Solution:
    """Build one schedule, with a look-ahead in mean durations.

    With ``in_campaigns``, a machine finishes a family before it changes to one from which the way back is forbidden.
    Once ``in_time`` returns False, the rule finishes quickly by examining only one full batch of jobs per family.
    """
    job = shop.job
    family_ends = np.cumsum(np.bincount(job["family"]))
    weight = (job["tardy_rate"] + job["flow_rate"]) * shop.mean_duration + job["late_cost"]
    full_batch = max_batch_jobs(shop)
    builder = Builder(
        waiting=np.lexsort((job["release"], job["family"])),
        begin=np.concatenate(([0], family_ends[:-1])),
        end=family_ends,
        weight=weight / (weight.mean() or 1.0),
        machines=idle_machines(shop),
        ready=new_ready_queue(first_openings(shop)),
        last_family=np.full(len(shop.machine), _NO_FAMILY),
        candidates=np.zeros(full_batch + _SPARE_CANDIDATES, _CANDIDATE),
        chosen=np.zeros(full_batch + _SPARE_CANDIDATES, np.int64),
        jobs=np.zeros(len(job), np.int32),
        counts=np.zeros(len(job), np.int32),
        batch_machine=np.zeros(len(job), np.int32),
        progress=np.zeros(1, _PROGRESS),
    )
    builder.progress["caution"] = _KEEPS_DEADLINES
    if shop.setup["violation"].any():
        builder.progress["caution"] = _FINISHES_FAMILIES if in_campaigns else _AVOIDS_FORBIDDEN
    max_examined = full_batch + _SPARE_EXAMINED
    while not _advance(shop, builder, float(look_ahead), max_examined):
        if not in_time():
            max_examined = full_batch
    batches = builder.progress["batch_count"][0]
    return shop_solution(shop, builder.jobs, builder.counts[:batches], builder.batch_machine[:batches])


@inline
def _urgency(slack: float, slack_scale: float) -> float:
    """Return a factor that is 1 without slack and falls towards 0 as the slack grows.

    It is close to the exponential of the apparent tardiness cost (ATC) rule, but quicker, and it falls more slowly.
    """
    relative_slack = max(0.0, slack) / slack_scale
    return 1 / (1 + relative_slack / _URGENCY_POWER) ** _URGENCY_POWER


@inline
def _priority(job: Any, weight: float, now: float, slack_scale: float) -> float:
    """Return a job's priority, which is positive and grows as its due date or its latest start comes near."""
    slack = job.due - max(now, job.release) - job.duration
    if job.flow_rate > 0:
        priority = weight
    elif job.tardy_rate > 0 or (job.late_cost > 0 and slack >= 0):
        priority = weight * _urgency(slack, slack_scale)
    else:
        priority = _IDLE_PRIORITY
    if job.latest_start == NEVER:  # the usual case, which saves two divisions
        return priority + TINY
    return priority + TINY + _LATEST_START_PRIORITY * _urgency(job.latest_start - now, slack_scale)


@helper
def _list_candidates(
    shop: ShopProblem, builder: Builder, machine: int, family: int, slack_scale: float, max_examined: int
) -> tuple[int, float, int]:
    """Fill ``candidates`` with the family's best jobs for a machine, by falling priority per unit of size.

    Return their number, the first release date that is too far off to wait for (or NEVER), and the work done.
    """
    candidates = builder.candidates
    now = builder.ready.time[machine]
    count = 0
    examined = 0
    for waiting_index in range(builder.begin[family], builder.end[family]):
        job_index = builder.waiting[waiting_index]
        job = shop.job[job_index]
        if not shop.fits[job_index, machine]:
            continue
        if job.release > now + _MAX_WAIT * shop.mean_duration:
            return count, job.release, waiting_index - builder.begin[family]
        if examined == max_examined:
            return count, NEVER, waiting_index - builder.begin[family]
        priority = _priority(job, builder.weight[job_index], now, slack_scale)
        priority_per_size = priority / max(job.size, TINY)
        examined += 1

        # Insert the job into the sorted list. A full list drops its worst job.
        if count == len(candidates):
            if priority_per_size <= candidates[count - 1].priority_per_size:
                continue
            count -= 1
        rank = count
        while rank and candidates[rank - 1].priority_per_size < priority_per_size:
            candidates[rank] = candidates[rank - 1]
            rank -= 1
        candidates[rank].waiting_index = waiting_index
        candidates[rank].priority = priority
        candidates[rank].priority_per_size = priority_per_size
        count += 1
    return count, NEVER, builder.end[family] - builder.begin[family]


@helper
def _fill_batch(
    shop: ShopProblem, builder: Builder, machine: int, family: int, candidate_count: int
) -> tuple[int, float, float, float]:
    """Form a batch greedily, and move its jobs to the front of ``candidates``.

    A job joins if the constraints allow it, and if it does not make the batch miss a time limit or a time window that
    the batch would otherwise meet. Return the batch's number of jobs, priority, release date and duration.
    """
    state = builder.machines[machine]
    deadline = NEVER if builder.progress[0].caution == _NO_CAUTION else shop.machine[machine].deadline
    count = 0
    window = -1
    load = 0.0
    priority = 0.0
    release = 0.0
    duration = 0.0
    max_duration = NEVER
    latest_start = NEVER
    for rank in range(candidate_count):
        candidate = builder.candidates[rank]
        job = shop.job[builder.waiting[candidate.waiting_index]]
        new_duration = max(duration, job.duration)
        if load + job.size > shop.capacity[machine, family] or new_duration > min(max_duration, job.max_duration):
            continue
        new_release = max(release, job.release)
        start, end, new_window, _ = time_next_batch(shop, machine, state, family, new_release, new_duration)
        if end > deadline:
            continue
        if count and (new_window != window or start > latest_start):
            continue
        window = new_window
        load += job.size
        priority += candidate.priority
        release = new_release
        duration = new_duration
        max_duration = min(max_duration, job.max_duration)
        if start <= job.latest_start:  # A latest start that is already missed does not keep other jobs out.
            latest_start = min(latest_start, job.latest_start)
        builder.candidates[count] = candidate
        count += 1
    # As in the rule BATC-II, a fuller batch counts for more.
    fullness = max(load / shop.capacity[machine, family], TINY)
    return count, priority * fullness, release, duration


@inline
def _schedule_chosen(shop: ShopProblem, builder: Builder, machine: int, family: int, count: int) -> None:
    """Append the first ``count`` jobs of ``chosen`` to the schedule as a batch, and remove them from ``waiting``."""
    progress = builder.progress[0]
    waiting = builder.waiting
    release = 0.0
    duration = 0.0
    last_gap = 0
    for member in range(count):
        waiting_index = builder.chosen[member]
        job = waiting[waiting_index]
        release = max(release, shop.job[job].release)
        duration = max(duration, shop.job[job].duration)
        last_gap = max(last_gap, waiting_index)
        builder.jobs[progress.job_count + member] = job
        waiting[waiting_index] = _SCHEDULED

    _, end, window, _ = time_next_batch(shop, machine, builder.machines[machine], family, release, duration)
    occupy(shop, builder.machines[machine], family, end, window)
    set_ready(builder.ready, machine, end)
    builder.last_family[machine] = family
    builder.counts[progress.batch_count] = count
    builder.batch_machine[progress.batch_count] = machine
    progress.job_count += count
    progress.batch_count += 1

    # The gaps are near the front of the family's list, so they are closed by moving the jobs before them back.
    for waiting_index in range(last_gap, builder.begin[family] - 1, -1):
        if waiting[waiting_index] != _SCHEDULED:
            waiting[last_gap] = waiting[waiting_index]
            last_gap -= 1
    builder.begin[family] += count


@inline
def _avoids_changeover(shop: ShopProblem, builder: Builder, machine: int, family: int) -> bool:
    """Return whether the present level of caution keeps a machine from running a family next."""
    caution = builder.progress[0].caution
    current_class = np.int64(builder.machines[machine].setup_class)
    next_class = shop.setup_class[family]
    if caution >= _AVOIDS_FORBIDDEN and setup_between(shop, machine, current_class, next_class).violation:
        return True
    last = builder.last_family[machine]
    if caution < _FINISHES_FAMILIES or last == _NO_FAMILY or builder.begin[last] == builder.end[last]:
        return False
    return setup_between(shop, machine, next_class, current_class).violation > 0


@inline
def _serve_machine(shop: ShopProblem, builder: Builder, machine: int, slack_scale: float, max_examined: int) -> int:
    """Give a machine the best batch of any family, or else advance it to the next time at which it may get one.

    Return an estimate of the work done.
    """
    now = builder.ready.time[machine]
    next_chance = NEVER
    best_score = -1.0
    best_family = 0
    best_count = 0
    work = len(builder.begin)
    for family in range(len(builder.begin)):
        if builder.begin[family] == builder.end[family] or shop.capacity[machine, family] < 0:
            continue
        if _avoids_changeover(shop, builder, machine, family):
            continue
        candidate_count, next_release, scanned = _list_candidates(
            shop, builder, machine, family, slack_scale, max_examined
        )
        next_chance = min(next_chance, next_release)
        work += scanned + candidate_count * candidate_count // 4  # The second term is for the insertion sort.
        count, priority, release, duration = _fill_batch(shop, builder, machine, family, candidate_count)
        if count == 0:
            continue
        start, end, window, _ = time_next_batch(shop, machine, builder.machines[machine], family, release, duration)
        while shop.window[window].opening > start:  # the batch is unloaded in a later window than it is loaded in
            window -= 1
        opening = shop.window[window].opening
        if opening > now:
            # The decision waits until the window opens, because another machine may have run these jobs by then.
            next_chance = min(next_chance, opening)
            continue
        score = priority / (max(0.0, end - now) + _MIN_BATCH_TIME * shop.mean_duration)
        if score > best_score:
            best_score = score
            best_family = family
            best_count = count
            for member in range(count):
                builder.chosen[member] = builder.candidates[member].waiting_index
    if best_count:
        _schedule_chosen(shop, builder, machine, best_family, best_count)
    else:
        set_ready(builder.ready, machine, next_chance)
    return work


@kernel
def _advance(shop: ShopProblem, builder: Builder, look_ahead: float, max_examined: int) -> bool:
    """Add batches for one chunk of work, and return whether all jobs are scheduled."""
    progress = builder.progress[0]
    work = 0
    while progress.job_count < len(builder.jobs) and work < _WORK_PER_CHUNK:
        machine = first_ready(builder.ready)
        if builder.ready.time[machine] < NEVER:
            work += _serve_machine(shop, builder, machine, look_ahead * shop.mean_duration, max_examined)
        else:
            progress.caution = max(_NO_CAUTION, progress.caution - 1)
            for other in range(len(builder.machines)):
                set_ready(builder.ready, other, builder.machines[other].end)
    return progress.job_count == len(builder.jobs)
