"""Exchange solutions between islands, which are populations that search in parallel on separate workers.

Migration is asynchronous. An island sends its migrants without waiting, and the receiver collects them from its inbox
at its next exchange.
"""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from pbs.core.solution import Solution
from pbs.search.parameters import IslandParams
from pbs.search.search import Search

# A user's seed is always below 2**62.
_SEED_BITS = 62

# The migrants that have arrived at a worker, each list with the token of the run that sent it.
Inbox = deque[tuple[str, list[Solution]]]


class Island(NamedTuple):
    """One island's place among the islands of a run."""

    run_token: str  # Migrants carry it, so that those that arrive late do not enter the worker's next run.
    number: int
    actors: list[Any]  # The workers of all islands, including this one.

    def seed(self, run_seed: int) -> int:
        """Return this island's seed. Its number goes in the high bits, so it never gets the seed of another run."""
        return run_seed + (self.number << _SEED_BITS)


def neighbours(island: Island, topology: str) -> list[Any]:
    """Return the workers to which an island sends its migrants."""
    others = island.actors[island.number + 1 :] + island.actors[: island.number]
    return {"ring": others[:1], "complete": others, "none": []}[topology]


class RayMigration:
    """Sends and receives one island's migrants through calls to Ray actors."""

    def __init__(self, island: Island, params: IslandParams, inbox: Inbox) -> None:
        self.run_token = island.run_token
        self.params = params
        self.inbox = inbox
        self.neighbours = neighbours(island, params.topology)
        self.next_send_progress = params.interval

    def exchange(self, search: Search, elite: Callable[[int], list[Solution]]) -> list[Solution]:
        """Send the best solutions to the neighbours if it is time to, and return the migrants that have arrived."""
        if self.neighbours and search.progress() >= self.next_send_progress:
            self.next_send_progress = search.progress() + self.params.interval
            emigrants = elite(self.params.migrants)
            for neighbour in self.neighbours:
                neighbour.deliver.remote(self.run_token, emigrants)
                search.counters["migrants/sent"] += len(emigrants)

        immigrants: list[Solution] = []
        while self.inbox:
            run_token, solutions = self.inbox.popleft()
            if run_token == self.run_token:
                immigrants += solutions
                search.counters["migrants/received"] += len(solutions)
        return immigrants
