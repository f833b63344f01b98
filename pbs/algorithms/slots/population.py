"""Good schedules go wrong in different stretches of time, so many short coolings are made and then crossed."""

from collections.abc import Callable

import numpy as np

from pbs.algorithms.search import Search
from pbs.algorithms.slots.annealer import Annealer, part_way, seconds_a_job, slots_of, starts_of
from pbs.algorithms.slots.descents import Descents
from pbs.algorithms.slots.params import Params
from pbs.core.layout import Layout, in_start_order
from pbs.core.problem import Problem

_MOST_PARENTS = 200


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


def evolve(
    search: Search, params: Params, start: Layout, founder: Callable[[], np.ndarray] | None = None
) -> list[Layout]:
    """Returns the last population. Parents begin as the slots of ``start``, or those that ``founder`` draws."""
    problem, random, annealer = search.problem, search.random, Annealer(search, params, search.problem)
    params, descents = annealer.params, Descents(search, params.descent_share if annealer.mixed else 0.0)
    plenty = seconds_a_job(search) / 0.001 / max(1, len(problem.job) / 300) ** 2  # longer lists need longer coolings
    parents = min(max(1, round(params.parents * plenty**0.35)), _MOST_PARENTS)
    children = int(params.children * plenty**0.55) if parents > 1 else 0
    population = Population(parents)

    def admit(layout: Layout, rivals: list[Layout]) -> None:
        search.offer(layout)
        population.admit(layout, rivals)

    def cooled(slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Layout:
        annealed = annealer.develop(slots, hot, part_way(search, 1 - descents.share, deadline), starts)
        return descents.improve(annealed, deadline)

    for number in range(parents):
        deadline = part_way(search, 1 / (parents - number), params.founding if children else 1.0)
        if number == 0 and search.best is search.initial:
            admit(annealer.polish(start.jobs, np.diff(start.first), deadline), [])
        elif number % 2 and descents.share:
            admit(descents.from_scratch(deadline), [])
        else:
            admit(cooled(founder() if founder else slots_of(problem, start), params.slot_hot, deadline), [])
        if not search.running():
            break
    for left in range(children, 0, -1):
        for migrant in search.migrants(population.best):
            admit(in_start_order(problem, migrant), population.members[-1:])
        if not search.running():
            break
        members = population.members
        better, other = sorted(random.sample(members, 2) if len(members) > 1 else members * 2, key=lambda m: m.cost)
        span = better.start.max()
        begin = span * (random.random() - 0.2)
        slots, starts = cross(problem, better, other, begin, begin + span * random.uniform(0.15, 0.45))
        admit(cooled(slots, params.child_hot, part_way(search, 1 / left, 1.0), starts), [better, other])
    return population.members
