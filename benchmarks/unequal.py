"""Measure ``shop`` on plants with unequal machines, beside a rival, annealing alone, and the lower bound."""

import os
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import typer

import pbs
from benchmarks import unequal_plants as plants
from benchmarks.common import in_parallel

_GROUPS = {"sizes": plants.SIZES, "shapes": plants.SHAPES, "extras": plants.EXTRAS, "large": plants.LARGE}
_DIVE_SHARE = 0.7  # The share of the rival's time for its program `dive`. The program `routes` polishes in the rest.


class Costs(NamedTuple):
    """The results for one plant. Those that were not asked for are NaN."""

    shop: float
    in_disguise: float  # with twice the time, and in the plain plant's unit
    without_dives: float
    rival: float
    bound: float
    rival_bound: float


def run_rival(folder: str, plant: plants.Plant, seconds: float) -> tuple[float, float]:
    """Return the rival's cost and lower bound."""
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "plant.cjs.input")
        source.write_text(plants.rival_text(plant))
        start = Path(scratch, "start.txt")
        dived = subprocess.check_output([Path(folder, "dive"), source, str(_DIVE_SHARE * seconds)], text=True)
        start.write_text(dived)
        command = [str(Path(folder, "routes")), str(source), str((1 - _DIVE_SHARE) * seconds), "1"]
        polished = subprocess.check_output(command, text=True, env=os.environ | {"START": str(start)})
    return float(polished.split()[0]), float(dived.split()[1])


def measure(shape: plants.Shape, seed: int, factor: float, rival: str, wanted: list[str], bound_time: float) -> Costs:
    plant = plants.draw_plant(shape, seed)
    instance = plants.instance_of(plant)
    seconds = factor * len(instance)
    results = dict.fromkeys(Costs._fields, np.nan)
    results["shop"] = pbs.solve(instance, time_limit=seconds, threads=1).cost
    if "in_disguise" in wanted:
        disguised = pbs.solve(plants.in_disguise(plant), time_limit=2 * seconds, threads=1)
        results["in_disguise"] = disguised.cost / plants.UNEVEN_SECONDS
    if "without_dives" in wanted:
        results["without_dives"] = pbs.solve(instance, time_limit=seconds, threads=1, params={"dives": 0}).cost
    if bound_time:
        results["bound"] = pbs.lower_bound(instance, bound_time)
    if rival and not shape.extra:
        results["rival"], results["rival_bound"] = run_rival(rival, plant, seconds)
    return Costs(**results)


def _describe(results: list[Costs]) -> str:
    """Return the mean and the largest of each ratio that was measured."""
    costs = Costs(*np.array(results).T)
    best = np.nanmin([costs.shop, costs.in_disguise, costs.without_dives, costs.rival], axis=0)
    comparisons = {
        "over the rival": (costs.shop, costs.rival),
        "in disguise over the rival": (costs.in_disguise, costs.rival),
        "over annealing alone": (costs.shop, costs.without_dives),
        "bound over the best cost": (costs.bound, best),
        "bound over the rival's": (costs.bound, costs.rival_bound),
    }
    parts = []
    for label, (value, reference) in comparisons.items():
        # A reference of 0 gives no ratio.
        excess = np.divide(value, reference, out=np.full(len(results), np.nan), where=np.greater(reference, 0)) - 1
        if not np.isnan(excess).all():
            parts.append(f"{label} {np.nanmean(excess):+.1%} ({np.nanmin(excess):+.1%} to {np.nanmax(excess):+.1%})")
    return "; ".join([f"mean cost {np.mean(costs.shop):,.0f}", *parts])


def main(
    group: str = "sizes",
    first_seed: int = 100,
    seeds: int = 3,
    factor: float = 0.01,
    rival: str = "",
    disguise: bool = False,
    annealing: bool = False,
    bound_time: float = 5,
) -> None:
    """Print the results by shape. --group is sizes, shapes, extras or large, and --factor is in seconds per job.

    --rival is a folder with the programs `dive` and `routes`. Nothing was tuned on seeds from 100 on.
    """
    wanted = ["in_disguise"] * disguise + ["without_dives"] * annealing
    shapes = _GROUPS[group]
    calls = [
        (shape, seed, factor, rival, wanted, bound_time)
        for shape in shapes.values()
        for seed in range(first_seed, first_seed + seeds)
    ]
    results = in_parallel(measure, calls, ["shop", "bound"])
    for index, name in enumerate(shapes):
        print(f"{name}: {_describe(results[index * seeds : (index + 1) * seeds])}")
    print(f"All: {_describe(results)}")


if __name__ == "__main__":
    typer.run(main)
