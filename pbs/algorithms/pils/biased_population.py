"""The population of PILS. Its biased fitness ranks individuals by both cost and diversity (section 4.2.3)."""

from dataclasses import dataclass, field
from random import Random

import numpy as np

from pbs.algorithms.ils.local_search import EncodedSolution, TwdSettings
from pbs.core.sequences.distance import batch_labels, distance

_TOURNAMENT_SIZE = 2  # Parents are selected by binary tournament.


@dataclass(eq=False)
class Individual:
    """A member of the population."""

    solution: EncodedSolution
    twd_settings: TwdSettings  # the settings that built its first ancestor
    labels: np.ndarray  # its batch_labels, from which distances are computed
    distances: dict["Individual", int] = field(default_factory=dict)  # its distance to each other member


class BiasedPopulation:
    """A set of individuals that keeps their pairwise distances up to date."""

    def __init__(self, job_count: int, mu_elite: int, mu_close: int) -> None:
        self.job_count = job_count
        self.mu_elite = mu_elite
        self.mu_close = mu_close
        self.members: list[Individual] = []

    def __len__(self) -> int:
        return len(self.members)

    def add(self, solution: EncodedSolution, twd_settings: TwdSettings) -> None:
        """Add a solution, even if the population already contains an equal one."""
        newcomer = Individual(solution, twd_settings, batch_labels(solution.encoding, self.job_count))
        for member in self.members:
            member_distance = distance(newcomer.labels, member.labels)
            newcomer.distances[member] = member_distance
            member.distances[newcomer] = member_distance
        self.members.append(newcomer)

    def diversity(self, member: Individual) -> float:
        """Return a member's mean distance to its ``mu_close`` nearest others (equation 4.3)."""
        nearest = sorted(member.distances.values())[: self.mu_close]
        return sum(nearest) / max(len(nearest), 1)

    def fitness(self) -> dict[Individual, float]:
        """Return each member's biased fitness (equation 4.4), in order of increasing cost. Lower values are fitter."""
        by_cost = sorted(self.members, key=lambda member: member.solution.cost)
        by_diversity = sorted(by_cost, key=self.diversity, reverse=True)
        diversity_weight = max(0.0, 1 - self.mu_elite / len(self))
        fitness = {member: float(cost_rank) for cost_rank, member in enumerate(by_cost, 1)}
        for diversity_rank, member in enumerate(by_diversity, 1):
            fitness[member] += diversity_weight * diversity_rank
        return fitness

    def fittest(self, count: int) -> list[Individual]:
        """Return the ``count`` fittest members, best first. Ties go to the lower cost."""
        fitness = self.fitness()
        return sorted(fitness, key=fitness.__getitem__)[:count]

    def select_parent(self, random: Random) -> Individual:
        """Return the fitter of two random members."""
        contestants = random.sample(self.members, min(_TOURNAMENT_SIZE, len(self)))
        fitness = self.fitness()
        return min(contestants, key=fitness.__getitem__)

    def shrink(self, size: int) -> None:
        """Remove the least fit members until ``size`` remain, recomputing the fitness after each removal."""
        while len(self) > size:
            least_fit = self.fittest(len(self))[-1]
            self.members.remove(least_fit)
            for member in self.members:
                del member.distances[least_fit]
