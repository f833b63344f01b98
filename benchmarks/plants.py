"""The whole command on a chip factory's day, and on the largest oven instance beside a rival program."""

import json
import shutil
import tempfile

import typer

from benchmarks.common import data
from benchmarks.large import measure
from benchmarks.oven import cost_of


def solved(label: str, *arguments: object) -> None:
    output, wall, memory = measure("solve", *arguments, "--json")
    facts = json.loads(output)
    figures = f"search {facts['runtime']:.2f} s, command {wall:.1f} s, {memory:.0f} MB"
    print(f"{label}: {facts['cost']:,.0f} (the rule: {facts.get('rule_cost', 0):,.0f}); {figures}")


def main(rival: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(data() / "fab", f"{folder}/fab", ignore=shutil.ignore_patterns("downtime.csv"))
        solved("The fab without its stops", f"{folder}/fab", "--time-limit", 10)
    solved("The fab with them", data() / "fab", "--time-limit", 10)
    largest = next(data().glob("osp/huge-*/*-n5000-*.dzn"))
    solved("5,000 oven jobs", largest, "--time-limit", 60)
    if rival:
        print(f"The rival on them: {cost_of(largest, rival, 60, 1):,.0f}")


if __name__ == "__main__":
    typer.run(main)
