"""Chiang instances disguised as shops with the same least cost: how much does ``shop`` lose to ``slots``?"""

import math
from dataclasses import replace

import numpy as np
import typer
from scipy import stats

import pbs
from benchmarks.common import data, in_parallel, published
from pbs.formats.read_options import ReadOptions
from pbs.suites.selection import select


def disguise(instance: pbs.Instance, schedule: pbs.Schedule) -> pbs.Instance:
    """One unit of each batch becomes its set-up, and each machine becomes two that change over after its middle batch.

    The schedule is still feasible at the same cost, and no better one has appeared.
    """
    jobs = [replace(job, processing_time=job.processing_time - 1, release=job.release + 1) for job in instance.jobs]
    machines = []
    for machine in instance.machines:
        ends = sorted(batch.end for batch in schedule.batches if batch.machine == machine.name) or [0]
        middle = ends[len(ends) // 2]
        for name, stop in (("early", (middle, math.inf)), ("late", (0, middle))):
            machines.append(pbs.Machine(f"{machine.name} {name}", downtime=[stop], initial_family=instance.families[0]))
    return pbs.Instance(jobs, machines, instance.capacity, instance.name, setups=[pbs.Setup("*", "*", time=1)])


def costs(instance: pbs.Instance, factor: float, seed: int) -> tuple[float, float]:
    plain = pbs.solve(instance, "slots", time_limit=factor * len(instance), seed=seed)
    shop = pbs.solve(disguise(instance, plain.schedule), "shop", time_limit=factor * len(instance), seed=seed)
    return plain.cost, shop.cost


def main(factor: float = 0.005, sample: int = 60, reps: int = 2, replicates: str = "45") -> None:
    """Replicates 1 to 3 are for tuning."""
    instances = select([str(data() / "chiang" / f"*-[{replicates}].txt")], ReadOptions(), sample).instances
    runs = [(instance, factor, seed + 1) for instance in instances for seed in range(reps)]
    plain, shop = np.array(in_parallel(costs, runs, ["slots", "shop"])).reshape(-1, reps, 2).mean(axis=1).T
    twd = published().twd
    lost = 100 * (shop - plain) / [twd[instance.name] for instance in instances]
    print(f"shop is {lost.mean():.2f} ± {stats.sem(lost):.2f} RPI points under slots, on {len(instances)} instances")


if __name__ == "__main__":
    typer.run(main)
