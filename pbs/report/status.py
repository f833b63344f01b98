"""How far the sweeps of some stores have come."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.report.cautions import open_failures
from pbs.report.render import text
from pbs.report.report_table import Cell, Table, number, plain
from pbs.store.plans import read_plans
from pbs.store.schema import BOUNDS, FIRST_REVISION, PLANS, RUNS, SCHEMAS
from pbs.store.stores import Stores
from pbs.text import count_of, printable

STATES = ("done", "failed", "left")
_GROUP = ["variant", "revision", "budget"]
_RUN = ["run_id", *_GROUP, "time_limit", "cores"]
_PAUSE_SECONDS = 5.0  # a longer time with no run at work lies between two sweeps
_PACE_SECONDS = 3600.0  # the pace is that of the last hour at most
_ERRORS_SHOWN = 3


@dataclass(frozen=True)
class Status:
    variants: list[dict[str, Any]]  # each with its number of runs in each state
    has_plan: bool
    given_up: int  # planned by a sweep that a later one of the same variant replaced
    core_seconds: float | None  # for the failed runs and those left; None if unknown
    cores_at_work: float | None  # when the last runs were made
    last_ended: datetime | None
    errors: list[str]  # of the latest failures

    def total(self, state: str) -> int:
        return sum(variant[state] for variant in self.variants)

    @property
    def seconds(self) -> float | None:
        return self.core_seconds / self.cores_at_work if self.core_seconds is not None and self.cores_at_work else None

    def facts(self) -> dict[str, Any]:
        totals: dict[str, Any] = {state: self.total(state) for state in STATES}
        if not self.has_plan:
            totals["left"] = None
        times = {"core_seconds_left": self.core_seconds, "seconds_left": self.seconds}
        return (
            totals | times | {"last_ended": self.last_ended and self.last_ended.isoformat(), "variants": self.variants}
        )

    def __str__(self) -> str:
        done, failed, left = map(self.total, STATES)
        title = f"{done:,} done, {failed:,} failed" + (f", {left:,} left" if self.has_plan else "")
        states = STATES if self.has_plan else STATES[:2]
        table = Table(title, plain(*_GROUP, *states), notes=self._notes())
        for variant in self.variants:
            counts = [number(variant[state], ",d") for state in states]
            table.rows.append([*(Cell(variant[name]) for name in _GROUP), *counts])
        return "\n".join([text(table), *self.errors]).rstrip() + "\n"

    def _notes(self) -> list[str]:
        notes = []
        if not self.has_plan:
            notes.append("What is left is unknown: no sweep has recorded its plan here. A dry run of it tells.")
        elif self.total("left") + self.total("failed") == 0:
            notes.append("Nothing is left to do.")
        elif self.core_seconds is None:
            notes.append("No estimate yet: iterations set the budget, and a variant has no finished run.")
        else:
            pace = "" if self.seconds is None else f", or about {_duration(self.seconds)} at the pace of the last runs"
            notes.append(f"Estimate for the rest: {_duration(self.core_seconds)} on one core{pace}.")
        if self.last_ended:
            ago = max(0.0, (datetime.now(UTC) - self.last_ended).total_seconds())
            notes.append(f"The last run ended {_duration(ago)} ago.")
        if self.total("failed"):
            notes.append("The same sweep again tries the failed runs.")
        if self.given_up:
            notes.append(
                f"Not counted: {count_of(self.given_up, 'run')} that only earlier sweeps of these variants planned."
            )
        return notes


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


def _joined(tables: list[pa.Table]) -> pa.Table:
    """The first row of each run."""
    table = pa.concat_tables([SCHEMAS[PLANS].empty_table().select(_RUN), *(table.select(_RUN) for table in tables)])
    ids = table["run_id"].combine_chunks()
    return table.take(pc.index_in(pc.unique(ids), ids))


def _is_in(table: pa.Table, other: pa.Table) -> np.ndarray:
    return pc.is_in(table["run_id"], other["run_id"].combine_chunks()).to_numpy()


def status_of(store: Stores) -> Status:
    plans = [read_plans(member) for member in store.members]
    planned = _joined([plan for current, _ in plans for plan in current])
    replaced = _joined([plan for _, earlier in plans for plan in earlier])
    done = pa.concat_tables(store.read(part, [*_RUN, "runtime", "finished_at"]) for part in (RUNS, BOUNDS))
    replaced = replaced.filter(~_is_in(replaced, planned) & ~_is_in(replaced, done))
    failed = open_failures(store, done["run_id"], [*_GROUP, "instance", "seed", "error", "finished_at"])
    failed = failed.filter(~_is_in(failed, replaced))
    for name in ("time_limit", "cores"):
        failed = failed.append_column(name, pa.nulls(len(failed), planned[name].type))

    runs = _joined([planned, done, failed])
    variants, core_seconds = _by_variant(runs, done, failed)
    return Status(
        variants=variants,
        has_plan=len(planned) > 0,
        given_up=len(replaced),
        core_seconds=core_seconds if len(planned) else None,
        cores_at_work=_cores_at_work(done),
        last_ended=pc.max(done["finished_at"]).as_py(),
        errors=_errors(failed),
    )


def _by_variant(runs: pa.Table, done: pa.Table, failed: pa.Table) -> tuple[list[dict[str, Any]], float | None]:
    """The counts, and the core-seconds to come. A variant is taken to use as much of its limit as it has so far."""
    is_done, is_failed = _is_in(runs, done), _is_in(runs, failed)
    limit = runs["time_limit"].fill_null(1).to_numpy()
    runtime = done["runtime"].take(pc.index_in(runs["run_id"], done["run_id"].combine_chunks())).fill_null(0)
    columns = {
        "variant": runs["variant"],
        "revision": runs["revision"].fill_null(FIRST_REVISION),
        "budget": runs["budget"],
        "done": is_done,
        "failed": is_failed,
        "left": ~is_done & ~is_failed,
        "timed": pc.is_valid(runs["time_limit"]),
        "used": runtime,
        "allowed": limit * is_done,
        "to_come": limit * runs["cores"].fill_null(1).to_numpy() * ~is_done,
    }
    sums = [name for name in columns if name not in _GROUP]
    groups = pa.table(columns).group_by(_GROUP).aggregate([(name, "sum") for name in sums])
    variants, seconds = [], 0.0
    for row in groups.sort_by([(name, "ascending") for name in _GROUP]).to_pylist():
        variants.append({name: row[name] for name in _GROUP} | {state: row[f"{state}_sum"] for state in STATES})
        if row["allowed_sum"]:
            seconds += row["to_come_sum"] * row["used_sum"] / row["allowed_sum"]
        elif row["to_come_sum"]:
            seconds += row["to_come_sum"] if row["timed_sum"] else np.nan
    return variants, None if np.isnan(seconds) else seconds


def _cores_at_work(done: pa.Table) -> float | None:
    """Over the last stretch of time in which some run was always at work."""
    if not len(done):
        return None
    ended = done["finished_at"].cast(pa.int64()).to_numpy() / 1000
    began = ended - done["runtime"].to_numpy()
    order = np.argsort(began)
    pauses = began[order][1:] > np.maximum.accumulate(ended[order])[:-1] + _PAUSE_SECONDS
    since = max(began[order][1:][pauses].max(initial=began.min()), ended.max() - _PACE_SECONDS)
    work = np.maximum(0, ended - np.maximum(began, since)) @ done["cores"].fill_null(1).to_numpy()
    return float(work / (ended.max() - since)) if ended.max() > since else None


def _errors(failed: pa.Table) -> list[str]:
    """The latest of each variant, in full."""
    latest = {row["variant"]: row for row in failed.sort_by("finished_at").to_pylist()}
    return [
        "\n    ".join(map(printable, f"{name} on {row['instance']}, seed {row['seed']}: {row['error']}".splitlines()))
        for name, row in list(latest.items())[-_ERRORS_SHOWN:]
    ]
