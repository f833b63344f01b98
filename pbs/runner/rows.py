"""A run and its result as a row of the store."""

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
from pbs.suites.selection import features

Row = dict[str, Any]
_TRACE_POINTS = 100


def identity_columns(run: Run) -> Row:
    return {
        "run_id": run.id,
        "instance": run.instance.name,
        "instance_hash": run.instance.content_hash,
        "algorithm": run.variant.algorithm,
        "variant": run.variant.label,
        "params": run.variant.params_json,
        "revision": run.variant.revision,
        "cores": run.variant.crew.cores,
        "budget": run.budget.label,
        "seed": run.seed,
        "time_limit": run.budget.seconds(run.instance),
        "iteration_limit": run.budget.iterations,
        "finished_at": datetime.now(UTC),
        "format_version": FORMAT_VERSION,
    }


def plan_table(runs: Sequence[Run]) -> pa.Table:
    schema = SCHEMAS[PLANS]
    columns = {
        "run_id": [run.id for run in runs],
        "variant": [run.variant.label for run in runs],
        "revision": [run.variant.revision for run in runs],
        "budget": [run.budget.label for run in runs],
        "time_limit": [run.budget.seconds(run.instance) for run in runs],
        "cores": [run.variant.crew.cores for run in runs],
        "planned_at": pa.repeat(pa.scalar(datetime.now(UTC), schema.field("planned_at").type), len(runs)),
        "format_version": [FORMAT_VERSION] * len(runs),
    }
    return pa.table(columns, schema)


def instance_columns(instance: Instance, suite: str | None) -> Row:
    origin = instance.clock.origin.isoformat() if instance.clock else None
    shop: Row = {"rules": ",".join(instance.rules), "objective": show_objective(instance.objective)}
    shop["use_case"] = instance.factors.get("use_case")
    return {**features(instance), **shop, "suite": suite, "time_origin": origin, "time_unit": instance.time_unit}


def result_columns(result: Result, cpu_time: float, reference_cost: float | None) -> Row:
    """Structs are tuples, in the order of the schema."""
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
        "trace": _thinned(result.trace),
        "counters": [(str(name), int(count)) for name, count in result.counters.items()],
        **provenance(),
    }


def _thinned(trace: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    stride = max(1, -(-len(trace) // _TRACE_POINTS))
    return [*trace[:-1:stride], *trace[-1:]]


def joint_trace(traces: Iterable[Sequence[tuple[float, float]]]) -> list[tuple[float, float]]:
    joint: list[tuple[float, float]] = []
    for point in sorted(point for trace in traces for point in trace):
        if not joint or point[1] < joint[-1][1]:
            joint.append(point)
    return joint


def joint_columns(islands: list[Row]) -> Row:
    """The best island's result, with the work of all."""
    if len(islands) == 1:
        return islands[0]
    counters = sum((Counter(dict(island["counters"])) for island in islands), Counter())
    return min(islands, key=lambda island: island["cost"]) | {
        "runtime": max(island["runtime"] for island in islands),
        "cpu_time": sum(island["cpu_time"] for island in islands),
        "iterations": sum(island["iterations"] for island in islands),
        "trace": _thinned(joint_trace(island["trace"] for island in islands)),
        "counters": list(counters.items()),
    }
