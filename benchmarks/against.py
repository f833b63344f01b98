"""This checkout beside an earlier commit, taking turns on the same instances and seeds.

With --iterations it compares speed, and says whether the schedules are the same. Without, it compares the cost reached
in the same time.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import typer
from scipy import stats

import pbs
from benchmarks.common import held_out
from pbs.cache import cache_folder
from pbs.formats.read_options import ReadOptions
from pbs.suites.selection import select

ROOT = Path(__file__).parent.parent
# It uses public names only, so that it runs on any commit.
_SOLVER = """
import json, sys, pbs
for line in sys.stdin:
    path, machines, capacity, arguments = json.loads(line)
    result = pbs.solve(pbs.read_instance(path, machines, capacity), **arguments)
    print(json.dumps([result.cost, result.runtime, repr(result.schedule.batches)]), flush=True)
"""


def checkout_of(commit: str) -> Path:
    """It is kept in the cache, since a new copy would be compiled again."""
    tree = subprocess.check_output(["git", "rev-parse", f"{commit}:pbs"], cwd=ROOT, text=True).strip()
    folder = cache_folder() / "commits" / tree
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "pbs").exists():
        archive = subprocess.check_output(["git", "archive", commit, "pbs"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


@contextlib.contextmanager
def solver_in(checkout: Path) -> Iterator[Callable[..., list[Any]]]:
    """A function that solves with the pbs of that folder, and returns the cost, the seconds and the schedule."""
    command = [sys.executable, "-c", _SOLVER]
    variables = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=checkout, env=variables, stdin=pipe, stdout=pipe, text=True) as process:

        def solve(path: Path, instance: pbs.Instance, **arguments: Any) -> list[Any]:
            assert process.stdin and process.stdout
            task = [str(path), len(instance.machines), instance.capacity, arguments]
            print(json.dumps(task), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield solve


def with_interval(values: np.ndarray) -> np.ndarray:
    """The mean over instances, and the ends of its 95% interval."""
    mean, error = values.mean(), stats.sem(values)
    return np.array([mean, *(stats.t.interval(0.95, len(values) - 1, mean, error) if error else (mean, mean))])


def main(
    commit: str,
    algo: str = "slots",
    iterations: int = 0,
    factor: float = 0.001,
    sample: int = 100,
    reps: int = 2,
    instances: str = "",
) -> None:
    """By default on the held-out Chiang instances, for --factor seconds a job."""
    chosen = select([instances], ReadOptions(), sample).instances if instances else held_out(sample)
    costs, seconds = np.zeros((2, 2, len(chosen), reps))  # each [earlier or this, instance, seed]
    same = 0
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "jobs.csv")
        with solver_in(checkout_of(commit)) as earlier, solver_in(ROOT) as this:
            solvers = (earlier, this)
            for at, instance in enumerate(chosen):
                pbs.write_instance(instance, table)
                budget = {"iterations": iterations} if iterations else {"time_limit": factor * len(instance)}
                for solve in solvers if at == 0 else ():  # first calls are slower
                    solve(table, instance, algo=algo, **budget)
                for rep in range(reps):
                    schedules = set()
                    for side in (0, 1) if (at + rep) % 2 else (1, 0):  # neither always goes first
                        cost, runtime, schedule = solvers[side](table, instance, algo=algo, seed=rep + 1, **budget)
                        costs[side, at, rep], seconds[side, at, rep] = cost, runtime
                        schedules.add(schedule)
                    same += len(schedules) == 1

    print(f"{algo}, {len(chosen)} instances, {reps} seeds, this checkout against {commit}:")
    reference = np.array([pbs.solve(instance, "twd", iterations=50).cost for instance in chosen])
    saving = (costs[0] - costs[1]).mean(axis=1)
    gain = 100 * saving[reference > 0] / reference[reference > 0]
    print("RPI points gained: {:+.3f} (95% interval {:+.3f} to {:+.3f})".format(*with_interval(gain)))
    if iterations:
        speed = np.exp(with_interval(np.log(seconds[0] / seconds[1]).mean(axis=1))) - 1
        print("Speed: {:+.1%} (95% interval {:+.1%} to {:+.1%})".format(*speed))
        print(f"The same schedule in {same} of {len(chosen) * reps} runs")


if __name__ == "__main__":
    typer.run(main)
