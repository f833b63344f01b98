"""A population for shops whose cost depends mostly on how the jobs are packed into batches.

Independent coolings tend to end in the same deep local optimum, or each to pack another part of the jobs well. So the
parents begin at different temperatures, and the children combine their batches. The population shrinks as it ages.
"""

from collections.abc import Callable, Sequence
from functools import partial

from pbs.algorithms.annealing.budget import partial_deadline
from pbs.algorithms.shop.partition_crossover import partition_crossover
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.core.solution import Solution, rank_of
from pbs.search.team import Team

# These constants are tuned on the oven instances.
_MIN_COOLINGS = 3  # A budget that allows fewer independent coolings is too short to divide further.
_PARENTS_PER_COOLING = 2  # The parents that are made in place of one independent cooling.
_CHILDREN_PER_COOLING = 6
_PARENTS_SHARE = 0.5  # The parents' share of the budget before the polish.
_CHILDREN_END = 0.92  # The progress from which the best schedule is polished.
_MAX_PARENT_HEAT = 3.0  # The largest factor on a parent's first temperatures.
_CHILD_FIRST_SHARES = (0.2, 0.8)  # A child skips a share of the temperatures between these two.
_POLISH_FIRST_SHARE = 0.35
_MIN_MEMBERS = 2


def suits_packing_population(annealer: SequenceAnnealer, coolings: int) -> bool:
    """Return whether the population is expected to beat this many independent coolings."""
    return annealer.shop.run_time_rate > 0 and not annealer.delay_dominates and coolings >= _MIN_COOLINGS


def evolve_packings(team: Team, annealers: list[SequenceAnnealer], start: Solution, steps: int) -> None:
    """Use the rest of the budget, which would allow ``steps`` independent coolings on each thread."""
    search = team.searches[0]
    population = _PackingPopulation(team, annealers, start)
    population.add_parents(_PARENTS_PER_COOLING * steps, partial_deadline(search, _PARENTS_SHARE, _CHILDREN_END))
    population.add_children(_CHILDREN_PER_COOLING * steps, _CHILDREN_END)
    population.polish_best()


class _PackingPopulation:
    """The members, and the stages that improve them. In each step of a stage, every thread runs one cooling."""

    def __init__(self, team: Team, annealers: list[SequenceAnnealer], start: Solution) -> None:
        self.team = team
        self.search = team.searches[0]
        self.annealers = annealers
        self.start = start
        self.best = self.search.best or start
        self.members: list[Solution] = []

    def add_parents(self, steps: int, deadline: float) -> None:
        for steps_left in range(steps, 0, -1):
            # Until a schedule is feasible, each cooling continues from the least infeasible one.
            restart = self.best if self.best.violation else self.start
            until = partial_deadline(self.search, 1 / steps_left, deadline)
            tasks = []
            for annealer in self.annealers:
                heat = _MAX_PARENT_HEAT ** self.search.random.random()
                tasks.append(partial(annealer.anneal, restart, until, reheat=True, heat=heat))
            self.members += self._run(tasks)
            if not self.search.running():
                return

    def add_children(self, steps: int, deadline: float) -> None:
        """Cross random pairs of members. A child replaces the member that it is based on, unless it is worse."""
        random = self.search.random
        parents = len(self.members)
        for steps_left in range(steps, 0, -1):
            if not self.search.running():
                return
            size = max(_MIN_MEMBERS, round(parents * steps_left / steps))
            self.members = sorted(self.members, key=rank_of)[:size]
            until = partial_deadline(self.search, 1 / steps_left, deadline)
            bases = []
            tasks = []
            for annealer in self.annealers:
                base, donor = random.sample(range(len(self.members)), 2)
                crossed = partition_crossover(self.search.shop, self.members[base], self.members[donor], random)
                first_share = random.uniform(*_CHILD_FIRST_SHARES)
                bases.append(base)
                tasks.append(partial(annealer.anneal, crossed, until, first_share, reheat=True))
            for base, child in zip(bases, self._run(tasks), strict=True):
                self.members[base] = min(child, self.members[base], key=rank_of)

    def polish_best(self) -> None:
        if self.search.running():
            self._run([partial(annealer.anneal, self.best, 1.0, _POLISH_FIRST_SHARE) for annealer in self.annealers])

    def _run(self, tasks: Sequence[Callable[[], Solution]]) -> list[Solution]:
        """Run one cooling on each thread, offer the best result to the search, and return all results."""
        for annealer in self.annealers:
            annealer.fit_to(self.best)
        results = self.team.step(tasks)
        best_result = min(results, key=rank_of)
        self.search.offer(best_result)
        self.best = min(self.best, best_result, key=rank_of)
        return results
