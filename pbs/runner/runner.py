"""Execute the runs that a store lacks, and store their results. Both sweeps and calibration use this module."""

import contextlib
import logging
import random
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from pbs.formats.schedules.read_schedule import options_for_schedule
from pbs.runner.connection import Resources, connect
from pbs.runner.programs.instance_files import InstanceFiles, instance_files
from pbs.runner.programs.program_run import ProgramRun
from pbs.runner.rows import Row, identity_columns, instance_columns
from pbs.runner.run import Run
from pbs.runner.timeouts import program_timeout
from pbs.search.registry import BOUND, SHOP_DEFAULT, reference_for
from pbs.store.schema import BOUNDS, FAILURES, RUNS
from pbs.store.store import Store
from pbs.store.writer import Writer
from pbs.suites.selection import Selection
from pbs.text import one_line_error

if TYPE_CHECKING:
    from pbs.runner.pool import Outcome, Pool

log = logging.getLogger("pbs")

# Called with each run that ends, or with None on each tick, and with the number of worker groups that are working.
ProgressCallback = Callable[[Run | None, int], None]

# How long a sweep waits for an unreachable S3, for example to upload its last runs.
_S3_RETRY_SECONDS = 900.0
# After this many failures, only the first failure of each variant is logged.
_MAX_FAILURES_LOGGED = 10
# The most distinct warnings about outside programs' schedules that are logged.
_MAX_WARNINGS_LOGGED = 10
# How many stored rows are converted to Python objects at a time.
_ROWS_PER_READ = 10_000


def store_for_sweep(location: str, tag: str = "") -> Store:
    """Open a store that waits much longer for S3 than a report would."""
    return Store(location, tag, _S3_RETRY_SECONDS)


class StoredRuns:
    """The costs of the runs that a store already contains.

    An instance's reference cost is the cost of the dispatching rule's schedule, against which RPI is measured.
    """

    def __init__(self, store: Store) -> None:
        self.costs: dict[str, float] = {}  # By run id.
        self.reference_costs: dict[str, float] = {}  # By the instance's content hash.
        for part in (RUNS, BOUNDS):
            table = store.read(part, ["cost", "instance_hash", "reference_cost"])
            for chunk in table.to_batches(_ROWS_PER_READ):
                run_ids, costs, instance_hashes, reference_costs = (column.to_pylist() for column in chunk.columns)
                self.costs.update(zip(run_ids, costs, strict=True))
                self.reference_costs.update(zip(instance_hashes, reference_costs, strict=True))

    def missing(self, runs: Sequence[Run]) -> list[Run]:
        """Return those of ``runs`` that have no stored result."""
        return [run for run in runs if run.id not in self.costs]


class Runner:
    """A context manager that executes runs on Ray and writes their outcomes to a store.

    Ray is not started until a run is missing, so repeating a finished sweep is quick.
    """

    def __init__(self, store: Store, selection: Selection, resources: Resources) -> None:
        self.store = store
        self.selection = selection
        self.resources = resources
        self.writer = Writer(store)
        self.failures: list[Outcome] = []
        self.pool: Pool | None = None
        self._stack = contextlib.ExitStack()
        self._instance_columns: dict[str, Row] = {}  # By content hash.
        self._instance_files: dict[str, InstanceFiles] = {}  # By content hash. Only outside programs need them.
        self._failed_variants: set[str] = set()
        self._failure_causes: set[tuple[str, str]] = set()  # Each is a variant's label and an error's first line.
        self._logged_warnings: set[str] = set()
        self._interrupted = False

    def __enter__(self) -> "Runner":
        with contextlib.ExitStack() as stack:
            stack.enter_context(self.store.writing())
            self.writer.send_leftovers()
            self.stored = StoredRuns(self.store)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, exception_type: type[BaseException] | None, *_: Any) -> None:
        with self._stack:
            # Release the workers first, so that the user does not pay for them while the writer waits for S3.
            if self.pool:
                self.pool.close()
            self.writer.close(quick=exception_type is not None)

    def run_missing(self, runs: Sequence[Run], on_progress: ProgressCallback) -> None:
        """Execute and store those of ``runs`` that the store lacks.

        On Ctrl-C or SIGTERM, store the results that have arrived and raise ``KeyboardInterrupt``.
        """
        missing = self.stored.missing(runs)
        if not missing:
            return
        # A machine's speed varies over time. Shuffling keeps that from favouring any one algorithm.
        random.Random(0).shuffle(missing)
        if not self._instance_files and any(run.variant.program for run in missing):
            self._read_instance_files()
        pool = self.pool or self._start_pool(missing)
        with self._deferring_signals():
            for outcome in pool.run(missing):
                if outcome:
                    self._record(outcome)
                self.writer.tick()
                on_progress(outcome.run if outcome else None, len(pool.working))
                if self._interrupted:
                    self._store_arrived_results(pool)
                    raise KeyboardInterrupt

    def _read_instance_files(self) -> None:
        """Read the files of all instances now, so that editing one during the sweep has no effect on it."""
        for instance in self.selection.instances:
            original = self.selection.file_of.get(instance.content_hash)
            self._instance_files[instance.content_hash] = instance_files(instance, original)

    def _prepare_program_run(self, run: Run) -> ProgramRun:
        assert run.variant.program
        files = self._instance_files[run.instance.content_hash]
        options = options_for_schedule(self.selection.options)
        timeout = program_timeout(run, self.resources.run_timeout)
        return ProgramRun(run.variant.program, files, options, timeout)

    def _start_pool(self, runs: Sequence[Run]) -> "Pool":
        """Connect to Ray, and create a pool whose workers warm up the algorithms that ``runs`` need."""
        demands = {run.variant.demand for run in runs}
        cluster = self._stack.enter_context(connect(self.resources.address, self.resources.workers, demands))
        from pbs.runner.pool import Pool  # This imports Ray, so it must come after connect().

        algorithms = {run.variant.algorithm for run in runs if not run.variant.program}
        algorithms |= {reference_for(run.instance) for run in runs}
        if any(run.variant.algorithm == BOUND and run.instance.rules for run in runs):
            algorithms.add(SHOP_DEFAULT)  # The bound of a shop uses its kernels.
        self.pool = Pool(
            cluster,
            sorted(algorithms),
            self.resources.run_timeout,
            self._prepare_program_run,
            self.stored.reference_costs,
        )
        return self.pool

    def _store_arrived_results(self, pool: "Pool") -> None:
        for outcome in pool.drain():
            if outcome.columns:
                self._record(outcome)
        self.writer.flush()

    def _record(self, outcome: "Outcome") -> None:
        """Pass a run's result, or its failure, to the writer."""
        run = outcome.run
        if outcome.columns is None:
            self._log_failure(outcome)
            self.failures.append(outcome)
            self.writer.add(FAILURES, identity_columns(run) | {"error": outcome.error, "attempts": outcome.attempts})
            return
        self._log_warnings(run, outcome.columns.pop("warnings", ()))
        content_hash = run.instance.content_hash
        if content_hash not in self._instance_columns:
            suite = self.selection.suite_of.get(content_hash)
            self._instance_columns[content_hash] = instance_columns(run.instance, suite)
        self.stored.costs[run.id] = outcome.columns["cost"]
        self.writer.add(run.store_part, identity_columns(run) | self._instance_columns[content_hash] | outcome.columns)

    def _log_failure(self, outcome: "Outcome") -> None:
        """Log a failed run. Its traceback or program log is shown only once per variant and cause."""
        run = outcome.run
        label = run.variant.label
        headline = outcome.error.partition("\n")[0]
        is_new_cause = (label, headline) not in self._failure_causes
        is_first_of_variant = label not in self._failed_variants
        self._failure_causes.add((label, headline))
        self._failed_variants.add(label)
        if len(self.failures) < _MAX_FAILURES_LOGGED or is_first_of_variant:
            error = outcome.error.replace("\n", "\n    ") if is_new_cause else one_line_error(outcome.error)
            log.warning("%s on %s, seed %d, failed: %s", label, run.instance.name, run.seed, error)

    def _log_warnings(self, run: Run, warnings: Sequence[str]) -> None:
        for warning in warnings:
            if warning not in self._logged_warnings and len(self._logged_warnings) < _MAX_WARNINGS_LOGGED:
                self._logged_warnings.add(warning)
                log.warning("Warning: %s on %s: %s", run.variant.label, run.instance.name, warning)

    @contextlib.contextmanager
    def _deferring_signals(self) -> Iterator[None]:
        """Make Ctrl-C and SIGTERM set ``_interrupted``, so that they cannot leave a row half recorded.

        A second signal interrupts at once.
        """

        def on_signal(*_: Any) -> None:
            if self._interrupted:
                raise KeyboardInterrupt
            self._interrupted = True

        previous_handlers = {}
        if threading.current_thread() is threading.main_thread():  # Only the main thread may set signal handlers.
            for number in (signal.SIGINT, signal.SIGTERM):
                previous_handlers[number] = signal.signal(number, on_signal)
        try:
            yield
        finally:
            for number, handler in previous_handlers.items():
                signal.signal(number, handler)
        if self._interrupted:
            raise KeyboardInterrupt
