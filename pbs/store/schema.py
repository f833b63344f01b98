"""The columns of a store. docs/results.md says what each one means."""

import pyarrow as pa

FORMAT_VERSION = 3
_TEXT, _REAL, _WHOLE = pa.string(), pa.float64(), pa.int64()
_BATCH = pa.struct({"machine": _TEXT, "start": _REAL, "end": _REAL, "jobs": pa.list_(_TEXT)})

_IDENTITY = {
    "run_id": _TEXT,
    "instance": _TEXT,
    "instance_hash": _TEXT,
    "algorithm": _TEXT,
    "variant": _TEXT,
    "params": _TEXT,
    "budget": _TEXT,
    "seed": _WHOLE,
    "finished_at": pa.timestamp("ms", "UTC"),
    "format_version": pa.int32(),
}
_RUN = pa.schema(
    {
        **_IDENTITY,
        "time_limit": _REAL,
        "iteration_limit": _WHOLE,
        "cost": _REAL,
        "reference_cost": _REAL,
        "lower_bound": _REAL,
        "status": _TEXT,
        "runtime": _REAL,
        "cpu_time": _REAL,
        "iterations": _WHOLE,
        "suite": _TEXT,
        "jobs": _WHOLE,
        "families": _WHOLE,
        "machines": _WHOLE,
        "capacity": _REAL,
        "alpha": _REAL,
        "beta": _REAL,
        "time_origin": _TEXT,
        "time_unit": _TEXT,
        "schedule": pa.list_(_BATCH),
        "trace": pa.list_(pa.struct({"seconds": _REAL, "cost": _REAL})),
        "counters": pa.list_(pa.struct({"name": _TEXT, "count": _WHOLE})),
        "host": _TEXT,
        "cpu_model": _TEXT,
        "versions": _TEXT,
        # Since format 2:
        "rules": _TEXT,
        "objective": _TEXT,
        "terms": pa.list_(pa.struct({"name": _TEXT, "value": _REAL})),
        "use_case": _REAL,
        # Since format 3:
        "revision": _TEXT,
        "cores": _WHOLE,
    }
)
_FAILURE = pa.schema({**_IDENTITY, "error": _TEXT, "attempts": _WHOLE, "revision": _TEXT})
_PLAN = pa.schema(
    {
        "run_id": _TEXT,
        "variant": _TEXT,
        "revision": _TEXT,
        "budget": _TEXT,
        "time_limit": _REAL,
        "cores": _WHOLE,
        "planned_at": pa.timestamp("ms", "UTC"),
        "format_version": pa.int32(),
    }
)
RUNS, BOUNDS, FAILURES, PLANS = "runs", "bounds", "failures", "plans"  # the folders of a store
RESULT_PARTS = (RUNS, BOUNDS, FAILURES)
SCHEMAS = {RUNS: _RUN, BOUNDS: _RUN, FAILURES: _FAILURE, PLANS: _PLAN}
ADDED_LATER = ("rules", "objective", "terms", "use_case", "revision", "cores")  # null in a row of an older format
FIRST_REVISION = "1"  # of an algorithm that states none, and what a null revision means
