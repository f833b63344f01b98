"""The population of the annealing algorithms, and the random choices of a crossover.

Good schedules tend to have their flaws at different times. It therefore pays to make many short coolings, and to
combine their results by taking a time window from one and the rest from another.
"""

from random import Random

from pbs.core.solution import Solution, rank_of

# A crossover's time window is measured in fractions of the schedule's length. The values are tuned.
_MIN_WINDOW_LENGTH = 0.15
_MAX_WINDOW_LENGTH = 0.45
_EARLIEST_WINDOW_BEGIN = -0.2  # If it could not begin before time 0, it would hardly ever contain the first batches.

_COST_TOLERANCE = 1e-9  # Two costs count as equal if they differ by at most this fraction.


class Population:
    """A population of at most ``size`` schedules, sorted with the best first. No two have the same cost."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.members: list[Solution] = []

    def best(self, count: int) -> list[Solution]:
        """Return the ``count`` best members."""
        return self.members[:count]

    def shrink(self, size: int) -> None:
        """Keep only the best members, and hold no more than that from now on."""
        self.size = size
        self.members = self.best(size)

    def admit(self, newcomer: Solution, rivals: list[Solution]) -> None:
        """Add a schedule, unless a member has the same cost.

        In a full population, the schedule replaces the first of ``rivals`` that it beats. If there is none, it is
        discarded.
        """
        tolerance = _COST_TOLERANCE * newcomer.cost
        if any(abs(member.cost - newcomer.cost) <= tolerance for member in self.members):
            return
        if len(self.members) >= self.size:
            beaten = self._first_beaten(newcomer, rivals)
            if beaten is None:
                return
            self.members = [member for member in self.members if member is not beaten]
        self.members = sorted([*self.members, newcomer], key=rank_of)

    def draw_parents(self, random: Random) -> list[Solution]:
        """Return two random members with the better one first, or the only member twice."""
        if len(self.members) == 1:
            return self.members * 2
        return sorted(random.sample(self.members, 2), key=rank_of)

    def _first_beaten(self, newcomer: Solution, rivals: list[Solution]) -> Solution | None:
        """Return the member that ``newcomer`` replaces, or None if it beats none of its rivals."""
        for rival in rivals:
            # Another thread's child may already have replaced this rival. The worst member then stands in for it.
            is_member = any(rival is member for member in self.members)
            opponent = rival if is_member else self.members[-1]
            if rank_of(newcomer) < rank_of(opponent):
                return opponent
        return None


def draw_time_window(random: Random, solution: Solution) -> tuple[float, float]:
    """Return the beginning and the end of a random time window for a crossover with this schedule."""
    last_start = solution.start.max()
    begin = last_start * (random.random() + _EARLIEST_WINDOW_BEGIN)
    length = last_start * random.uniform(_MIN_WINDOW_LENGTH, _MAX_WINDOW_LENGTH)
    return begin, begin + length
