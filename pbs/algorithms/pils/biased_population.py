"""The population of PILS, ranked by cost and by contribution to diversity (section 4.2.3)."""

from dataclasses import dataclass, field
from random import Random

import numpy as np

from pbs.algorithms.ils.local_search import Encoded
from pbs.core.sequences.distance import batch_labels, distance


@dataclass(eq=False)
class Individual:
    solution: Encoded
    twd_settings: tuple[int, float]  # thres and kappa of its first ancestor
    labels: np.ndarray
    distances: dict["Individual", int] = field(default_factory=dict)


class BiasedPopulation:
    def __init__(self, jobs: int, elite: int, close: int) -> None:
        self.jobs, self.elite, self.close = jobs, elite, close
        self.members: list[Individual] = []

    def __len__(self) -> int:
        return len(self.members)

    def add(self, solution: Encoded, twd_settings: tuple[int, float]) -> None:
        new = Individual(solution, twd_settings, batch_labels(solution.encoding, self.jobs))
        for member in self.members:
            new.distances[member] = member.distances[new] = distance(new.labels, member.labels)
        self.members.append(new)

    def diversity(self, member: Individual) -> float:
        """Equation 4.3: the mean distance to the closest others."""
        closest = sorted(member.distances.values())[: self.close]
        return sum(closest) / max(len(closest), 1)

    def fitness(self) -> dict[Individual, float]:
        """Equation 4.4, for the members from cheapest to dearest. Lower is fitter."""
        by_cost = sorted(self.members, key=lambda member: member.solution.cost)
        fitness = {member: float(rank) for rank, member in enumerate(by_cost, 1)}
        share = max(0.0, 1 - self.elite / len(self))
        for rank, member in enumerate(sorted(by_cost, key=self.diversity, reverse=True), 1):
            fitness[member] += share * rank
        return fitness

    def fittest(self, count: int) -> list[Individual]:
        fitness = self.fitness()
        return sorted(fitness, key=fitness.__getitem__)[:count]

    def tournament(self, random: Random) -> Individual:
        return min(random.sample(self.members, min(2, len(self))), key=self.fitness().__getitem__)

    def shrink(self, size: int) -> None:
        """Remove the least fit one by one, since each removal changes the others' fitness."""
        while len(self) > size:
            loser = self.fittest(len(self))[-1]
            self.members.remove(loser)
            for member in self.members:
                del member.distances[loser]
