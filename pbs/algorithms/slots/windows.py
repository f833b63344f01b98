"""Thousands of jobs: anneal a stretch of the list at a time, passing over it several times."""

from dataclasses import replace

import numpy as np

from pbs.algorithms.search import Search
from pbs.algorithms.slots.annealer import Annealer, part_way, seconds_a_job, slots_of, starts_of
from pbs.algorithms.slots.params import Params
from pbs.core.layout import Layout, in_start_order, lay_out, pick
from pbs.core.problem import Problem


def roll(search: Search, params: Params, layout: Layout) -> None:
    problem, jobs = search.problem, len(search.instance)
    params = replace(params, slot_share=params.slot_share / 2)
    passes = min(max(2, round(500 * seconds_a_job(search) ** 0.5)), 100)  # a job moves about a window in a pass
    firsts = [
        first
        for _ in range(passes)
        for first in range(-search.random.randrange(params.window // 2), jobs - params.window // 2, params.window // 2)
    ]
    for done, first in enumerate(firsts):
        for migrant in search.migrants(lambda _: [search.best] if search.best else []):
            layout = in_start_order(problem, migrant) if migrant.cost < layout.cost else layout
        if not search.running():
            return
        lo, hi = np.searchsorted(layout.first, first), np.searchsorted(layout.first, first + params.window, "right") - 1
        if lo < hi:
            deadline = part_way(search, 1 / (len(firsts) - done), 1.0)
            candidate = _anneal_window(search, params, layout, int(lo), int(hi), deadline)
            if candidate.cost < layout.cost:
                layout = candidate
                search.offer(layout)


def _anneal_window(search: Search, params: Params, layout: Layout, lo: int, hi: int, deadline: float) -> Layout:
    """The whole schedule, with the batches from ``lo`` to ``hi`` - 1 made anew."""
    problem, sizes = search.problem, np.diff(layout.first)
    inside = slice(layout.first[lo], layout.first[hi])
    part, jobs = _part(problem, layout, lo, layout.jobs[inside]), layout.jobs[inside]
    old = lay_out(part, np.arange(len(jobs)), sizes[lo:hi])
    annealer = Annealer(search, params, part, _price_of_delay(problem, layout, hi))
    new = annealer.develop(slots_of(part, old), annealer.params.child_hot, deadline, starts_of(old))
    spliced = layout.jobs.copy()
    spliced[inside] = jobs[new.jobs]
    return in_start_order(
        problem, lay_out(problem, spliced, np.concatenate((sizes[:lo], np.diff(new.first), sizes[hi:])))
    )


def _part(problem: Problem, layout: Layout, lo: int, jobs: np.ndarray) -> Problem:
    """Some jobs, on the machines as the batches before ``lo`` leave them."""
    free, job = problem.free.copy(), problem.job[jobs]
    np.maximum.at(free, layout.machine[:lo], layout.end[:lo])
    origin = free.min()
    job["release"], job["due"] = np.maximum(job["release"] - origin, 0), job["due"] - origin
    job["family"] = np.unique(job["family"], return_inverse=True)[1]
    return Problem(job, free - origin, problem.capacity)


def _price_of_delay(problem: Problem, layout: Layout, hi: int) -> float:
    """What the batches from ``hi`` on pay for each unit of time that one machine comes to them later."""
    free = problem.free.copy()
    np.maximum.at(free, layout.machine[:hi], layout.end[:hi])
    rest, delay = pick(layout, np.arange(hi, len(layout.start))), problem.job["duration"].mean() / 4 or 1.0
    later, now = (lay_out(problem._replace(free=free + shift), *rest).cost for shift in (delay, 0.0))
    return (later - now) / (delay * len(free))
