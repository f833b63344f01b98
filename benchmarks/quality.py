"""RPI on Chiang instances, beside the published PILS and perhaps a rival program."""

import time

import numpy as np
import typer
from scipy.stats import sem

import pbs
from benchmarks.common import held_out, in_parallel, published, run_rival


def one_run(instance: pbs.Instance, algo: str, factor: float) -> tuple[float, float]:
    """The cost, and the seconds by which the whole call overshoots."""
    seconds, began = factor * len(instance), time.perf_counter()
    cost = run_rival(algo, instance, seconds)[0] if "/" in algo else pbs.solve(instance, algo, time_limit=seconds).cost
    return cost, time.perf_counter() - began - seconds


def main(algos: str = "slots", factor: float = 0.001, sample: int = 300) -> None:
    """An entry of --algos with a slash in it is the path of a rival."""
    instances, known, names = held_out(sample), published(), algos.split(",")
    runs = np.array(in_parallel(one_run, [(one, algo, factor) for one in instances for algo in names], names))
    twd = np.array([known.twd[one.name] for one in instances])
    best, mean, _ = np.array([known.costs["pils"][one.name] for one in instances]).T
    print(f"{len(instances)} instances, {factor} s/job. Published PILS: mean RPI {100 - 100 * (mean / twd).mean():.2f}")
    for algo, (cost, overshoot) in zip(
        names, runs.reshape(len(instances), len(names), 2).transpose(1, 2, 0), strict=True
    ):
        gain, first = 100 * (mean - cost) / twd, 100 * (runs[:: len(names), 0] - cost) / twd
        print(
            f"{algo}: RPI {100 - 100 * (cost / twd).mean():.2f}; over the published mean {gain.mean():+.2f} "
            f"± {sem(gain):.2f}; over {names[0]} {first.mean():+.2f} ± {sem(first):.2f}; at or under the best of ten "
            f"{(cost <= best + 0.005).sum()}; worst overshoot {1000 * overshoot.max():.1f} ms"
        )


if __name__ == "__main__":
    typer.run(main)
