"""Measure how long a user waits for the help, a first iteration, a large file to load, and the first compilation."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pbs
from benchmarks.common import measure_command
from pbs.search.registry import BUILT_IN

# Each start-up time is the median of this many runs.
_REPETITIONS = 5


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


def time_compilation(folder: Path) -> None:
    """Print how long several groups of algorithms take to compile, each with an empty kernel cache."""
    groups = (["slots"], ["ils", "pils"], ["slots", "shop", "dispatch"], list(BUILT_IN))
    for index, algorithms in enumerate(groups):
        script = f"from pbs.search.warm_up import warm_up; warm_up({algorithms})"
        environment = os.environ | {"PBS_CACHE": str(folder / f"cache-{index}")}
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", script], env=environment, check=True, capture_output=True)
        print(f"First compilation of {', '.join(algorithms)}: {time.perf_counter() - began:.0f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        time_start_up(folder)
        time_reading(folder)
        time_compilation(folder)


if __name__ == "__main__":
    main()
