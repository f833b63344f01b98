"""Measure ``pbs solve`` on one day of a chip factory, and on the largest oven instance."""

import json
import shutil
import tempfile
from pathlib import Path

import typer

from benchmarks.common import data_folder, measure_command
from benchmarks.oven import rival_cost

# The time limits for the chip factory and for the oven instance.
_FAB_SECONDS = 10
_OVEN_SECONDS = 60


def solve_and_print(label: str, source: Path, seconds: int) -> None:
    command = measure_command("solve", source, "--time-limit", seconds, "--json")
    result = json.loads(command.output)
    costs = f"{result['cost']:,.0f} (dispatching rule: {result.get('rule_cost', 0):,.0f})"
    resources = f"search {result['runtime']:.2f} s, command {command.seconds:.1f} s, {command.megabytes:.0f} MB"
    print(f"{label}: {costs}; {resources}")


def main(rival: str = "") -> None:
    """Solve both plants. The program --rival, if it is given, also solves the oven instance."""
    fab = data_folder() / "fab"
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "fab")
        shutil.copytree(fab, copy, ignore=shutil.ignore_patterns("downtime.csv"))
        solve_and_print("The fab without downtime", copy, _FAB_SECONDS)
    solve_and_print("The fab with downtime", fab, _FAB_SECONDS)

    largest_oven = next(data_folder().glob("osp/huge-*/*-n5000-*.dzn"))
    solve_and_print("5,000 oven jobs", largest_oven, _OVEN_SECONDS)
    if rival:
        print(f"The rival on the oven jobs: {rival_cost(rival, largest_oven, _OVEN_SECONDS, seed=1):,.0f}")


if __name__ == "__main__":
    typer.run(main)
