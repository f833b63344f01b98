"""One cooling: phase 1 over slots, then phase 2 over batches."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pbs.algorithms.annealing.budget import part_way, relative_effort
from pbs.algorithms.annealing.pacer import Pacer
from pbs.algorithms.slots.recipes import for_mixed_jobs, recipe_for
from pbs.algorithms.slots.scale import scale_of
from pbs.algorithms.slots.slot_params import Params
from pbs.core.primitives.jit import with_arguments
from pbs.core.problem import Problem
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.batch_list import best_batches, new_batch_list, start_from
from pbs.core.slots.batch_moves import batch_kinds
from pbs.core.slots.batch_phase import anneal_batches
from pbs.core.slots.decoder import SLOT
from pbs.core.slots.keys import set_keys
from pbs.core.slots.slot_list import best_slots, new_slot_list
from pbs.core.slots.slot_moves import slot_kinds
from pbs.core.slots.slot_phase import anneal_slots, decode
from pbs.core.slots.slot_tables import make_tables
from pbs.core.slots.splice import splice
from pbs.core.solution import Solution, make_solution
from pbs.search.search import Search

_MIN_REACH = 4  # positions: with one machine, a move must still be able to pass a few batches
_MIXED_REACH = 2  # times as far in phase 2, where jobs differ in size or length
_LEAST_CHUNKS = 3  # the kernels cool by themselves, so these only set the pace right
_PARENT_SLOT_SHARE = 1.15  # times that of a child, since a parent has further to go

# The usual look-ahead stays unless one of these times it lowers the avoidable cost by a clear share.
_LOOK_AHEAD_FACTORS, _CLEAR_GAIN = (0.1, 0.35, 3.0, 10.0, 30.0), 0.04

# Tuned. Estimated gains are believed more than losses, so that few good moves are given up. Phase 1 is the more
# careful, since the fill rule may make up for a delay by choosing other jobs. Its two costs are in scales.
_SLOT_CUTOFF = Cutoff(gain_share=0.5, loss_share=0.12, margin=0.7, postponed_job=0.4)
_BATCH_CUTOFF = Cutoff(gain_share=0.8, loss_share=0.3, margin=0.0, postponed_job=0.0)

_MAX_JOBS_TO_REHEAT = 300  # a longer list would not have the time to settle again


class Phase(NamedTuple):
    rounds: Callable[[Cutoff, float, float, int], None]  # of a temperature, its factor a round, and how many rounds
    pacer: Pacer

    def cool(self, cutoff: Cutoff, hot: float, cold: float, deadline: float) -> None:
        """Geometrically, from now to the deadline."""
        fall = cold / hot

        def chunk(share: float, next_share: float, rounds: int) -> None:
            self.rounds(cutoff, hot * fall**share, fall ** ((next_share - share) / rounds), rounds)

        self.pacer.cool(chunk, deadline)


class Annealer:
    """Anneals schedules of one problem, on the budget of a search. It is first fitted to ``start``.

    Attributes
    ----------
    order, number
        The problem's index of each job of the tables, and the other way round.
    scale, look_ahead
        Of the temperatures, and of the fill rule. ``fit_to`` sets them.
    """

    def __init__(
        self, search: Search, params: Params, problem: Problem, start: Solution, tail_price: float = 0.0
    ) -> None:
        tables, self.order = make_tables(problem, tail_price)
        jobs, rng = len(tables.job), search.rng
        self.search = search
        self.problem = problem
        self.tables = tables
        self.number = np.argsort(self.order).astype(np.int32)
        self.params = for_mixed_jobs(params) if tables.mixed else params
        self.recipe = recipe_for(tables.mixed, relative_effort(search, len(start.start)))
        self.slot_list = new_slot_list(tables, problem.free)
        self.batch_list = new_batch_list(tables, problem.free)

        # The kernels write their results here, where they last until the next call.
        self._slots, self._starts = np.zeros(2 * jobs, SLOT), np.zeros(jobs)
        self._jobs, self._counts = np.zeros(jobs, np.int32), np.zeros(jobs, np.int64)
        self._splice = with_arguments(splice, problem, self.number, self._slots, self._starts)
        self._set_keys = with_arguments(set_keys, tables, rng)
        self._decode = with_arguments(decode, tables, self.slot_list)
        self._start_from = with_arguments(start_from, tables, self.batch_list)

        reach = max(_MIN_REACH, round(params.reach * len(problem.free)))
        batch_reach = _MIXED_REACH * reach if tables.mixed else reach
        slot_rounds = with_arguments(anneal_slots, tables, self.slot_list, rng, slot_kinds(tables), reach)
        batch_rounds = with_arguments(anneal_batches, tables, self.batch_list, rng, batch_kinds(tables), batch_reach)
        self.slot_phase = Phase(slot_rounds, Pacer(search, jobs, _LEAST_CHUNKS))
        self.batch_phase = Phase(batch_rounds, Pacer(search, jobs, _LEAST_CHUNKS))
        self.fit_to(start)

    def fit_to(self, solution: Solution) -> None:
        """Take the scale from a schedule's late jobs, and the look-ahead that fills its slots best."""
        self.scale = scale_of(self.problem, solution)
        slots, starts = self.slots_of(solution)

        def cost_with(look_ahead: float) -> float:
            self._set_keys(look_ahead, 0.0, 0.0, starts)
            self.decode(slots)
            return self.slot_list.status["cost"][0]

        usual = float(self.params.look_ahead)
        costs = {usual: cost_with(usual) - _CLEAR_GAIN * self.scale.avoidable}
        costs |= {factor * usual: cost_with(factor * usual) for factor in _LOOK_AHEAD_FACTORS}
        self.look_ahead = min(costs, key=costs.__getitem__)

    def cross(self, outer: Solution, inner: Solution, begin: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """The slots of ``inner`` from ``begin`` to ``end``, and of ``outer`` elsewhere; and each job's start there."""
        return self._slots[: self._splice(outer, inner, float(begin), float(end))], self._starts

    def slots_of(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """A slot for each batch, at its start; and each job's start."""
        return self.cross(solution, solution, 0.0, 0.0)

    def decode(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Begin phase 1 at ``slots``. Returns the numbers of their jobs, and how many each batch has."""
        return self._jobs, self._counts[: self._decode(slots, self._jobs, self._counts)]

    def both_phases(self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Solution:
        """From the temperature ``hot``, in scales. A child's fill rule leans to the jobs' ``starts`` in its parents."""
        params, unit = self.params, self.scale.high
        if starts is None:
            self._set_keys(self.look_ahead, float(params.noise), 0.0, self._starts)
            slot_share = min(1.0, _PARENT_SLOT_SHARE * params.slot_share)
        else:
            self._set_keys(self.look_ahead, float(params.noise), float(params.inherit), starts)
            slot_share = params.slot_share
        self.decode(slots)
        gain_share, loss_share, margin, postponed_job = _SLOT_CUTOFF
        cutoff = Cutoff(gain_share, loss_share, margin * unit, postponed_job * unit)
        self.slot_phase.cool(cutoff, hot * unit, params.slot_cold * unit, part_way(self.search, slot_share, deadline))
        return self._phase_2(*self.decode(best_slots(self.slot_list)), 1.0, deadline)

    def phase_2(self, solution: Solution, heat: float, deadline: float) -> Solution:
        """From ``heat`` times the usual first temperature."""
        return self._phase_2(self.number[solution.jobs], np.diff(solution.first).astype(np.int64), heat, deadline)

    def _phase_2(self, jobs: np.ndarray, counts: np.ndarray, heat: float, deadline: float) -> Solution:
        hot = heat * self.params.batch_hot * self.scale.high
        self._start_from(jobs, counts)
        if self.recipe.reheat_share and len(jobs) <= _MAX_JOBS_TO_REHEAT:
            reheat_deadline = part_way(self.search, self.recipe.reheat_share, deadline)
            self.batch_phase.cool(_BATCH_CUTOFF, self.recipe.reheat_factor * hot, hot, reheat_deadline)
        self.batch_phase.cool(_BATCH_CUTOFF, hot, self.params.batch_cold * self.scale.low, deadline)
        jobs, counts = best_batches(self.batch_list)
        return make_solution(self.problem, self.order[jobs], counts)
