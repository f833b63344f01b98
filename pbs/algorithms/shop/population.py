"""How ``shop`` spends its budget: on a population where delay is most of the cost, and else on coolings of lines."""

import numpy as np

from pbs.algorithms.shop.annealer import LineAnnealer
from pbs.algorithms.shop.params import Params
from pbs.algorithms.shop.relaxation import is_nearly_plain, plain_schedules
from pbs.algorithms.shop.slot_annealer import SlotAnnealer
from pbs.algorithms.slots.annealer import starts_of
from pbs.algorithms.slots.budget import count_coolings, part_way, relative_effort, seconds_a_job
from pbs.algorithms.slots.params import Params as SlotParams
from pbs.algorithms.slots.population import Population, draw_stretch
from pbs.core.slots.tables import MAX_JOBS
from pbs.core.solution import Solution, standing
from pbs.search.search import Search

# Shares of the budget: for slots on a nearly plain shop, for fitting its schedules to the shop, and else for parents.
_PLAIN_SHARE, _FITTING_SHARE, _PARENTS_SHARE = 0.45, 0.1, 0.35
# With less time, a long list of slots does not settle, and the lines alone do better.
_LEAST_EFFORT, _LEAST_EFFORT_IF_UNEQUAL, _FEW_JOBS = 0.7, 2.0, 300

# Tuned on the oven instances: 100 jobs at 3 ms a job get two coolings. Further time goes equally into more and longer.
_TUNED_JOBS, _TUNED_SECONDS_A_JOB, _TUNED_COOLINGS = 100, 0.003, 2
_MAX_COOLINGS = 100
# The best of several has had little time for its lesser terms, so it goes through the colder part once more.
_POLISH_SHARE, _POLISH_FROM = 0.25, 0.35


def evolve(search: Search, params: Params, start: Solution) -> None:
    lines = LineAnnealer(search, params)
    if lines.is_about_delay and params.slot_share and _slots_pay(search):
        _Breeder(search, params, lines, start).run()
    elif lines.is_about_delay and is_nearly_plain(search.instance):
        found = plain_schedules(search, lines.machines_at_work(start), _PLAIN_SHARE)
        search.offer(lines.anneal(min(start, *found, key=standing), 1.0))
    else:
        _cool_lines(search, params, lines, start)


def _slots_pay(search: Search) -> bool:
    """The fill rule knows too little of which job should wait for which machine or length, so it loses there."""
    jobs, rules = len(search.instance), set(search.instance.rules)
    if jobs > MAX_JOBS or rules & {"eligible_machines", "max_processing_time"}:
        return False
    least_effort = _LEAST_EFFORT_IF_UNEQUAL if rules & {"speed", "capacity"} else _LEAST_EFFORT
    return jobs <= _FEW_JOBS or relative_effort(search) >= least_effort


def _cool_lines(search: Search, params: Params, lines: LineAnnealer, start: Solution) -> None:
    if start is search.initial:  # a whole cooling would forget the user's schedule
        search.offer(lines.anneal(start, _POLISH_SHARE, _POLISH_FROM))
    effort = seconds_a_job(search) / _TUNED_SECONDS_A_JOB * _TUNED_JOBS / len(search.instance)
    coolings = min(max(1, round(params.coolings * _TUNED_COOLINGS * effort**0.5)), _MAX_COOLINGS)
    deadline = 1.0 if coolings == 1 else 1 - _POLISH_SHARE
    best = search.best or start
    for left in range(coolings, 0, -1):
        cooled = lines.anneal(best if best.excess else start, part_way(search, 1 / left, deadline), reheat=True)
        search.offer(cooled)
        best = min(best, cooled, key=standing)
        if not search.running():
            return
    search.offer(lines.anneal(best, 1.0, _POLISH_FROM))


class _Breeder:
    """Parents and children, as in ``slots``."""

    def __init__(self, search: Search, params: Params, lines: LineAnnealer, start: Solution) -> None:
        self.search, self.params, self.lines, self.start = search, params, lines, start
        self.slots = SlotAnnealer(search, params, lines, start)
        self.coolings = count_coolings(search, SlotParams(parents=params.parents, children=params.children))
        self.population = Population(self.coolings.parents)

    def run(self) -> None:
        search = self.search
        parents, children = self.coolings
        if self.start is search.initial:  # phase 1 would forget the batches of the user's schedule
            self._admit(self.lines.anneal(self.start, _PARENTS_SHARE / parents), [])
        if is_nearly_plain(search.instance):
            self._adopt_plain_parents()
        else:
            self._make_parents(_PARENTS_SHARE if children else 1.0)
        for left in range(max(1, children), 0, -1):
            if not search.running():
                return
            self._make_child(part_way(search, 1 / left, 1.0))

    def _admit(self, solution: Solution, rivals: list[Solution]) -> None:
        self.search.offer(solution)
        self.population.admit(solution, rivals)

    def _cooled(self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Solution:
        filled = self.slots.anneal(slots, hot, part_way(self.search, self.params.slot_share, deadline), starts)
        return self.lines.anneal(
            filled, deadline, reheat=self.slots.rules.has_job_rules or not self.slots.rules.fill.uniform
        )

    def _adopt_plain_parents(self) -> None:
        found = plain_schedules(self.search, self.slots.rules.fill.machines, _PLAIN_SHARE)[: self.population.size]
        deadline = self.search.progress() + _FITTING_SHARE
        for done, solution in enumerate(found):
            fitted = self.lines.anneal(solution, part_way(self.search, 1 / (len(found) - done), deadline))
            self._admit(fitted, self.population.members[-1:])

    def _make_parents(self, deadline: float) -> None:
        slots = self.slots.slots_of(self.start)[0]
        for left in range(self.population.size, 0, -1):
            parent = self._cooled(slots, self.params.slot_hot, part_way(self.search, 1 / left, deadline))
            self._admit(parent, self.population.members[-1:])
            if not self.search.running():
                return

    def _make_child(self, deadline: float) -> None:
        """Slots keep their machines up to the stretch. After it the machines are in another state, and choose anew."""
        outer, inner = self.population.draw_parents(self.search.random)
        first = outer.start.min()
        begin, end = (
            first + time for time in draw_stretch(self.search.random, outer._replace(start=outer.start - first))
        )
        named, outer_at = self.slots.slots_of(outer, named=True)
        unnamed = self.slots.slots_of(outer)[0]
        middle, inner_at = self.slots.slots_of(inner)
        pieces = (named[outer_at < begin], middle[(inner_at >= begin) & (inner_at < end)], unnamed[outer_at >= end])
        inner_starts = starts_of(inner)
        starts = np.where((inner_starts >= begin) & (inner_starts < end), inner_starts, starts_of(outer))
        self._admit(self._cooled(np.concatenate(pieces), self.params.child_hot, deadline, starts), [outer, inner])
