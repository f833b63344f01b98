"""Measure how much worse ``shop`` is than ``slots``, on Chiang instances that are disguised as shops."""

import math
from dataclasses import replace

import numpy as np
import typer
from scipy.stats import sem

import pbs
from benchmarks.common import chiang_sample, in_parallel, published_results


def disguise(instance: pbs.Instance, schedule: pbs.Schedule) -> pbs.Instance:
    """Return a shop in which ``schedule`` is still feasible at the same cost, and no better schedule has appeared.

    The first time unit of each batch becomes its set-up. Each machine becomes two: one works until the end of its
    middle batch, and the other from then on.
    """
    jobs = [replace(job, processing_time=job.processing_time - 1, release=job.release + 1) for job in instance.jobs]
    family = instance.families[0]
    machines = []
    for machine in instance.machines:
        ends = sorted(batch.end for batch in schedule.batches if batch.machine == machine.name)
        handover = ends[len(ends) // 2] if ends else 0
        machines.append(pbs.Machine(f"{machine.name} early", downtime=[(handover, math.inf)], initial_family=family))
        machines.append(pbs.Machine(f"{machine.name} late", downtime=[(0, handover)], initial_family=family))
    return pbs.Instance(jobs, machines, instance.capacity, instance.name, setups=[pbs.Setup("*", "*", time=1)])


def slots_and_shop_costs(instance: pbs.Instance, seconds_per_job: float, seed: int) -> tuple[float, float]:
    seconds = seconds_per_job * len(instance)
    plain = pbs.solve(instance, "slots", time_limit=seconds, seed=seed)
    shop = pbs.solve(disguise(instance, plain.schedule), "shop", time_limit=seconds, seed=seed)
    return plain.cost, shop.cost


def main(factor: float = 0.005, sample: int = 60, reps: int = 2, replicates: str = "45") -> None:
    """Compare shop with slots at --factor seconds per job. Use --replicates 123 for tuning."""
    instances = chiang_sample(sample, replicates)
    runs = [(instance, factor, seed) for instance in instances for seed in range(1, reps + 1)]
    costs = np.reshape(in_parallel(slots_and_shop_costs, runs, ["slots", "shop"]), (len(instances), reps, 2))
    slots_cost, shop_cost = costs.mean(axis=1).T
    twd_costs = published_results().twd
    loss = 100 * (shop_cost - slots_cost) / [twd_costs[instance.name] for instance in instances]
    print(f"shop is {loss.mean():.2f} ± {sem(loss):.2f} RPI points below slots, on {len(instances)} instances")


if __name__ == "__main__":
    typer.run(main)
