"""What a sweep costs beside the solving: idle workers, the driver's time, and planning and reporting at scale."""

import tempfile
import time
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import typer

import pbs
from benchmarks.large import measure
from pbs.runner.connection import Resources
from pbs.runner.run import Budget, Variant, all_runs
from pbs.runner.runner import Runner
from pbs.store.schema import RUNS
from pbs.store.store import Store
from pbs.suites.generator import design
from pbs.suites.selection import Selection


def timed_sweep(folder: str, algo: str, budget: Budget, seeds: int, workers: int) -> tuple[float, float, pa.Table]:
    """Wall seconds and the driver's CPU seconds once the workers are warm, and the rows."""
    instances, variants, store = list(design(1, 0))[::49], [Variant.of(algo, {})], Store(folder)
    warming = all_runs([pbs.generate()], variants, [Budget(time_limit=0.1)], range(1000, 1020))
    with Runner(store, Selection(), Resources("local", workers)) as runner:
        runner.make(warming, lambda *_: None)
        wall, cpu = time.perf_counter(), time.process_time()
        runner.make(all_runs(instances, variants, [budget], range(seeds)), lambda *_: None)
        runner.writer.flush()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    rows = store.read(RUNS, ["runtime", "seed", "iterations"])
    return wall, cpu, rows.filter(rows["seed"].to_numpy() < 1000)


def fill(store: Store, model: pa.Table, instances: list[pbs.Instance], seeds: int) -> None:
    """Real rows, schedules and all, under the identities of a large sweep."""
    variants = [Variant.of("ils", {}), Variant.of("pils", {})]
    for first in range(0, len(instances), max(1, 5000 // seeds)):
        runs = all_runs(instances[first : first + max(1, 5000 // seeds)], variants, [Budget(0.1)], range(1, seeds + 1))
        table = model.take(np.arange(len(runs)) % len(model))
        names = ("run_id", "instance", "instance_hash", "variant", "params")
        keys = [(r.id, r.instance.name, r.instance.content_hash, r.variant.label, r.variant.params_json) for r in runs]
        values: Any
        for name, values in zip(names, zip(*keys, strict=True), strict=True):
            table = table.set_column(table.schema.get_field_index(name), name, [values])
        store.write(RUNS, table)


def main(scale: bool = False) -> None:
    """With --scale, 250,000 and 2,500,000 stored runs."""
    with tempfile.TemporaryDirectory() as folder:
        wall, cpu, rows = timed_sweep(f"{folder}/empty", "ils", Budget(iterations=0), 10 if scale else 500, 2)
        if not scale:
            print(f"Empty: {1000 * cpu / len(rows):.2f} ms of the driver's CPU each; {len(rows) / wall:.0f} a second")
            rates = []
            for workers in (1, 2):
                wall, _, rows = timed_sweep(f"{folder}/{workers}", "ils", Budget(time_limit=0.2), 10, workers)
                rates.append(60 * len(rows) / wall)
                share = sum(rows["runtime"].to_pylist()) / wall / workers
                print(f"{workers} workers: {rates[-1]:.0f} runs a minute, {share:.1%} of their time solving")
            print(f"2 workers against 1: {rates[1] / rates[0]:.2f}")
            return
        measure("generate", "--design", "--replicates", 10, "--out", f"{folder}/instances")
        instances, model = list(design(10, 0)), pq.read_table(f"{folder}/empty/runs")
        for seeds in (26, 260):
            fill(store := Store(f"{folder}/{seeds}"), model, instances, seeds)
            _, wall, memory = measure("report", store.location)
            print(f"Report on {2 * seeds * len(instances):,} rows: {wall:.1f} s, {memory:.0f} MB")
        resume = ["--instances", f"{folder}/instances", "--reps", 26, "--out", f"{folder}/26"]
        for name, flags in (("Planning", ["--dry-run"]), ("Resuming, with the closing table", [])):
            _, wall, memory = measure("sweep", *resume, *flags)
            print(f"{name}: {wall:.1f} s, {memory:.0f} MB")


if __name__ == "__main__":
    typer.run(main)
