"""Measure how long a user waits for the help, a first iteration, a large file to load, and the first compilation."""

import os
import statistics
import tempfile
import time
from pathlib import Path
from unittest import mock

import pbs
from benchmarks.common import measure_command

# Each start-up time is the median of this many runs.
_REPETITIONS = 5
_COLD_REPETITIONS = 3  # The same for a command that has to compile.


def median_seconds(*arguments: object) -> float:
    return statistics.median(measure_command(*arguments).seconds for _ in range(_REPETITIONS))


def time_start_up(folder: Path) -> None:
    """Print the wall time of commands that do almost no work."""
    path = folder / "small.txt"
    pbs.write_instance(pbs.generate(jobs=300), path)
    print(f"pbs --help: {median_seconds('--help'):.2f} s in total")
    for algo in ("slots", "ils"):
        seconds = median_seconds("solve", path, "--algo", algo, "--iterations", 1)
        print(f"pbs solve --algo {algo} --iterations 1: {seconds:.2f} s in total")


def time_reading(folder: Path) -> None:
    path = folder / "large.csv"
    pbs.write_instance(pbs.generate(jobs=100_000), path)
    began = time.perf_counter()
    pbs.read_instance(path, machines=4, capacity=4)
    print(f"Reading 100,000 CSV rows: {time.perf_counter() - began:.2f} s")


def seconds_with_cache(cache: Path, *arguments: object) -> float:
    with mock.patch.dict(os.environ, PBS_CACHE=str(cache)):
        return measure_command(*arguments).seconds


def time_first_runs(folder: Path) -> None:
    """Print how long some commands take with an empty kernel cache, and then with the cache that they have filled."""
    plant = ["example", "--machines", 3, "--capacity", 4]
    outputs = ["--out", folder / "plan.xlsx", "--gantt", folder / "plan.html"]
    commands: dict[str, list[object]] = {
        "The README's first command": ["solve", *plant, *outputs],
        "pbs solve example-plant": ["solve", "example-plant"],
        "pbs compile": ["compile"],
    }
    for label, arguments in commands.items():
        cold_times = []
        warm_times = []
        for _ in range(_COLD_REPETITIONS):
            cache = Path(tempfile.mkdtemp(dir=folder))
            cold_times.append(seconds_with_cache(cache, *arguments))
            warm_times.append(seconds_with_cache(cache, *arguments))
        cold = statistics.median(cold_times)
        warm = statistics.median(warm_times)
        print(f"{label}: {cold:.1f} s at first and {warm:.1f} s later, a ratio of {cold / warm:.1f}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        time_start_up(folder)
        time_reading(folder)
        time_first_runs(folder)


if __name__ == "__main__":
    main()
