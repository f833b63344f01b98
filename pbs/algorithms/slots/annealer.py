"""One cooling: phase 1 over slots, then phase 2 over batches."""

from collections.abc import Callable

import numpy as np

from pbs.algorithms.slots.budget import part_way
from pbs.algorithms.slots.chunks import cool
from pbs.algorithms.slots.params import Params
from pbs.core.primitives.jit import with_arguments
from pbs.core.problem import Problem
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.batch_list import best_batches, new_batch_list, start_from
from pbs.core.slots.batch_phase import anneal_batches
from pbs.core.slots.decoder import SLOT
from pbs.core.slots.slot_list import best_slots, decode, new_slot_list
from pbs.core.slots.slot_phase import anneal_slots
from pbs.core.slots.tables import make_tables, set_keys
from pbs.core.solution import Solution, make_solution
from pbs.search.search import Search

_MIN_REACH = 4  # positions: with one machine, a move must still be able to pass a few batches

# Tight packings of mixed jobs freeze at higher temperatures, so most of their phase 2 is a hotter cooling before the
# usual one. A longer list would not have the time to settle again.
_REHEAT_FACTOR = 6
_REHEAT_SHARE = 0.8
_MAX_JOBS_TO_REHEAT = 300


def slots_of(problem: Problem, solution: Solution) -> np.ndarray:
    """A slot for each batch, at its start."""
    first = solution.first[:-1]
    slots = np.empty(len(first), SLOT)
    slots["family"] = problem.job["family"][solution.jobs[first]]
    slots["wait"] = solution.start
    slots["longest"] = np.maximum.reduceat(problem.job["duration"][solution.jobs], first)
    return slots


def starts_of(solution: Solution) -> np.ndarray:
    """Each job's start."""
    starts = np.empty(len(solution.jobs))
    starts[solution.jobs] = np.repeat(solution.start, np.diff(solution.first))
    return starts


class Annealer:
    """Anneals schedules of one problem, on the budget of a search.

    Attributes
    ----------
    order, number
        The problem's index of each job of the tables, and the other way round.
    mixed
        Whether jobs differ in size, or in length within a family.
    slot_rounds, batch_rounds
        The two kernels, as functions of a temperature and a number of rounds.
    """

    def __init__(self, search: Search, params: Params, problem: Problem, tail_price: float = 0.0) -> None:
        tables, self.order = make_tables(problem, tail_price)
        job = tables.job
        self.search = search
        self.problem = problem
        self.tables = tables
        self.number = np.argsort(self.order).astype(np.int32)
        self.mixed = np.ptp(job["size"]) > 0 or (job["duration"] != tables.family["longest"][job["family"]]).any()
        self.params = params.for_mixed_jobs() if self.mixed else params
        self.slot_list = new_slot_list(tables, problem.free)
        self.batch_list = new_batch_list(tables, problem.free)
        self.noise_source = np.random.default_rng(search.random.getrandbits(64))

        # Tuned. Gains are believed in full and losses only in part, so that few good moves are given up. Phase 1 is the
        # more careful, since the fill rule may make up for a delay by choosing other jobs.
        unit = tables.cost_unit
        slot_cutoff = Cutoff(gain_share=1.0, loss_share=0.15, margin=unit, postponed_job=0.25 * unit)
        batch_cutoff = Cutoff(gain_share=1.0, loss_share=0.3, margin=0.0, postponed_job=0.0)
        reach = max(_MIN_REACH, round(params.reach * len(problem.free)))
        self.slot_rounds = with_arguments(anneal_slots, tables, self.slot_list, search.rng, slot_cutoff, reach)
        self.batch_rounds = with_arguments(anneal_batches, tables, self.batch_list, search.rng, batch_cutoff, reach)

    def both_phases(self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Solution:
        """The fill rule leans to the jobs' ``starts`` in their parents."""
        params, state = self.params, self.slot_list
        noise = self.noise_source.normal(0, params.noise, len(self.order))
        inherited_start = 0.0 if starts is None else params.inherit * starts[self.order]
        set_keys(self.tables, params.look_ahead, noise, inherited_start)
        decode(self.tables, state, slots)
        self._cool(self.slot_rounds, hot, params.slot_cold, part_way(self.search, params.slot_share, deadline))
        jobs, counts = decode(self.tables, state, best_slots(state))
        return self.phase_2(self.order[jobs], counts, deadline)

    def phase_2(self, jobs: np.ndarray, counts: np.ndarray, deadline: float) -> Solution:
        """From batches of ``counts`` jobs each."""
        hot = self.params.batch_hot
        start_from(self.tables, self.batch_list, self.number[jobs], counts.astype(np.int64))
        if self.mixed and len(jobs) <= _MAX_JOBS_TO_REHEAT:
            self._cool(self.batch_rounds, _REHEAT_FACTOR * hot, hot, part_way(self.search, _REHEAT_SHARE, deadline))
        self._cool(self.batch_rounds, hot, self.params.batch_cold, deadline)
        jobs, counts = best_batches(self.batch_list)
        return make_solution(self.problem, self.order[jobs], counts)

    def _cool(self, anneal: Callable[[float, int], None], hot: float, cold: float, deadline: float) -> None:
        """Geometrically, from now to the deadline."""

        def chunk(share_done: float, rounds: int) -> None:
            anneal(hot * (cold / hot) ** share_done * self.tables.cost_unit, rounds)

        cool(self.search, chunk, deadline, len(self.order))
