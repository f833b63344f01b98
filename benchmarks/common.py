"""The data, and running timed jobs on one core each."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pbs
from pbs.cores import local_cores
from pbs.formats.read_options import ReadOptions
from pbs.search.warm_up import warm_up
from pbs.suites.published import Published, read_published
from pbs.suites.selection import select


def data() -> Path:
    return Path(os.environ.get("PBS_DATA") or sys.exit("Set PBS_DATA: see docs/benchmarks.md"))


def held_out(count: int) -> list[pbs.Instance]:
    """Chiang instances of replicates 4 and 5, on which nothing was tuned."""
    return select([str(data() / "chiang" / "*-[45].txt")], ReadOptions(), count).instances


def published() -> Published:
    return read_published(data() / "chiang-results.json")


def in_parallel(function: Callable[..., Any], jobs: Iterable[Sequence[Any]], algorithms: Sequence[str]) -> list[Any]:
    with ProcessPoolExecutor(local_cores(), initializer=warm_up, initargs=(algorithms,)) as pool:
        return list(pool.map(function, *zip(*jobs, strict=True)))


def run_rival(program: str, instance: pbs.Instance, seconds: float) -> list[float]:
    """A rival is called as PROGRAM FILE SECONDS SEED, and prints its cost and its iterations."""
    command = [program, str(data() / "chiang" / f"{instance.name}.txt"), str(seconds), "1"]
    return [float(word) for word in subprocess.check_output(command, text=True).split()]
