"""Good schedules go wrong in different stretches of time, so many short coolings are made and then crossed."""

from random import Random

from pbs.core.solution import Solution, rank_of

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
            # Another thread's child may have replaced a rival already, and then the worst member stands in.
            present = (rival if any(rival is one for one in self.members) else self.members[-1] for rival in rivals)
            beaten = next((rival for rival in present if rank_of(newcomer) < rank_of(rival)), None)
            if beaten is None:
                return
            self.members = [member for member in self.members if member is not beaten]
        self.members = sorted([*self.members, newcomer], key=rank_of)

    def draw_parents(self, random: Random) -> list[Solution]:
        """Two members, the better one first; or the only one twice."""
        if len(self.members) == 1:
            return self.members * 2
        return sorted(random.sample(self.members, 2), key=rank_of)


def draw_stretch(random: Random, solution: Solution) -> tuple[float, float]:
    length = solution.start.max()
    begin = length * (random.random() + _EARLIEST_STRETCH)
    return begin, begin + length * random.uniform(_SHORTEST_STRETCH, _LONGEST_STRETCH)
