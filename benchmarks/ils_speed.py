"""Measure the iterations per second of ``ils``, and compare them with those of a rival program."""

import numpy as np
import typer
from scipy.stats import gmean

import pbs
from benchmarks.common import held_out, in_parallel, run_rival


def iteration_rates(instance: pbs.Instance, rival: str, seconds: float) -> tuple[float, float]:
    """Return our iterations per second, and the rival's, which are NaN if there is no rival."""
    our_iterations = pbs.solve(instance, "ils", time_limit=seconds).iterations
    rival_iterations = np.nan
    if rival:
        rival_iterations = run_rival(rival, instance, seconds)[1]
    return our_iterations / seconds, rival_iterations / seconds


def main(rival: str = "", sample: int = 54, seconds: float = 0.6) -> None:
    """Run ils, and the program --rival if it is given, on held-out Chiang instances."""
    runs = [(instance, rival, seconds) for instance in held_out(sample)]
    ours, theirs = np.array(in_parallel(iteration_rates, runs, ["ils"])).T
    ratios = ours / theirs
    print(f"Geometric means: ils {gmean(ours):.0f}/s, rival {gmean(theirs):.0f}/s, ratio {gmean(ratios):.2f}")
    print(f"Lowest ratio: {ratios.min():.2f}")


if __name__ == "__main__":
    typer.run(main)
