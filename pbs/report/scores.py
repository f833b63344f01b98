"""The input of every table: the best, mean and worst cost of each variant on each instance."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.errors import InputError
from pbs.store.schema import RUNS
from pbs.store.stores import Stores

SHORT_HASH_DIGITS = 8  # A report shows this many digits of a hash.
_MAX_FACTOR_LEVELS = 12  # A factor with more levels than this gets no rows in a table.

# How the notes describe each kind of reference cost.
_TWD_REFERENCE = "our TWD (thres 15, the best of 50 look-aheads)"
_SHOP_REFERENCE = "the dispatching rule for shops (dispatch)"
_PUBLISHED_REFERENCE = "the published TWD cost (twd_bilyk_cost)"


@dataclass
class Column:
    """The results of one revision of one variant at one budget. Each array has one entry per instance."""

    label: str
    variant: str
    budget: str
    best: np.ndarray
    mean: np.ndarray
    worst: np.ndarray
    run_counts: np.ndarray
    mean_seconds: np.ndarray | None = None  # This is None for published costs.
    mean_iterations: np.ndarray | None = None  # This is None for published costs.

    @property
    def is_published(self) -> bool:
        return self.mean_seconds is None

    def keep_instances(self, mask: np.ndarray) -> None:
        """Drop the instances outside the mask."""
        self.best = self.best[mask]
        self.mean = self.mean[mask]
        self.worst = self.worst[mask]
        self.run_counts = self.run_counts[mask]
        if self.mean_seconds is not None:
            self.mean_seconds = self.mean_seconds[mask]
        if self.mean_iterations is not None:
            self.mean_iterations = self.mean_iterations[mask]


class BestKnown(NamedTuple):
    """The contents of a file of best known costs. Each array has one entry per instance."""

    cost: np.ndarray
    annealing_mean: np.ndarray  # The mean cost of the published annealing for the oven benchmark, or NaN.
    source: str  # How the notes describe where the costs come from.


@dataclass
class Scores:
    """The columns of a report, restricted to the instances that all of them have.

    The fields from ``names`` to ``is_shop`` have one entry per instance; in ``factors``, each array has.
    """

    names: list[str]
    hashes: list[str]  # The hash of each instance's content.
    factors: dict[str, np.ndarray]  # The level of each factor, such as the number of machines, or NaN if unknown.
    reference: np.ndarray  # The cost that RPI is relative to, or NaN if the dispatching rule found no schedule.
    has_published_reference: np.ndarray
    bound: np.ndarray  # The best known lower bound, or NaN.
    is_shop: np.ndarray
    columns: list[Column] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    best_known: BestKnown | None = None
    store: Stores | None = None  # This and `runs` are None if there are only published costs.
    runs: pa.Table | None = None  # The runs behind the columns, each with its `column_index` and `instance_index`.

    def rpi(self, costs: np.ndarray) -> np.ndarray:
        """Return the relative percentage improvement of costs over the reference, or NaN where that is 0 or missing."""
        reference = np.where(self.reference > 0, self.reference, np.nan)
        return 100 * (1 - costs / reference)

    def describe_reference(self) -> str:
        """Say which reference costs are used, and on how many instances each if there are several kinds."""
        kinds = map(_reference_kind, self.has_published_reference.tolist(), self.is_shop.tolist())
        counts = Counter(kinds)
        if len(counts) == 1:
            return next(iter(counts))
        return ", and ".join(f"{kind} on {count:,}" for kind, count in sorted(counts.items()))

    def use_cases(self) -> list[float | None]:
        """Return each instance's use case in the oven benchmark, or None if it has none."""
        cases = self.factors.get("use_case", np.full(len(self.names), np.nan))
        return [None if np.isnan(case) else float(case) for case in cases]

    def full_names(self) -> list[str]:
        """Return the instance names with their use cases, since the use cases of the oven benchmark share names."""
        cases = zip(self.names, self.use_cases(), strict=True)
        return [name if case is None else f"use-case-{case:g}/{name}" for name, case in cases]

    def distinct_names(self) -> list[str]:
        """Return the full names, with a short hash added wherever different contents share a name."""
        names = self.full_names()
        counts = Counter(names)
        return [
            name if counts[name] == 1 else f"{name}#{content_hash[:SHORT_HASH_DIGITS]}"
            for name, content_hash in zip(names, self.hashes, strict=True)
        ]

    def factor_groups(self) -> list[tuple[str, str, np.ndarray]]:
        """Return (factor, level, instance mask) for each level of each factor that varies, then for all instances."""
        groups = []
        for factor, values in self.factors.items():
            levels = np.unique(values[~np.isnan(values)])
            if 1 < len(levels) <= _MAX_FACTOR_LEVELS:
                groups += [(factor, f"{level:g}", values == level) for level in levels]
        return [*groups, ("overall", "", np.ones(len(self.names), bool))]

    def read_runs(self, stored_columns: Sequence[str]) -> pa.Table:
        """Read more stored columns for the runs in ``runs``, and add their ``column_index`` and ``instance_index``."""
        if self.store is None or self.runs is None:
            raise InputError("this needs the runs of a sweep, and a file of published costs has none")
        table = self.store.read(RUNS, stored_columns)
        rows = pc.index_in(table["run_id"], self.runs["run_id"].combine_chunks())
        table = table.filter(pc.is_valid(rows))
        for name in ("column_index", "instance_index"):
            table = table.append_column(name, self.runs[name].take(rows.drop_null()))
        return table

    def keep_instances(self, mask: np.ndarray) -> None:
        """Drop the instances outside the mask, with their runs. Call this before ``best_known`` is set."""
        kept = np.flatnonzero(mask)
        self.names = [self.names[index] for index in kept]
        self.hashes = [self.hashes[index] for index in kept]
        self.factors = {factor: values[mask] for factor, values in self.factors.items()}
        self.reference = self.reference[mask]
        self.has_published_reference = self.has_published_reference[mask]
        self.bound = self.bound[mask]
        self.is_shop = self.is_shop[mask]
        for column in self.columns:
            column.keep_instances(mask)
        if self.runs is not None:
            runs = self.runs.filter(mask[self.runs["instance_index"].to_numpy()])
            new_index_of = np.cumsum(mask) - 1
            new_indices = new_index_of[runs["instance_index"].to_numpy()]
            self.runs = runs.drop_columns("instance_index").append_column("instance_index", [new_indices])


def _reference_kind(is_published: bool, is_shop: bool) -> str:
    if is_published:
        return _PUBLISHED_REFERENCE
    return _SHOP_REFERENCE if is_shop else _TWD_REFERENCE
