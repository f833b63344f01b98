"""An island's post. Nobody waits for anybody: migrants are sent, and picked up whenever the receiver next looks."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from pbs.algorithms.parameters import IslandParams
from pbs.algorithms.search import Search
from pbs.core.layout import Layout


class Island(NamedTuple):
    run: str  # migrants that come late must not enter the next run
    number: int
    crew: list[Any]  # the actors of all islands

    def seed(self, seed: int) -> int:
        return seed + (self.number << 62)


def neighbours(island: Island, topology: str) -> list[Any]:
    others = island.crew[island.number + 1 :] + island.crew[: island.number]
    return {"ring": others[:1], "complete": others, "none": []}[topology]


class Mail:
    def __init__(self, island: Island, params: IslandParams, inbox: deque[tuple[str, list[Layout]]]) -> None:
        self.run, self.params, self.inbox = island.run, params, inbox
        self.neighbours = neighbours(island, params.topology)
        self.next_send = params.interval

    def exchange(self, search: Search, elite: Callable[[int], list[Layout]]) -> list[Layout]:
        if self.neighbours and search.progress() >= self.next_send:
            self.next_send = search.progress() + self.params.interval
            leaving = elite(self.params.migrants)
            for neighbour in self.neighbours:
                neighbour.deliver.remote(self.run, leaving)
                search.counters["migrants/sent"] += len(leaving)
        arrived: list[Layout] = []
        while self.inbox:
            run, layouts = self.inbox.popleft()
            if run == self.run:
                arrived += layouts
                search.counters["migrants/received"] += len(layouts)
        return arrived
