"""Compare ``shop`` with the best published costs of the oven scheduling benchmark, and with a rival program."""

import csv
import math
import subprocess
from pathlib import Path

import numpy as np
import typer

import pbs
from benchmarks.common import data_folder, in_parallel


def rival_cost(program: str, path: Path, seconds: float, seed: int) -> float:
    """Run ``PROGRAM FILE SECONDS SEED``, which prints its cost or -1. Return the cost, or infinity for -1."""
    output = subprocess.check_output([program, path, str(seconds), str(seed)])
    cost = float(output.split()[0])
    return math.inf if cost < 0 else cost


def run_solver(program: str, path: Path, seconds: float, seed: int) -> float:
    """Return the cost that ``program`` reaches, or that pbs does if it is empty. Infinity means no schedule."""
    if program:
        return rival_cost(program, path, seconds, seed)
    try:
        return pbs.solve(pbs.read_instance(path), time_limit=seconds, seed=seed).cost
    except pbs.InfeasibleError:
        return math.inf


def main(factor: float = 0.01, least_jobs: int = 0, seed: int = 1, rival: str = "") -> None:
    """Solve each instance that has at least --least-jobs jobs once, for --factor seconds per job."""
    with open(data_folder() / "osp-values.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["jobs"]) >= least_jobs]
    programs = {"shop": ""}
    if rival:
        programs[Path(rival).name] = rival

    runs = []
    for row in rows:
        path = data_folder() / "osp" / f"use-case-{row['use_case']}" / row["file"]
        runs += [(program, path, factor * int(row["jobs"]), seed) for program in programs.values()]
    table = np.reshape(in_parallel(run_solver, runs, ["shop"]), (len(rows), len(programs)))

    def column(name: str) -> np.ndarray:
        return np.array([float(row[name]) for row in rows])

    costs_by_solver = dict(zip(programs, table.T, strict=True))
    costs_by_solver["published annealing"] = column("sa_mean")
    best_known = column("best_known")
    jobs = column("jobs")
    use_case = column("use_case")
    groups = {f"{size:g} jobs": jobs == size for size in np.unique(jobs)}
    groups |= {f"use case {case:g}": use_case == case for case in np.unique(use_case)}
    groups["all"] = np.ones(len(rows), bool)

    print("Per solver: the mean gap to the best published cost, and how often that cost is reached and beaten")
    for label, in_group in groups.items():
        cells = [
            f"{name} {summarise(costs[in_group], best_known[in_group])}" for name, costs in costs_by_solver.items()
        ]
        print(f"{label:>10}, {in_group.sum():3} instances:", " | ".join(cells))


def summarise(costs: np.ndarray, best_known: np.ndarray) -> str:
    """Format the mean gap to the best known costs, how many of them are reached, and how many are beaten."""
    mean_gap = (costs / best_known - 1).mean()
    return f"{mean_gap:+.2%} {(costs <= best_known).sum():3} {(costs < best_known).sum():3}"


if __name__ == "__main__":
    typer.run(main)
