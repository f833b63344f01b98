"""Measure which optima ``exact`` proves, and how often ``slots`` finds them."""

from pathlib import Path
from typing import NamedTuple

import typer

import pbs
from benchmarks.common import data_folder, in_parallel

# These full-size Chiang instances are solved in addition to the small set.
LARGE_INSTANCES = ("F3-M4-JF80-B8-0.75-0.75-1", "F3-M5-JF60-B4-0.75-0.75-4")
_SLOTS_SECONDS_PER_JOB = 0.01
# Two costs that differ by less than this differ only by rounding.
_ROUNDING = 1e-6


class Outcome(NamedTuple):
    """The result of ``exact`` on one instance, and whether ``slots`` reached the same cost."""

    is_proven: bool
    cost: float
    seconds: float
    is_matched_by_slots: bool


def solve_with_both(path: Path, seconds: float) -> Outcome:
    instance = pbs.read_instance(path)
    exact = pbs.solve(instance, "exact", time_limit=seconds)
    slots = pbs.solve(instance, time_limit=_SLOTS_SECONDS_PER_JOB * len(instance), seed=2)
    return Outcome(exact.optimal, exact.cost, exact.runtime, slots.cost <= exact.cost + _ROUNDING)


def main(seconds: float = 120) -> None:
    """Give exact --seconds on each of two full-size instances and of the small ones."""
    large_paths = [data_folder() / "chiang" / f"COR10-{name}.txt" for name in LARGE_INSTANCES]
    small_paths = sorted((data_folder() / "small").glob("COR10-*.txt"))
    outcomes = in_parallel(solve_with_both, [(path, seconds) for path in large_paths + small_paths], ["exact"])
    large = outcomes[: len(large_paths)]
    small = outcomes[len(large_paths) :]

    for name, outcome in zip(LARGE_INSTANCES, large, strict=True):
        verdict = "proven" if outcome.is_proven else "not proven"
        print(f"{name}: cost {outcome.cost:.2f}, {verdict} in {outcome.seconds:.1f} s")
    proven = sum(outcome.is_proven for outcome in small)
    runtimes = [outcome.seconds for outcome in small]
    mean_runtime = sum(runtimes) / len(small)
    print(f"small: {proven} of {len(small)} proven, mean {mean_runtime:.2f} s, longest {max(runtimes):.1f} s")
    matched = sum(outcome.is_matched_by_slots for outcome in small)
    print(f"slots at {_SLOTS_SECONDS_PER_JOB} s per job finds the optimum of {matched}")


if __name__ == "__main__":
    typer.run(main)
