"""The operations with which one thread makes the parents and children of a shop, for the annealing driver."""

import numpy as np

from pbs.algorithms.annealing.budget import partial_deadline
from pbs.algorithms.annealing.population import draw_time_window
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.slot_annealer import SlotAnnealer
from pbs.core.solution import Solution, starts_of


class ShopOperators:
    """The ``Operators`` for a shop. Each cooling anneals a list of slots, and then the machine sequences."""

    def __init__(self, params: Params, sequence_annealer: SequenceAnnealer, start: Solution) -> None:
        self.search = sequence_annealer.search
        self.params = params
        self.start = start
        self.sequence_annealer = sequence_annealer
        self.slot_annealer = SlotAnnealer(self.search, params, sequence_annealer, start)

    def parent(self, number: int, deadline: float) -> Solution:
        """Make a schedule by a whole cooling from the starting solution."""
        slots, _ = self.slot_annealer.slots_of(self.start)
        return self._cool(slots, self.params.slot_hot, deadline)

    def child(self, better: Solution, other: Solution, deadline: float) -> Solution:
        """Make a schedule by crossover: the slots of ``better``, with those of ``other`` in a random time interval.

        The slots before the interval keep their machines. After it the machines are in another state, so the slots
        choose again.
        """
        begin, end = self._draw_interval(better)
        assigned_slots, better_starts = self.slot_annealer.slots_of(better, keep_machines=True)
        unassigned_slots, _ = self.slot_annealer.slots_of(better)
        other_slots, other_starts = self.slot_annealer.slots_of(other)
        head = assigned_slots[better_starts < begin]
        middle = other_slots[(other_starts >= begin) & (other_starts < end)]
        tail = unassigned_slots[better_starts >= end]

        other_job_starts = starts_of(other)
        is_from_other = (other_job_starts >= begin) & (other_job_starts < end)
        job_starts = np.where(is_from_other, other_job_starts, starts_of(better))
        return self._cool(np.concatenate((head, middle, tail)), self.params.child_hot, deadline, job_starts)

    def polish(self, solution: Solution, deadline: float) -> Solution:
        """Improve a schedule by phase 2 alone."""
        return self.sequence_annealer.anneal(solution, deadline)

    def fit_to(self, solution: Solution) -> None:
        """Adapt the temperatures of both phases to a schedule."""
        self.sequence_annealer.fit_to(solution)

    def _draw_interval(self, solution: Solution) -> tuple[float, float]:
        """Return a random time interval for a crossover. Unlike in ``slots``, a schedule may begin long after 0."""
        first_start = solution.start.min()
        from_time_zero = solution._replace(start=solution.start - first_start)
        begin, end = draw_time_window(self.search.random, from_time_zero)
        return first_start + begin, first_start + end

    def _cool(self, slots: np.ndarray, hot: float, deadline: float, job_starts: np.ndarray | None = None) -> Solution:
        """Run both phases from a list of slots."""
        slot_deadline = partial_deadline(self.search, self.params.slot_share, deadline)
        solution = self.slot_annealer.anneal(slots, hot, slot_deadline, job_starts)
        # Where jobs differ in size, duration or constraints, the fill rule leaves more for phase 2 to improve.
        rules = self.slot_annealer.rules
        reheat = rules.has_job_rules or not rules.fill.uniform
        return self.sequence_annealer.anneal(solution, deadline, reheat=reheat)
