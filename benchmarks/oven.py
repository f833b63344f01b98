"""``shop`` on the oven benchmark, against the least published costs and beside a rival program."""

import csv
import math
import subprocess
from pathlib import Path

import numpy as np
import typer

import pbs
from benchmarks.common import data, in_parallel


def cost_of(path: Path, program: str, seconds: float, seed: int) -> float:
    """A rival is called as PROGRAM FILE SECONDS SEED, and prints its cost, or -1 if it has no schedule."""
    if program:
        cost = float(subprocess.check_output([program, path, str(seconds), str(seed)]).split()[0])
        return math.inf if cost < 0 else cost
    try:
        return pbs.solve(pbs.read_instance(path), time_limit=seconds, seed=seed).cost
    except pbs.InfeasibleError:
        return math.inf


def main(factor: float = 0.01, least_jobs: int = 0, seed: int = 1, rival: str = "") -> None:
    """One run an instance, of --factor seconds a job."""
    with open(data() / "osp-values.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["jobs"]) >= least_jobs]
    programs = {"shop": ""} | ({Path(rival).name: rival} if rival else {})
    runs = [
        (data() / "osp" / f"use-case-{row['use_case']}" / row["file"], program, factor * int(row["jobs"]), seed)
        for row in rows
        for program in programs.values()
    ]
    costs = dict(zip(programs, np.reshape(in_parallel(cost_of, runs, ["shop"]), (len(rows), -1)).T, strict=True))
    best, annealing, jobs, use_case = (
        np.array([float(row[column]) for row in rows]) for column in ("best_known", "sa_mean", "jobs", "use_case")
    )
    costs["published annealing"] = annealing
    groups = {f"{size:g} jobs": jobs == size for size in np.unique(jobs)}
    groups |= {f"use case {case:g}": use_case == case for case in np.unique(use_case)} | {"all": jobs > 0}
    print("Mean gap to the least published cost; instances at or under it; under it")
    for label, mask in groups.items():
        cells = [
            f"{name} {(own / best - 1)[mask].mean():+.2%} {(own <= best)[mask].sum():3} {(own < best)[mask].sum():3}"
            for name, own in costs.items()
        ]
        print(f"{label:>10}, {mask.sum():3} instances:", " | ".join(cells))


if __name__ == "__main__":
    typer.run(main)
