"""Thousands of jobs: anneal a window of the list at a time, passing over the list several times."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pbs.algorithms.annealing.budget import part_way, seconds_a_job
from pbs.algorithms.slots.annealer import Annealer
from pbs.algorithms.slots.slot_params import Params
from pbs.core.problem import Problem
from pbs.core.solution import Solution, in_start_order, make_solution, pick_batches, rank_of
from pbs.search.search import Search
from pbs.search.team import Team

# A job moves about one window in a pass, so further time goes equally into more passes and longer coolings.
_PASSES_AT_A_SECOND_A_JOB = 500
_MIN_PASSES, _MAX_PASSES = 2, 100
_PROBE_DELAY = 0.25  # in mean processing times: long enough to reach past short idle times


class _Remade(NamedTuple):
    """Batches that are to replace those from ``lo`` to ``hi`` - 1."""

    lo: int
    hi: int
    jobs: np.ndarray
    counts: np.ndarray


def anneal_windows(search: Search, params: Params, solution: Solution) -> None:
    params = replace(params, slot_share=params.slot_share / 2)
    window = min(params.window, -(-len(search.instance) // params.threads))  # so that each thread has one
    steps = _window_starts(search, window, params.threads)
    with Team(search, params.threads) as team:
        for done, first_jobs in enumerate(steps):
            for migrant in search.migrants(lambda _: [search.best] if search.best else []):
                if migrant.cost < solution.cost:
                    solution = in_start_order(search.problem, migrant)
            if not search.running():
                return
            deadline = part_way(search, 1 / (len(steps) - done), 1.0)
            spans = [span for first_job in first_jobs if (span := _batches_within(solution, first_job, window))]
            tasks = [
                partial(_anneal_window, own, params, solution, span, deadline)
                for own, span in zip(team.searches, spans, strict=False)
            ]
            if tasks:
                solution = _with_windows(search.problem, solution, team.step(tasks))
                search.offer(solution)


def _window_starts(search: Search, window: int, threads: int) -> list[list[int]]:
    """For each step, places in the list of jobs: one a thread, evenly spread, so that their windows do not meet.

    From step to step they move on by half a window. Each pass has its borders elsewhere.
    """
    jobs, half = len(search.instance), max(1, window // 2)
    passes = round(_PASSES_AT_A_SECOND_A_JOB * (threads * seconds_a_job(search)) ** 0.5)
    stride = max(window, -(-jobs // threads))
    steps: list[list[int]] = []
    for _ in range(min(max(_MIN_PASSES, passes), _MAX_PASSES)):
        firsts = range(-search.random.randrange(half), stride - (half if threads == 1 else 0), half)
        steps += [[first + thread * stride for thread in range(threads)] for first in firsts]
    return steps


def _batches_within(solution: Solution, first_job: int, jobs: int) -> range:
    lo = np.searchsorted(solution.first, first_job)
    return range(lo, np.searchsorted(solution.first, first_job + jobs, "right") - 1)


def _anneal_window(search: Search, params: Params, solution: Solution, span: range, deadline: float) -> _Remade:
    problem, lo, hi = search.problem, span.start, span.stop
    jobs = solution.jobs[solution.first[lo] : solution.first[hi]]
    window = _subproblem(problem, jobs, _free_before(problem, solution, lo))
    old = make_solution(window, np.arange(len(jobs)), np.diff(solution.first[lo : hi + 1]))

    annealer = Annealer(search, params, window, old, _tail_price(problem, solution, hi))
    slots, starts = annealer.slots_of(old)
    new = annealer.both_phases(slots, annealer.params.child_hot, deadline, starts)
    return _Remade(lo, hi, jobs[new.jobs], np.diff(new.first))


def _with_windows(problem: Problem, solution: Solution, windows: list[_Remade]) -> Solution:
    """Put in each window that lowers the cost. The last goes first, so that the others' batches keep their numbers."""
    for lo, hi, jobs, counts in reversed(windows):
        all_jobs = solution.jobs.copy()
        all_jobs[solution.first[lo] : solution.first[hi]] = jobs
        old_counts = np.diff(solution.first)
        candidate = make_solution(problem, all_jobs, np.concatenate((old_counts[:lo], counts, old_counts[hi:])))
        solution = min(solution, candidate, key=rank_of)
    return in_start_order(problem, solution)


def _free_before(problem: Problem, solution: Solution, batch: int) -> np.ndarray:
    """When each machine has finished the batches before this one."""
    free = problem.free.copy()
    np.maximum.at(free, solution.machine[:batch], solution.end[:batch])
    return free


def _subproblem(problem: Problem, jobs: np.ndarray, free: np.ndarray) -> Problem:
    """Like any problem, it counts time from the first possible start, and its families from 0 without a hole."""
    origin = free.min()
    job = problem.job[jobs]
    job["release"] = np.maximum(job["release"] - origin, 0)
    job["due"] -= origin
    job["family"] = np.unique(job["family"], return_inverse=True)[1]
    return Problem(job, free - origin, problem.capacity)


def _tail_price(problem: Problem, solution: Solution, hi: int) -> float:
    """What the batches from ``hi`` on pay for each unit of time that one machine comes to them later."""
    free = _free_before(problem, solution, hi)
    tail = pick_batches(solution, np.arange(hi, len(solution.start)))
    delay = _PROBE_DELAY * problem.job["duration"].mean() or 1.0
    cost = make_solution(problem._replace(free=free), *tail).cost
    delayed_cost = make_solution(problem._replace(free=free + delay), *tail).cost
    return (delayed_cost - cost) / (delay * len(free))
