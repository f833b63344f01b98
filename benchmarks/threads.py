"""Compare the cost that two threads reach with that of one thread, given the same time or more."""

import itertools

import numpy as np
import typer
from scipy.stats import sem

import pbs
from benchmarks.common import in_parallel

# Each plant has a number of families, a number of machines and a capacity.
_PLANTS = ((6, 5, 4), (12, 10, 8), (15, 20, 6), (3, 4, 8))
# Each pair holds the spreads of the release dates and of the due dates.
_SPREADS = ((0.25, 0.25), (0.5, 0.5), (0.75, 0.25))
# The single thread gets each of these multiples of the time limit.
_TIME_FACTORS = (1, 1.6)


def solve(instance: pbs.Instance, seconds: float, seed: int, threads: int) -> float:
    return pbs.solve(instance, time_limit=seconds, seed=seed, threads=threads).cost


def main(jobs: int = 1500, seconds: float = 3.0, seeds: int = 3) -> None:
    """Solve twelve generated instances. Single-threaded runs are made in parallel, so both cores are always busy."""
    instances = [
        pbs.generate(jobs=jobs, families=families, machines=machines, capacity=size, alpha=alpha, beta=beta, seed=100)
        for (families, machines, size), (alpha, beta) in itertools.product(_PLANTS, _SPREADS)
    ]
    cases = list(itertools.product(instances, range(1, seeds + 1)))
    two_thread_costs = np.array([solve(instance, seconds, seed, threads=2) for instance, seed in cases])
    for factor in _TIME_FACTORS:
        runs = [(instance, factor * seconds, seed, 1) for instance, seed in cases]
        one_thread_costs = np.array(in_parallel(solve, runs, ["slots"]))
        change = 100 * (two_thread_costs / one_thread_costs - 1)
        print(f"Two threads against one for {factor} times as long: {change.mean():+.2f}% ± {sem(change):.2f}")


if __name__ == "__main__":
    typer.run(main)
