"""One cooling: phase 1 over slots, then phase 2 over batches."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pbs.algorithms.search import Search
from pbs.algorithms.slots_params import Params
from pbs.core.layout import Layout, lay_out
from pbs.core.problem import Problem
from pbs.core.slots.batch_list import best_of, new_batch_list, start_from
from pbs.core.slots.batch_phase import anneal_batches
from pbs.core.slots.cooling import Cutoff
from pbs.core.slots.decoder import SLOT
from pbs.core.slots.slot_list import decode, new_slot_list
from pbs.core.slots.slot_phase import anneal_slots
from pbs.core.slots.tables import make_tables, set_keys

ALWAYS = (-math.inf, math.inf)
_TEMPERATURES = 12  # steps in a phase, at least
_CHUNK_SECONDS = 0.002


def slots_of(problem: Problem, layout: Layout) -> np.ndarray:
    """A slot for each batch, at its start."""
    slots = np.empty(len(layout.start), SLOT)
    slots["family"] = problem.job["family"][layout.jobs[layout.first[:-1]]]
    slots["wait"] = layout.start
    slots["longest"] = np.maximum.reduceat(problem.job["duration"][layout.jobs], layout.first[:-1])
    return slots


class Annealer:
    """Anneals schedules of one problem, on the budget of a search. A deadline is a value of ``search.progress()``."""

    def __init__(self, search: Search, params: Params, problem: Problem, tail_price: float = 0.0) -> None:
        self.search, self.params, self.problem = search, params, problem
        self.tables, self.order = make_tables(problem, tail_price)
        self.number = np.argsort(self.order).astype(np.int32)
        self.slot_list = new_slot_list(self.tables, problem.free)
        self.batch_list = new_batch_list(self.tables, problem.free)
        self.generator = np.random.default_rng(search.random.getrandbits(64))
        unit, reach = self.tables.unit, max(4, round(params.reach * len(problem.free)))
        cutoff = Cutoff(params.s_earlier, params.s_later, params.s_margin * unit, params.s_owed * unit)
        self._slot_rounds = partial(anneal_slots, self.tables, self.slot_list, search.rng, cutoff, reach)
        cutoff = Cutoff(params.b_earlier, params.b_later, params.b_margin * unit, 0.0)
        self._batch_rounds = partial(anneal_batches, self.tables, self.batch_list, search.rng, cutoff, reach)

    def develop(self, slots: np.ndarray, hot: float, deadline: float, window=ALWAYS, window2=ALWAYS, bias=None) -> Layout:
        """Put a list of slots through both phases."""
        params, state, begin = self.params, self.slot_list, self.search.progress()
        look_ahead = params.look_ahead * math.exp(self.search.random.gauss(0, params.look_spread))
        set_keys(self.tables, look_ahead, self.generator.normal(0, params.noise, len(self.order)))
        if bias is not None:
            bias(self)
        decode(self.tables, state, slots)
        self._cool(self._slot_rounds, window, hot, params.slot_cold, begin + params.slot_share * (deadline - begin))
        jobs, sizes = decode(self.tables, state, state.best[: state.status["best_length"][0]])
        return self.polish(self.order[jobs], sizes, params.batch_hot, deadline, window2)

    def polish(self, jobs: np.ndarray, sizes: np.ndarray, hot: float, deadline: float, window=ALWAYS) -> Layout:
        """Put batches through phase 2."""
        start_from(self.tables, self.batch_list, self.number[jobs], sizes.astype(np.int64))
        self._cool(self._batch_rounds, window, hot, self.params.batch_cold, deadline)
        jobs, sizes = best_of(self.batch_list)
        return lay_out(self.problem, self.order[jobs], sizes)

    def _cool(
        self, anneal: Callable[..., None], window: tuple[float, float], hot: float, cold: float, deadline: float
    ) -> None:
        search = self.search
        begin = now = search.progress()
        rounds = 1
        while now < deadline and search.running():
            temperature = hot * (cold / hot) ** ((now - begin) / (deadline - begin))
            anneal(window, temperature * self.tables.unit, rounds)
            search.iterations += rounds
            before, now = now, search.progress()
            if search.max_iterations < math.inf:
                rounds = 1  # longer calls would have to be sized by the clock, and the run would not repeat
            else:
                span = min((deadline - begin) / _TEMPERATURES, deadline - now, _CHUNK_SECONDS / search.time_limit)
                rounds = max(1, min(4 * rounds, int(rounds * span / max(now - before, 1e-12))))
