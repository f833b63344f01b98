"""What makes a comparison less than fair. Each is a note under the table."""

import contextlib
import json
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.report.columns import Coded, algorithm_of
from pbs.report.scores import Scores
from pbs.store.plans import read_plans
from pbs.store.schema import BOUNDS, FAILURES, FIRST_REVISION
from pbs.store.stores import Stores
from pbs.text import count_of, in_one_line, some

CONDITIONS = ("seed", "runtime", "cpu_time", "time_limit", "cores", "cpu_model", "versions")  # columns of a run
_FAIR_SHARE = 0.8  # of a core, under which a timed run was starved
_FAIR_SHARE_OF_SEVERAL = 0.65  # threads wait for each other at times
_OVERRUN = 1.1  # times its limit, over which a run overran
_SLACK_SECONDS = 0.05  # less than this, missing or over, is the noise of any machine
_RUNS_NAMED = 3
_FAILURES_NAMED = 10


def with_cores(table: pa.Table) -> pa.Table:
    """Rows of an older format have them only in their parameters."""
    params = Coded.of(table, "params")
    by_params = np.array([_cores_in(text) for text in params.texts])[params.codes]
    return table.drop_columns("cores").append_column("cores", pc.coalesce(table["cores"], pa.array(by_params)))


def _cores_in(params: str) -> int:
    with contextlib.suppress(ValueError, TypeError, AttributeError):
        values = json.loads(params)
        return int(values.get("islands", 1)) * int(values.get("threads", 1))
    return 1


def cautions(scores: Scores) -> list[str]:
    if scores.runs is None:
        return []
    runs = scores.runs
    return [*_shared_names(scores), *_timing(scores, runs), *_mixed_processors(runs), *_mixed_versions(runs)]


def _shared_names(scores: Scores) -> list[str]:
    counts = Counter(scores.full_names())
    shared = [f"{name} ({count})" for name, count in sorted(counts.items()) if count > 1]
    if not shared:
        return []
    return [f"Different contents under one name, each counted as an instance of its own: {some(shared)}."]


def _timing(scores: Scores, runs: pa.Table) -> list[str]:
    """Where iterations alone are the budget, time does not bear on the cost."""
    runtime, cpu_time, limit, cores = (
        runs[name].to_numpy().astype(float) for name in ("runtime", "cpu_time", "time_limit", "cores")
    )
    offered = runtime * cores
    fair = np.where(cores > 1, _FAIR_SHARE_OF_SEVERAL, _FAIR_SHARE)
    is_short = (cpu_time < fair * offered) & (offered - cpu_time > _SLACK_SECONDS * cores)
    starved = np.flatnonzero(is_short & ~np.isnan(limit))
    overran = np.flatnonzero(runtime > _OVERRUN * limit + _SLACK_SECONDS)
    notes = []
    if len(starved):
        worst = starved[np.argsort(cpu_time[starved] / offered[starved])]
        details = [f"{cpu_time[at] / offered[at]:.0%} of its CPU" for at in worst[:_RUNS_NAMED]]
        notes.append(f"Starved of CPU, or idle: {_named(scores, runs, worst, details)}.")
    if len(overran):
        worst = overran[np.argsort(limit[overran] / runtime[overran])]
        details = [f"{runtime[at]:.3g} s of {limit[at]:.3g}" for at in worst[:_RUNS_NAMED]]
        notes.append(f"Overran the time limit: {_named(scores, runs, worst, details)}.")
    return notes


def _named(scores: Scores, runs: pa.Table, rows: np.ndarray, details: list[str]) -> str:
    """How many of each column, and the first few in full."""
    counts = np.bincount(runs["column"].to_numpy()[rows])
    by_column = [f"{scores.columns[at].label} {counts[at]:,}" for at in np.flatnonzero(counts)]
    first = runs.select(["column", "place", "seed"]).take(rows[: len(details)]).to_pylist()
    named = [
        f"{scores.columns[run['column']].label} on {scores.names[run['place']]}, seed {run['seed']} ({detail})"
        for run, detail in zip(first, details, strict=True)
    ]
    return f"{count_of(len(rows), 'run')} ({some(by_column, 10)}). Worst: {'; '.join(named)}"


def _counted(runs: pa.Table, name: str) -> dict[str, int]:
    coded = Coded.of(runs, name)
    counts = np.bincount(coded.codes)
    return {coded.texts[at]: int(counts[at]) for at in np.flatnonzero(counts) if coded.texts[at]}


def _listed(counts: dict[str, int]) -> str:
    return "; ".join(f"{name} ({count_of(count, 'run')})" for name, count in sorted(counts.items()))


def _mixed_processors(runs: pa.Table) -> list[str]:
    counts = _counted(runs, "cpu_model")
    return [f"Mixed processors: {_listed(counts)}."] if len(counts) > 1 else []


def _mixed_versions(runs: pa.Table) -> list[str]:
    by_package: dict[str, Counter[str]] = {}
    for versions, count in _counted(runs, "versions").items():
        for package, version in json.loads(versions).items():
            by_package.setdefault(package, Counter())[f"{package} {version}"] += count
    mixed = [_listed(counts) for _, counts in sorted(by_package.items()) if len(counts) > 1]
    return [f"Mixed versions: {'; '.join(mixed)}."] if mixed else []


def open_failures(store: Stores, finished: pa.ChunkedArray, columns: Sequence[str]) -> pa.Table:
    """Of runs that have not finished since."""
    failed = store.read(FAILURES, columns)
    if not len(failed):
        return failed
    done = pa.chunked_array([*finished.chunks, *store.read(BOUNDS, [])["run_id"].chunks], pa.string())
    return failed.filter(pc.invert(pc.is_in(failed["run_id"], done.combine_chunks())))


def unfinished_notes(store: Stores, stored: pa.Table, shown: pa.Table) -> list[str]:
    """A missing shard may leave the columns even, and then nothing else would tell of it."""
    plans = [plan for member in store.members for plan in read_plans(member)[0]]
    if not plans:
        return []
    planned = pa.concat_tables(plan.select(["run_id", "variant", "budget"]) for plan in plans)
    # Another sweep may have planned the runs shown, and more of them, under another name.
    is_shown = pc.is_in(planned["run_id"], shown["run_id"].combine_chunks())
    planned_names = pc.unique(planned["variant"].filter(is_shown))
    shown_names = pc.unique(shown["variant"]).cast(pa.string())
    variants = pa.concat_arrays([shown_names, planned_names])
    planned = planned.filter(pc.is_in(planned["variant"], variants))
    planned = planned.filter(pc.is_in(planned["budget"], pc.unique(shown["budget"]).cast(pa.string())))
    for tried in (stored, store.read(FAILURES, [])):
        planned = planned.filter(pc.invert(pc.is_in(planned["run_id"], tried["run_id"].combine_chunks())))
    left = len(pc.unique(planned["run_id"]))
    return [f"Not finished: {count_of(left, 'planned run')} still to make. See pbs status."] if left else []


def failure_notes(
    store: Stores, stored: pa.Table, shown: pa.Table, algos: Sequence[str], only: pa.Array | None
) -> list[str]:
    """Those that bear on the ``shown`` runs. A revision that only failed, and was then mended, is of the past."""
    failed = open_failures(store, stored["run_id"], ["variant", "revision", "instance", "seed", "error", "finished_at"])
    if only is not None:
        failed = failed.filter(pc.is_in(failed["run_id"], only))
    if not len(failed):
        return []
    last_of: dict[str, dict] = {}  # by algorithm and revision, when its last run ended
    ends = shown.select(["variant", "revision", "finished_at"]).group_by(["variant", "revision"])
    for row in ends.aggregate([("finished_at", "max")]).sort_by("finished_at_max").to_pylist():
        last_of.setdefault(algorithm_of(row["variant"]), {})[row["revision"] or FIRST_REVISION] = row["finished_at_max"]
    asked = {algorithm_of(entry.partition("#")[0]) for entry in algos}
    named = []
    for row in failed.to_pylist():
        algorithm = algorithm_of(row["variant"])
        revisions = last_of.get(algorithm, {})
        is_mended = (row["revision"] or FIRST_REVISION) not in revisions and any(
            ended > row["finished_at"] for ended in revisions.values()
        )
        if not is_mended and (not asked or algorithm in asked):
            named.append(f"{row['variant']} on {row['instance']}, seed {row['seed']} ({in_one_line(row['error'])})")
    return [f"Failed, and in no mean: {len(named)} runs: {some(sorted(named), _FAILURES_NAMED)}."] if named else []
