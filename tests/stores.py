"""Helpers that build stores of made-up runs, so that tests of reports need no sweep."""

from datetime import UTC, datetime

from pbs.store.schema import FORMAT_VERSION
from pbs.store.store import Store


def row(variant, instance, cost, seed=1, **columns):
    """Return the row of a finished run whose reference cost is 100. ``columns`` adds or overrides columns."""
    return {
        "run_id": str([variant, instance, seed, *map(columns.get, ("budget", "revision", "instance_hash"))]),
        "instance": str(instance),
        "instance_hash": f"hash {instance}",
        "algorithm": variant.split(":")[0],
        "variant": variant,
        "params": variant,
        "budget": "1 s",
        "seed": seed,
        "cost": cost,
        "reference_cost": 100,
        "runtime": 1,
        "iterations": 10,
        "trace": [(0.01, 100), (0.5, cost)],
        "counters": [],
        "versions": "{}",
        "cpu_model": "any",
        "host": "any",
        "finished_at": datetime(2026, 1, 1, tzinfo=UTC),
        "format_version": FORMAT_VERSION,
    } | columns


def store_of(rows, part="runs", location="results"):
    """Append the rows to the store at ``location`` as one file, and return the store."""
    store = Store(location)
    store.append(part, rows)
    return store
