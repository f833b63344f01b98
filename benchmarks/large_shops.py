"""Measure the work around the search on very large shops: reading, refusing, and planning again.

To measure an earlier release in the same run, give the folder of its checkout as --earlier.
"""

import contextlib
import csv
import json
import random
import statistics
import tempfile
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

import typer

from benchmarks.common import Measurement, measure_command

_MONDAY = datetime(2026, 3, 23, 6)
_FAMILIES = 20
_HOURS = ("Mon-Fri 06:00-22:00", "Mon-Sat 06:00-22:00", "Mon-Fri 05:00-23:00; Sat 06:00-14:00")
_BAD_INPUT = 2


def write_table(path: Path, header: str, rows: Iterable[Iterable[object]]) -> None:
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])


def write_shop(folder: Path, lots: int, machines: int, own_stops: bool = False) -> Path:
    """Write a shop with weekly hours and set-ups. With ``own_stops``, no two machines have the same calendar."""
    draw = random.Random(1)
    folder.mkdir()
    cycle = [draw.randint(2, 8) for _ in range(_FAMILIES)]
    jobs = []
    for lot in range(lots):
        family = draw.randrange(_FAMILIES)
        release = _MONDAY + timedelta(hours=draw.randrange(120))
        due = release + timedelta(hours=draw.randint(4, 100))
        jobs.append([f"L{lot}", f"R{family}", cycle[family], release, due, draw.randint(1, 5)])
    write_table(folder / "jobs.csv", "job,family,processing_time (h),release,due,weight", jobs)

    names = [f"M{number}" for number in range(machines)]
    write_table(folder / "machines.csv", "machine,capacity,hours", ([name, 4, draw.choice(_HOURS)] for name in names))
    families = sorted({str(job[1]) for job in jobs})
    setups = ([before, after, draw.choice((0.5, 1))] for before in families for after in families if before != after)
    write_table(folder / "setups.csv", "from,to,time (h)", setups)
    if own_stops:
        starts = [_MONDAY + timedelta(minutes=number) for number in range(machines)]
        stops = ([name, start, start + timedelta(hours=3)] for name, start in zip(names, starts, strict=True))
        write_table(folder / "downtime.csv", "machine,start,end", stops)
    return folder


def report(label: str, repetitions: int, *arguments: object, status: int = 0) -> None:
    """Print a command's median time, its memory, and its iterations if it has any."""
    runs: list[Measurement] = [measure_command(*arguments, status=status) for _ in range(repetitions)]
    line = f"{statistics.median(run.seconds for run in runs):.1f} s, {runs[0].megabytes:.0f} MB"
    if "--json" in arguments:
        line += f", {json.loads(runs[0].output)['iterations']:,} iterations"
    print(f"  {label}: {line}", flush=True)


def measure(folder: Path, repetitions: int) -> None:
    measure_command("solve", "example-plant", "--time-limit", 0.1)  # this compiles the kernels, if need be
    plan = folder / "plan.csv"
    solve = ("solve", folder / "plant", "--time-limit", 2, "--json")
    report("20,000 lots on 200 machines, planned afresh", repetitions, *solve, "--out", plan)
    again = ("--initial", plan, "--freeze-until", _MONDAY + timedelta(hours=30), "--steady", 2)
    report("The same, planned again", repetitions, *solve, *again, "--out", folder / "plan.2.csv")

    quickly = ("--iterations", 20, "--json")
    report("20 lots on 10,000 machines", repetitions, "solve", folder / "wide", *quickly)
    report("The same, each machine with a stop of its own", repetitions, "solve", folder / "stops", *quickly)

    report("Refusing 20,000 lots on 3,000 machines", repetitions, "solve", folder / "large", status=_BAD_INPUT)
    copy_jobs = ("convert", folder / "large" / "jobs.csv", folder / "copy.csv", "--machines", 1, "--capacity", 4)
    report("Converting only its job table", repetitions, *copy_jobs)


def main(earlier: Path | None = None, repetitions: int = 3) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_shop(folder / "plant", lots=20_000, machines=200)
        write_shop(folder / "wide", lots=20, machines=10_000)
        write_shop(folder / "stops", lots=20, machines=10_000, own_stops=True)
        write_shop(folder / "large", lots=20_000, machines=3_000)
        print("This checkout:")
        measure(folder, repetitions)
        if earlier:
            print(f"{earlier}:")
            with contextlib.chdir(earlier):  # ``python -m pbs`` takes the package in the current folder
                measure(folder, repetitions=1)


if __name__ == "__main__":
    typer.run(main)
