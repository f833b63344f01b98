"""Measure the overhead of a sweep: idle workers, the driver's CPU time, and planning and reporting on large stores."""

import tempfile
import time
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import typer

import pbs
from benchmarks.common import measure_command
from pbs.runner.connection import Resources
from pbs.runner.run import Budget, Variant, all_runs
from pbs.runner.runner import Runner
from pbs.store.schema import RUNS
from pbs.store.store import Store
from pbs.suites.generator import generate_design
from pbs.suites.selection import Selection

# A timed sweep uses every 49th of the design's 486 scenarios, which makes ten instances.
_SCENARIO_STRIDE = 49
# The seeds of the runs that warm up the workers. Timed runs have lower seeds.
_WARM_UP_SEEDS = range(1000, 1020)
# A large store is written in files of about this many runs per variant.
_RUNS_PER_FILE = 5000
# The large stores cover this many replicates of the design.
_REPLICATES = 10
# With two variants on 4,860 instances, these numbers of seeds give about 250,000 and 2,500,000 runs.
_SMALLER_STORE_SEEDS = 26
_LARGER_STORE_SEEDS = 260


class Timing(NamedTuple):
    """The timed part of a sweep."""

    wall_seconds: float
    driver_cpu_seconds: float
    rows: pa.Table


def timed_sweep(folder: str, budget: Budget, seeds: int, workers: int) -> Timing:
    """Run a sweep of ``ils``, and time it from the moment at which its workers are warm."""
    instances = list(generate_design(1, 0))[::_SCENARIO_STRIDE]
    variants = [Variant.of("ils", {})]
    store = Store(folder)
    warm_up_runs = all_runs([pbs.generate()], variants, [Budget(time_limit=0.1)], _WARM_UP_SEEDS)
    with Runner(store, Selection(), Resources("local", workers)) as runner:
        runner.run_missing(warm_up_runs, lambda *_: None)
        wall_began = time.perf_counter()
        cpu_began = time.process_time()
        runner.run_missing(all_runs(instances, variants, [budget], range(seeds)), lambda *_: None)
        runner.writer.flush()
        wall_seconds = time.perf_counter() - wall_began
        cpu_seconds = time.process_time() - cpu_began
    rows = store.read(RUNS, ["runtime", "seed", "iterations"])
    is_timed = rows["seed"].to_numpy() < _WARM_UP_SEEDS.start
    return Timing(wall_seconds, cpu_seconds, rows.filter(is_timed))


def fill_store(store: Store, template: pa.Table, instances: list[pbs.Instance], seeds: int) -> None:
    """Write copies of the real rows in ``template``, with their schedules, under the identities of a large sweep."""
    variants = [Variant.of("ils", {}), Variant.of("pils", {})]
    instances_per_file = max(1, _RUNS_PER_FILE // seeds)
    for first in range(0, len(instances), instances_per_file):
        runs = all_runs(instances[first : first + instances_per_file], variants, [Budget(0.1)], range(1, seeds + 1))
        identities = {
            "run_id": [run.id for run in runs],
            "instance": [run.instance.name for run in runs],
            "instance_hash": [run.instance.content_hash for run in runs],
            "variant": [run.variant.label for run in runs],
            "params": [run.variant.params_json for run in runs],
        }
        table = template.take(np.arange(len(runs)) % len(template))
        for name, values in identities.items():
            table = table.set_column(table.schema.get_field_index(name), name, [values])
        store.write(RUNS, table)


def measure_throughput(folder: str) -> None:
    """Print the driver's cost per run, and how well short runs keep one and two workers busy."""
    empty = timed_sweep(f"{folder}/empty", Budget(iterations=0), seeds=500, workers=2)
    cpu_milliseconds = 1000 * empty.driver_cpu_seconds / len(empty.rows)
    runs_per_second = len(empty.rows) / empty.wall_seconds
    print(f"Empty runs: {cpu_milliseconds:.2f} ms of the driver's CPU each; {runs_per_second:.0f} per second")

    runs_per_minute = {}
    for workers in (1, 2):
        timing = timed_sweep(f"{folder}/{workers}", Budget(time_limit=0.2), seeds=10, workers=workers)
        runs_per_minute[workers] = 60 * len(timing.rows) / timing.wall_seconds
        busy_share = sum(timing.rows["runtime"].to_pylist()) / timing.wall_seconds / workers
        print(f"{workers} workers: {runs_per_minute[workers]:.0f} runs per minute, {busy_share:.1%} utilisation")
    print(f"Speed-up of 2 workers over 1: {runs_per_minute[2] / runs_per_minute[1]:.2f}")


def measure_large_stores(folder: str) -> None:
    """Print the time and memory of reporting on large stores, and of planning and resuming a finished sweep."""
    timed_sweep(f"{folder}/template", Budget(iterations=0), seeds=10, workers=2)
    template = pq.read_table(f"{folder}/template/runs")
    measure_command("generate", "--design", "--replicates", _REPLICATES, "--out", f"{folder}/instances")
    instances = list(generate_design(_REPLICATES, 0))
    for seeds in (_SMALLER_STORE_SEEDS, _LARGER_STORE_SEEDS):
        store = Store(f"{folder}/{seeds}")
        fill_store(store, template, instances, seeds)
        report = measure_command("report", store.location)
        print(f"Report on {2 * seeds * len(instances):,} rows: {report.seconds:.1f} s, {report.megabytes:.0f} MB")

    smaller_store = f"{folder}/{_SMALLER_STORE_SEEDS}"
    arguments = ["--instances", f"{folder}/instances", "--reps", _SMALLER_STORE_SEEDS, "--out", smaller_store]
    for label, flags in (("Planning", ["--dry-run"]), ("Resuming, with the closing table", [])):
        sweep = measure_command("sweep", *arguments, *flags)
        print(f"{label}: {sweep.seconds:.1f} s, {sweep.megabytes:.0f} MB")


def main(scale: bool = False) -> None:
    """Measure the throughput of a sweep. With --scale, measure stores of 250,000 and 2,500,000 runs instead."""
    with tempfile.TemporaryDirectory() as folder:
        if scale:
            measure_large_stores(folder)
        else:
            measure_throughput(folder)


if __name__ == "__main__":
    typer.run(main)
