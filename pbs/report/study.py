"""A store's runs, reduced to one best, mean and worst cost for each variant and instance."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.arguments import argument
from pbs.errors import InputError, unknown
from pbs.model.instance import FACTORS
from pbs.store.schema import BOUNDS, FAILURES, RUNS
from pbs.store.store import Store
from pbs.text import some

_TEXTS = ("variant", "params", "budget", "instance_hash", "instance", "suite", "rules")
_NUMBERS = ("cost", "reference_cost", "lower_bound", "runtime", "iterations", "use_case", *FACTORS)
_REFERENCES = {False: "our TWD (thres 15, the best of 50 look-aheads)", True: "for shops, the rule dispatch"}


@dataclass
class Column:
    """One variant at one budget. The arrays have an entry for each instance of the study."""

    label: str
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
class Study:
    """The columns, on the instances that all of them have."""

    names: list[str]
    factors: dict[str, np.ndarray]  # NaN where unknown
    reference: np.ndarray
    reference_name: str
    columns: list[Column]
    bound: np.ndarray  # the best lower bound known, or NaN
    notes: list[str] = field(default_factory=list)
    suite: str | None = None
    is_shop: np.ndarray | None = None
    best_known: BestKnown | None = None
    store: Store | None = None
    run_ids: pa.ChunkedArray | None = None  # of the runs that count, with their
    run_column: np.ndarray | None = None  # places in `columns`
    run_instance: np.ndarray | None = None  # and in `names`

    def rpi(self, costs: np.ndarray) -> np.ndarray:
        """In percent; NaN where the reference costs nothing."""
        return 100 * (1 - costs / np.where(self.reference > 0, self.reference, np.nan))

    def groups(self) -> list[tuple[str, str, np.ndarray]]:
        """(factor, level, mask) for each level of each factor that varies, and then for all instances."""
        groups = []
        for factor, values in self.factors.items():
            levels = np.unique(values[~np.isnan(values)])
            if 1 < len(levels) <= 12:
                groups += [(factor, f"{level:g}", values == level) for level in levels]
        return [*groups, ("overall", "", np.ones(len(self.names), bool))]

    def details(self, columns: Sequence[str]) -> pa.Table:
        """More of the runs that count, with their places ``column`` and ``place``."""
        if self.store is None or self.run_ids is None:
            raise InputError("this needs the runs of a sweep, and published costs have none")
        table = self.store.read(RUNS, columns)
        at = pc.index_in(table["run_id"], self.run_ids.combine_chunks())
        table, at = table.filter(pc.is_valid(at)), at.drop_null().to_numpy()
        assert self.run_column is not None and self.run_instance is not None
        return table.append_column("column", [self.run_column[at]]).append_column("place", [self.run_instance[at]])

    def keep(self, mask: np.ndarray) -> None:
        """Drop the other instances."""
        self.names = [name for name, kept in zip(self.names, mask, strict=True) if kept]
        self.factors = {factor: values[mask] for factor, values in self.factors.items()}
        self.reference, self.bound = self.reference[mask], self.bound[mask]
        self.is_shop = None if self.is_shop is None else self.is_shop[mask]
        for column in self.columns:
            for name in ("best", "mean", "worst", "runs", "seconds", "iterations"):
                if getattr(column, name) is not None:
                    setattr(column, name, getattr(column, name)[mask])
        if self.run_ids is not None and self.run_column is not None and self.run_instance is not None:
            counts = mask[self.run_instance]
            self.run_ids, self.run_column = self.run_ids.filter(counts), self.run_column[counts]
            self.run_instance = (np.cumsum(mask) - 1)[self.run_instance[counts]]


def _coded(table: pa.Table, name: str) -> tuple[np.ndarray, list]:
    array = table[name].combine_chunks()
    return array.indices.fill_null(-1).to_numpy(), [*array.dictionary.to_pylist(), None]


def load_study(
    store: Store, algos: Sequence[str] = (), budget: str | None = None, only: Collection[str] | None = None
) -> Study:
    """The runs of some variants or algorithms, of one budget, or with ``only`` certain ids; by default all."""
    table = store.read(RUNS, [*_TEXTS, *_NUMBERS], coded=_TEXTS)
    failures = _failure_notes(store, table["run_id"], only)
    if not len(table):
        raise InputError(" ".join([f"{store.location} holds no finished runs: make some with pbs sweep.", *failures]))
    table = table.unify_dictionaries()
    bounds, false_bounds = _bounds(store, table)
    table = _chosen(table, algos, budget, only)
    if not len(table):
        raise InputError(" ".join(["no finished run matches.", *failures]))
    codes = {name: _coded(table, name) for name in _TEXTS}
    number = {name: table[name].to_numpy().astype(float, copy=False) for name in _NUMBERS}

    _, sample, instance = np.unique(codes["instance_hash"][0], return_index=True, return_inverse=True)
    order = np.argsort([codes["instance_hash"][1][code] for code in codes["instance_hash"][0][sample]])
    sample, instance = sample[order], np.argsort(order)[instance]  # the same, whichever run finished first

    def texts(name: str, rows: np.ndarray) -> list:
        return [codes[name][1][code] for code in codes[name][0][rows]]

    labels, budgets, column = _columns_of(codes, algos)
    shape, cell = (len(labels), len(sample)), column * len(sample) + instance
    runs = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)
    best, worst = np.full(runs.size, np.inf), np.zeros(runs.size)
    np.minimum.at(best, cell, number["cost"])
    np.maximum.at(worst, cell, number["cost"])
    mean, seconds, iterations = (
        np.bincount(cell, number[name], runs.size).reshape(shape) / np.maximum(runs, 1)
        for name in ("cost", "runtime", "iterations")
    )
    arrays = zip(
        labels, budgets, best.reshape(shape), mean, worst.reshape(shape), runs, seconds, iterations, strict=True
    )
    suites = set(texts("suite", sample))
    is_shop = np.array([bool(rules) for rules in texts("rules", sample)])
    factors = (*FACTORS, "use_case") if not np.isnan(number["use_case"]).all() else FACTORS
    study = Study(
        names=texts("instance", sample),
        factors={factor: number[factor][sample] for factor in factors},
        reference=number["reference_cost"][sample],
        reference_name=", and ".join(_REFERENCES[kind] for kind in sorted(set(is_shop.tolist()))),
        is_shop=is_shop,
        columns=[Column(*entry) for entry in arrays],
        bound=np.array([bounds.get(key, np.nan) for key in texts("instance_hash", sample)]),
        notes=[*failures, *false_bounds],
        suite=suites.pop() if len(suites) == 1 else None,
        store=store,
        run_ids=table["run_id"],
        run_column=column,
        run_instance=instance,
    )
    _keep_common(study, runs > 0)
    return study


def _chosen(table: pa.Table, algos: Sequence[str], budget: str | None, only: Collection[str] | None) -> pa.Table:
    keep = np.ones(len(table), bool)
    if only is not None:
        keep &= pc.is_in(table["run_id"], pa.array(only, pa.string())).to_numpy()
    for name, wanted in (("variant", algos), ("budget", [budget] if budget else [])):
        codes, values = _coded(table, name)
        matches = {entry: _matches(entry, values[:-1]) for entry in wanted}
        for entry in [entry for entry, found in matches.items() if not found][:1]:
            raise unknown(name, entry, sorted(values[:-1]))
        if wanted:
            keep &= np.isin(codes, sum(matches.values(), []))
    return table if keep.all() else table.filter(keep)


def _matches(entry: str, values: list[str]) -> list[int]:
    """The name itself, or else all variants of the algorithm of that name."""
    return (
        [values.index(entry)] if entry in values else [at for at, v in enumerate(values) if v.startswith(f"{entry}:")]
    )


def _columns_of(codes: dict[str, tuple[np.ndarray, list]], algos: Sequence[str]) -> tuple[list, list, np.ndarray]:
    """The labels and budgets of the columns, and each run's column. A run's label may vary; its parameters decide."""
    variant, variants = codes["variant"]
    algorithm = np.unique([str(label).split(":")[0] for label in variants], return_inverse=True)[1][variant]
    key = (algorithm * len(codes["params"][1]) + codes["params"][0]) * len(codes["budget"][1]) + codes["budget"][0]
    _, rows, column = np.unique(key, return_index=True, return_inverse=True)
    found = [(variants[variant[row]], codes["budget"][1][codes["budget"][0][row]]) for row in rows]
    rank = {algo: at for at, algo in enumerate(algos)}
    order = sorted(range(len(found)), key=lambda at: (rank.get(found[at][0], len(rank)), _natural(" ".join(found[at]))))
    several, seen, labels = len({budget for _, budget in found}) > 1, Counter[str](), []
    for label, budget in (found[at] for at in order):
        label = f"{label} @ {budget}" if several else label
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} (other defaults, {seen[label]})")
    return labels, [found[at][1] for at in order], np.argsort(order)[column]


def _natural(text: str) -> list[tuple[str, float]]:
    """Sorts it_lim=250 before it_lim=1000."""
    return [(word, float(digits or 0)) for word, digits in re.findall(r"(\D*)(\d+(?:\.\d+)?)?", text)]


def _keep_common(study: Study, has: np.ndarray) -> None:
    common = np.asarray(has.all(axis=0))
    counts = some(f"{column.label} {count}" for column, count in zip(study.columns, has.sum(axis=1), strict=True))
    if not common.any():
        raise InputError(
            f"no instance has runs of every variant (instances: {counts}): "
            f"choose with {argument('algos')} or {argument('budget')}"
        )
    if not common.all():
        study.notes.append(f"Left out: {(~common).sum()} instances on which not every variant has run ({counts}).")
        study.keep(common)


def _bounds(store: Store, runs: pa.Table) -> tuple[dict[str, float], list[str]]:
    """The highest bound of any run on each instance, and a note on those that a stored cost proves wrong.

    A cost of 0 alone is no sign that bounds were computed.
    """
    columns = ["instance_hash", "instance", "lower_bound", "cost"]
    own = runs.select(columns)
    computed = store.read(BOUNDS, columns).select(columns)
    rows = pa.concat_tables([own.cast(computed.schema), computed])
    extremes = [("lower_bound", "max"), ("cost", "min"), ("instance", "min")]
    bounds, wrong = {}, []
    for row in rows.group_by("instance_hash").aggregate(extremes).drop_null().to_pylist():
        if row["lower_bound_max"] > row["cost_min"] * (1 + 1e-9):
            wrong.append(row["instance_min"])
        else:
            bounds[row["instance_hash"]] = row["lower_bound_max"]
    notes = [f"Left out: the lower bounds of {some(sorted(wrong))}, which are over a checked cost and so wrong."]
    return bounds if len(computed) or any(bounds.values()) else {}, notes if wrong else []


def _failure_notes(store: Store, finished: pa.ChunkedArray, only: Collection[str] | None) -> list[str]:
    failed = store.read(FAILURES, ["variant", "instance", "seed", "error"])
    if len(failed):
        done = pa.chunked_array([*finished.chunks, *store.read(BOUNDS, [])["run_id"].chunks], pa.string())
        failed = failed.filter(pc.invert(pc.is_in(failed["run_id"], done.combine_chunks())))
    rows = [row for row in failed.to_pylist() if only is None or row["run_id"] in only]
    named = [f"{row['variant']} on {row['instance']}, seed {row['seed']} ({row['error']})" for row in rows]
    return [f"Failed, and in no mean: {len(rows)} runs: {some(sorted(named), 10)}."] if rows else []
