"""Good schedules go wrong in different stretches of time, so many short coolings are made and then crossed."""

from collections.abc import Callable
from random import Random

import numpy as np

from pbs.algorithms.slots.annealer import Annealer, slots_of, starts_of
from pbs.algorithms.slots.budget import count_coolings, part_way
from pbs.algorithms.slots.descents import Descents
from pbs.algorithms.slots.params import Params
from pbs.core.problem import Problem
from pbs.core.solution import Solution, in_start_order, standing
from pbs.search.search import Search

# The stretch that a child takes from its second parent, in shares of the schedule's length. It may begin before time 0,
# or the first batches would hardly ever be in it.
_SHORTEST_STRETCH, _LONGEST_STRETCH = 0.15, 0.45
_EARLIEST_STRETCH = -0.2


class Population:
    """The members are sorted by cost, and no two cost the same."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.members: list[Solution] = []

    def best(self, count: int) -> list[Solution]:
        return self.members[:count]

    def admit(self, newcomer: Solution, rivals: list[Solution]) -> None:
        """Once the population is full, a newcomer replaces the first of ``rivals`` that it beats."""
        if any(abs(member.cost - newcomer.cost) <= 1e-9 * newcomer.cost for member in self.members):
            return
        if len(self.members) >= self.size:
            beaten = next((rival for rival in rivals if standing(newcomer) < standing(rival)), None)
            if beaten is None:
                return
            self.members = [member for member in self.members if member is not beaten]
        self.members = sorted([*self.members, newcomer], key=standing)

    def draw_parents(self, random: Random) -> list[Solution]:
        """Two members, the better one first; or the only one twice."""
        if len(self.members) == 1:
            return self.members * 2
        return sorted(random.sample(self.members, 2), key=standing)


def draw_stretch(random: Random, solution: Solution) -> tuple[float, float]:
    length = solution.start.max()
    begin = length * (random.random() + _EARLIEST_STRETCH)
    return begin, begin + length * random.uniform(_SHORTEST_STRETCH, _LONGEST_STRETCH)


def cross(
    problem: Problem, outer: Solution, inner: Solution, begin: float, end: float
) -> tuple[np.ndarray, np.ndarray]:
    """The slots of ``inner`` from ``begin`` to ``end``, and of ``outer`` elsewhere; and each job's inherited start."""
    outer_slots = slots_of(problem, outer)
    middle = slots_of(problem, inner)[(inner.start >= begin) & (inner.start < end)]
    slots = np.concatenate(
        (outer_slots[outer.start < begin], middle, outer_slots[outer.start >= end]), dtype=middle.dtype
    )
    inner_starts = starts_of(inner)
    in_stretch = (inner_starts >= begin) & (inner_starts < end)
    return slots, np.where(in_stretch, inner_starts, starts_of(outer))


def evolve(
    search: Search, params: Params, start: Solution, draw_slots: Callable[[], np.ndarray] | None = None
) -> list[Solution]:
    """Returns the last population. Parents begin as the slots of ``start``, or as those from ``draw_slots``."""
    problem = search.problem
    annealer = Annealer(search, params, problem)
    params = annealer.params
    descents = Descents(search, params.descent_share if annealer.mixed else 0.0)
    parents, children = count_coolings(search, params)
    population = Population(parents)

    def admit(solution: Solution, rivals: list[Solution]) -> None:
        search.offer(solution)
        population.admit(solution, rivals)

    def cooled(slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Solution:
        annealed = annealer.both_phases(slots, hot, part_way(search, 1 - descents.share, deadline), starts)
        return descents.improve(annealed, deadline)

    parents_deadline = params.founding if children else 1.0
    for number in range(parents):
        deadline = part_way(search, 1 / (parents - number), parents_deadline)
        if number == 0 and search.best is search.initial:  # phase 1 would forget the batches of the user's schedule
            parent = annealer.phase_2(start.jobs, np.diff(start.first), deadline)
        elif number % 2 and descents.share:
            parent = descents.from_scratch(deadline)
        else:
            parent = cooled(draw_slots() if draw_slots else slots_of(problem, start), params.slot_hot, deadline)
        admit(parent, rivals=[])
        if not search.running():
            break

    for children_left in range(children, 0, -1):
        for migrant in search.migrants(population.best):
            admit(in_start_order(problem, migrant), rivals=population.members[-1:])
        if not search.running():
            break
        better, other = population.draw_parents(search.random)
        slots, starts = cross(problem, better, other, *draw_stretch(search.random, better))
        child = cooled(slots, params.child_hot, part_way(search, 1 / children_left, 1.0), starts)
        admit(child, rivals=[better, other])
    return population.members
