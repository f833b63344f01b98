"""Feed runs to crews, and make them again elsewhere when a crew fails."""

import contextlib
import queue
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import ray

from pbs.errors import InputError, RunError
from pbs.runner.connection import Cluster
from pbs.runner.crew import Crew, describe
from pbs.runner.plan import Run
from pbs.runner.rows import Row, joint_columns

ATTEMPTS = 3
_TICK_SECONDS = 0.1
_MOST_UNPLACED = 256  # cores asked for beyond those at work: the demand that the autoscaler sees
_FAILED_STARTS = 5


class Outcome(NamedTuple):
    run: Run
    columns: Row | None
    error: str = ""
    attempts: int = 1


@dataclass(eq=False)
class _Seat:
    """A crew and its queue. An entry without a run waits for the crew to start."""

    crew: Crew
    queue: deque[tuple[Run | None, list[Future]]] = field(default_factory=deque)
    since: float = 0.0  # when the head of the queue began


class Pool:
    def __init__(self, cluster: Cluster, algorithms: Sequence[str], run_timeout: float | None) -> None:
        self.cluster, self.algorithms, self.run_timeout = cluster, algorithms, run_timeout
        self.references: dict[str, float] = {}  # the TWD cost by content hash
        self.starting: set[_Seat] = set()
        self.working: set[_Seat] = set()
        self._events: queue.SimpleQueue[_Seat] = queue.SimpleQueue()
        self._waiting: deque[Run] = deque()
        self._attempts: Counter[str] = Counter()
        self._size, self._failed_starts, self._in_flight = 1, 0, 0
        self._clock = 0.0  # stands still while the driver does, so that a laptop's sleep is not taken for a hang

    def run(self, runs: Sequence[Run]) -> Iterator[Outcome | None]:
        """Each outcome as it comes, and None several times a second. Crews of one size work at a time."""
        for size in sorted({run.variant.cores for run in runs}):
            if size != self._size:
                self.close()
            self._size, self._waiting = size, deque(run for run in runs if run.variant.cores == size)
            ticked = time.monotonic()
            self._staff()
            while self._waiting or self._in_flight:
                with contextlib.suppress(queue.Empty):
                    yield from self._collect(self._events.get(timeout=_TICK_SECONDS))
                if time.monotonic() >= ticked + _TICK_SECONDS:
                    self._clock += min(time.monotonic() - ticked, 1.0)
                    ticked = time.monotonic()
                    yield from self._end_hangs()
                    self._staff()
                    yield None

    def finished(self) -> Iterator[Outcome]:
        """What has come in and was not yet handed out."""
        self._waiting.clear()
        for seat in list(self.working):
            yield from self._collect(seat)

    def close(self) -> None:
        for seat in self.starting | self.working:
            self._dismiss(seat)

    def _staff(self) -> None:
        wanted = min(len(self._waiting) + self._in_flight, len(self.working) + max(1, _MOST_UNPLACED // self._size))
        if self.cluster.most_cores:
            wanted = min(wanted, self.cluster.most_cores // self._size)
        elif not self.cluster.grows:
            wanted = min(wanted, int(ray.cluster_resources().get("CPU", 0)) // self._size + 1)
        for _ in range(wanted - len(self.working) - len(self.starting)):
            seat = _Seat(Crew(self._size, self.cluster, self.algorithms))
            self.starting.add(seat)
            self._expect(seat, None, [worker.ready.remote() for worker in seat.crew.workers])
        while self.starting and len(self.working) + len(self.starting) > wanted:
            self._dismiss(self.starting.pop())
        for seat in self.working:
            self._feed(seat)

    def _feed(self, seat: _Seat) -> None:
        """A second run waits at the worker so that it never idles, unless another crew might take it sooner."""
        crews = len(self.working) + (len(self.starting) if self.cluster.most_cores else 0)
        while self._waiting and len(seat.queue) < (2 if self._size == 1 and len(self._waiting) > crews else 1):
            run = self._waiting.popleft()
            arguments = run.instance, run.request(), self.references.get(run.instance.content_hash)
            islands: list[Any] = seat.crew.islands() if self._size > 1 else [None]
            pairs = zip(seat.crew.workers, islands, strict=True)
            self._in_flight += 1
            self._expect(seat, run, [worker.run.remote(*arguments, island) for worker, island in pairs])

    def _expect(self, seat: _Seat, run: Run | None, references: list[Any]) -> None:
        futures = [reference.future() for reference in references]
        if not seat.queue:
            seat.since = self._clock
        seat.queue.append((run, futures))
        for future in futures:
            future.add_done_callback(lambda _: self._events.put(seat))

    def _collect(self, seat: _Seat) -> Iterator[Outcome]:
        while seat.queue:
            run, futures = seat.queue[0]
            done = [future for future in futures if future.done()]
            error = next(filter(None, (future.exception() for future in done)), None)
            if error:
                yield from self._fail(seat, error)
                continue
            if len(done) < len(futures):
                break
            self._advance(seat)
            if run is None:
                self.starting.discard(seat)
                self.working.add(seat)
                self._failed_starts = 0
            else:
                columns = joint_columns([future.result() for future in futures])
                self.references[run.instance.content_hash] = columns["reference_cost"]
                yield Outcome(run, columns)
        if seat in self.working:
            self._feed(seat)

    def _advance(self, seat: _Seat) -> Run | None:
        run, seat.since = seat.queue.popleft()[0], self._clock
        self._in_flight -= run is not None
        return run

    def _fail(self, seat: _Seat, error: BaseException) -> Iterator[Outcome]:
        run, raised = self._advance(seat), isinstance(error, ray.exceptions.RayTaskError)
        if not raised or self._size > 1 or run is None:
            self._dismiss(seat)
        if run:
            refused = isinstance(getattr(error, "cause", None), InputError)  # it would be refused again
            yield from self._retry(run, describe(error), final=refused)
            return
        self._failed_starts += not self.working
        if self._failed_starts >= _FAILED_STARTS + len(self.starting):
            raise RunError(f"the workers cannot start: {describe(error)}. Is this version of pbs on every node?")

    def _retry(self, run: Run, error: str, final: bool = False) -> Iterator[Outcome]:
        self._attempts[run.id] += 1
        if final or self._attempts[run.id] >= ATTEMPTS:
            yield Outcome(run, None, error, self._attempts.pop(run.id))
        else:
            self._waiting.append(run)  # at the back, so that one bad moment does not use up its attempts

    def _end_hangs(self) -> Iterator[Outcome]:
        for seat in [
            seat for seat in self.working if seat.queue and self._clock > seat.since + (self.run_timeout or 20)
        ]:
            run = seat.queue[0][0]
            if run and self._clock > seat.since + self._timeout(run):
                self._advance(seat)
                self._dismiss(seat)
                yield from self._retry(run, f"no result after {self._timeout(run):.0f} s (--run-timeout)")

    def _timeout(self, run: Run) -> float:
        seconds, jobs = run.budget.seconds(run.instance), len(run.instance)
        for_reference = 0 if run.instance.content_hash in self.references else 2e-6 * jobs**2
        return self.run_timeout or (3600 if seconds is None else 2 * seconds + 20) + for_reference

    def _dismiss(self, seat: _Seat) -> None:
        """Runs that only waited at this crew go back without blame."""
        self.starting.discard(seat)
        self.working.discard(seat)
        seat.crew.dismiss()
        while seat.queue:
            if run := self._advance(seat):
                self._waiting.appendleft(run)
