"""Make the runs that a store lacks, and store them. Sweeps and calibration both work through this."""

import contextlib
import logging
import random
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from pbs.runner.connection import connect
from pbs.runner.plan import Run
from pbs.runner.rows import identity_columns, instance_columns
from pbs.search.registry import reference_for
from pbs.store.schema import BOUNDS, FAILURES, RUNS
from pbs.store.store import Store
from pbs.store.writer import Writer

if TYPE_CHECKING:
    from pbs.runner.pool import Outcome, Pool

log = logging.getLogger("pbs")


class StoredRuns:
    """What a store holds already."""

    def __init__(self, store: Store) -> None:
        self.costs: dict[str, float] = {}  # by run id
        self.references: dict[str, float] = {}  # by content hash
        for part in (RUNS, BOUNDS):
            table = store.read(part, ["cost", "instance_hash", "reference_cost"])
            for batch in table.to_batches(10_000):
                ids, costs, hashes, references = (column.to_pylist() for column in batch.columns)
                self.costs.update(zip(ids, costs, strict=True))
                self.references.update(zip(hashes, references, strict=True))

    def missing(self, runs: Sequence[Run]) -> list[Run]:
        return [run for run in runs if run.id not in self.costs]


class Runner:
    """Ray starts with the first run that is missing. Use it in a ``with`` block."""

    def __init__(
        self, store: Store, suites: dict[str, str], address: str | None, workers: int | None, run_timeout: float | None
    ) -> None:
        self.store, self.suites, self.writer = store, suites, Writer(store)
        self.address, self.workers, self.run_timeout = address, workers, run_timeout
        self.failures: list[Outcome] = []
        self.pool: Pool | None = None
        self._stack = contextlib.ExitStack()
        self._features: dict[str, dict[str, Any]] = {}
        self._interrupted = False

    def __enter__(self) -> "Runner":
        with contextlib.ExitStack() as stack:
            stack.enter_context(self.store.writing())
            self.stored = StoredRuns(self.store)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: Any) -> None:
        with self._stack:
            self.writer.flush()
            if failure is None:
                self.writer.merge()

    def make(self, runs: Sequence[Run], on_progress: Callable[[Run | None, int], None]) -> None:
        """``on_progress`` gets each run that ends, or None now and then, and the number of worker groups at work."""
        missing = self.stored.missing(runs)
        if not missing:
            return
        random.Random(0).shuffle(missing)  # so that no algorithm gets the machine's better hours
        pool = self.pool or self._start(missing)
        with self._deferring_signals():
            for outcome in pool.run(missing):
                if outcome:
                    self._record(outcome)
                self.writer.tick()
                on_progress(outcome.run if outcome else None, len(pool.working))
                if self._interrupted:
                    for outcome in pool.finished():
                        if outcome.columns:
                            self._record(outcome)
                    self.writer.flush()
                    raise KeyboardInterrupt

    def _start(self, runs: Sequence[Run]) -> "Pool":
        crews = {run.variant.crew for run in runs}
        cluster = self._stack.enter_context(connect(self.address, self.workers, crews))
        from pbs.runner.pool import Pool

        algorithms = {name for run in runs for name in (run.variant.algorithm, reference_for(run.instance))}
        self.pool = Pool(cluster, sorted(algorithms), self.run_timeout)
        self.pool.references = self.stored.references
        self._stack.callback(self.pool.close)
        return self.pool

    def _record(self, outcome: "Outcome") -> None:
        run, key = outcome.run, outcome.run.instance.content_hash
        if outcome.columns is None:
            if len(self.failures) < 10:
                log.warning(
                    "%s on %s, seed %d, failed: %s", run.variant.label, run.instance.name, run.seed, outcome.error
                )
            self.failures.append(outcome)
            self.writer.add(FAILURES, identity_columns(run) | {"error": outcome.error, "attempts": outcome.attempts})
            return
        if key not in self._features:
            self._features[key] = instance_columns(run.instance, self.suites.get(key))
        self.stored.costs[run.id] = outcome.columns["cost"]
        self.writer.add(run.part, identity_columns(run) | self._features[key] | outcome.columns)

    @contextlib.contextmanager
    def _deferring_signals(self) -> Iterator[None]:
        """Ctrl-C and SIGTERM wait for a moment at which no row is half recorded. A second one does not."""

        def on_signal(*_: Any) -> None:
            impatient, self._interrupted = self._interrupted, True
            if impatient:
                raise KeyboardInterrupt

        signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        before = {number: signal.signal(number, on_signal) for number in signals}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
        if self._interrupted:
            raise KeyboardInterrupt
