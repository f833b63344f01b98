"""Read stored runs and reduce them to ``Scores``."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.model.cost_comparison import is_at_most
from pbs.model.instance import FACTORS
from pbs.report.arrow_columns import EncodedTexts, float_column
from pbs.report.columns import Heading, group_into_columns, select_runs
from pbs.report.fairness_notes import run_conditions
from pbs.report.missing_runs import failure_notes, unfinished_notes
from pbs.report.scores import Column, Scores
from pbs.report.variant_aliases import with_requested_names, with_sweep_names
from pbs.store.schema import BOUNDS, RUNS
from pbs.store.stores import Stores
from pbs.text import count_of, short_list

# The stored columns that every report reads. The texts are read dictionary-encoded, which saves memory.
_TEXT_COLUMNS = (
    "variant",
    "params",
    "revision",
    "budget",
    "instance_hash",
    "instance",
    "rules",
    "cpu_model",
    "versions",
)
_OTHER_COLUMNS = (
    "cost",
    "reference_cost",
    "lower_bound",
    "iterations",
    "use_case",
    *FACTORS,
    "seed",
    "runtime",
    "cpu_time",
    "time_limit",
    "cores",
    "finished_at",
)


def load_scores(
    store: Stores, algos: Sequence[str] = (), budget: str | None = None, sweep_runs: pa.Table | None = None
) -> Scores:
    """Return the scores of the stored runs, on the instances that every selected variant has.

    ``algos``, ``budget`` and ``sweep_runs`` each restrict the runs, if given. ``sweep_runs`` has the ``run_id`` and
    ``variant`` of every run of one sweep.
    """
    sweep_ids = None if sweep_runs is None else sweep_runs["run_id"].combine_chunks()
    all_runs = store.read(RUNS, [*_TEXT_COLUMNS, *_OTHER_COLUMNS], coded=_TEXT_COLUMNS)
    if not len(all_runs):
        failures = failure_notes(store, all_runs, all_runs, algos, sweep_ids)
        raise InputError(" ".join([f"{store.location} holds no finished runs: make some with pbs sweep.", *failures]))
    all_runs = all_runs.unify_dictionaries()
    if sweep_runs is not None:
        all_runs = with_sweep_names(all_runs, sweep_runs)
    all_runs = with_requested_names(all_runs, store, algos)

    is_selected = select_runs(all_runs, algos, budget)
    if sweep_ids is not None:
        is_selected &= pc.is_in(all_runs["run_id"], sweep_ids).to_numpy()
    runs = all_runs if is_selected.all() else all_runs.filter(is_selected)
    failures = failure_notes(store, all_runs, runs, algos, sweep_ids)
    if not len(runs):
        raise InputError(" ".join(["no finished run matches.", *failures]))

    instance_rows, instance_of_run = _index_instances(runs)
    headings, column_of_run, revision_notes = group_into_columns(runs, algos)
    hashes = EncodedTexts.from_column(runs, "instance_hash").take(instance_rows)
    rules = EncodedTexts.from_column(runs, "rules").take(instance_rows)
    bounds, bound_notes = _best_bounds(store, all_runs, set(hashes))
    unfinished = unfinished_notes(store, all_runs, runs) if sweep_ids is None else []
    has_use_cases = runs["use_case"].null_count < len(runs)
    factors = (*FACTORS, "use_case") if has_use_cases else FACTORS
    conditions = run_conditions(runs)
    conditions = conditions.append_column("column_index", [column_of_run])
    conditions = conditions.append_column("instance_index", [instance_of_run])
    scores = Scores(
        names=EncodedTexts.from_column(runs, "instance").take(instance_rows),
        hashes=hashes,
        factors={factor: float_column(runs, factor)[instance_rows] for factor in factors},
        reference=float_column(runs, "reference_cost")[instance_rows],
        has_published_reference=np.zeros(len(hashes), bool),
        bound=np.array([bounds.get(content_hash, np.nan) for content_hash in hashes]),
        is_shop=np.array([bool(text) for text in rules]),
        columns=_aggregate_columns(runs, headings, column_of_run, instance_of_run),
        notes=[*revision_notes, *unfinished, *failures, *bound_notes],
        store=store,
        runs=conditions,
    )
    _keep_common_instances(scores)
    return scores


def _index_instances(runs: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """Return one row of ``runs`` for each instance, and the instance index of each run.

    The instances are sorted by hash, so that their order does not depend on which run finished first.
    """
    hashes = EncodedTexts.from_column(runs, "instance_hash")
    _, first_rows, unsorted_index_of_run = np.unique(hashes.codes, return_index=True, return_inverse=True)
    order = np.argsort(hashes.take(first_rows))
    sorted_index = np.argsort(order)
    return first_rows[order], sorted_index[unsorted_index_of_run]


def _aggregate_columns(
    runs: pa.Table, headings: list[Heading], column_of_run: np.ndarray, instance_of_run: np.ndarray
) -> list[Column]:
    """Reduce the runs of each column on each instance to their count, their extreme costs and their means."""
    shape = (len(headings), instance_of_run.max() + 1)
    cell_of_run = (column_of_run, instance_of_run)
    costs = float_column(runs, "cost")
    run_counts = np.zeros(shape, np.int64)
    np.add.at(run_counts, cell_of_run, 1)
    best = np.full(shape, np.inf)
    np.minimum.at(best, cell_of_run, costs)
    worst = np.zeros(shape)
    np.maximum.at(worst, cell_of_run, costs)

    def cell_means(values: np.ndarray) -> np.ndarray:
        sums = np.bincount(np.ravel_multi_index(cell_of_run, shape), weights=values, minlength=run_counts.size)
        return sums.reshape(shape) / np.maximum(run_counts, 1)

    mean = cell_means(costs)
    mean_seconds = cell_means(float_column(runs, "runtime"))
    mean_iterations = cell_means(float_column(runs, "iterations"))
    return [
        Column(
            label=heading.label,
            variant=heading.variant,
            budget=heading.budget,
            best=best[index],
            mean=mean[index],
            worst=worst[index],
            run_counts=run_counts[index],
            mean_seconds=mean_seconds[index],
            mean_iterations=mean_iterations[index],
        )
        for index, heading in enumerate(headings)
    ]


def _keep_common_instances(scores: Scores) -> None:
    """Drop the instances on which some column has no run, and say so in a note."""
    has_runs = np.array([column.run_counts > 0 for column in scores.columns])
    is_common = np.asarray(has_runs.all(axis=0))
    instance_counts = zip(scores.columns, has_runs.sum(axis=1), strict=True)
    coverage = short_list(f"{column.label} has {count}" for column, count in instance_counts)
    if not is_common.any():
        raise InputError(
            f"no instance has runs of every variant (instances: {coverage}): "
            f"select fewer with {argument('algos')} or {argument('budget')}"
        )
    if not is_common.all():
        dropped = count_of(int((~is_common).sum()), "instance")
        scores.notes.append(f"Left out: {dropped} on which not every variant has run (instances: {coverage}).")
        scores.keep_instances(is_common)


def _best_bounds(store: Stores, runs: pa.Table, hashes: set[str]) -> tuple[dict[str, float], list[str]]:
    """Return the highest stored lower bound of each instance in ``hashes``, and a note on any that is invalid."""
    columns = ["instance_hash", "instance", "lower_bound", "cost", "revision"]
    bound_rows = store.read(BOUNDS, columns).select(columns)
    rows = pa.concat_tables([runs.select(columns).cast(bound_rows.schema), bound_rows])
    # Rows without a revision come from an older, weaker bound that could also be wrong. They count only for an
    # instance that has no newer bound.
    is_old = pc.is_null(rows["revision"])
    rows = rows.append_column("newer_bound", pc.if_else(is_old, None, rows["lower_bound"]))
    aggregates = [("lower_bound", "max"), ("newer_bound", "max"), ("cost", "min"), ("instance", "min")]

    bounds = {}
    invalid_names = []
    for row in rows.group_by("instance_hash").aggregate(aggregates).to_pylist():
        bound = row["lower_bound_max"] if row["newer_bound_max"] is None else row["newer_bound_max"]
        if bound is None or row["instance_hash"] not in hashes:
            continue
        if is_at_most(bound, row["cost_min"]):
            bounds[row["instance_hash"]] = bound
        else:
            invalid_names.append(row["instance_min"])

    # A run of cost 0 has a bound of 0 even if nobody asked for bounds, so such bounds alone do not count.
    if not len(bound_rows) and not any(bounds.values()):
        bounds = {}
    if not invalid_names:
        return bounds, []
    names = short_list(sorted(invalid_names))
    return bounds, [f"Left out: the lower bounds of {names}, which exceed a checked cost and are therefore wrong."]
