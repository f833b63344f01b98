"""ILS iterations a second, beside a rival program."""

import numpy as np
import typer
from scipy.stats import gmean

import pbs
from benchmarks.common import held_out, in_parallel, run_rival


def rates(instance: pbs.Instance, rival: str, seconds: float) -> list[float]:
    ours = pbs.solve(instance, "ils", time_limit=seconds).iterations
    return [ours / seconds, run_rival(rival, instance, seconds)[1] / seconds if rival else np.nan]


def main(rival: str = "", sample: int = 54, seconds: float = 0.6) -> None:
    ours, theirs = np.array(in_parallel(rates, [(one, rival, seconds) for one in held_out(sample)], ["ils"])).T
    print(f"Geometric means: ils {gmean(ours):.0f}/s, rival {gmean(theirs):.0f}/s, ratio {gmean(ours / theirs):.2f}")
    print(f"Lowest ratio: {(ours / theirs).min():.2f}")


if __name__ == "__main__":
    typer.run(main)
