"""Hand runs to groups of workers, and make them again elsewhere when a group fails.

A group is first starting, then working, and at last shut down. A run is always in exactly one place: in the pool's
``_waiting``, in one group's ``calls``, or handed out as an ``Outcome``. Ray's threads only put a group on the queue
``_answered``; everything else happens on the thread that iterates over ``run``, so nothing needs a lock.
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
from pbs.runner.connection import Cluster, Crew
from pbs.runner.group import WorkerGroup, describe
from pbs.runner.programs.program_run import ProgramError, ProgramRun
from pbs.runner.rows import Row, joint_columns
from pbs.runner.run import Run
from pbs.runner.timeouts import shortest_timeout, worker_timeout
from pbs.runner.waiting import WaitingNotices

log = logging.getLogger("pbs")
ATTEMPTS = 3  # of a run
_MAX_FAILED_STARTS = 5  # in a row, while no group works
_MAX_UNPLACED_CORES = 256  # asked for beyond those at work: the demand that the autoscaler sees
_TICK_SECONDS = 0.1  # between two looks for hung runs and for more cores
_LONGEST_TICK_SECONDS = 1.0  # a longer one means that the driver stood still, as on a laptop that slept


class Outcome(NamedTuple):
    run: Run
    columns: Row | None  # None if it has failed for good
    error: str = ""
    attempts: int = 1


class _Call(NamedTuple):
    run: Run | None  # None for the call that returns once the workers have started
    futures: list[Future]  # one a worker


@dataclass(eq=False)
class _Group:
    workers: WorkerGroup
    calls: deque[_Call] = field(default_factory=deque)  # the workers answer them in this order
    busy_since: float = 0.0  # when the first of them began, on the pool's clock


class Pool:
    def __init__(
        self,
        cluster: Cluster,
        algorithms: Sequence[str],
        run_timeout: float | None,
        program_run: Callable[[Run], ProgramRun],
    ) -> None:
        self.cluster = cluster
        self.algorithms = algorithms
        self.run_timeout = run_timeout
        self.program_run = program_run
        self.references: dict[str, float] = {}  # the TWD cost by content hash
        self.starting: set[_Group] = set()
        self.working: set[_Group] = set()
        self._answered: queue.SimpleQueue[_Group] = queue.SimpleQueue()
        self._waiting: deque[Run] = deque()
        self._failed_attempts: Counter[str] = Counter()  # by run id
        self._crew = Crew()
        self._failed_starts = 0
        self._runs_at_groups = 0
        self._notices = WaitingNotices(cluster)
        self._has_low_priority = False
        self._clock = 0.0  # stands still while the driver does, so that a sleep is not taken for a hang

    def run(self, runs: Sequence[Run]) -> Iterator[Outcome | None]:
        """Each outcome as it comes, and None several times a second. Groups of one size work at a time."""
        for crew in sorted({run.variant.crew for run in runs}):
            if crew != self._crew:
                self.close()
            self._crew = crew
            self._waiting = deque(run for run in runs if run.variant.crew == crew)
            yield from self._run_waiting()

    def finished(self) -> Iterator[Outcome]:
        """What has come in and was not yet handed out. No further run is begun."""
        self._waiting.clear()
        for group in list(self.working):
            yield from self._collect(group)

    def close(self) -> None:
        for group in self.starting | self.working:
            self._shut_down(group)

    def _run_waiting(self) -> Iterator[Outcome | None]:
        last_tick = time.monotonic()
        self._resize()
        while self._waiting or self._runs_at_groups:
            with contextlib.suppress(queue.Empty):
                yield from self._collect(self._answered.get(timeout=_TICK_SECONDS))
            since_tick = time.monotonic() - last_tick
            if since_tick >= _TICK_SECONDS:
                last_tick = time.monotonic()
                self._clock += min(since_tick, _LONGEST_TICK_SECONDS)
                yield from self._end_hung_runs()
                self._resize()
                self._notices.tick(len(self.working), len(self.starting))
                yield None

    def _groups_wanted(self) -> int:
        size = self._crew.cores
        unfinished_runs = len(self._waiting) + self._runs_at_groups
        wanted = min(unfinished_runs, len(self.working) + max(1, _MAX_UNPLACED_CORES // size))
        if self.cluster.most_cores:
            return min(wanted, self.cluster.most_cores // size)
        if self.cluster.grows:
            return wanted
        # One more than fits, which starts as soon as a node joins.
        return min(wanted, int(ray.cluster_resources().get("CPU", 0)) // size + 1)

    def _resize(self) -> None:
        """Start groups or give up starting ones, and keep the working ones busy."""
        wanted = self._groups_wanted()
        for _ in range(wanted - len(self.working) - len(self.starting)):
            group = _Group(WorkerGroup(self._crew, self.cluster, self.algorithms))
            self.starting.add(group)
            self._add_call(group, None, [worker.ready.remote() for worker in group.workers.actors])
        while self.starting and len(self.working) + len(self.starting) > wanted:
            self._shut_down(self.starting.pop())
        for group in self.working:
            self._assign_runs(group)

    def _calls_allowed(self) -> int:
        """A second run waits at a single worker so that it never idles, unless another might take that run sooner."""
        groups = len(self.working)
        if self.cluster.most_cores and not self.cluster.grows:  # then the starting ones are sure to get their cores
            groups += len(self.starting)
        return 2 if self._crew.islands == 1 and len(self._waiting) > groups else 1

    def _assign_runs(self, group: _Group) -> None:
        while self._waiting and len(group.calls) < self._calls_allowed():
            run = self._waiting.popleft()
            self._add_call(group, run, self._hand_out(run, group.workers))

    def _hand_out(self, run: Run, workers: WorkerGroup) -> list[ray.ObjectRef]:
        request = run.request()
        reference = self.references.get(run.instance.content_hash)
        if run.variant.program:
            return [workers.actors[0].run_program.remote(run.instance, request, self.program_run(run), reference)]
        islands: list[Any] = workers.islands() if self._crew.islands > 1 else [None]
        return [
            worker.run.remote(run.instance, request, run.variant.revision, reference, island)
            for worker, island in zip(workers.actors, islands, strict=True)
        ]

    def _add_call(self, group: _Group, run: Run | None, answers: list[ray.ObjectRef]) -> None:
        futures = [answer.future() for answer in answers]
        if not group.calls:
            group.busy_since = self._clock
        group.calls.append(_Call(run, futures))
        if run:
            self._runs_at_groups += 1
        for future in futures:
            future.add_done_callback(lambda _: self._answered.put(group))

    def _pop_call(self, group: _Group) -> Run | None:
        run = group.calls.popleft().run
        group.busy_since = self._clock
        if run:
            self._runs_at_groups -= 1
        return run

    def _collect(self, group: _Group) -> Iterator[Outcome]:
        """Deal with the calls that a group has answered, and give it more."""
        while group.calls:
            run, futures = group.calls[0]
            done = [future for future in futures if future.done()]
            error = next(filter(None, (future.exception() for future in done)), None)
            if not error and len(done) < len(futures):
                break
            self._pop_call(group)
            if run is None:
                self._on_start(group, error)
                if not error and not all(future.result() for future in futures):
                    self._on_low_priority()
            elif error:
                yield from self._on_failure(group, run, error)
            else:
                columns = joint_columns([future.result() for future in futures])
                self.references[run.instance.content_hash] = columns["reference_cost"]
                yield Outcome(run, columns)
        if group in self.working:
            self._assign_runs(group)

    def _on_start(self, group: _Group, error: BaseException | None) -> None:
        if error is None:
            self.starting.discard(group)
            self.working.add(group)
            self._failed_starts = 0
            return
        self._shut_down(group)
        if not self.working:
            self._failed_starts += 1
        if self._failed_starts >= _MAX_FAILED_STARTS + len(self.starting):
            raise RunError(f"the workers cannot start: {describe(error)}. Is this version of pbs on every node?")

    def _on_low_priority(self) -> None:
        if not self._has_low_priority:
            advice = "Start each node's Ray with RAY_worker_niceness=0"
            log.warning("Warning: the workers have low priority, so any busy process starves them. %s.", advice)
        self._has_low_priority = True

    def _on_failure(self, group: _Group, run: Run, error: BaseException) -> Iterator[Outcome]:
        worker_died = not isinstance(error, ray.exceptions.RayTaskError)
        if worker_died or self._crew.islands > 1:  # the other islands would go on with the lost run
            self._shut_down(group)
        is_final = isinstance(getattr(error, "cause", None), InputError | ProgramError)
        yield from self._retry(run, describe(error), give_up=is_final)

    def _retry(self, run: Run, error: str, give_up: bool = False) -> Iterator[Outcome]:
        self._failed_attempts[run.id] += 1
        if give_up or self._failed_attempts[run.id] >= ATTEMPTS:
            yield Outcome(run, None, error, self._failed_attempts.pop(run.id))
        else:
            self._waiting.append(run)  # at the back, so that one bad moment does not use up its attempts

    def _end_hung_runs(self) -> Iterator[Outcome]:
        shortest = shortest_timeout(self.run_timeout)  # spares most of thousands of groups the exact test
        for group in [group for group in self.working if self._clock > group.busy_since + shortest]:
            run = group.calls[0].run if group.calls else None
            if run and self._clock > group.busy_since + self._timeout(run):
                self._pop_call(group)
                self._shut_down(group)
                yield from self._retry(run, f"no result after {self._timeout(run):.0f} s ({argument('run_timeout')})")

    def _timeout(self, run: Run) -> float:
        return worker_timeout(run, self.run_timeout, run.instance.content_hash in self.references)

    def _shut_down(self, group: _Group) -> None:
        """The runs that it still holds go back to the front, and it does not count as an attempt of theirs."""
        self.starting.discard(group)
        self.working.discard(group)
        group.workers.shut_down()
        while group.calls:
            if run := self._pop_call(group):
                self._waiting.appendleft(run)
