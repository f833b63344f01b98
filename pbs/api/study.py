"""The public ``Study``: stored runs and their tables, for Python callers and for ``pbs report``."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from pbs.formats.files import FilePath
from pbs.report.columns import apply_labels
from pbs.report.loading import load_scores
from pbs.report.missing_runs import unresolved_failures
from pbs.report.published_costs import add_costs
from pbs.report.report import Report
from pbs.report.scores import Scores
from pbs.report.table_registry import build_tables, require_table
from pbs.store.schema import FAILURES, RUNS, SCHEMAS
from pbs.store.store import DEFAULT_STORE
from pbs.store.stores import Stores


class Study:
    """The runs of one sweep, or all runs of some stores. Get one from ``sweep`` or ``read_study``."""

    def __init__(
        self,
        store: Stores,
        swept: pa.Table | None = None,
        *,
        table: str | None = None,
        published: str | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        self._store = store
        self._sweep_runs = swept  # The `run_id` and `variant` of each run of the sweep, or None for all stored runs.
        self._default_table = table
        self._default_published = published
        self._default_labels = labels or {}

    @cached_property
    def runs(self) -> pa.Table:
        """The finished runs, as an Arrow table with one row per run and the columns of the store."""
        return self._restrict_to_sweep(self._store.read(RUNS, SCHEMAS[RUNS].names))

    @cached_property
    def failures(self) -> pa.Table:
        """The runs that failed and have not finished since, each with its ``error``."""
        finished_ids = self._store.read(RUNS, [])["run_id"]
        return self._restrict_to_sweep(unresolved_failures(self._store, finished_ids, SCHEMAS[FAILURES].names))

    def table(
        self,
        name: str | None = None,
        *,
        algos: Sequence[str] | str = (),
        budget: str | None = None,
        published: FilePath | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> Report:
        """Return one of the tables of ``pbs report``.

        Parameters
        ----------
        name
            ``"rpi"``, ``"wins"``, ``"summary"``, ``"instances"``, ``"gaps"``, ``"records"``, ``"stats"``,
            ``"operators"`` or ``"kappa"``. The default is what the command prints.
        algos
            Include only these algorithms or variants.
        budget
            Include only the runs with this budget, such as ``"0.1 s/job"``.
        published
            The costs to compare with: a file of published or best known costs, ``"chiang"``, ``"osp"`` or ``"none"``.
        labels
            Short column labels, each mapped to its variant, as in ``{"PILS": "pils:it_lim=500"}``.
        """
        require_table(name)
        scores = self._scores(algos, budget, published, labels)
        return Report(build_tables(scores, name or self._default_table))

    def _scores(
        self,
        algos: Sequence[str] | str,
        budget: str | None,
        published: FilePath | None,
        labels: Mapping[str, str] | None,
    ) -> Scores:
        """Load the selected runs, add the published costs, and label the columns. ``pbs report`` calls this too."""
        entries = algos.split(",") if isinstance(algos, str) else algos
        names = [entry.strip() for entry in entries if entry.strip()]
        scores = load_scores(self._store, names, budget, self._sweep_runs)
        add_costs(scores, self._default_published if published is None else os.fspath(published))
        if labels is None:
            # The sweep's labels may name variants that this selection leaves out, which is not an error.
            shown = {column.variant for column in scores.columns}
            labels = {label: variant for label, variant in self._default_labels.items() if variant in shown}
        apply_labels(scores, labels)
        return scores

    def _restrict_to_sweep(self, table: pa.Table) -> pa.Table:
        if self._sweep_runs is None:
            return table
        return table.filter(pc.is_in(table["run_id"], self._sweep_runs["run_id"].combine_chunks()))

    def __repr__(self) -> str:
        return f"<Study of {self._store.location}>"


def read_study(*stores: FilePath) -> Study:
    """Read one or more stores as one study. Each is a folder or ``s3://BUCKET/PREFIX``; the default is ``results``."""
    locations = [os.fspath(store) for store in stores] or [DEFAULT_STORE]
    return Study(Stores.at(locations))
