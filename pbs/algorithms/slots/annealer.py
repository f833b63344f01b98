"""One cooling: phase 1 over slots, then phase 2 over batches."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pbs.algorithms.search import Search
from pbs.algorithms.slots.params import Params
from pbs.core.layout import Layout, lay_out
from pbs.core.problem import Problem
from pbs.core.slots.batch_list import best_of, new_batch_list, start_from
from pbs.core.slots.batch_phase import anneal_batches
from pbs.core.slots.cooling import Cutoff
from pbs.core.slots.decoder import SLOT
from pbs.core.slots.slot_list import decode, new_slot_list
from pbs.core.slots.slot_phase import anneal_slots
from pbs.core.slots.tables import make_tables, set_keys

ROUNDS_A_SECOND = 15_000  # roughly: it turns a budget in iterations into one in seconds
_TEMPERATURES = 12  # steps in a phase, at least
_CHUNK_SECONDS = 0.002
_MOST_JOBS_TO_MELT = 300  # a longer list would not have the time to settle again


def slots_of(problem: Problem, layout: Layout) -> np.ndarray:
    """A slot for each batch, at its start."""
    slots = np.empty(len(layout.start), SLOT)
    slots["family"] = problem.job["family"][layout.jobs[layout.first[:-1]]]
    slots["wait"] = layout.start
    slots["longest"] = np.maximum.reduceat(problem.job["duration"][layout.jobs], layout.first[:-1])
    return slots


def starts_of(layout: Layout) -> np.ndarray:
    """Each job's start."""
    starts = np.empty(len(layout.jobs))
    starts[layout.jobs] = np.repeat(layout.start, np.diff(layout.first))
    return starts


def seconds_a_job(search: Search) -> float:
    """The budget. Iterations decide where there are both, so that the run repeats."""
    timed = search.max_iterations == math.inf
    return (search.time_limit if timed else search.max_iterations / ROUNDS_A_SECOND) / len(search.instance)


def part_way(search: Search, share: float, deadline: float) -> float:
    """The deadline for a ``share`` of what is left until ``deadline``."""
    now = search.progress()
    return now + share * (deadline - now)


class Annealer:
    """Anneals schedules of one problem, on the budget of a search. A deadline is a value of ``search.progress()``."""

    def __init__(self, search: Search, params: Params, problem: Problem, tail_price: float = 0.0) -> None:
        self.tables, self.order = tables, _ = make_tables(problem, tail_price)
        job = tables.job
        self.mixed = np.ptp(job["size"]) > 0 or (job["duration"] != tables.family["longest"][job["family"]]).any()
        self.search, self.problem, self.params = search, problem, params.for_mixed_jobs() if self.mixed else params
        self.number = np.argsort(self.order).astype(np.int32)
        self.slot_list = new_slot_list(tables, problem.free)
        self.batch_list = new_batch_list(tables, problem.free)
        self.generator = np.random.default_rng(search.random.getrandbits(64))
        reach = max(4, round(params.reach * len(problem.free)))
        slot_cutoff = Cutoff(earlier=1.0, later=0.15, margin=tables.unit, owed=0.25 * tables.unit)
        batch_cutoff = Cutoff(earlier=1.0, later=0.3, margin=0.0, owed=0.0)
        self.slot_rounds = partial(anneal_slots, tables, self.slot_list, search.rng, slot_cutoff, reach)
        self.batch_rounds = partial(anneal_batches, tables, self.batch_list, search.rng, batch_cutoff, reach)

    def develop(self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Layout:
        """Put a list of slots through both phases. The fill rule leans to the jobs' ``starts`` in their parents."""
        params, state = self.params, self.slot_list
        noise = self.generator.normal(0, params.noise, len(self.order))
        set_keys(self.tables, params.look_ahead, noise, 0.0 if starts is None else params.inherit * starts[self.order])
        decode(self.tables, state, slots)
        self._cool(self.slot_rounds, hot, params.slot_cold, part_way(self.search, params.slot_share, deadline))
        jobs, sizes = decode(self.tables, state, state.best[: state.status["best_length"][0]])
        return self.polish(self.order[jobs], sizes, deadline)

    def polish(self, jobs: np.ndarray, sizes: np.ndarray, deadline: float) -> Layout:
        """Put batches through phase 2."""
        hot = self.params.batch_hot
        start_from(self.tables, self.batch_list, self.number[jobs], sizes.astype(np.int64))
        if self.mixed and len(jobs) <= _MOST_JOBS_TO_MELT:  # tight packings freeze at higher temperatures
            self._cool(self.batch_rounds, 6 * hot, hot, part_way(self.search, 0.8, deadline))
        self._cool(self.batch_rounds, hot, self.params.batch_cold, deadline)
        jobs, sizes = best_of(self.batch_list)
        return lay_out(self.problem, self.order[jobs], sizes)

    def _cool(self, anneal: Callable[[float, int], None], hot: float, cold: float, deadline: float) -> None:
        search, rounds = self.search, 1
        begin = now = search.progress()
        while now < deadline and search.running():
            anneal(hot * (cold / hot) ** ((now - begin) / (deadline - begin)) * self.tables.unit, rounds)
            search.iterations += rounds
            before, now = now, search.progress()
            span = min((deadline - begin) / _TEMPERATURES, deadline - now)
            if search.max_iterations < math.inf:  # the clock must not size the calls, or the run would not repeat
                rounds = max(1, int(min(span * search.max_iterations, 5000 / len(self.order), 20)))
            else:
                span = min(span, _CHUNK_SECONDS / search.time_limit)
                rounds = max(1, min(4 * rounds, int(rounds * span / max(now - before, 1e-12))))
