"""Repartitioning, which redistributes the jobs of two batches of one family in phase 2.

The earlier batch takes the jobs that gain most from finishing early, and the later batch takes the rest.
``state.ranked`` is the working space: it holds the jobs of both batches in descending order of priority.
"""

from typing import Any

import numpy as np

from pbs.core.job_cost import tardiness
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import coin_flip, uniform
from pbs.core.problem import TINY
from pbs.core.slots.batch_list import BatchList, add_job, new_draft, random_job
from pbs.core.slots.slot_tables import Tables

_TIE_BREAK = 1e-4  # This fraction of ``min_delay_cost`` is too little to outweigh a real gain.
_SIZE_OFFSET = 1e-6  # This fraction of the capacity is added to each size, to avoid a division by 0.
_MIN_NOISE_FACTOR = 0.5  # The random factor on a priority lies between this and 1 more.

# A job that would delay the earlier batch gets this priority per unit of delay, which ranks it below all others.
_DELAY_PRIORITY = -1e30


@inline
def _priority(tables: Tables, rng: np.ndarray, job: Any, start: float, duration: float, later_end: float) -> float:
    """Return a job's priority for the earlier batch, which has the given start and duration.

    It is based on the cost that the job saves there, compared with finishing at ``later_end``.
    """
    priority = job.weight * (tardiness(later_end, job.due) - tardiness(start + duration, job.due))

    # Jobs that are on time in both batches all save nothing. Ties go to the earlier due date.
    time_until_due = max(0.0, job.due - start)
    priority += _TIE_BREAK * tables.min_delay_cost * duration / (duration + time_until_due + TINY)

    if not tables.uniform:
        # This is a knapsack problem, so the saving per unit of size counts. Noise varies the packing between attempts.
        noise_factor = _MIN_NOISE_FACTOR + uniform(rng)
        size = job.size + _SIZE_OFFSET * tables.capacity
        priority *= noise_factor * tables.capacity / size

    if job.release > start or job.duration > duration:
        delay = max(0.0, job.release - start) + max(0.0, job.duration - duration)
        priority = _DELAY_PRIORITY * delay
    return priority


@inline
def insert_by_priority(ranked: np.ndarray, count: int, job: int, priority: float) -> None:
    """Insert a job among the first ``count`` entries of ``ranked``, which are in descending order of priority."""
    index = count
    while index and ranked[unsigned(index - 1)].priority < priority:
        ranked[unsigned(index)] = ranked[unsigned(index - 1)]
        index -= 1
    ranked[unsigned(index)].job = job
    ranked[unsigned(index)].priority = priority


@inline
def repartition(
    tables: Tables, state: BatchList, rng: np.ndarray, lo: int, first: int, second: int, start: float
) -> bool:
    """Draft new batches for the positions ``first`` and ``second``, and return whether all their jobs fit.

    The first batch is filled for the start time ``start``. If the jobs fit, the drafts are written to ``state.trial``,
    whose first entry stands for the position ``lo``.
    """
    ranked = state.ranked
    rows = (state.timing[unsigned(first)].row, state.timing[unsigned(second)].row)
    later_end = state.timing[unsigned(second)].end

    # The first batch keeps its duration, or tries the processing time of a random job of either batch.
    duration = state.batch[rows[0]].duration
    if not tables.uniform and coin_flip(rng):
        row = rows[1] if coin_flip(rng) else rows[0]
        duration = tables.job[random_job(state, rng, row)].duration

    count = 0
    total_load = 0.0
    for row in rows:
        total_load += state.batch[row].load
        for index in range(state.batch[row].count):
            job = state.jobs[row, index]
            priority = _priority(tables, rng, tables.job[job], start, duration, later_end)
            insert_by_priority(ranked, count, job, priority)
            count += 1

    earlier = new_draft(state)
    later = new_draft(state)
    for index in range(count):
        size = tables.job[ranked[index].job].size
        # Even a job that would delay the earlier batch goes there while the rest is too much for the later batch.
        rest_overflows = total_load - state.batch[earlier].load > tables.capacity
        prefers_earlier = ranked[index].priority > 0 or rest_overflows
        row = earlier if prefers_earlier and state.batch[earlier].load + size <= tables.capacity else later
        if state.batch[row].load + size > tables.capacity:
            return False
        add_job(tables, state, row, ranked[index].job)
    state.trial[unsigned(first - lo)] = earlier
    state.trial[unsigned(second - lo)] = later
    return True
