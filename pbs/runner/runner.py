"""Make the runs that a store lacks, and store them. Sweeps and calibration both work through this."""

import contextlib
import logging
import random
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from pbs.formats.schedules.read_schedule import options_for_schedule
from pbs.runner.connection import Resources, connect
from pbs.runner.programs.instance_files import InstanceFiles, files_for
from pbs.runner.programs.program_run import ProgramRun
from pbs.runner.rows import identity_columns, instance_columns
from pbs.runner.run import Run
from pbs.runner.timeouts import program_timeout
from pbs.search.registry import reference_for
from pbs.store.schema import BOUNDS, FAILURES, RUNS
from pbs.store.store import Store
from pbs.store.writer import Writer
from pbs.suites.selection import Selection
from pbs.text import in_one_line

if TYPE_CHECKING:
    from pbs.runner.pool import Outcome, Pool

log = logging.getLogger("pbs")
_PATIENCE_SECONDS = 900.0  # without S3, once every run is made
_FAILURES_SHOWN = 10
_WARNINGS_SHOWN = 10


def store_for_sweep(location: str, tag: str = "") -> Store:
    return Store(location, tag, _PATIENCE_SECONDS)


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

    def __init__(self, store: Store, selection: Selection, resources: Resources) -> None:
        self.store = store
        self.selection = selection
        self.resources = resources
        self.writer = Writer(store)
        self.failures: list[Outcome] = []
        self.pool: Pool | None = None
        self._stack = contextlib.ExitStack()
        self._features: dict[str, dict[str, Any]] = {}
        self._files: dict[str, InstanceFiles] = {}  # for outside programs, by content hash
        self._said: set[str] = set()  # of failures
        self._warned: set[str] = set()
        self._interrupted = False

    def __enter__(self) -> "Runner":
        with contextlib.ExitStack() as stack:
            stack.enter_context(self.store.writing())
            self.writer.send_leftovers()
            self.stored = StoredRuns(self.store)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: Any) -> None:
        with self._stack:
            if self.pool:  # so that no worker is paid for while S3 is waited for
                self.pool.close()
            self.writer.close(in_a_hurry=failure is not None)

    def make(self, runs: Sequence[Run], on_progress: Callable[[Run | None, int], None]) -> None:
        """``on_progress`` gets each run that ends, or None now and then, and the number of worker groups at work."""
        missing = self.stored.missing(runs)
        if not missing:
            return
        random.Random(0).shuffle(missing)  # so that no algorithm gets the machine's better hours
        if not self._files and any(run.variant.program for run in missing):
            self._read_instance_files()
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

    def _read_instance_files(self) -> None:
        """All at once, before anyone edits them."""
        for instance in self.selection.instances:
            self._files[instance.content_hash] = files_for(instance, self.selection.file_of.get(instance.content_hash))

    def _program_run(self, run: Run) -> ProgramRun:
        assert run.variant.program
        options = options_for_schedule(self.selection.options)
        timeout = program_timeout(run, self.resources.run_timeout)
        return ProgramRun(run.variant.program, self._files[run.instance.content_hash], options, timeout)

    def _start(self, runs: Sequence[Run]) -> "Pool":
        crews = {run.variant.crew for run in runs}
        cluster = self._stack.enter_context(connect(self.resources.address, self.resources.workers, crews))
        from pbs.runner.pool import Pool

        algorithms = {run.variant.algorithm for run in runs if not run.variant.program}
        algorithms |= {reference_for(run.instance) for run in runs}
        self.pool = Pool(cluster, sorted(algorithms), self.resources.run_timeout, self._program_run)
        self.pool.references = self.stored.references
        return self.pool

    def _tell_failure(self, outcome: "Outcome") -> None:
        """A traceback or a log is shown once for each variant and cause."""
        run = outcome.run
        headline = outcome.error.partition("\n")[0]
        is_new = f"{run.variant.label} {headline}" not in self._said
        self._said.add(f"{run.variant.label} {headline}")
        is_first_of_variant = run.variant.label not in self._said
        self._said.add(run.variant.label)
        if len(self.failures) < _FAILURES_SHOWN or is_first_of_variant:
            error = outcome.error.replace("\n", "\n    ") if is_new else in_one_line(outcome.error)
            log.warning("%s on %s, seed %d, failed: %s", run.variant.label, run.instance.name, run.seed, error)

    def _tell_warnings(self, run: Run, warnings: Sequence[str]) -> None:
        for warning in warnings:
            if warning not in self._warned and len(self._warned) < _WARNINGS_SHOWN:
                self._warned.add(warning)
                log.warning("Warning: %s on %s: %s", run.variant.label, run.instance.name, warning)

    def _record(self, outcome: "Outcome") -> None:
        run, key = outcome.run, outcome.run.instance.content_hash
        if outcome.columns is None:
            self._tell_failure(outcome)
            self.failures.append(outcome)
            self.writer.add(FAILURES, identity_columns(run) | {"error": outcome.error, "attempts": outcome.attempts})
            return
        self._tell_warnings(run, outcome.columns.pop("warnings", ()))
        if key not in self._features:
            self._features[key] = instance_columns(run.instance, self.selection.suite_of.get(key))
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
