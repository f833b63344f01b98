"""Two threads against one, in the same time and in 1.6 times as long."""

import itertools

import numpy as np
import typer
from scipy.stats import sem

import pbs
from benchmarks.common import in_parallel

# Families, machines and capacity; and the spreads of releases and due dates.
_PLANTS = ((6, 5, 4), (12, 10, 8), (15, 20, 6), (3, 4, 8))
_SPREADS = ((0.25, 0.25), (0.5, 0.5), (0.75, 0.25))


def cost(instance: pbs.Instance, seconds: float, seed: int, threads: int) -> float:
    return pbs.solve(instance, time_limit=seconds, seed=seed, threads=threads).cost


def main(jobs: int = 1500, seconds: float = 3.0, seeds: int = 3) -> None:
    """Single threads run two at a time, so both cores are busy in every run."""
    instances = [
        pbs.generate(jobs=jobs, families=families, machines=machines, capacity=size, alpha=alpha, beta=beta, seed=100)
        for (families, machines, size), (alpha, beta) in itertools.product(_PLANTS, _SPREADS)
    ]
    runs = list(itertools.product(instances, range(1, seeds + 1)))
    two = np.array([cost(instance, seconds, seed, 2) for instance, seed in runs])
    for factor in (1, 1.6):
        one = np.array(in_parallel(cost, [(instance, factor * seconds, seed, 1) for instance, seed in runs], ["slots"]))
        change = 100 * (two / one - 1)
        print(f"Two threads against one for {factor} times as long: {change.mean():+.2f}% ± {sem(change):.2f}")


if __name__ == "__main__":
    typer.run(main)
