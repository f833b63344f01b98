"""Convert runs, instances and results into the columns of a store's rows."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa

from pbs.model.instance import Instance
from pbs.model.objective import show_objective
from pbs.model.result import Result
from pbs.runner.provenance import provenance
from pbs.runner.run import Run
from pbs.store.schema import FORMAT_VERSION, PLANS, SCHEMAS
from pbs.suites.selection import factor_levels

Row = dict[str, Any]

# A stored trace is thinned to about this many points.
_TRACE_POINTS = 100


def identity_columns(run: Run) -> Row:
    """Return the columns that say which run this is, with the current time as its finishing time."""
    return {
        "run_id": run.id,
        "instance": run.instance.name,
        "instance_hash": run.instance.content_hash,
        "algorithm": run.variant.algorithm,
        "variant": run.variant.label,
        "params": run.variant.params_json,
        "revision": run.variant.revision,
        "cores": run.variant.demand.cores,
        "budget": run.budget.label,
        "seed": run.seed,
        "time_limit": run.budget.seconds(run.instance),
        "iteration_limit": run.budget.iterations,
        "finished_at": datetime.now(UTC),
        "format_version": FORMAT_VERSION,
    }


def plan_table(runs: Sequence[Run]) -> pa.Table:
    """Return the plan of a sweep, with one row per run."""
    schema = SCHEMAS[PLANS]
    planned_at = pa.scalar(datetime.now(UTC), schema.field("planned_at").type)
    columns = {
        "run_id": [run.id for run in runs],
        "variant": [run.variant.label for run in runs],
        "revision": [run.variant.revision for run in runs],
        "budget": [run.budget.label for run in runs],
        "time_limit": [run.budget.seconds(run.instance) for run in runs],
        "cores": [run.variant.demand.cores for run in runs],
        "planned_at": pa.repeat(planned_at, len(runs)),
        "format_version": [FORMAT_VERSION] * len(runs),
    }
    return pa.table(columns, schema)


def instance_columns(instance: Instance, suite: str | None) -> Row:
    """Return the columns that describe an instance. They are the same for all of its runs."""
    return {
        **factor_levels(instance),
        "rules": ",".join(instance.rules),
        "objective": show_objective(instance.objective),
        "use_case": instance.factors.get("use_case"),
        "suite": suite,
        "time_origin": instance.clock.origin.isoformat() if instance.clock else None,
        "time_unit": instance.time_unit,
    }


def result_columns(result: Result, cpu_time: float, reference_cost: float | None) -> Row:
    """Return the columns that hold a result. Each struct is a tuple with its fields in the order of the schema."""
    return {
        "cost": result.cost,
        "terms": list(result.terms.items()),
        "reference_cost": reference_cost,
        "lower_bound": result.lower_bound,
        "status": result.status,
        "runtime": result.runtime,
        "cpu_time": cpu_time,
        "iterations": result.iterations,
        "schedule": [(str(batch.machine), batch.start, batch.end, batch.jobs) for batch in result.schedule.batches],
        "trace": _thin_trace(result.trace),
        "counters": [(str(name), int(count)) for name, count in result.counters.items()],
        **provenance(),
    }


def combine_island_results(islands: list[Row]) -> Row:
    """Return the result columns of the best island, with the time, iterations, trace and counters of all islands."""
    if len(islands) == 1:
        return islands[0]
    best = min(islands, key=lambda island: island["cost"])
    counters: Counter[str] = Counter()
    for island in islands:
        counters += Counter(dict(island["counters"]))
    return best | {
        "runtime": max(island["runtime"] for island in islands),
        "cpu_time": sum(island["cpu_time"] for island in islands),
        "iterations": sum(island["iterations"] for island in islands),
        "trace": _thin_trace(_merge_traces(island["trace"] for island in islands)),
        "counters": list(counters.items()),
    }


def _thin_trace(trace: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return an evenly spaced sample of a trace's points, which always includes the last."""
    stride = max(1, math.ceil(len(trace) / _TRACE_POINTS))
    return [*trace[:-1:stride], *trace[-1:]]


def _merge_traces(traces: Iterable[Sequence[tuple[float, float]]]) -> list[tuple[float, float]]:
    """Return the (seconds, cost) points at which the best cost over all traces improved."""
    merged: list[tuple[float, float]] = []
    best_cost = math.inf
    for seconds, cost in sorted(point for trace in traces for point in trace):
        if not merged or cost < best_cost:
            merged.append((seconds, cost))
            best_cost = cost
    return merged
