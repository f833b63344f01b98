"""Slot annealing for thousands of jobs, which anneals one window of the schedule at a time.

A window is a range of consecutive batches, in order of start time. It is annealed as a problem of its own: the batches
before it determine when the machines are free, and those after it set a penalty for finishing later. The windows
overlap, and pass over the schedule several times. In each step, every thread anneals a different window.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pbs.algorithms.annealing.budget import partial_deadline, seconds_per_job
from pbs.algorithms.slots.annealer import Annealer
from pbs.algorithms.slots.slot_params import Params
from pbs.core.problem import Problem
from pbs.core.solution import Solution, in_start_order, make_solution, pick_batches, rank_of
from pbs.search.search import Search
from pbs.search.team import Team

# A job moves by about one window per pass. Extra time therefore goes equally into more passes and longer coolings:
# the number of passes grows with the square root of the budget.
_PASSES_AT_ONE_SECOND_PER_JOB = 500
_MIN_PASSES = 2
_MAX_PASSES = 100

_SLOT_SHARE_FACTOR = 0.5  # A window spends this fraction of the usual share on phase 1. It is tuned.

# The tail penalty is measured by delaying the machines by this many mean processing times, which is enough to reach
# past short idle times.
_PROBE_DELAY = 0.25


class _Replacement(NamedTuple):
    """New batches for the positions ``lo`` to ``hi`` - 1 of a schedule."""

    lo: int
    hi: int
    jobs: np.ndarray  # batch after batch
    counts: np.ndarray  # the number of jobs in each batch


def anneal_windows(search: Search, params: Params, solution: Solution) -> None:
    """Improve a schedule window by window until the budget is used, and offer each step's result to the search."""
    params = replace(params, slot_share=_SLOT_SHARE_FACTOR * params.slot_share)
    jobs_per_thread = math.ceil(len(search.instance) / params.threads)
    window_jobs = min(params.window, jobs_per_thread)  # Each thread needs a window of its own.
    steps = _plan_steps(search, window_jobs, params.threads)

    with Team(search, params.threads) as team:
        for steps_done, offsets in enumerate(steps):
            solution = _exchange_migrants(search, solution)
            if not search.running():
                return
            deadline = partial_deadline(search, 1 / (len(steps) - steps_done), 1.0)
            windows = [_batches_within(solution, offset, window_jobs) for offset in offsets]
            non_empty_windows = [window for window in windows if window]
            tasks = [
                partial(_anneal_window, thread_search, params, solution, window, deadline)
                for thread_search, window in zip(team.searches, non_empty_windows, strict=False)
            ]
            if tasks:
                solution = _apply_improvements(search.problem, solution, team.step(tasks))
                search.offer(solution)


def _plan_steps(search: Search, window_jobs: int, threads: int) -> list[list[int]]:
    """Return, for each step and each thread, the index in ``solution.jobs`` at which the thread's window begins.

    The windows of one step are evenly spaced, so they do not overlap. They advance by half a window per step. Each
    pass begins at a random offset before the first job, so that its window borders differ from those of other passes.
    """
    passes = round(_PASSES_AT_ONE_SECOND_PER_JOB * (threads * seconds_per_job(search)) ** 0.5)
    passes = min(max(_MIN_PASSES, passes), _MAX_PASSES)
    half_window = max(1, window_jobs // 2)
    spacing = max(window_jobs, math.ceil(len(search.instance) / threads))
    # A single thread can stop once its window reaches the last job. Several must also cover the borders between them.
    pass_end = spacing - half_window if threads == 1 else spacing

    steps = []
    for _ in range(passes):
        pass_begin = -search.random.randrange(half_window)
        for offset in range(pass_begin, pass_end, half_window):
            steps.append([offset + thread * spacing for thread in range(threads)])
    return steps


def _exchange_migrants(search: Search, solution: Solution) -> Solution:
    """On an island, send the best schedule and return the cheapest of ``solution`` and the schedules received."""

    def emigrants(_count: int) -> list[Solution]:
        return [search.best] if search.best else []

    for migrant in search.migrants(emigrants):
        if migrant.cost < solution.cost:
            solution = in_start_order(search.problem, migrant)
    return solution


def _batches_within(solution: Solution, offset: int, job_count: int) -> range:
    """Return the batches that lie entirely within ``job_count`` entries of ``solution.jobs``, from ``offset`` on."""
    lo = np.searchsorted(solution.first, offset)
    hi = np.searchsorted(solution.first, offset + job_count, "right") - 1
    return range(lo, hi)


def _anneal_window(search: Search, params: Params, solution: Solution, window: range, deadline: float) -> _Replacement:
    """Anneal the batches of a window like a child of the current schedule, and return the new batches."""
    problem = search.problem
    lo = window.start
    hi = window.stop
    jobs = solution.jobs[solution.first[lo] : solution.first[hi]]
    counts = np.diff(solution.first[lo : hi + 1])
    subproblem = _make_subproblem(problem, jobs, _free_times_before(problem, solution, lo))
    current = make_solution(subproblem, np.arange(len(jobs)), counts)

    annealer = Annealer(search, params, subproblem, current, _tail_penalty(problem, solution, hi))
    slots, starts = annealer.slots_of(current)
    annealed = annealer.run_both_phases(slots, annealer.params.child_hot, deadline, starts)
    return _Replacement(lo, hi, jobs[annealed.jobs], np.diff(annealed.first))


def _apply_improvements(problem: Problem, solution: Solution, replacements: list[_Replacement]) -> Solution:
    """Return the schedule with each replacement applied that lowers its total cost."""
    # The last window goes first, so that the batches of the earlier ones keep their positions.
    for lo, hi, jobs, counts in reversed(replacements):
        new_jobs = solution.jobs.copy()
        new_jobs[solution.first[lo] : solution.first[hi]] = jobs
        old_counts = np.diff(solution.first)
        new_counts = np.concatenate((old_counts[:lo], counts, old_counts[hi:]))
        candidate = make_solution(problem, new_jobs, new_counts)
        solution = min(solution, candidate, key=rank_of)
    return in_start_order(problem, solution)


def _free_times_before(problem: Problem, solution: Solution, position: int) -> np.ndarray:
    """Return when each machine has finished the batches before a position."""
    free = problem.free.copy()
    np.maximum.at(free, solution.machine[:position], solution.end[:position])
    return free


def _make_subproblem(problem: Problem, jobs: np.ndarray, free: np.ndarray) -> Problem:
    """Return the problem of scheduling only ``jobs``, on machines that are free at the times ``free``.

    Its time 0 is when the first machine is free, and its families are numbered from 0 without gaps.
    """
    origin = free.min()
    job = problem.job[jobs]
    job["release"] = np.maximum(job["release"] - origin, 0)
    job["due"] -= origin
    _, family_numbers = np.unique(job["family"], return_inverse=True)
    job["family"] = family_numbers
    return Problem(job, free - origin, problem.capacity)


def _tail_penalty(problem: Problem, solution: Solution, hi: int) -> float:
    """Estimate the extra cost of the batches from ``hi`` on, per unit of time that one machine reaches them later."""
    free = _free_times_before(problem, solution, hi)
    jobs, counts = pick_batches(solution, np.arange(hi, len(solution.start)))
    delay = (_PROBE_DELAY * problem.job["duration"].mean()) or 1.0
    cost = make_solution(problem._replace(free=free), jobs, counts).cost
    delayed_cost = make_solution(problem._replace(free=free + delay), jobs, counts).cost
    return (delayed_cost - cost) / (delay * len(free))
