"""The Ray actor that executes runs, and the helpers that set its priority and measure its CPU time."""

import contextlib
import dataclasses
import gc
import logging
import os
import time
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

import psutil
import ray

from pbs.arguments import Spelling, set_spelling
from pbs.core.primitives.stopwatch import now
from pbs.core.solution import Solution
from pbs.errors import InputError
from pbs.model.instance import Instance
from pbs.runner.migration import Inbox, Island, RayMigration
from pbs.runner.programs.program_run import ProgramRun
from pbs.runner.provenance import provenance
from pbs.runner.rows import Row, result_columns
from pbs.search.execution import Request, conclude, execute, reference_cost
from pbs.search.registry import find
from pbs.search.search import Search
from pbs.search.warm_up import warm_up

# The most deliveries of migrants that an inbox holds. Beyond that, the oldest are dropped.
_MAX_DELIVERIES = 100


class IslandResult(NamedTuple):
    """The best solution that an island found, and the work that it did."""

    best: Solution | None
    iterations: int
    counters: Counter[str]


@ray.remote(num_cpus=1, concurrency_groups={"control": 1})  # type: ignore[call-overload]
class Worker:
    """An actor that reserves one core per thread and executes one run at a time.

    The methods in the concurrency group ``control`` run on a second thread. They are answered during a run, between two
    calls of its compiled kernels.
    """

    def __init__(self, user_home: str | None, algorithms: Sequence[str], spelling: Spelling) -> None:
        # The driver shows this process's errors, so they must name arguments in the way that the driver does.
        set_spelling(spelling)
        if user_home:
            os.environ["HOME"] = user_home
        logging.getLogger("pbs").setLevel(logging.ERROR)
        self.search: Search | None = None
        self.inbox: Inbox = deque(maxlen=_MAX_DELIVERIES)
        self.stopped = False
        provenance()  # Read the commit now. By the end of the first run, the user may have edited the checkout.
        warm_up(algorithms)
        # A garbage collection that visited all of numba's and Ray's objects would cost a run a tenth of a second.
        gc.freeze()

    def ready(self) -> bool:
        """Return whether this worker has normal priority. Ray answers only after the constructor has finished."""
        return _restore_priority()

    def run(
        self, instance: Instance, request: Request, revision: str, known_reference: float | None, island: Island | None
    ) -> Row:
        """Execute a run, check its schedule, and return the result as columns of the store.

        The instance's reference cost is computed here unless the driver passes it as ``known_reference``.
        """
        installed = str(find(request.algorithm).revision)
        if installed != revision:
            raise InputError(
                f"this node has revision {installed} of {request.algorithm}, but the sweep needs revision {revision}"
            )
        cpu_start = _cpu_seconds()
        wall_start = time.perf_counter()
        search_start = now()
        result = conclude(self._search(instance, request, island, None), request)
        # The search's clock stops while numba compiles, so the two clocks differ by the compilation time.
        compile_seconds = (time.perf_counter() - wall_start) - (now() - search_start)
        cpu_time = max(0.0, _cpu_seconds() - cpu_start - compile_seconds)
        reference = reference_cost(instance) if known_reference is None else known_reference
        return result_columns(result, cpu_time, reference)

    def run_program(
        self, instance: Instance, request: Request, program_run: ProgramRun, known_reference: float | None
    ) -> Row:
        """Run an outside program, and return the same columns as ``run``.

        The extra key ``warnings`` is not a column. The driver removes it and logs the warnings.
        """
        result, cpu_time = program_run.run(instance, request)
        reference = reference_cost(instance) if known_reference is None else known_reference
        columns = result_columns(result, cpu_time, reference)
        return columns | {"iterations": None, "warnings": result.schedule.warnings}

    def explore(self, instance: Instance, request: Request, island: Island, initial: Solution | None) -> IslandResult:
        """Search as one island of ``solve``. The driver combines the islands' results and checks the best."""
        search = self._search(instance, request, island, initial)
        return IslandResult(search.best, search.iterations, search.counters)

    def _search(self, instance: Instance, request: Request, island: Island | None, initial: Solution | None) -> Search:
        """Run a search to its end, and keep it in ``self.search`` so that the control methods can reach it."""
        seeded_request = dataclasses.replace(request, seed=island.seed(request.seed)) if island else request
        search = seeded_request.new_search(instance)
        self.search = search
        search.interrupted = self.stopped
        if island:
            search.migration = RayMigration(island, request.settings(), self.inbox)
        if initial:
            search.start_from(initial)
        execute(search, request)
        return search

    @ray.method(concurrency_group="control")
    def deliver(self, run_token: str, solutions: list[Solution]) -> None:
        """Accept migrants from another island."""
        self.inbox.append((run_token, solutions))

    @ray.method(concurrency_group="control")
    def best_under(self, cost: float) -> Solution | None:
        """Return the current search's best solution if it costs less than ``cost``."""
        best = self.search.best if self.search else None
        return best if best and best.cost < cost else None

    @ray.method(concurrency_group="control")
    def stop(self) -> None:
        """Interrupt the current search, and any search that starts later."""
        self.stopped = True
        if self.search:
            self.search.interrupted = True


def _cpu_seconds() -> float:
    """Return the CPU time used by this process and all of its descendants, whether or not they are still running."""
    times = os.times()
    seconds = time.process_time() + times.children_user + times.children_system
    if not _may_have_children():
        return seconds
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            used = child.cpu_times()
            seconds += used.user + used.system + used.children_user + used.children_system
    return seconds


def _may_have_children() -> bool:
    """Return False if this process certainly has no children.

    psutil finds children by reading every process on the machine, which is too slow to do for each short run.
    """
    if not hasattr(os, "waitid"):
        return True
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _restore_priority() -> bool:
    """Try to give this worker the priority of its parent, the node's Ray process, and return whether it has it.

    Ray lowers the priority of its workers unless it is told not to.
    """
    if not hasattr(os, "setpriority"):
        return True
    parent_niceness = os.getpriority(os.PRIO_PROCESS, os.getppid())
    if os.getpriority(os.PRIO_PROCESS, 0) <= parent_niceness:
        return True
    for thread in psutil.Process().threads():  # On Linux, each thread has its own priority.
        with contextlib.suppress(OSError):  # Only root may raise a priority.
            os.setpriority(os.PRIO_PROCESS, thread.id, parent_niceness)
    return os.getpriority(os.PRIO_PROCESS, 0) <= parent_niceness
