"""The actor that owns a core, or one for each thread."""

import dataclasses
import gc
import logging
import os
import time
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

import ray

from pbs.arguments import Spelling, set_spelling
from pbs.core.primitives.stopwatch import now
from pbs.core.solution import Solution
from pbs.errors import InputError
from pbs.model.instance import Instance
from pbs.runner.fairness import cpu_seconds, restore_priority
from pbs.runner.migration import Island, RayMigration
from pbs.runner.programs.program_run import ProgramRun
from pbs.runner.rows import Row, result_columns
from pbs.search.execution import Request, conclude, execute, reference_cost
from pbs.search.registry import find
from pbs.search.search import Search
from pbs.search.warm_up import warm_up


class Findings(NamedTuple):
    best: Solution | None
    iterations: int
    counters: Counter[str]


@ray.remote(num_cpus=1, concurrency_groups={"control": 1})  # type: ignore[call-overload]
class Worker:
    """Runs take turns. The methods of the group ``control`` are answered between two chunks of a run."""

    def __init__(self, home: str | None, algorithms: Sequence[str], spelling: Spelling) -> None:
        set_spelling(spelling)  # the driver shows this process's errors
        if home:
            os.environ["HOME"] = home
        logging.getLogger("pbs").setLevel(logging.ERROR)
        self.search: Search | None = None
        self.inbox: deque[tuple[str, list[Solution]]] = deque(maxlen=100)
        self.stopped = False
        warm_up(algorithms)
        gc.freeze()  # a collection that walks all of numba and Ray would take a tenth of a second from some run

    def ready(self) -> bool:
        """Returns once the constructor has: whether this worker has normal priority."""
        return restore_priority()

    def run(
        self, instance: Instance, request: Request, revision: str, reference: float | None, island: Island | None
    ) -> Row:
        """A checked result, as columns of the store."""
        installed = str(find(request.algorithm).revision)
        if installed != revision:
            raise InputError(f"this node has revision {installed} of {request.algorithm}, and the sweep {revision}")
        cpu_began = cpu_seconds()
        wall_began = time.perf_counter()
        search_began = now()
        result = conclude(self._search(instance, request, island, None), request)
        compiling = (time.perf_counter() - wall_began) - (now() - search_began)
        cpu_time = max(0.0, cpu_seconds() - cpu_began - compiling)
        return result_columns(result, cpu_time, reference_cost(instance) if reference is None else reference)

    def run_program(self, instance: Instance, request: Request, run: ProgramRun, reference: float | None) -> Row:
        """Like ``run``. The key ``warnings`` is for the driver, and is no column."""
        result, cpu_time = run.run(instance, request)
        columns = result_columns(result, cpu_time, reference_cost(instance) if reference is None else reference)
        return columns | {"iterations": None, "warnings": result.schedule.warnings}

    def explore(self, instance: Instance, request: Request, island: Island, initial: Solution | None) -> Findings:
        search = self._search(instance, request, island, initial)
        return Findings(search.best, search.iterations, search.counters)

    def _search(self, instance: Instance, request: Request, island: Island | None, initial: Solution | None) -> Search:
        own = dataclasses.replace(request, seed=island.seed(request.seed)) if island else request
        search = self.search = own.new_search(instance)
        search.interrupted = self.stopped
        if island:
            search.migration = RayMigration(island, request.settings(), self.inbox)
        if initial:
            search.start_from(initial)
        execute(search, request)
        return search

    @ray.method(concurrency_group="control")
    def deliver(self, run: str, solutions: list[Solution]) -> None:
        self.inbox.append((run, solutions))

    @ray.method(concurrency_group="control")
    def best_under(self, cost: float) -> Solution | None:
        best = self.search.best if self.search else None
        return best if best and best.cost < cost else None

    @ray.method(concurrency_group="control")
    def stop(self) -> None:
        self.stopped = True
        if self.search:
            self.search.interrupted = True
