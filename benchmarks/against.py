"""Compare this checkout with an earlier commit, by running them in turns on the same instances and seeds.

With --iterations, it compares their speed and says whether their schedules are the same. Without, it compares the costs
that they reach in the same time.
"""

import contextlib
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer
from scipy import stats

import pbs
from benchmarks.common import held_out
from pbs.cache import cache_folder
from pbs.formats.read_options import ReadOptions
from pbs.search.execution import reference_cost
from pbs.search.registry import find, require_support
from pbs.suites.selection import select_instances

ROOT = Path(__file__).parent.parent
_CONFIDENCE = 0.95
# A child process runs this script. It uses only public names, so that it works with any commit.
_SOLVER_SCRIPT = """
import json, sys, pbs
for line in sys.stdin:
    source, arguments = json.loads(line)
    try:
        result = pbs.solve(pbs.read_instance(*source), **arguments)
        answer = [result.cost, result.runtime, result.iterations, repr(result.schedule.batches)]
    except pbs.InfeasibleError:
        answer = None
    print(json.dumps(answer), flush=True)
"""


class Measurement(NamedTuple):
    """The outcome of one run."""

    cost: float
    seconds: float  # This includes constructing the first schedule, but not compiling.
    iterations: int
    schedule: str


class Pair(NamedTuple):
    """The same run, made by the earlier commit and by this checkout."""

    earlier: Measurement
    current: Measurement


class Solver:
    """A child process that solves instances with the pbs of one folder."""

    def __init__(self, checkout: Path) -> None:
        self.checkout = checkout
        self.process = subprocess.Popen(
            [sys.executable, "-c", _SOLVER_SCRIPT],
            cwd=checkout,
            env=os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def solve(self, source: list[Any], **arguments: Any) -> Measurement | None:
        """Solve ``pbs.read_instance(*source)``. Return None if no feasible schedule is found."""
        assert self.process.stdin and self.process.stdout
        print(json.dumps([source, arguments]), file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        if not line:
            sys.exit(f"The solver in {self.checkout} has failed. Its error is shown above.")
        answer = json.loads(line)
        return Measurement(*answer) if answer else None

    def close(self) -> None:
        """Close the child's input, and wait for it to end."""
        self.process.communicate()


def checkout_of(commit: str) -> Path:
    """Return a folder in the cache that holds the commit's ``pbs/``."""
    tree = subprocess.check_output(["git", "rev-parse", f"{commit}:pbs"], cwd=ROOT, text=True).strip()
    folder = cache_folder() / "commits" / tree
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "pbs").exists():
        archive = subprocess.check_output(["git", "archive", commit, "pbs"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


@contextlib.contextmanager
def written(instance: pbs.Instance) -> Iterator[list[Any]]:
    """Write the instance to temporary files, and yield the arguments with which ``pbs.read_instance`` reads them."""
    with tempfile.TemporaryDirectory() as folder:
        if instance.rules:  # A shop is written as a folder of tables, which includes its machines.
            path = Path(folder, "shop")
            machine_arguments = []
        else:
            path = Path(folder, "jobs.csv")
            machine_arguments = [len(instance.machines), instance.capacity]
        pbs.write_instance(instance, path)
        yield [str(path), *machine_arguments]


def supports(algo: str, instance: pbs.Instance) -> bool:
    """Return whether the algorithm supports every constraint of the instance."""
    try:
        require_support(algo, instance)
    except pbs.InputError:
        return False
    return True


def run_in_turns(
    earlier: Solver,
    current: Solver,
    instances: list[pbs.Instance],
    algo: str,
    iterations: int,
    factor: float,
    reps: int,
) -> dict[int, list[Pair]]:
    """Return a pair of runs per seed, by the index of the instance. A pair is left out unless both are feasible."""
    pairs: dict[int, list[Pair]] = {}
    for index, instance in enumerate(instances):
        budget = {"iterations": iterations} if iterations else {"time_limit": factor * len(instance)}
        with written(instance) as source:
            if index == 0:  # The first call is slower, so it is not measured.
                earlier.solve(source, algo=algo, **budget)
                current.solve(source, algo=algo, **budget)
            for seed in range(1, reps + 1):
                # The order alternates, in case it is an advantage to go first or second.
                order = (current, earlier) if (index + seed) % 2 else (earlier, current)
                runs = {solver: solver.solve(source, algo=algo, seed=seed, **budget) for solver in order}
                earlier_run = runs[earlier]
                current_run = runs[current]
                if earlier_run and current_run:
                    pairs.setdefault(index, []).append(Pair(earlier_run, current_run))
                else:
                    failed = [name for name, run in (("earlier", earlier_run), ("current", current_run)) if not run]
                    print(f"  Left out {instance.name}, seed {seed}. No feasible schedule: {' and '.join(failed)}")
    return pairs


def mean_and_interval(values: list[float]) -> np.ndarray:
    """Return the mean and the two ends of its confidence interval. The ends are NaN if there is only one value."""
    mean = np.mean(values)
    if len(values) < 2:
        return np.array([mean, math.nan, math.nan])
    half_width = stats.t.ppf((1 + _CONFIDENCE) / 2, len(values) - 1) * stats.sem(values)
    return np.array([mean, mean - half_width, mean + half_width])


def print_cost_gain(instances: list[pbs.Instance], pairs: dict[int, list[Pair]]) -> None:
    """Print the cost that this checkout saves, as a percentage of the dispatching rule's cost (RPI points)."""
    gains = []
    for index, instance_pairs in pairs.items():
        reference = reference_cost(instances[index])
        if reference:
            saving = float(np.mean([pair.earlier.cost - pair.current.cost for pair in instance_pairs]))
            gains.append(100 * saving / reference)
    if gains:
        mean, low, high = mean_and_interval(gains)
        print(f"  RPI points gained: {mean:+.3f} ({_CONFIDENCE:.0%} interval {low:+.3f} to {high:+.3f})")


def print_speed_gain(pairs: dict[int, list[Pair]]) -> None:
    """Print the iterations per second of both sides, and their ratio, as geometric means over the instances."""
    earlier_speeds = []
    current_speeds = []
    for instance_pairs in pairs.values():
        # A search may end before its first iteration, if the first schedule costs nothing.
        searched = [pair for pair in instance_pairs if pair.earlier.iterations and pair.current.iterations]
        if searched:
            earlier_speeds.append(stats.gmean([pair.earlier.iterations / pair.earlier.seconds for pair in searched]))
            current_speeds.append(stats.gmean([pair.current.iterations / pair.current.seconds for pair in searched]))
    if earlier_speeds:
        log_ratios = np.log(current_speeds) - np.log(earlier_speeds)
        mean, low, high = np.expm1(mean_and_interval(log_ratios.tolist()))
        earlier_speed = stats.gmean(earlier_speeds)
        current_speed = stats.gmean(current_speeds)
        print(f"  Iterations per second: {earlier_speed:,.0f} earlier, {current_speed:,.0f} now")
        print(f"  Speed: {mean:+.1%} ({_CONFIDENCE:.0%} interval {low:+.1%} to {high:+.1%})")


def print_same_schedules(pairs: dict[int, list[Pair]]) -> None:
    """Print how many pairs of runs gave identical schedules."""
    same = [pair.earlier.schedule == pair.current.schedule for group in pairs.values() for pair in group]
    print(f"  The same schedule in {sum(same)} of {len(same)} runs")


def iterations_by_algorithm(algos: str, iterations: str) -> dict[str, int]:
    """Pair the entries of --algo with those of --iterations. A single number applies to every algorithm."""
    names = algos.split(",")
    counts = iterations.split(",")
    if len(counts) == 1:
        counts *= len(names)
    if len(counts) != len(names) or not all(count.isdecimal() for count in counts):
        raise typer.BadParameter("--iterations needs one whole number, or one for each algorithm of --algo.")
    return {name: int(count) for name, count in zip(names, counts, strict=True)}


def main(
    commit: Annotated[str, typer.Argument(help="The earlier commit, branch or tag.")],
    algo: Annotated[str, typer.Option(help="The algorithms, separated by commas.")] = "slots",
    iterations: Annotated[str, typer.Option(help="Iterations per run: one number, or one per algorithm.")] = "0",
    factor: Annotated[float, typer.Option(help="Seconds per job, if --iterations is not given.")] = 0.001,
    sample: Annotated[int, typer.Option(help="How many instances to take from each set.")] = 100,
    reps: Annotated[int, typer.Option(help="Seeds per instance.")] = 2,
    instances: Annotated[list[str] | None, typer.Option(help="A set of instances. This can be repeated.")] = None,
) -> None:
    """Compare each algorithm on each set of instances that it supports.

    A set is a file, a folder, a glob, a suite, or "held-out": the held-out Chiang instances, which are the default.
    """
    iterations_of = iterations_by_algorithm(algo, iterations)
    for name in iterations_of:
        find(name)  # This rejects an unknown name before any work is done.
    instance_sets = {
        source: held_out(sample)
        if source == "held-out"
        else select_instances([source], ReadOptions(), sample).instances
        for source in instances or ["held-out"]
    }
    print(f"This checkout against {commit}. Seeds per instance: {reps}")
    with contextlib.closing(Solver(checkout_of(commit))) as earlier, contextlib.closing(Solver(ROOT)) as current:
        for source, instance_set in instance_sets.items():
            for name, iteration_limit in iterations_of.items():
                supported = [instance for instance in instance_set if supports(name, instance)]
                print(f"{name} on {source}: it supports {len(supported)} of {len(instance_set)} instances", flush=True)
                pairs = run_in_turns(earlier, current, supported, name, iteration_limit, factor, reps)
                print_cost_gain(supported, pairs)
                if iteration_limit and pairs:
                    print_speed_gain(pairs)
                    print_same_schedules(pairs)


if __name__ == "__main__":
    typer.run(main)
