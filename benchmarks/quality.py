"""Measure the RPI of algorithms and rival programs on Chiang instances, and compare it with the published PILS."""

import time

import numpy as np
import typer
from scipy.stats import sem

import pbs
from benchmarks.common import COST_TOLERANCE, held_out, in_parallel, published_results, run_rival


def timed_run(instance: pbs.Instance, algo: str, seconds_per_job: float) -> tuple[float, float]:
    """Return the cost, and the seconds by which the whole call overshoots its time limit."""
    seconds = seconds_per_job * len(instance)
    is_rival = "/" in algo
    began = time.perf_counter()
    cost = run_rival(algo, instance, seconds)[0] if is_rival else pbs.solve(instance, algo, time_limit=seconds).cost
    return cost, time.perf_counter() - began - seconds


def main(algos: str = "slots", factor: float = 0.001, sample: int = 300) -> None:
    """Run each of --algos for --factor seconds per job. An entry that contains a slash is the path of a rival."""
    instances = held_out(sample)
    names = algos.split(",")
    published = published_results()
    twd_cost = np.array([published.twd[instance.name] for instance in instances])
    pils_best, pils_mean, _ = np.array([published.costs["pils"][instance.name] for instance in instances]).T

    runs = [(instance, algo, factor) for instance in instances for algo in names]
    results = np.reshape(in_parallel(timed_run, runs, names), (len(instances), len(names), 2))
    costs = results[:, :, 0]
    overshoots = results[:, :, 1]

    def mean_rpi(cost: np.ndarray) -> float:
        return 100 - 100 * (cost / twd_cost).mean()

    def rpi_gain(cost: np.ndarray, baseline: np.ndarray) -> str:
        gain = 100 * (baseline - cost) / twd_cost
        return f"{gain.mean():+.2f} ± {sem(gain):.2f}"

    print(f"{len(instances)} instances, {factor} s per job. Published PILS: mean RPI {mean_rpi(pils_mean):.2f}")
    for index, algo in enumerate(names):
        cost = costs[:, index]
        reaches_best = cost <= pils_best + COST_TOLERANCE
        print(
            f"{algo}: RPI {mean_rpi(cost):.2f}; gain over the published mean {rpi_gain(cost, pils_mean)}; "
            f"over {names[0]} {rpi_gain(cost, costs[:, 0])}; reaches the best of ten on {reaches_best.sum()}; "
            f"worst overshoot {1000 * overshoots[:, index].max():.1f} ms"
        )


if __name__ == "__main__":
    typer.run(main)
