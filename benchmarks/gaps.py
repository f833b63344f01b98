"""Measure the gap between the lower bound and the best known cost on each public set, and what ``exact`` proves."""

import json
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import typer

import pbs
from benchmarks.common import (
    COST_TOLERANCE,
    Case,
    chiang_file,
    data_folder,
    held_out,
    in_parallel,
    orlib_cases,
    queiroga_cases,
)
from pbs.algorithms.shop.parts import independent_parts, instance_of_part

# A rival's horizon is the end of a quick schedule plus this, the longest processing time in Chiang's instances.
_HORIZON_MARGIN = 20
# The time limit for that schedule.
_QUICK_SCHEDULE_SECONDS = 0.2
_SECONDS_PER_HOUR = 3600


def slots_cost(instance: pbs.Instance, seconds_per_job: float) -> float:
    return pbs.solve(instance, time_limit=seconds_per_job * len(instance)).cost


def with_slots_costs(instances: list[pbs.Instance], seconds_per_job: float) -> list[Case]:
    """Pair instances that have no published cost with the cost of ``slots``, which is cached in a file."""
    cache = Path(f"results/gaps-slots-{seconds_per_job}.json")
    costs = json.loads(cache.read_text()) if cache.exists() else {}
    unsolved = [instance for instance in instances if instance.name not in costs]
    if unsolved:
        new_costs = in_parallel(slots_cost, [(instance, seconds_per_job) for instance in unsolved], ["slots"])
        costs |= {instance.name: cost for instance, cost in zip(unsolved, new_costs, strict=True)}
        cache.parent.mkdir(exist_ok=True)
        cache.write_text(json.dumps(costs))
    return [Case(instance, costs[instance.name]) for instance in instances]


def fab_groups() -> list[pbs.Instance]:
    """Return the chip factory's independent machine groups as plain instances, without their downtime."""
    fab = pbs.read_instance(data_folder() / "fab")
    machines = [replace(machine, downtime=()) for machine in fab.machines]
    fab = fab.part(np.arange(len(fab)), machines)
    return [
        _as_plain_instance(instance_of_part(fab, part), f"fab {index}")
        for index, part in enumerate(independent_parts(fab))
    ]


def _as_plain_instance(group: pbs.Instance, name: str) -> pbs.Instance:
    """Express each family's own capacity through the sizes of its jobs. This works because all lots have one size."""
    capacities = group.shop.capacity[0, group.family_codes].tolist()
    jobs = []
    for job, capacity in zip(group.jobs, capacities, strict=True):
        jobs_per_batch = capacity // job.size
        jobs.append(replace(job, size=1 / jobs_per_batch))
    machines = [pbs.Machine(machine.name, machine.free_at) for machine in group.machines]
    return pbs.Instance(jobs, machines, 1, name)


def in_seconds(instance: pbs.Instance) -> pbs.Instance:
    """Convert hours to seconds and add random offsets, so that the times are as uneven as a planner's."""
    rng = np.random.default_rng(0)
    extra_per_family = rng.integers(0, _SECONDS_PER_HOUR // 2, instance.family_codes.max() + 1)
    offset = rng.integers(0, _SECONDS_PER_HOUR, len(instance))
    processing_times = _SECONDS_PER_HOUR * instance.processing_time + extra_per_family[instance.family_codes]
    releases = _SECONDS_PER_HOUR * instance.release + offset
    due_dates = _SECONDS_PER_HOUR * instance.due + offset
    jobs = [
        replace(job, processing_time=processing_times[index], release=releases[index], due=due_dates[index])
        for index, job in enumerate(instance.jobs)
    ]
    return pbs.Instance(jobs, instance.machines, instance.capacity, f"{instance.name} in seconds")


def rival_bound(program: str, case: Case, seconds: float) -> float:
    """Run ``PROGRAM FILE SECONDS COST HORIZON``, and return its bound, which is the second number that it prints."""
    schedule = pbs.solve(case.instance, time_limit=_QUICK_SCHEDULE_SECONDS).schedule
    horizon = int(max(batch.end for batch in schedule.batches)) + _HORIZON_MARGIN
    command = [program, str(chiang_file(case.instance)), str(seconds), str(case.best_cost), str(horizon)]
    return float(subprocess.check_output(command, text=True).split()[1])


def print_gaps(name: str, bounds: list[float], cases: list[Case]) -> None:
    """Print statistics of the gaps, leaving out the instances whose cost is 0."""
    costs = np.array([case.best_cost for case in cases])
    has_cost = costs > 0
    gaps = 100 * (1 - np.array(bounds)[has_cost] / costs[has_cost])
    figures = f"mean {gaps.mean():.2f}%, median {np.median(gaps):.2f}%, from {gaps.min():.2f}% to {gaps.max():.2f}%"
    print(f"{name}, {len(gaps)} instances with a positive cost: {figures}", flush=True)


def compare_with_rival(program: str, cases: list[Case], our_bounds: list[float], seconds: float) -> None:
    """Print the rival's gaps, and how often and by how much our bound is lower than its bound."""
    rival_bounds = in_parallel(rival_bound, [(program, case, seconds) for case in cases], ["slots"])
    print_gaps("the rival", rival_bounds, cases)
    pairs = zip(our_bounds, rival_bounds, strict=True)
    shortfalls = [1 - ours / theirs for ours, theirs in pairs if ours < theirs - COST_TOLERANCE]
    print(f"Our bound is lower on {len(shortfalls)} instances, by at most {max(shortfalls, default=0):.3%}")


def run_exact(instance: pbs.Instance, seconds: float) -> tuple[bool, float]:
    """Return whether ``exact`` proves optimality, and the gap that it leaves."""
    result = pbs.solve(instance, "exact", time_limit=seconds)
    return result.optimal, result.gap or 0.0


def main(sets: str = "chiang", seconds: float = 5, sample: int = 40, factor: float = 0.05, rival: str = "") -> None:
    """Measure the gaps on --sets: chiang, seconds, orlib, queiroga, fab or exact, separated by commas.

    The sets orlib-tuning and queiroga-tuning hold the instances on which the bound was tuned. Where no cost is
    published, slots computes one in --factor seconds per job.
    """
    loaders = {
        "chiang": lambda: with_slots_costs(held_out(sample), factor),
        "seconds": lambda: with_slots_costs([in_seconds(instance) for instance in held_out(sample)], factor),
        "fab": lambda: with_slots_costs(fab_groups(), factor),
        "orlib": lambda: orlib_cases(40, first=8, every=10),
        "orlib-tuning": lambda: orlib_cases(40, first=3, every=10),
        "queiroga": lambda: queiroga_cases(40),
        "queiroga-tuning": lambda: queiroga_cases(20),
    }
    for name in sets.split(","):
        if name == "exact":
            runs = [(instance, seconds) for instance in held_out(sample)]
            proven, gaps = zip(*in_parallel(run_exact, runs, ["exact"]), strict=True)
            print(f"exact proves {sum(proven)} of {sample}; mean gap {np.mean(gaps):.2%}")
            continue
        cases = loaders[name]()
        bounds = in_parallel(pbs.lower_bound, [(case.instance, seconds) for case in cases], ["bound"])
        print_gaps(name, bounds, cases)
        if rival and name == "chiang":
            compare_with_rival(rival, cases, bounds, seconds)


if __name__ == "__main__":
    typer.run(main)
