"""A single cooling of slot annealing: phase 1 over slots, followed by phase 2 over batches."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pbs.algorithms.annealing.budget import partial_deadline, relative_effort
from pbs.algorithms.annealing.pacer import Pacer
from pbs.algorithms.slots.scale import scale_of
from pbs.algorithms.slots.slot_params import Params
from pbs.algorithms.slots.slot_presets import adapt_to_mixed_jobs, choose_preset
from pbs.core.primitives.jit import bind_arguments
from pbs.core.problem import Problem
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.batch_list import best_batches, load_batches, new_batch_list
from pbs.core.slots.batch_moves import batch_move_table
from pbs.core.slots.batch_phase import anneal_batches
from pbs.core.slots.decoder import SLOT
from pbs.core.slots.keys import set_keys
from pbs.core.slots.slot_crossover import crossover
from pbs.core.slots.slot_list import best_slots, new_slot_list
from pbs.core.slots.slot_moves import slot_move_table
from pbs.core.slots.slot_phase import anneal_slots, load_slots
from pbs.core.slots.slot_tables import make_tables
from pbs.core.solution import Solution, make_solution
from pbs.search.search import Search

_MIN_REACH = 4  # Even with one machine, a move must be able to pass this many positions.
_MIXED_REACH_FACTOR = 2  # Moves of phase 2 reach this many times as far where sizes or processing times differ.

# The kernels lower the temperature themselves, so a phase needs only enough calls to correct its pace.
_MIN_CHUNKS = 3

# A parent begins further from a good schedule than a child, so its share of time in phase 1 is larger by this factor.
_PARENT_SLOT_SHARE_FACTOR = 1.15

_LOOK_AHEAD_FACTORS = (0.1, 0.35, 3.0, 10.0, 30.0)  # These multiples of ``params.look_ahead`` are also tried.
_MIN_LOOK_AHEAD_GAIN = 0.04  # A multiple is adopted only if it saves more than this fraction of the avoidable cost.

# The settings for early rejection are tuned. Estimated gains count more than estimated losses, so that few good moves
# are rejected. Phase 1 is more cautious, since the fill rule may make up for a delay by choosing other jobs. Its
# ``margin`` and ``postponed_job`` are in units of the temperature scale.
_SLOT_CUTOFF = Cutoff(gain_share=0.5, loss_share=0.12, margin=0.7, postponed_job=0.4)
BATCH_CUTOFF = Cutoff(gain_share=0.8, loss_share=0.3, margin=0.0, postponed_job=0.0)

_MAX_JOBS_TO_REHEAT = 300  # A longer list would not have enough time to settle again.


class Phase(NamedTuple):
    """One of the two annealing kernels, bound to its state, and the pacer that calls it."""

    run_rounds: Callable[[Cutoff, float, float, int], None]  # (cutoff, temperature, cooling factor, rounds)
    pacer: Pacer

    def cool(self, cutoff: Cutoff, hot: float, cold: float, deadline: float) -> None:
        """Anneal until the deadline, while the temperature falls geometrically from ``hot`` to ``cold``."""
        ratio = cold / hot

        def run_chunk(share_before: float, share_after: float, rounds: int) -> None:
            temperature = hot * ratio**share_before
            cooling_factor = ratio ** ((share_after - share_before) / rounds)
            self.run_rounds(cutoff, temperature, cooling_factor, rounds)

        self.pacer.cool(run_chunk, deadline)


class Annealer:
    """Anneals schedules of one problem, on the budget of a search.

    The arrays that its methods return are views of its own buffers, which the next call may overwrite. A returned
    ``Solution`` is independent of them.

    Parameters
    ----------
    start
        The schedule to which the temperatures and the look-ahead are first fitted.
    tail_penalty
        The cost per unit of time that a machine finishes later, if other jobs follow those of ``problem``.

    Attributes
    ----------
    order
        For each job number in the tables, the job's index in the problem.
    number
        For each job of the problem, its number in the tables.
    scale
        The units of the temperatures, set by ``fit_to``.
    look_ahead
        The look-ahead of the fill rule, set by ``fit_to``.
    """

    def __init__(
        self, search: Search, params: Params, problem: Problem, start: Solution, tail_penalty: float = 0.0
    ) -> None:
        tables, order = make_tables(problem, tail_penalty)
        self.search = search
        self.problem = problem
        self.tables = tables
        self.order = order
        self.number = np.argsort(order).astype(np.int32)
        self.params = adapt_to_mixed_jobs(params) if tables.mixed else params
        self.preset = choose_preset(tables.mixed, relative_effort(search, len(start.start)))
        self._reheats = self.preset.reheat_share > 0 and len(order) <= _MAX_JOBS_TO_REHEAT
        self.slot_list = new_slot_list(tables, problem.free)
        self.batch_list = new_batch_list(tables, problem.free)

        # Kernels cannot allocate, so they write their results to these buffers.
        jobs = len(tables.job)
        self._slots = np.zeros(2 * jobs, SLOT)
        self._starts = np.zeros(jobs)
        self._jobs = np.zeros(jobs, np.int32)
        self._counts = np.zeros(jobs, np.int64)

        rng = search.rng
        self._crossover = bind_arguments(crossover, problem, self.number, self._slots, self._starts)
        self._set_keys = bind_arguments(set_keys, tables, rng)
        self._load_slots = bind_arguments(load_slots, tables, self.slot_list)
        self._load_batches = bind_arguments(load_batches, tables, self.batch_list)

        slot_reach = max(_MIN_REACH, round(params.reach * len(problem.free)))
        slot_rounds = bind_arguments(anneal_slots, tables, self.slot_list, rng, slot_move_table(tables), slot_reach)
        self.slot_phase = Phase(slot_rounds, Pacer(search, jobs, _MIN_CHUNKS))

        batch_reach = _MIXED_REACH_FACTOR * slot_reach if tables.mixed else slot_reach
        batch_kinds = batch_move_table(tables)
        batch_rounds = bind_arguments(anneal_batches, tables, self.batch_list, rng, batch_kinds, batch_reach)
        self.batch_phase = Phase(batch_rounds, Pacer(search, jobs, _MIN_CHUNKS))

        self.fit_to(start)

    def fit_to(self, solution: Solution) -> None:
        """Set the scale from a schedule's late jobs, and choose the look-ahead that fills its slots best."""
        self.scale = scale_of(self.problem, solution)
        slots, starts = self.slots_of(solution)

        def cost_with(look_ahead: float) -> float:
            self._set_keys(look_ahead, 0.0, 0.0, starts)  # without noise or inheritance
            self.decode(slots)
            return self.slot_list.status["cost"][0]

        default = float(self.params.look_ahead)
        costs = {default: cost_with(default) - _MIN_LOOK_AHEAD_GAIN * self.scale.avoidable}
        for factor in _LOOK_AHEAD_FACTORS:
            look_ahead = factor * default
            costs[look_ahead] = cost_with(look_ahead)
        self.look_ahead = min(costs, key=lambda look_ahead: costs[look_ahead])

    def crossover(self, outer: Solution, inner: Solution, begin: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the slots of a crossover, and the start time that each job inherits.

        The slots come from ``inner`` in the time window from ``begin`` to ``end``, and from ``outer`` elsewhere.
        """
        count = self._crossover(outer, inner, float(begin), float(end))
        return self._slots[:count], self._starts

    def slots_of(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """Return a slot for each batch of a schedule, which waits until the batch's start, and each job's start."""
        return self.crossover(solution, solution, 0.0, 0.0)

    def decode(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Make ``slots`` the current list of phase 1. Return its job numbers, and the number of jobs in each batch."""
        batches = self._load_slots(slots, self._jobs, self._counts)
        return self._jobs, self._counts[:batches]

    def run_both_phases(
        self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None
    ) -> Solution:
        """Anneal ``slots``, then the resulting batches, and return the best schedule of phase 2.

        ``hot`` is the first temperature, in units of the scale. For a child, ``starts`` has the jobs' start times in
        its parents, which bias the fill rule.
        """
        params = self.params
        if starts is None:
            self._set_keys(self.look_ahead, float(params.noise), 0.0, self._starts)
            slot_share = min(1.0, _PARENT_SLOT_SHARE_FACTOR * params.slot_share)
        else:
            self._set_keys(self.look_ahead, float(params.noise), float(params.inherit), starts)
            slot_share = params.slot_share
        self.decode(slots)

        unit = self.scale.high
        gain_share, loss_share, margin, postponed_job = _SLOT_CUTOFF
        cutoff = Cutoff(gain_share, loss_share, margin * unit, postponed_job * unit)
        slot_deadline = partial_deadline(self.search, slot_share, deadline)
        self.slot_phase.cool(cutoff, hot * unit, params.slot_cold * unit, slot_deadline)

        jobs, counts = self.decode(best_slots(self.slot_list))
        return self._cool_batches(jobs, counts, 1.0, deadline)

    def run_batch_phase(self, solution: Solution, heat: float, deadline: float) -> Solution:
        """Run only phase 2 on a schedule, from ``heat`` times its usual first temperature, and return the best."""
        jobs, counts = self._batches_of(solution)
        return self._cool_batches(jobs, counts, heat, deadline)

    def _batches_of(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """Return a schedule's job numbers in the tables, and the number of jobs in each batch."""
        return self.number[solution.jobs], np.diff(solution.first).astype(np.int64)

    def _cool_batches(self, jobs: np.ndarray, counts: np.ndarray, heat: float, deadline: float) -> Solution:
        """Run phase 2 on batches of the tables' job numbers, and return the best schedule."""
        preset = self.preset
        hot = heat * self.params.batch_hot * self.scale.high
        cold = self.params.batch_cold * self.scale.low
        self._load_batches(jobs, counts)
        if self._reheats:
            reheat_deadline = partial_deadline(self.search, preset.reheat_share, deadline)
            self.batch_phase.cool(BATCH_CUTOFF, preset.reheat_factor * hot, hot, reheat_deadline)
        self.batch_phase.cool(BATCH_CUTOFF, hot, cold, deadline)
        return self._best_of_batch_phase()

    def _best_of_batch_phase(self) -> Solution:
        """Return the best schedule that phase 2 has seen since its batches were loaded."""
        best_jobs, best_counts = best_batches(self.batch_list)
        return make_solution(self.problem, self.order[best_jobs], best_counts)
