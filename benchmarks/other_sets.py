"""Measure the gap between ``slots`` and the best known costs of the Queiroga and OR-Library instances."""

import numpy as np
import typer

import pbs
from benchmarks.common import Case, in_parallel, orlib_cases, queiroga_cases

# The smallest Queiroga instances have this many jobs, and are left out. The others have 50 or 75.
_SMALL_QUEIROGA_JOBS = 20


def gap_percent(case: Case, seconds_per_job: float, seed: int) -> float:
    cost = pbs.solve(case.instance, time_limit=seconds_per_job * len(case.instance), seed=seed).cost
    return 100 * (cost - case.best_cost) / max(case.best_cost, 1)


def main(factor: float = 0.05, seeds: int = 3) -> None:
    """Run slots once per seed on each instance, for --factor seconds per job."""
    sets = {}
    for capacity in (20, 40):
        cases = queiroga_cases(capacity)
        sets[f"Queiroga Q{capacity}"] = [case for case in cases if len(case.instance) > _SMALL_QUEIROGA_JOBS]
    sets["wt50, every fifth"] = orlib_cases(50, first=1, every=5)

    for name, cases in sets.items():
        runs = [(case, factor, seed) for case in cases for seed in range(1, seeds + 1)]
        gaps = np.array(in_parallel(gap_percent, runs, ["slots"]))
        print(
            f"{name}: {len(gaps)} runs, mean gap {gaps.mean():.3f}%, worst {gaps.max():.2f}%, "
            f"{(gaps <= 0).sum()} reach the best known cost"
        )


if __name__ == "__main__":
    typer.run(main)
