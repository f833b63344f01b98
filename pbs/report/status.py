"""The progress of the sweeps in some stores, as ``pbs status`` shows it."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.report.missing_runs import unresolved_failures
from pbs.report.render import render_text
from pbs.report.report_table import Cell, Table, number_cell, ungrouped
from pbs.store.plans import read_plans
from pbs.store.schema import BOUNDS, FIRST_REVISION, PLANS, RUNS, SCHEMAS
from pbs.store.stores import Stores
from pbs.text import count_of, printable

_STATES = ("done", "failed", "left")  # Every run is in exactly one of these.
_GROUP_COLUMNS = ["variant", "revision", "budget"]  # The table has a row for each combination of these.
_RUN_COLUMNS = ["run_id", *_GROUP_COLUMNS, "time_limit", "cores"]  # Both plans and finished runs have these.
_MAX_PAUSE_SECONDS = 5.0  # A longer time in which nothing ran is taken to separate two sweeps.
_PACE_WINDOW_SECONDS = 3600.0  # The recent pace is measured over the last hour at most.
_MAX_ERRORS_SHOWN = 3  # The latest error is printed in full for this many variants.


@dataclass(frozen=True)
class Status:
    """How many runs are done, failed and left, and how long the rest may take."""

    variants: list[dict[str, Any]]  # Each entry has a variant, revision and budget, and its run count in each state.
    has_plan: bool  # Without a recorded plan, the number of runs left is unknown.
    superseded_count: int  # Unfinished runs that only an earlier sweep of the same variant planned.
    core_seconds_left: float | None  # The estimate for the runs that failed or are left, or None if there is none.
    busy_cores: float | None  # The mean number of cores in use during the latest runs.
    last_ended: datetime | None
    errors: list[str]  # The full messages of recent failures.

    def total(self, state: str) -> int:
        """Return the number of runs in this state, over all variants."""
        return sum(variant[state] for variant in self.variants)

    @property
    def seconds_left(self) -> float | None:
        """Return the estimated wall-clock time for the rest at the recent pace, or None if it is unknown."""
        if self.core_seconds_left is None or not self.busy_cores:
            return None
        return self.core_seconds_left / self.busy_cores

    def to_json(self) -> dict[str, Any]:
        """Return the object that ``pbs status`` prints as JSON."""
        return {
            "done": self.total("done"),
            "failed": self.total("failed"),
            "left": self.total("left") if self.has_plan else None,
            "core_seconds_left": self.core_seconds_left,
            "seconds_left": self.seconds_left,
            "last_ended": self.last_ended.isoformat() if self.last_ended else None,
            "variants": self.variants,
        }

    def __str__(self) -> str:
        states = _STATES if self.has_plan else ("done", "failed")
        title = ", ".join(f"{self.total(state):,} {state}" for state in states)
        table = Table(title, ungrouped(*_GROUP_COLUMNS, *states), notes=self._notes())
        for variant in self.variants:
            names = [Cell(variant[name]) for name in _GROUP_COLUMNS]
            counts = [number_cell(variant[state], ",d") for state in states]
            table.rows.append(names + counts)
        return "\n".join([render_text(table), *self.errors]).rstrip() + "\n"

    def _notes(self) -> list[str]:
        notes = [self._estimate_note()]
        if self.last_ended:
            seconds_ago = max(0.0, (datetime.now(UTC) - self.last_ended).total_seconds())
            notes.append(f"The last run ended {_format_duration(seconds_ago)} ago.")
        if self.total("failed"):
            notes.append("Run the same sweep again to retry the failed runs.")
        if self.superseded_count:
            runs = count_of(self.superseded_count, "run")
            notes.append(f"Not counted: {runs} that only earlier sweeps of these variants planned.")
        return notes

    def _estimate_note(self) -> str:
        """Say how long the rest may take, or why that is unknown."""
        if not self.has_plan:
            return (
                "What is left is unknown, because no sweep has recorded its plan here. "
                "A dry run of the sweep will tell."
            )
        if self.total("left") + self.total("failed") == 0:
            return "Nothing is left to do."
        if self.core_seconds_left is None:
            return "There is no time estimate yet, because a variant with an iteration budget has no finished run."
        estimate = f"{_format_duration(self.core_seconds_left)} on one core"
        if self.seconds_left is not None:
            estimate += f", or about {_format_duration(self.seconds_left)} at the pace of the latest runs"
        return f"Estimated time left: {estimate}."


def _format_duration(seconds: float) -> str:
    """Show a duration in seconds up to 100 seconds, in minutes up to 100 minutes, and in hours beyond."""
    if seconds < 10:
        return f"{seconds:.2g} s"
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} h"


def read_status(store: Stores) -> Status:
    """Compare the plans in the stores with the runs that have finished or failed."""
    plans = [read_plans(member) for member in store.members]
    planned = _distinct_runs([plan for current, _ in plans for plan in current])
    superseded = _distinct_runs([plan for _, replaced in plans for plan in replaced])
    done = pa.concat_tables(store.read(part, [*_RUN_COLUMNS, "runtime", "finished_at"]) for part in (RUNS, BOUNDS))
    superseded = superseded.filter(~_is_in(superseded, planned) & ~_is_in(superseded, done))
    failed = unresolved_failures(store, done["run_id"], [*_GROUP_COLUMNS, "instance", "seed", "error", "finished_at"])
    failed = failed.filter(~_is_in(failed, superseded))
    # A failure does not record these columns. If the run is planned, the plan's row comes first and supplies them.
    for name in ("time_limit", "cores"):
        failed = failed.append_column(name, pa.nulls(len(failed), planned[name].type))

    groups = _sum_by_group(_distinct_runs([planned, done, failed]), done, failed)
    has_plan = len(planned) > 0
    return Status(
        variants=[_run_counts(group) for group in groups],
        has_plan=has_plan,
        superseded_count=len(superseded),
        core_seconds_left=_estimate_core_seconds(groups) if has_plan else None,
        busy_cores=_recent_busy_cores(done),
        last_ended=pc.max(done["finished_at"]).as_py(),
        errors=_latest_errors(failed),
    )


def _distinct_runs(tables: list[pa.Table]) -> pa.Table:
    """Concatenate the tables, of which there may be none, and keep only the first row of each run."""
    empty = SCHEMAS[PLANS].empty_table()
    rows = pa.concat_tables([table.select(_RUN_COLUMNS) for table in (empty, *tables)])
    run_ids = rows["run_id"].combine_chunks()
    return rows.take(pc.index_in(pc.unique(run_ids), run_ids))


def _is_in(runs: pa.Table, other: pa.Table) -> np.ndarray:
    """Return a mask of the runs that the other table has too."""
    return pc.is_in(runs["run_id"], other["run_id"].combine_chunks()).to_numpy()


def _sum_by_group(runs: pa.Table, done: pa.Table, failed: pa.Table) -> list[dict[str, Any]]:
    """Sum the run counts and times of each variant, revision and budget. Each sum's key ends in ``_sum``."""
    is_done = _is_in(runs, done)
    is_failed = _is_in(runs, failed)
    # A run without a time limit counts as one unit, so that its group is estimated from its mean runtime.
    limit = runs["time_limit"].fill_null(1).to_numpy()
    cores = runs["cores"].fill_null(1).to_numpy()
    done_rows = pc.index_in(runs["run_id"], done["run_id"].combine_chunks())
    columns = {
        "variant": runs["variant"],
        "revision": runs["revision"].fill_null(FIRST_REVISION),
        "budget": runs["budget"],
        "done": is_done,
        "failed": is_failed,
        "left": ~is_done & ~is_failed,
        "has_time_limit": pc.is_valid(runs["time_limit"]),
        "seconds_used": done["runtime"].take(done_rows).fill_null(0),
        "limit_of_done": limit * is_done,
        "core_limit_of_rest": limit * cores * ~is_done,
    }
    sums = [(name, "sum") for name in columns if name not in _GROUP_COLUMNS]
    groups = pa.table(columns).group_by(_GROUP_COLUMNS).aggregate(sums)
    return groups.sort_by([(name, "ascending") for name in _GROUP_COLUMNS]).to_pylist()


def _run_counts(group: dict[str, Any]) -> dict[str, Any]:
    """Return the group's entry in ``Status.variants``."""
    names = {name: group[name] for name in _GROUP_COLUMNS}
    counts = {state: group[f"{state}_sum"] for state in _STATES}
    return names | counts


def _estimate_core_seconds(groups: list[dict[str, Any]]) -> float | None:
    """Estimate the core-seconds for the unfinished runs, or return None if some group gives nothing to go by.

    A group is assumed to use the same share of its time limit as it has so far, or all of it if no run has finished.
    """
    total = 0.0
    for group in groups:
        remaining_limit = group["core_limit_of_rest_sum"]
        if group["limit_of_done_sum"]:
            total += remaining_limit * group["seconds_used_sum"] / group["limit_of_done_sum"]
        elif group["has_time_limit_sum"]:
            total += remaining_limit
        elif remaining_limit:
            return None
    return None if np.isnan(total) else total


def _recent_busy_cores(done: pa.Table) -> float | None:
    """Return the mean number of cores in use since the last pause between runs, or None if it is unknown."""
    if not len(done):
        return None
    ends = done["finished_at"].cast(pa.int64()).to_numpy() / 1000  # The store has milliseconds.
    starts = ends - done["runtime"].to_numpy()
    order = np.argsort(starts)
    next_starts = starts[order][1:]
    busy_until = np.maximum.accumulate(ends[order])[:-1]
    follows_pause = next_starts > busy_until + _MAX_PAUSE_SECONDS
    last_resumed = next_starts[follows_pause].max(initial=starts.min())

    window_end = ends.max()
    window_start = max(last_resumed, window_end - _PACE_WINDOW_SECONDS)
    if not window_end > window_start:
        return None
    seconds_in_window = np.maximum(0, ends - np.maximum(starts, window_start))
    core_seconds = seconds_in_window @ done["cores"].fill_null(1).to_numpy()
    return float(core_seconds / (window_end - window_start))


def _latest_errors(failed: pa.Table) -> list[str]:
    """Return the full message of the latest failure of a few variants, with its later lines indented."""
    latest_by_variant = {row["variant"]: row for row in failed.sort_by("finished_at").to_pylist()}
    errors = []
    for row in list(latest_by_variant.values())[-_MAX_ERRORS_SHOWN:]:
        message = f"{row['variant']} on {row['instance']}, seed {row['seed']}: {row['error']}"
        errors.append("\n    ".join(map(printable, message.splitlines())))
    return errors
