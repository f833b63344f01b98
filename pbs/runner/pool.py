"""Distribute runs over groups of workers, and retry them when a group fails.

A group is first starting, then working, and finally shut down. Each run is always in exactly one place: in the pool's
``_waiting`` queue, in one group's ``calls``, or already returned as an ``Outcome``.

Ray's callback threads do nothing but put a group on the ``_answered`` queue. Everything else happens on the thread that
iterates over ``Pool.run``, so no locks are needed.
"""

import contextlib
import logging
import queue
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import ray

from pbs.arguments import argument
from pbs.errors import InputError, RunError
from pbs.runner.connection import Cluster, CoreDemand
from pbs.runner.programs.program_run import ProgramError, ProgramRun
from pbs.runner.rows import Row, combine_island_results
from pbs.runner.run import Run
from pbs.runner.timeouts import shortest_timeout, worker_timeout
from pbs.runner.wait_reporter import WaitReporter
from pbs.runner.worker_group import WorkerGroup, describe_error

log = logging.getLogger("pbs")

# How often a run is attempted before it is recorded as failed.
_MAX_ATTEMPTS = 3
# The sweep is abandoned after this many groups in a row have failed to start while none was working.
_MAX_FAILED_STARTS = 5
# The most cores requested beyond those already working. These requests are the demand that the autoscaler sees.
_MAX_PENDING_CORES = 256
# The interval between two checks for hung runs and for new cores.
_TICK_SECONDS = 0.1
# The most that one tick advances the pool's clock. A longer gap means that the driver was suspended, as on a laptop.
_MAX_TICK_SECONDS = 1.0


class Outcome(NamedTuple):
    """The result of a run, or its error once it has been given up."""

    run: Run
    columns: Row | None  # None if the run failed.
    error: str = ""
    attempts: int = 1


class _Call(NamedTuple):
    """A remote call that has been sent to every worker of a group."""

    run: Run | None  # None for the first call, which returns as soon as the workers have started.
    futures: list[Future]  # One per worker.


@dataclass(eq=False)
class _Group:
    """A group of workers and its outstanding calls, which the workers answer in order."""

    workers: WorkerGroup
    calls: deque[_Call] = field(default_factory=deque)
    busy_since: float = 0.0  # When the first outstanding call began, on the pool's clock.


class Pool:
    """A set of worker groups that grows and shrinks with the work and with the cluster."""

    def __init__(
        self,
        cluster: Cluster,
        algorithms: Sequence[str],
        run_timeout: float | None,
        prepare_program_run: Callable[[Run], ProgramRun],
        reference_costs: dict[str, float],
    ) -> None:
        """Each worker warms up ``algorithms`` when it starts.

        ``reference_costs`` holds the known reference costs by the instance's content hash. The pool adds to it, so that
        later runs on the same instance need not compute the cost again.
        """
        self.cluster = cluster
        self.algorithms = algorithms
        self.run_timeout = run_timeout
        self.prepare_program_run = prepare_program_run
        self.reference_costs = reference_costs
        self.starting: set[_Group] = set()
        self.working: set[_Group] = set()
        self._answered: queue.SimpleQueue[_Group] = queue.SimpleQueue()
        self._waiting: deque[Run] = deque()
        self._assigned_run_count = 0
        self._failed_attempts: Counter[str] = Counter()  # By run id.
        self._demand = CoreDemand()  # The shape of all current groups.
        self._failed_starts = 0
        self._wait_reporter = WaitReporter(cluster)
        self._warned_of_low_priority = False
        self._clock = 0.0  # It stops while the driver is suspended, so that a suspension is not mistaken for a hang.

    def run(self, runs: Sequence[Run]) -> Iterator[Outcome | None]:
        """Execute the runs. Yield each outcome as it arrives, and None several times per second.

        Runs with different core demands are executed in separate phases, each with its own groups.
        """
        for demand in sorted({run.variant.demand for run in runs}):
            if demand != self._demand:
                self.close()
            self._demand = demand
            self._waiting = deque(run for run in runs if run.variant.demand == demand)
            yield from self._run_waiting()

    def drain(self) -> Iterator[Outcome]:
        """Drop the waiting runs, and yield the outcomes that have arrived but were not yet yielded."""
        self._waiting.clear()
        for group in list(self.working):
            yield from self._collect(group)

    def close(self) -> None:
        """Shut down all groups."""
        for group in self.starting | self.working:
            self._shut_down(group)

    def _run_waiting(self) -> Iterator[Outcome | None]:
        """Run the event loop until every waiting run has an outcome."""
        last_tick = time.monotonic()
        self._resize()
        while self._waiting or self._assigned_run_count:
            with contextlib.suppress(queue.Empty):
                group = self._answered.get(timeout=_TICK_SECONDS)
                yield from self._collect(group)
            since_tick = time.monotonic() - last_tick
            if since_tick >= _TICK_SECONDS:
                last_tick = time.monotonic()
                self._clock += min(since_tick, _MAX_TICK_SECONDS)
                yield from self._abort_hung_runs()
                self._resize()
                self._wait_reporter.tick(len(self.working), len(self.starting))
                yield None

    def _target_group_count(self) -> int:
        """Return how many groups should be working or starting."""
        cores_per_group = self._demand.cores
        unfinished_runs = len(self._waiting) + self._assigned_run_count
        max_pending_groups = max(1, _MAX_PENDING_CORES // cores_per_group)
        target = min(unfinished_runs, len(self.working) + max_pending_groups)
        if self.cluster.max_cores:
            return min(target, self.cluster.max_cores // cores_per_group)
        if self.cluster.autoscales:
            return target
        # Request one more group than fits. It starts as soon as a node joins the cluster.
        groups_that_fit = int(ray.cluster_resources().get("CPU", 0)) // cores_per_group
        return min(target, groups_that_fit + 1)

    def _resize(self) -> None:
        """Start new groups or cancel starting ones to reach the target, and keep the working groups busy."""
        target = self._target_group_count()
        for _ in range(target - len(self.working) - len(self.starting)):
            group = _Group(WorkerGroup(self._demand, self.cluster, self.algorithms))
            self.starting.add(group)
            self._add_call(group, None, [worker.ready.remote() for worker in group.workers.actors])
        while self.starting and len(self.working) + len(self.starting) > target:
            self._shut_down(self.starting.pop())
        for group in self.working:
            self._assign_runs(group)

    def _max_calls_per_group(self) -> int:
        """Return how many runs a group may hold at once.

        A single worker gets a second run in advance, so that it never idles between runs. Near the end of a sweep it
        does not, because another group might be free for that run sooner.
        """
        group_count = len(self.working)
        if self.cluster.max_cores and not self.cluster.autoscales:
            group_count += len(self.starting)  # In this case the starting groups are sure to get their cores.
        return 2 if self._demand.islands == 1 and len(self._waiting) > group_count else 1

    def _assign_runs(self, group: _Group) -> None:
        while self._waiting and len(group.calls) < self._max_calls_per_group():
            run = self._waiting.popleft()
            self._add_call(group, run, self._submit(run, group.workers))

    def _submit(self, run: Run, workers: WorkerGroup) -> list[ray.ObjectRef]:
        """Send a run to a group's workers, and return a reference to each worker's result."""
        request = run.request()
        reference_cost = self.reference_costs.get(run.instance.content_hash)
        if run.variant.program:
            program_run = self.prepare_program_run(run)
            return [workers.actors[0].run_program.remote(run.instance, request, program_run, reference_cost)]
        islands: list[Any] = workers.islands() if self._demand.islands > 1 else [None]
        return [
            worker.run.remote(run.instance, request, run.variant.revision, reference_cost, island)
            for worker, island in zip(workers.actors, islands, strict=True)
        ]

    def _add_call(self, group: _Group, run: Run | None, result_refs: list[ray.ObjectRef]) -> None:
        """Record an outstanding call, and have the group put on ``_answered`` whenever a worker answers it."""
        futures = [result_ref.future() for result_ref in result_refs]
        if not group.calls:
            group.busy_since = self._clock
        group.calls.append(_Call(run, futures))
        if run:
            self._assigned_run_count += 1
        for future in futures:
            future.add_done_callback(lambda _: self._answered.put(group))

    def _pop_call(self, group: _Group) -> Run | None:
        """Remove a group's first call and return its run. The next call's timeout starts now."""
        run = group.calls.popleft().run
        group.busy_since = self._clock
        if run:
            self._assigned_run_count -= 1
        return run

    def _collect(self, group: _Group) -> Iterator[Outcome]:
        """Handle the calls that a group has answered, and assign it more runs.

        A call is over when all workers have answered it, or as soon as one of them has failed.
        """
        while group.calls:
            run, futures = group.calls[0]
            done = [future for future in futures if future.done()]
            error = _first_error(done)
            if not error and len(done) < len(futures):
                break
            self._pop_call(group)
            if run is None and error:
                self._on_failed_start(group, error)
            elif run is None:
                self._on_start(group, has_normal_priority=all(future.result() for future in futures))
            elif error:
                yield from self._on_failed_run(group, run, error)
            else:
                columns = combine_island_results([future.result() for future in futures])
                self.reference_costs[run.instance.content_hash] = columns["reference_cost"]
                yield Outcome(run, columns)
        if group in self.working:
            self._assign_runs(group)

    def _on_start(self, group: _Group, has_normal_priority: bool) -> None:
        self.starting.discard(group)
        self.working.add(group)
        self._failed_starts = 0
        if not has_normal_priority and not self._warned_of_low_priority:
            self._warned_of_low_priority = True
            log.warning(
                "Warning: the workers have low priority, so any busy process starves them. "
                "Start each node's Ray with RAY_worker_niceness=0."
            )

    def _on_failed_start(self, group: _Group, error: BaseException) -> None:
        self._shut_down(group)
        if not self.working:
            self._failed_starts += 1
        if self._failed_starts >= _MAX_FAILED_STARTS + len(self.starting):
            raise RunError(f"the workers cannot start: {describe_error(error)}. Is this version of pbs on every node?")

    def _on_failed_run(self, group: _Group, run: Run, error: BaseException) -> Iterator[Outcome]:
        worker_died = not isinstance(error, ray.exceptions.RayTaskError)
        # When one island fails, the others would otherwise keep working on the failed run.
        if worker_died or self._demand.islands > 1:
            self._shut_down(group)
        is_final = isinstance(getattr(error, "cause", None), InputError | ProgramError)
        yield from self._retry_or_give_up(run, describe_error(error), is_final)

    def _retry_or_give_up(self, run: Run, error: str, is_final: bool = False) -> Iterator[Outcome]:
        """Count a failed attempt. Then either queue the run again or yield its failure."""
        self._failed_attempts[run.id] += 1
        if is_final or self._failed_attempts[run.id] >= _MAX_ATTEMPTS:
            yield Outcome(run, None, error, self._failed_attempts.pop(run.id))
        else:
            # The run goes to the back of the queue, so that a brief outage does not use up all of its attempts.
            self._waiting.append(run)

    def _abort_hung_runs(self) -> Iterator[Outcome]:
        """Shut down each group whose current run has exceeded its timeout. This counts as a failed attempt."""
        # There may be thousands of groups, and this cheap test rules out most of them.
        shortest = shortest_timeout(self.run_timeout)
        candidates = [group for group in self.working if self._clock > group.busy_since + shortest]
        for group in candidates:
            run = group.calls[0].run if group.calls else None
            if run is None:
                continue
            has_reference_cost = run.instance.content_hash in self.reference_costs
            timeout = worker_timeout(run, self.run_timeout, has_reference_cost)
            if self._clock > group.busy_since + timeout:
                self._pop_call(group)
                self._shut_down(group)
                yield from self._retry_or_give_up(run, f"no result after {timeout:.0f} s ({argument('run_timeout')})")

    def _shut_down(self, group: _Group) -> None:
        """Shut down a group. Its remaining runs return to the front of the queue without losing an attempt."""
        self.starting.discard(group)
        self.working.discard(group)
        group.workers.shut_down()
        while group.calls:
            if run := self._pop_call(group):
                self._waiting.appendleft(run)


def _first_error(done: list[Future]) -> BaseException | None:
    for future in done:
        if error := future.exception():
            return error
    return None
