"""Migration between islands. None waits: migrants are sent, and picked up whenever the receiver next looks."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from pbs.core.solution import Solution
from pbs.search.parameters import IslandParams
from pbs.search.search import Search


class Island(NamedTuple):
    run: str  # migrants that come late must not enter the next run
    number: int
    actors: list[Any]  # of all islands

    def seed(self, seed: int) -> int:
        """Users' seeds are under 2**62, so no island of one run has the seed of another run."""
        return seed + (self.number << 62)


def neighbours(island: Island, topology: str) -> list[Any]:
    others = island.actors[island.number + 1 :] + island.actors[: island.number]
    return {"ring": others[:1], "complete": others, "none": []}[topology]


class RayMigration:
    def __init__(self, island: Island, params: IslandParams, inbox: deque[tuple[str, list[Solution]]]) -> None:
        self.run, self.params, self.inbox = island.run, params, inbox
        self.neighbours = neighbours(island, params.topology)
        self.next_send = params.interval

    def exchange(self, search: Search, elite: Callable[[int], list[Solution]]) -> list[Solution]:
        if self.neighbours and search.progress() >= self.next_send:
            self.next_send = search.progress() + self.params.interval
            leaving = elite(self.params.migrants)
            for neighbour in self.neighbours:
                neighbour.deliver.remote(self.run, leaving)
                search.counters["migrants/sent"] += len(leaving)
        arrived: list[Solution] = []
        while self.inbox:
            run, solutions = self.inbox.popleft()
            if run == self.run:
                arrived += solutions
                search.counters["migrants/received"] += len(solutions)
        return arrived
