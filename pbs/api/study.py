"""Stored runs, from Python and for ``pbs report``."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from pbs.formats.files import FilePath
from pbs.report.cautions import open_failures
from pbs.report.columns import relabel
from pbs.report.loading import load_scores
from pbs.report.published_costs import add_costs
from pbs.report.report import Report
from pbs.report.scores import Scores
from pbs.report.table_registry import require_table, tables_of
from pbs.store.schema import FAILURES, RUNS, SCHEMAS
from pbs.store.store import DEFAULT_STORE
from pbs.store.stores import Stores


class Study:
    """The runs of a sweep, or of some stores. ``sweep`` and ``read_study`` make one."""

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
        self._swept = swept
        self._table = table
        self._published = published
        self._labels = labels or {}

    @cached_property
    def runs(self) -> pa.Table:
        """Each finished run once, with the columns of the store."""
        return self._own(self._store.read(RUNS, SCHEMAS[RUNS].names))

    @cached_property
    def failures(self) -> pa.Table:
        """Each run that failed and has not finished since, with its ``error``."""
        return self._own(open_failures(self._store, self._store.read(RUNS, [])["run_id"], SCHEMAS[FAILURES].names))

    def table(
        self,
        name: str | None = None,
        *,
        algos: Sequence[str] | str = (),
        budget: str | None = None,
        published: FilePath | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> Report:
        """A table of ``pbs report``.

        Parameters
        ----------
        name
            ``"rpi"``, ``"wins"``, ``"summary"``, ``"instances"``, ``"gaps"``, ``"records"``, ``"stats"``,
            ``"operators"`` or ``"kappa"``. By default, what the command prints.
        algos, budget
            Only these algorithms or variants, and only this budget, such as ``"0.1 s/job"``.
        published
            A file of published or best known costs, ``"chiang"``, ``"osp"`` or ``"none"``.
        labels
            The variant of each short label, as in ``{"PILS": "pils:it_lim=500"}``.
        """
        require_table(name)
        return Report(tables_of(self._scores(algos, budget, published, labels), name or self._table))

    def _scores(
        self,
        algos: Sequence[str] | str,
        budget: str | None,
        published: FilePath | None,
        labels: Mapping[str, str] | None,
    ) -> Scores:
        listed = [algo.strip() for algo in (algos.split(",") if isinstance(algos, str) else algos)]
        scores = load_scores(self._store, list(filter(None, listed)), budget, self._swept)
        add_costs(scores, self._published if published is None else os.fspath(published))
        if labels is None:  # the sweep's own, as far as these runs have their variants
            shown = {column.variant for column in scores.columns}
            labels = {label: variant for label, variant in self._labels.items() if variant in shown}
        relabel(scores, labels)
        return scores

    def _own(self, table: pa.Table) -> pa.Table:
        if self._swept is None:
            return table
        return table.filter(pc.is_in(table["run_id"], self._swept["run_id"].combine_chunks()))

    def __repr__(self) -> str:
        return f"<Study of {self._store.location}>"


def read_study(*stores: FilePath) -> Study:
    """Read one store or several as one: folders, or ``s3://BUCKET/PREFIX``. By default, ``results``."""
    return Study(Stores.at([os.fspath(store) for store in stores] or [DEFAULT_STORE]))
