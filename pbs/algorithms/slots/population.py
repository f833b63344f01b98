"""Good schedules go wrong in different stretches of time, so many short coolings are made and then crossed."""

import numpy as np

from pbs.algorithms.search import Search
from pbs.algorithms.slots.annealer import Annealer, seconds_a_job, slots_of, starts_of
from pbs.algorithms.slots.params import Params
from pbs.core.layout import Layout, in_start_order
from pbs.core.problem import Problem


class Population:
    """No two members cost the same."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.members: list[Layout] = []

    def best(self, count: int) -> list[Layout]:
        return self.members[:count]

    def admit(self, layout: Layout, rivals: list[Layout]) -> None:
        """Once the population is full, a newcomer replaces the first of ``rivals`` that it beats."""
        if any(abs(member.cost - layout.cost) <= 1e-9 * layout.cost for member in self.members):
            return
        if len(self.members) >= self.size:
            beaten = next((rival for rival in rivals if layout.cost < rival.cost), None)
            if beaten is None:
                return
            self.members = [member for member in self.members if member is not beaten]
        self.members = sorted([*self.members, layout], key=lambda member: member.cost)


def cross(problem: Problem, outer: Layout, inner: Layout, begin: float, end: float) -> tuple[np.ndarray, np.ndarray]:
    """The slots of ``inner`` from ``begin`` to ``end``, and of ``outer`` elsewhere; and each job's inherited start."""
    slots, starts = slots_of(problem, outer), starts_of(inner)
    middle = slots_of(problem, inner)[(inner.start >= begin) & (inner.start < end)]
    child = np.concatenate((slots[outer.start < begin], middle, slots[outer.start >= end]), dtype=slots.dtype)
    return child, np.where((starts >= begin) & (starts < end), starts, starts_of(outer))


def evolve(search: Search, params: Params, start: Layout) -> None:
    problem, random, annealer = search.problem, search.random, Annealer(search, params, search.problem)
    plenty = seconds_a_job(search) / 0.001 / max(1, len(problem.job) / 300) ** 2  # larger lists need longer coolings
    parents = max(1, round(params.parents * plenty**params.parents_power))
    children = int(params.children * plenty**params.children_power) if parents > 1 else 0
    population = Population(parents)

    def deadline(end: float, coolings_left: int) -> float:
        return search.progress() + (end - search.progress()) / coolings_left

    def admit(layout: Layout, rivals: list[Layout]) -> None:
        search.offer(layout)
        population.admit(layout, rivals)

    for left in range(parents, 0, -1):
        end = deadline(params.founding if children else 1.0, left)
        if search.initial and left == parents and search.initial.cost <= search.cost:
            admit(annealer.polish(start.jobs, np.diff(start.first), end), [])
        else:
            admit(annealer.develop(slots_of(problem, start), params.slot_hot, end), [])
        if not search.running():
            return
    for left in range(children, 0, -1):
        for migrant in search.migrants(population.best):
            admit(in_start_order(problem, migrant), population.members[-1:])
        members = population.members
        better, other = sorted(random.sample(members, 2) if len(members) > 1 else members * 2, key=lambda m: m.cost)
        span = better.start.max()
        begin = span * (random.random() - 0.2)
        slots, starts = cross(problem, better, other, begin, begin + span * random.uniform(0.15, params.wmax))
        child = annealer.develop(slots, params.child_hot, deadline(1.0, left), starts)
        rivals = [better, other]
        if params.near:
            own = starts_of(child)
            d = [np.abs(own - starts_of(r)).sum() for r in rivals]
            rivals = [rivals[int(d[1] < d[0])]] if params.near == 1 else [other]
        admit(child, rivals)
        if not search.running():
            return
