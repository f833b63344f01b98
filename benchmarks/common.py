"""What the benchmarks share: the public instances and their known costs, and ways to run and time programs."""

import csv
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import pbs
from pbs.cores import local_cores
from pbs.formats.read_options import ReadOptions
from pbs.search.warm_up import warm_up
from pbs.suites.published import PublishedCosts, read_published
from pbs.suites.selection import select_instances

# Chiang's costs are published with two decimals, so a cost within this distance of one is equal to it.
COST_TOLERANCE = 0.005

# This program runs a command, and prints its wall time in seconds and its peak memory in megabytes. A child process
# inherits its parent's peak memory, so the command must be started from a small process like this one.
_TIMER_PROGRAM = """
import resource, subprocess, sys, time
began = time.perf_counter()
assert subprocess.run(sys.argv[2:]).returncode == int(sys.argv[1])
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


class Case(NamedTuple):
    """An instance and its best known cost."""

    instance: pbs.Instance
    best_cost: float


class Measurement(NamedTuple):
    """The standard output, wall time and peak memory of a command."""

    output: str
    seconds: float
    megabytes: float


def data_folder() -> Path:
    """Return the folder that holds the public instances, or exit if none is set."""
    folder = os.environ.get("PBS_DATA")
    if not folder:
        sys.exit("Set PBS_DATA to the folder that holds the public instances. See docs/benchmarks.md.")
    return Path(folder)


def chiang_file(instance: pbs.Instance) -> Path:
    return data_folder() / "chiang" / f"{instance.name}.txt"


def chiang_sample(count: int, replicates: str) -> list[pbs.Instance]:
    """Return ``count`` Chiang instances from the given replicates, which are written as digits, such as "123"."""
    pattern = data_folder() / "chiang" / f"*-[{replicates}].txt"
    return select_instances([str(pattern)], ReadOptions(), count).instances


def held_out(count: int) -> list[pbs.Instance]:
    """Return ``count`` Chiang instances from replicates 4 and 5, on which nothing was tuned."""
    return chiang_sample(count, "45")


def published_results() -> PublishedCosts:
    """Return the published costs of the Chiang instances."""
    return read_published(data_folder() / "chiang-results.json")


def queiroga_cases(capacity: int) -> list[Case]:
    """Return the Queiroga instances of this capacity that have a published cost."""
    with open(data_folder() / "queiroga-values.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["instance"].startswith(f"Q{capacity}_")]
    folder = data_folder() / "queiroga"
    return [Case(pbs.read_instance(folder / f"{row['instance']}.dat"), float(row["best_known"])) for row in rows]


def orlib_cases(jobs: int, first: int, every: int) -> list[Case]:
    """Return the OR-Library instances ``first``, ``first + every``, ... of this size. They are numbered from 1."""
    folder = data_folder() / "orlib"
    optima = next(folder.glob(f"wtopt{jobs}*")).read_text().split()
    return [
        Case(pbs.read_instance(f"{folder}/wt{jobs}.txt:{number}"), float(optima[number - 1]))
        for number in range(first, len(optima) + 1, every)
    ]


def in_parallel(function: Callable[..., Any], calls: Iterable[Sequence[Any]], algorithms: Sequence[str]) -> list[Any]:
    """Call ``function`` with each tuple of arguments, one call per core, and return the results in order.

    Each worker first warms up ``algorithms``, so that no timed run includes loading or compiling their kernels.
    """
    with ProcessPoolExecutor(local_cores(), initializer=warm_up, initargs=(algorithms,)) as pool:
        return list(pool.map(function, *zip(*calls, strict=True)))


def run_rival(program: str, instance: pbs.Instance, seconds: float) -> list[float]:
    """Run ``PROGRAM FILE SECONDS SEED`` on a Chiang instance, and return the cost and iterations that it prints."""
    command = [program, str(chiang_file(instance)), str(seconds), "1"]
    return [float(word) for word in subprocess.check_output(command, text=True).split()]


def measure_command(*arguments: object, status: int = 0) -> Measurement:
    """Run ``pbs`` with these arguments in a new process, and measure it. It must exit with ``status``."""
    command = [sys.executable, "-c", _TIMER_PROGRAM, str(status), sys.executable, "-m", "pbs", *map(str, arguments)]
    printed = subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True)
    output, _, last_line = printed.rstrip().rpartition("\n")
    seconds, megabytes = map(float, last_line.split())
    return Measurement(output, seconds, megabytes)
