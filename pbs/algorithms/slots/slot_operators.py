"""How one thread of ``slots`` makes a parent, makes a child, and polishes a schedule.

Where sizes or processing times differ, or some jobs are very heavy, some of the time goes to iterated local search
(ILS). Its splits and descents find schedules that annealing misses.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pbs.algorithms.annealing.budget import partial_deadline
from pbs.algorithms.annealing.population import draw_time_window
from pbs.algorithms.annealing.soft_weights import has_very_heavy_jobs
from pbs.algorithms.ils.local_search import LocalSearch, LocalSearchParams
from pbs.algorithms.slots.annealer import Annealer
from pbs.algorithms.slots.slot_params import Params
from pbs.algorithms.slots.soft_annealer import SoftAnnealer
from pbs.core.sequences.state import decode_solution
from pbs.core.solution import Solution, in_start_order
from pbs.search.search import Search

DrawSlots = Callable[[], np.ndarray]  # returns the slots from which a parent begins

_MAX_JOBS_FOR_ILS = 1000  # With more jobs, a single descent takes longer than a whole polish.
_HEAVY_JOBS_POLISH_ILS_FACTOR = 0.8  # With very heavy jobs, a preset's ``polish_ils_factor`` is at least this.
_ILS_PARENT_PERIOD = 2  # Where every cooling includes ILS, one parent in this many comes from ILS alone.
_HOT_PARENT_PERIOD = 3  # One parent in this many begins hot enough to move even the heaviest late job.


class SlotOperators:
    """The ``Operators`` of slot annealing, which ``Evolution`` calls."""

    def __init__(self, search: Search, params: Params, start: Solution, draw_slots: DrawSlots | None) -> None:
        self.search = search
        self.start = start
        self.draw_slots = draw_slots
        is_soft = has_very_heavy_jobs(search.problem.job["weight"])
        self.annealer = (
            SoftAnnealer(search, params, start) if is_soft else Annealer(search, params, search.problem, start)
        )
        self.params = self.annealer.params
        self.preset = self.annealer.preset
        ils_share = params.descent_share if len(search.instance) <= _MAX_JOBS_FOR_ILS else 0.0
        self._cooling_ils_share = ils_share * self.preset.cooling_ils_factor
        polish_ils_factor = self.preset.polish_ils_factor
        if is_soft:
            polish_ils_factor = max(polish_ils_factor, _HEAVY_JOBS_POLISH_ILS_FACTOR)
        self._polish_ils_share = ils_share * polish_ils_factor
        self._refit_below = self.annealer.scale.refit_threshold(start.cost)

    def fit_to(self, solution: Solution) -> None:
        """Fit the temperatures to a schedule, if it is much better than the one to which they were last fitted."""
        if solution.cost < self._refit_below:
            self.annealer.fit_to(solution)
            self._refit_below = self.annealer.scale.refit_threshold(solution.cost)

    def parent(self, number: int, deadline: float) -> Solution:
        """Make a parent, usually by annealing the slots of the starting solution or those from ``draw_slots``."""
        annealer = self.annealer
        if number == 0 and self.search.best is self.search.initial:
            # The starting solution is the user's plan, and phase 1 would discard its batches.
            return annealer.run_batch_phase(self.start, 1.0, deadline)

        if self._cooling_ils_share and _is_last_of_period(number, _ILS_PARENT_PERIOD):
            thres, kappa = self._local_search.draw_twd_settings()
            return self._improve_by_ils(self.search.construct(thres, kappa), deadline)

        heat = 1.0
        if _is_last_of_period(number, _HOT_PARENT_PERIOD):
            heat = annealer.scale.highest / annealer.scale.high
        if self.draw_slots:
            slots = self.draw_slots()
        else:
            slots, _ = annealer.slots_of(self.start)
        return self._cool(slots, heat * self.params.slot_hot, deadline)

    def child(self, better: Solution, other: Solution, deadline: float) -> Solution:
        """Anneal the slots of ``better``, with those in a random time window replaced by the slots of ``other``."""
        begin, end = draw_time_window(self.search.random, better)
        slots, starts = self.annealer.crossover(better, other, begin, end)
        return self._cool(slots, self.params.child_hot, deadline, starts)

    def polish(self, solution: Solution, deadline: float) -> Solution:
        """Improve a schedule by a long phase 2, which keeps the details that phase 1 would discard."""
        annealing_deadline = partial_deadline(self.search, 1 - self._polish_ils_share, deadline)
        annealed = self.annealer.run_batch_phase(solution, self.preset.polish_heat, annealing_deadline)
        if self._polish_ils_share:
            return self._improve_by_ils(annealed, deadline)
        return annealed

    def _cool(self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Solution:
        """Run both phases, followed by ILS if it has a share of the cooling."""
        annealing_deadline = partial_deadline(self.search, 1 - self._cooling_ils_share, deadline)
        annealed = self.annealer.run_both_phases(slots, hot, annealing_deadline, starts)
        if self._cooling_ils_share:
            return self._improve_by_ils(annealed, deadline)
        return annealed

    @cached_property
    def _local_search(self) -> LocalSearch:
        return LocalSearch(self.search, LocalSearchParams())

    def _improve_by_ils(self, solution: Solution, deadline: float) -> Solution:
        """Run ILS from a schedule until the deadline, and return the best schedule found."""
        search = self.search
        best = self._local_search.encoded(solution)
        while search.progress() < deadline and search.running():
            candidate = self._local_search.step(best)
            if candidate.cost <= best.cost:
                best = candidate
        return in_start_order(search.problem, decode_solution(search.problem, best.encoding))


def _is_last_of_period(number: int, period: int) -> bool:
    """Return whether a parent is the last of a group of ``period`` parents, which are numbered from 0."""
    return number % period == period - 1
