"""The gap of slots to the best known costs of the Queiroga files of 50 and 75 jobs, and of the OR-Library."""

import csv

import numpy as np
import typer

import pbs
from benchmarks.common import data, in_parallel


def gap(source: str, known: float, factor: float, seed: int) -> float:
    instance = pbs.read_instance(source)
    return 100 * (pbs.solve(instance, time_limit=factor * len(instance), seed=seed).cost - known) / max(known, 1)


def main(factor: float = 0.05, seeds: int = 3) -> None:
    with open(data() / "queiroga-values.csv") as file:
        known = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    larger = {name: cost for name, cost in known.items() if "_20J_" not in name}
    optima = next((data() / "orlib").glob("wtopt50*")).read_text().split()
    sets = {
        f"Queiroga {group}": [(f"{data()}/queiroga/{name}.dat", cost) for name, cost in larger.items() if group in name]
        for group in ("Q20", "Q40")
    }
    sets["wt50, every fifth"] = [(f"{data()}/orlib/wt50.txt:{at + 1}", float(optima[at])) for at in range(0, 125, 5)]
    for name, cases in sets.items():
        gaps = np.array(
            in_parallel(gap, [(*case, factor, seed + 1) for case in cases for seed in range(seeds)], ["slots"])
        )
        print(
            f"{name}: {len(gaps)} runs, mean gap {gaps.mean():.3f}%, worst {gaps.max():.2f}%, met {(gaps <= 0).sum()}"
        )


if __name__ == "__main__":
    typer.run(main)
