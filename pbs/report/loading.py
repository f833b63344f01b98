"""From the rows of stores to scores."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.model.cost_comparison import is_at_most
from pbs.model.instance import FACTORS
from pbs.report.cautions import CONDITIONS, failure_notes, unfinished_notes, with_cores
from pbs.report.columns import Coded, Heading, chosen, columns_of
from pbs.report.scores import Column, Scores
from pbs.report.spellings import as_asked, as_swept
from pbs.store.schema import BOUNDS, RUNS
from pbs.store.stores import Stores
from pbs.text import count_of, some

_TEXTS = (
    *("variant", "params", "revision", "budget", "instance_hash", "instance", "rules"),
    *("cpu_model", "versions"),
)
_OTHERS = (
    *("cost", "reference_cost", "lower_bound", "iterations", "use_case", *FACTORS),
    *("seed", "runtime", "cpu_time", "time_limit", "cores", "finished_at"),
)


def load_scores(
    store: Stores, algos: Sequence[str] = (), budget: str | None = None, swept: pa.Table | None = None
) -> Scores:
    """The runs of some variants or algorithms, of one budget, or of the sweep ``swept``; by default all."""
    only = None if swept is None else swept["run_id"].combine_chunks()
    stored = store.read(RUNS, [*_TEXTS, *_OTHERS], coded=_TEXTS)
    if not len(stored):
        failures = failure_notes(store, stored, stored, algos, only)
        raise InputError(" ".join([f"{store.location} holds no finished runs: make some with pbs sweep.", *failures]))
    stored = stored.unify_dictionaries()
    if swept is not None:
        stored = as_swept(stored, swept)
    stored = as_asked(stored, store, algos)
    keep = chosen(stored, algos, budget)
    if only is not None:
        keep &= pc.is_in(stored["run_id"], only).to_numpy()
    table = stored if keep.all() else stored.filter(keep)
    failures = failure_notes(store, stored, table, algos, only)
    if not len(table):
        raise InputError(" ".join(["no finished run matches.", *failures]))

    rows, place = _instances(table)
    headings, column, revision_notes = columns_of(table, algos)
    hashes = Coded.of(table, "instance_hash").at(rows)
    bounds, bound_notes = _bounds(store, stored, set(hashes))
    unfinished = unfinished_notes(store, stored, table) if only is None else []
    has_cases = table["use_case"].null_count < len(table)
    factors = (*FACTORS, "use_case") if has_cases else FACTORS
    runs = with_cores(table).select(["run_id", *CONDITIONS])
    scores = Scores(
        names=Coded.of(table, "instance").at(rows),
        hashes=hashes,
        factors={factor: _numbers(table, factor)[rows] for factor in factors},
        reference=_numbers(table, "reference_cost")[rows],
        has_published_reference=np.zeros(len(rows), bool),
        bound=np.array([bounds.get(key, np.nan) for key in hashes]),
        is_shop=np.array([bool(rules) for rules in Coded.of(table, "rules").at(rows)]),
        columns=_columns(table, headings, column, place),
        notes=[*revision_notes, *unfinished, *failures, *bound_notes],
        store=store,
        runs=runs.append_column("column", [column]).append_column("place", [place]),
    )
    _keep_common(scores)
    return scores


def _numbers(table: pa.Table, name: str) -> np.ndarray:
    return table[name].to_numpy().astype(float, copy=False)


def _instances(table: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """A row of each instance, and each run's instance. They go by hash, whichever run finished first."""
    hashes = Coded.of(table, "instance_hash")
    _, rows, place = np.unique(hashes.codes, return_index=True, return_inverse=True)
    order = np.argsort(hashes.at(rows))
    return rows[order], np.argsort(order)[place]


def _columns(table: pa.Table, headings: list[Heading], column: np.ndarray, place: np.ndarray) -> list[Column]:
    shape = (len(headings), place.max() + 1)
    cell = (column, place)
    runs = np.zeros(shape, np.int64)
    np.add.at(runs, cell, 1)
    best = np.full(shape, np.inf)
    np.minimum.at(best, cell, _numbers(table, "cost"))
    worst = np.zeros(shape)
    np.maximum.at(worst, cell, _numbers(table, "cost"))

    def mean(name: str) -> np.ndarray:
        sums = np.bincount(np.ravel_multi_index(cell, shape), _numbers(table, name), runs.size)
        return sums.reshape(shape) / np.maximum(runs, 1)

    arrays = zip(best, mean("cost"), worst, runs, mean("runtime"), mean("iterations"), strict=True)
    return [Column(*heading, *own) for heading, own in zip(headings, arrays, strict=True)]


def _keep_common(scores: Scores) -> None:
    has = np.array([column.runs > 0 for column in scores.columns])
    common = np.asarray(has.all(axis=0))
    counts = some(f"{column.label} {count}" for column, count in zip(scores.columns, has.sum(axis=1), strict=True))
    if not common.any():
        raise InputError(
            f"no instance has runs of every variant (instances: {counts}): "
            f"choose with {argument('algos')} or {argument('budget')}"
        )
    if not common.all():
        lacking = count_of(int((~common).sum()), "instance")
        scores.notes.append(f"Left out: {lacking} on which not every variant has run ({counts}).")
        scores.keep(common)


def _bounds(store: Stores, runs: pa.Table, hashes: set[str]) -> tuple[dict[str, float], list[str]]:
    """The highest bound of any run on each instance, and notes on those that are wrong or may be.

    A cost of 0 alone is no sign that bounds were computed.
    """
    columns = ["instance_hash", "instance", "lower_bound", "cost", "revision"]
    computed = store.read(BOUNDS, columns).select(columns)
    rows = pa.concat_tables([runs.select(columns).cast(computed.schema), computed])
    # Rows from before revisions had a weaker bound, which could also be wrong. They count only where there is no other.
    is_old = pc.is_null(rows["revision"])
    rows = rows.append_column("newer", pc.if_else(is_old, None, rows["lower_bound"]))
    extremes = [("lower_bound", "max"), ("newer", "max"), ("cost", "min"), ("instance", "min")]
    bounds, wrong = {}, []
    for row in rows.group_by("instance_hash").aggregate(extremes).to_pylist():
        bound = row["lower_bound_max"] if row["newer_max"] is None else row["newer_max"]
        if bound is None or row["instance_hash"] not in hashes:
            continue
        if not is_at_most(bound, row["cost_min"]):
            wrong.append(row["instance_min"])
        else:
            bounds[row["instance_hash"]] = bound
    notes = [f"Left out: the lower bounds of {some(sorted(wrong))}, which are over a checked cost and so wrong."]
    return bounds if len(computed) or any(bounds.values()) else {}, notes if wrong else []
