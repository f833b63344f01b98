"""Share out the jobs of two batches of a family anew: the earlier batch takes those that gain most from being early."""

from typing import Any

import numpy as np

from pbs.core.job_cost import tardiness
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import coin, uniform
from pbs.core.problem import TINY
from pbs.core.slots.batch_list import BatchList, add_job, draft_batch, random_job
from pbs.core.slots.slot_tables import Tables

_TIE_BREAK = 1e-4  # in least costs: too little to outweigh a real gain
_LEAST_SIZE = 1e-6  # in capacities, added to each, so that a size of 0 can divide
_DELAYS_BATCH = -1e30  # for each unit of time by which a job would delay the batch: below any gain


@inline
def _priority(tables: Tables, rng: np.ndarray, job: Any, start: float, longest: float, later_end: float) -> float:
    """For a batch from ``start`` that lasts ``longest``, against one that ends at ``later_end``."""
    priority = job.weight * (tardiness(later_end, job.due) - tardiness(start + longest, job.due))
    # Of jobs that gain the same, as all do that are on time in both, the one that is due first goes first.
    priority += _TIE_BREAK * tables.least_cost * longest / (longest + max(0.0, job.due - start) + TINY)
    if not tables.uniform:  # a knapsack: gain by size, with noise so that another try packs it differently
        priority *= (0.5 + uniform(rng)) * tables.capacity / (job.size + _LEAST_SIZE * tables.capacity)
    if job.release > start or job.duration > longest:
        priority = _DELAYS_BATCH * (max(0.0, job.release - start) + max(0.0, job.duration - longest))
    return priority


@inline
def rank_job(ranked: np.ndarray, count: int, job: int, priority: float) -> None:
    """Insert into the first ``count``, which are sorted by falling priority."""
    place = count
    while place and ranked[unsigned(place - 1)].priority < priority:
        ranked[unsigned(place)] = ranked[unsigned(place - 1)]
        place -= 1
    ranked[unsigned(place)].job = job
    ranked[unsigned(place)].priority = priority


@inline
def repartition(
    tables: Tables, state: BatchList, rng: np.ndarray, lo: int, first: int, second: int, start: float
) -> bool:
    """Draft the batches of two positions anew, the first for ``start``. Returns whether all their jobs fit.

    The drafts go into ``state.trial``, which begins at the position ``lo``.
    """
    ranked = state.ranked
    rows = (state.timing[unsigned(first)].row, state.timing[unsigned(second)].row)
    later_end = state.timing[unsigned(second)].end
    longest = state.batch[rows[0]].duration
    if not tables.uniform and coin(rng):  # try the length of any of the jobs
        row = rows[1] if coin(rng) else rows[0]
        longest = tables.job[random_job(state, rng, row)].duration

    count = 0
    total_load = 0.0
    for row in rows:
        total_load += state.batch[row].load
        for at in range(state.batch[row].count):
            job = state.member[row, at]
            rank_job(ranked, count, job, _priority(tables, rng, tables.job[job], start, longest, later_end))
            count += 1

    early = draft_batch(state)
    late = draft_batch(state)
    for at in range(count):
        size = tables.job[ranked[at].job].size
        rest_overflows = total_load - state.batch[early].load > tables.capacity
        wanted_early = ranked[at].priority > 0 or rest_overflows
        row = early if wanted_early and state.batch[early].load + size <= tables.capacity else late
        if state.batch[row].load + size > tables.capacity:
            return False
        add_job(tables, state, row, ranked[at].job)
    state.trial[unsigned(first - lo)] = early
    state.trial[unsigned(second - lo)] = late
    return True
