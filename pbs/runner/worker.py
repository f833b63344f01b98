"""The actor that owns a core."""

import dataclasses
import logging
import os
import time
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

import ray

from pbs.algorithms.execution import Request, conclude, execute
from pbs.algorithms.search import Search
from pbs.algorithms.twd import reference_cost
from pbs.algorithms.warm_up import warm_up
from pbs.core.layout import Layout
from pbs.core.stopwatch import now
from pbs.model.instance import Instance
from pbs.runner.migration import Island, Mail
from pbs.runner.rows import Row, result_columns


class Findings(NamedTuple):
    best: Layout | None
    iterations: int
    counters: Counter[str]


@ray.remote(num_cpus=1, concurrency_groups={"control": 1})  # type: ignore[call-overload]
class Worker:
    """Runs take turns. The methods of the group ``control`` are answered between two chunks of a run."""

    def __init__(self, home: str | None, algorithms: Sequence[str]) -> None:
        if home:
            os.environ["HOME"] = home
        logging.getLogger("pbs").setLevel(logging.ERROR)
        self.search: Search | None = None
        self.inbox: deque[tuple[str, list[Layout]]] = deque(maxlen=100)
        self.stopped = False
        warm_up(algorithms)

    def ready(self) -> None:
        """Returns once the constructor has."""

    def run(self, instance: Instance, request: Request, reference: float | None, island: Island | None) -> Row:
        """A checked result, as columns of the store."""
        cpu_began, began, counted_from = time.process_time(), time.perf_counter(), now()
        result = conclude(self._search(instance, request, island, None), request)
        compiling = (time.perf_counter() - began) - (now() - counted_from)
        cpu_time = max(0.0, time.process_time() - cpu_began - compiling)
        return result_columns(result, cpu_time, reference_cost(instance) if reference is None else reference)

    def explore(self, instance: Instance, request: Request, island: Island, initial: Layout | None) -> Findings:
        search = self._search(instance, request, island, initial)
        return Findings(search.best, search.iterations, search.counters)

    def _search(self, instance: Instance, request: Request, island: Island | None, initial: Layout | None) -> Search:
        own = dataclasses.replace(request, seed=island.seed(request.seed)) if island else request
        search = self.search = own.new_search(instance)
        search.interrupted = self.stopped
        if island:
            search.post = Mail(island, request.settings(), self.inbox)
        if initial:
            search.initial = initial
            search.offer(initial)
        execute(search, request)
        return search

    @ray.method(concurrency_group="control")
    def deliver(self, run: str, layouts: list[Layout]) -> None:
        self.inbox.append((run, layouts))

    @ray.method(concurrency_group="control")
    def best_under(self, cost: float) -> Layout | None:
        best = self.search.best if self.search else None
        return best if best and best.cost < cost else None

    @ray.method(concurrency_group="control")
    def stop(self) -> None:
        self.stopped = True
        if self.search:
            self.search.interrupted = True
