"""Thousands of jobs: anneal a window of the list at a time, passing over the list several times."""

from dataclasses import replace

import numpy as np

from pbs.algorithms.slots.annealer import Annealer, slots_of, starts_of
from pbs.algorithms.slots.budget import part_way, seconds_a_job
from pbs.algorithms.slots.params import Params
from pbs.core.problem import Problem
from pbs.core.solution import Solution, in_start_order, make_solution, pick_batches
from pbs.search.search import Search

# A job moves about one window in a pass, so further time goes equally into more passes and longer coolings.
_PASSES_AT_A_SECOND_A_JOB = 500
_MIN_PASSES, _MAX_PASSES = 2, 100
_PROBE_DELAY = 0.25  # in mean processing times: long enough to reach past short idle times


def anneal_windows(search: Search, params: Params, solution: Solution) -> None:
    params = replace(params, slot_share=params.slot_share / 2)
    window_starts = _window_starts(search, params.window)
    for done, first_job in enumerate(window_starts):
        for migrant in search.migrants(lambda _: [search.best] if search.best else []):
            if migrant.cost < solution.cost:
                solution = in_start_order(search.problem, migrant)
        if not search.running():
            return
        # The batches that lie wholly inside the window.
        lo = int(np.searchsorted(solution.first, first_job))
        hi = int(np.searchsorted(solution.first, first_job + params.window, "right")) - 1
        if lo < hi:
            deadline = part_way(search, 1 / (len(window_starts) - done), 1.0)
            candidate = _anneal_window(search, params, solution, lo, hi, deadline)
            if candidate.cost < solution.cost:
                solution = candidate
                search.offer(solution)


def _window_starts(search: Search, window: int) -> list[int]:
    """Places in the list of jobs. Windows overlap by half, and each pass has its borders elsewhere."""
    passes = round(_PASSES_AT_A_SECOND_A_JOB * seconds_a_job(search) ** 0.5)
    half = window // 2
    starts: list[int] = []
    for _ in range(min(max(_MIN_PASSES, passes), _MAX_PASSES)):
        starts += range(-search.random.randrange(half), len(search.instance) - half, half)
    return starts


def _anneal_window(search: Search, params: Params, solution: Solution, lo: int, hi: int, deadline: float) -> Solution:
    """The whole schedule, with the batches from ``lo`` to ``hi`` - 1 made anew."""
    problem = search.problem
    counts = np.diff(solution.first)
    inside = slice(solution.first[lo], solution.first[hi])
    jobs = solution.jobs[inside]
    window = _subproblem(problem, jobs, _free_before(problem, solution, lo))
    old = make_solution(window, np.arange(len(jobs)), counts[lo:hi])

    annealer = Annealer(search, params, window, _tail_price(problem, solution, hi))
    new = annealer.both_phases(slots_of(window, old), annealer.params.child_hot, deadline, starts_of(old))

    all_jobs = solution.jobs.copy()
    all_jobs[inside] = jobs[new.jobs]
    all_counts = np.concatenate((counts[:lo], np.diff(new.first), counts[hi:]))
    return in_start_order(problem, make_solution(problem, all_jobs, all_counts))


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
