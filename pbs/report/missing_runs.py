"""Find the runs that have no result, because they failed or have not been made yet."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from pbs.report.columns import algorithm_of
from pbs.store.plans import read_plans
from pbs.store.schema import BOUNDS, FAILURES, FIRST_REVISION
from pbs.store.stores import Stores
from pbs.text import count_of, one_line_error, short_list

_MAX_FAILURES_LISTED = 10  # The note on failures names this many runs, and only counts the rest.


def unresolved_failures(store: Stores, finished_ids: pa.ChunkedArray, columns: Sequence[str]) -> pa.Table:
    """Read the failures of the runs that are neither in ``finished_ids`` nor among the stored bounds."""
    failed = store.read(FAILURES, columns)
    if not len(failed):
        return failed
    bound_ids = store.read(BOUNDS, [])["run_id"]
    return _without_runs(failed, pa.chunked_array([*finished_ids.chunks, *bound_ids.chunks], pa.string()))


def _without_runs(table: pa.Table, run_ids: pa.ChunkedArray) -> pa.Table:
    is_listed = pc.is_in(table["run_id"], run_ids.combine_chunks())
    return table.filter(pc.invert(is_listed))


def unfinished_notes(store: Stores, all_runs: pa.Table, shown_runs: pa.Table) -> list[str]:
    """Report the planned runs of the shown variants and budgets that have neither finished nor failed.

    A missing shard can leave every column with the same number of runs, and then no other note would reveal it.
    """
    plans = []
    for member in store.members:
        current, _ = read_plans(member)
        plans += current
    if not plans:
        return []
    planned = pa.concat_tables(plan.select(["run_id", "variant", "budget"]) for plan in plans)

    # Another sweep may have planned the shown runs, and more of them, under another variant name.
    is_shown = pc.is_in(planned["run_id"], shown_runs["run_id"].combine_chunks())
    planned_names = pc.unique(planned["variant"].filter(is_shown))
    shown_names = pc.unique(shown_runs["variant"]).cast(pa.string())
    shown_budgets = pc.unique(shown_runs["budget"]).cast(pa.string())
    planned = planned.filter(pc.is_in(planned["variant"], pa.concat_arrays([shown_names, planned_names])))
    planned = planned.filter(pc.is_in(planned["budget"], shown_budgets))

    planned = _without_runs(planned, all_runs["run_id"])
    planned = _without_runs(planned, store.read(FAILURES, [])["run_id"])
    left = len(pc.unique(planned["run_id"]))
    return [f"Not finished: {count_of(left, 'planned run')}. See pbs status."] if left else []


def failure_notes(
    store: Stores, all_runs: pa.Table, shown_runs: pa.Table, algos: Sequence[str], sweep_ids: pa.Array | None
) -> list[str]:
    """Report the failed runs of the algorithms in ``algos`` and of the sweep ``sweep_ids``, where these are given.

    A failure is obsolete, and not reported, if its revision has no shown run and another revision of the algorithm
    has finished a run since.
    """
    columns = ["variant", "revision", "instance", "seed", "error", "finished_at"]
    failed = unresolved_failures(store, all_runs["run_id"], columns)
    if sweep_ids is not None:
        failed = failed.filter(pc.is_in(failed["run_id"], sweep_ids))
    if not len(failed):
        return []

    last_finished = _last_finish_times(shown_runs)
    requested = {algorithm_of(entry.partition("#")[0]) for entry in algos}
    descriptions = []
    for failure in failed.to_pylist():
        algorithm = algorithm_of(failure["variant"])
        is_requested = not requested or algorithm in requested
        if is_requested and not _is_obsolete(failure, last_finished.get(algorithm, {})):
            run = f"{failure['variant']} on {failure['instance']}, seed {failure['seed']}"
            descriptions.append(f"{run} ({one_line_error(failure['error'])})")
    if not descriptions:
        return []
    listed = short_list(sorted(descriptions), _MAX_FAILURES_LISTED)
    return [f"Failed runs, excluded from the averages ({count_of(len(descriptions), 'run')}): {listed}."]


def _last_finish_times(runs: pa.Table) -> dict[str, dict[str, datetime]]:
    """Return when the last run finished, by algorithm and revision."""
    groups = runs.select(["variant", "revision", "finished_at"]).group_by(["variant", "revision"])
    oldest_first = groups.aggregate([("finished_at", "max")]).sort_by("finished_at_max")
    times: dict[str, dict[str, datetime]] = defaultdict(dict)
    for row in oldest_first.to_pylist():
        revision = row["revision"] or FIRST_REVISION
        times[algorithm_of(row["variant"])][revision] = row["finished_at_max"]
    return times


def _is_obsolete(failure: dict, last_finished_by_revision: dict[str, datetime]) -> bool:
    if (failure["revision"] or FIRST_REVISION) in last_finished_by_revision:
        return False
    return any(finished_at > failure["finished_at"] for finished_at in last_finished_by_revision.values())
