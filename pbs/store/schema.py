"""The parts of a store and their columns. docs/results.md says what each column means."""

import pyarrow as pa

# Written into every row. A reader refuses a file whose version is higher than its own.
FORMAT_VERSION = 3
# The revision of an algorithm that declares none. A null in the revision column means this revision too.
FIRST_REVISION = "1"

# The parts of a store. Each is the name of a subfolder.
RUNS = "runs"  # Finished runs of algorithms.
BOUNDS = "bounds"  # Finished computations of a lower bound.
FAILURES = "failures"  # Runs that were given up, with their errors.
PLANS = "plans"  # The runs that each sweep set out to do.
RESULT_PARTS = (RUNS, BOUNDS, FAILURES)

_TEXT = pa.string()
_REAL = pa.float64()
_INTEGER = pa.int64()
_BATCH = pa.struct({"machine": _TEXT, "start": _REAL, "end": _REAL, "jobs": pa.list_(_TEXT)})

# The columns that identify a run, whether it finished or failed.
_IDENTITY = {
    "run_id": _TEXT,
    "instance": _TEXT,
    "instance_hash": _TEXT,
    "algorithm": _TEXT,
    "variant": _TEXT,
    "params": _TEXT,
    "budget": _TEXT,
    "seed": _INTEGER,
    "finished_at": pa.timestamp("ms", "UTC"),
    "format_version": pa.int32(),
}
_RUN = pa.schema(
    {
        **_IDENTITY,
        "time_limit": _REAL,
        "iteration_limit": _INTEGER,
        "cost": _REAL,
        "reference_cost": _REAL,
        "lower_bound": _REAL,
        "status": _TEXT,
        "runtime": _REAL,
        "cpu_time": _REAL,
        "iterations": _INTEGER,
        "suite": _TEXT,
        "jobs": _INTEGER,
        "families": _INTEGER,
        "machines": _INTEGER,
        "capacity": _REAL,
        "alpha": _REAL,
        "beta": _REAL,
        "time_origin": _TEXT,
        "time_unit": _TEXT,
        "schedule": pa.list_(_BATCH),
        "trace": pa.list_(pa.struct({"seconds": _REAL, "cost": _REAL})),
        "counters": pa.list_(pa.struct({"name": _TEXT, "count": _INTEGER})),
        "host": _TEXT,
        "cpu_model": _TEXT,
        "versions": _TEXT,
        # Added in format 2:
        "rules": _TEXT,
        "objective": _TEXT,
        "terms": pa.list_(pa.struct({"name": _TEXT, "value": _REAL})),
        "use_case": _REAL,
        # Added in format 3:
        "revision": _TEXT,
        "cores": _INTEGER,
    }
)
_FAILURE = pa.schema({**_IDENTITY, "error": _TEXT, "attempts": _INTEGER, "revision": _TEXT})
_PLAN = pa.schema(
    {
        "run_id": _TEXT,
        "variant": _TEXT,
        "revision": _TEXT,
        "budget": _TEXT,
        "time_limit": _REAL,
        "cores": _INTEGER,
        "planned_at": pa.timestamp("ms", "UTC"),
        "format_version": pa.int32(),
    }
)
SCHEMAS = {RUNS: _RUN, BOUNDS: _RUN, FAILURES: _FAILURE, PLANS: _PLAN}

# The columns that files of an older format lack. They are read as nulls.
ADDED_LATER = ("rules", "objective", "terms", "use_case", "revision", "cores")
