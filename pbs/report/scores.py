"""Runs, reduced to one best, mean and worst cost for each variant and instance. Every table is made from this."""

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

_OWN_REFERENCES = {False: "our TWD (thres 15, the best of 50 look-aheads)", True: "for shops, the rule dispatch"}
_PUBLISHED_REFERENCE = "the published TWD cost (twd_bilyk_cost)"
_BY_INSTANCE = ("reference", "has_published_reference", "bound", "is_shop")
_MOST_LEVELS = 12  # of a factor that gets rows of its own


@dataclass
class Column:
    """One revision of one variant at one budget. The arrays have an entry for each instance."""

    label: str
    variant: str
    budget: str
    best: np.ndarray
    mean: np.ndarray
    worst: np.ndarray
    runs: np.ndarray
    seconds: np.ndarray | None = None  # a run; None for published costs
    iterations: np.ndarray | None = None


class BestKnown(NamedTuple):
    cost: np.ndarray
    annealing_mean: np.ndarray  # of the published one for ovens, or NaN
    source: str


@dataclass
class Scores:
    """The columns, on the instances that all of them have."""

    names: list[str]
    hashes: list[str]  # of their contents
    factors: dict[str, np.ndarray]  # NaN where unknown
    reference: np.ndarray
    has_published_reference: np.ndarray
    bound: np.ndarray  # the best lower bound known, or NaN
    is_shop: np.ndarray
    columns: list[Column] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    best_known: BestKnown | None = None
    store: Stores | None = None
    runs: pa.Table | None = None  # those that count, each with its `column` and the `place` of its instance

    def rpi(self, costs: np.ndarray) -> np.ndarray:
        """In percent; NaN where the reference costs nothing."""
        return 100 * (1 - costs / np.where(self.reference > 0, self.reference, np.nan))

    def reference_name(self) -> str:
        kinds = zip(self.has_published_reference.tolist(), self.is_shop.tolist(), strict=True)
        counts = Counter(_PUBLISHED_REFERENCE if published else _OWN_REFERENCES[shop] for published, shop in kinds)
        if len(counts) == 1:
            return next(iter(counts))
        return ", and ".join(f"{name} on {count:,}" for name, count in sorted(counts.items()))

    def use_cases(self) -> list[float | None]:
        cases = self.factors.get("use_case", np.full(len(self.names), np.nan))
        return [None if np.isnan(case) else float(case) for case in cases]

    def full_names(self) -> list[str]:
        """The use cases of the oven benchmark share their names."""
        cases = zip(self.names, self.use_cases(), strict=True)
        return [name if case is None else f"use-case-{case:g}/{name}" for name, case in cases]

    def distinct_names(self) -> list[str]:
        """With the start of its hash, where a name has several contents."""
        names = self.full_names()
        counts = Counter(names)
        return [
            name if counts[name] == 1 else f"{name}#{key[:8]}" for name, key in zip(names, self.hashes, strict=True)
        ]

    def groups(self) -> list[tuple[str, str, np.ndarray]]:
        """(factor, level, mask) for each level of each factor that varies, and then for all instances."""
        groups = []
        for factor, values in self.factors.items():
            levels = np.unique(values[~np.isnan(values)])
            if 1 < len(levels) <= _MOST_LEVELS:
                groups += [(factor, f"{level:g}", values == level) for level in levels]
        return [*groups, ("overall", "", np.ones(len(self.names), bool))]

    def details(self, columns: Sequence[str]) -> pa.Table:
        """More of the runs that count, with their ``column`` and ``place``."""
        if self.store is None or self.runs is None:
            raise InputError("this needs the runs of a sweep, and published costs have none")
        table = self.store.read(RUNS, columns)
        at = pc.index_in(table["run_id"], self.runs["run_id"].combine_chunks())
        table = table.filter(pc.is_valid(at))
        for name in ("column", "place"):
            table = table.append_column(name, self.runs[name].take(at.drop_null()))
        return table

    def keep(self, mask: np.ndarray) -> None:
        """Drop the other instances."""
        kept = np.flatnonzero(mask)
        self.names = [self.names[at] for at in kept]
        self.hashes = [self.hashes[at] for at in kept]
        self.factors = {factor: values[mask] for factor, values in self.factors.items()}
        for name in _BY_INSTANCE:
            setattr(self, name, getattr(self, name)[mask])
        for column in self.columns:
            for name in ("best", "mean", "worst", "runs", "seconds", "iterations"):
                if getattr(column, name) is not None:
                    setattr(column, name, getattr(column, name)[mask])
        if self.runs is not None:
            runs = self.runs.filter(mask[self.runs["place"].to_numpy()])
            places = (np.cumsum(mask) - 1)[runs["place"].to_numpy()]
            self.runs = runs.drop_columns("place").append_column("place", [places])
