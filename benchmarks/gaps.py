"""The gap between the lower bound and the best known cost on each public set, and what ``exact`` proves."""

import csv
import json
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import typer

import pbs
from benchmarks.common import data, held_out, in_parallel
from pbs.algorithms.shop.parts import instance_of, parts_of

Cases = list[tuple[pbs.Instance, float]]
_HORIZON_MARGIN = 20  # the longest processing time of Chiang's, past the end of a good schedule


def cost_of_slots(instance: pbs.Instance, factor: float) -> float:
    return pbs.solve(instance, time_limit=factor * len(instance)).cost


def with_costs(instances: list[pbs.Instance], factor: float) -> Cases:
    """No best costs are published for these, so ``slots`` makes them. They are kept for the next time."""
    path = Path(f"results/gaps-slots-{factor}.json")
    known = json.loads(path.read_text()) if path.exists() else {}
    if new := [instance for instance in instances if instance.name not in known]:
        costs = in_parallel(cost_of_slots, [(instance, factor) for instance in new], ["slots"])
        known |= {instance.name: cost for instance, cost in zip(new, costs, strict=True)}
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(known))
    return [(instance, known[instance.name]) for instance in instances]


def orlib(first: int) -> Cases:
    optima = next((data() / "orlib").glob("wtopt40*")).read_text().split()
    return [(pbs.read_instance(f"{data()}/orlib/wt40.txt:{at}"), float(optima[at - 1])) for at in range(first, 126, 10)]


def queiroga(capacity: int) -> Cases:
    with open(data() / "queiroga-values.csv") as file:
        known = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    names = [name for name in known if name.startswith(f"Q{capacity}_")]
    return [(pbs.read_instance(data() / "queiroga" / f"{name}.dat"), known[name]) for name in names]


def fab_groups() -> list[pbs.Instance]:
    fab = pbs.read_instance(data() / "fab")
    fab = fab.part(np.arange(len(fab)), [replace(machine, downtime=()) for machine in fab.machines])
    return [_plain(instance_of(fab, part), f"fab {at}") for at, part in enumerate(parts_of(fab))]


def _plain(group: pbs.Instance, name: str) -> pbs.Instance:
    """All lots have one size, so a family's own capacity can be put into the sizes of its jobs."""
    capacity = group.shop.capacity[0, group.family_codes]
    jobs = [replace(job, size=1 / (room // job.size)) for job, room in zip(group.jobs, capacity.tolist(), strict=True)]
    return pbs.Instance(jobs, [pbs.Machine(machine.name, machine.free_at) for machine in group.machines], 1, name)


def in_seconds(instance: pbs.Instance) -> pbs.Instance:
    """As a planner has it: each time is in seconds, and none is a whole number of hours."""
    random = np.random.default_rng(0)
    longer = random.integers(0, 1800, instance.family_codes.max() + 1)[instance.family_codes]
    later = random.integers(0, 3600, len(instance))
    times = 3600 * instance.processing_time + longer, 3600 * instance.release + later, 3600 * instance.due + later
    columns = zip(instance.jobs, *times, strict=True)
    jobs = [replace(job, processing_time=p, release=r, due=d) for job, p, r, d in columns]
    return pbs.Instance(jobs, instance.machines, instance.capacity, f"{instance.name} in seconds")


def rival_bound(program: str, instance: pbs.Instance, seconds: float, cost: float) -> float:
    """It is called as PROGRAM FILE SECONDS COST HORIZON, and the second number that it prints is its bound."""
    ends = [batch.end for batch in pbs.solve(instance, time_limit=0.2).schedule.batches]
    file = data() / "chiang" / f"{instance.name}.txt"
    command = map(str, (program, file, seconds, cost, int(max(ends)) + _HORIZON_MARGIN))
    return float(subprocess.check_output(list(command), text=True).split()[1])


def show(name: str, bounds: list[float], cases: Cases) -> None:
    costs = np.array([cost for _, cost in cases])
    gaps = 100 * (1 - np.array(bounds)[costs > 0] / costs[costs > 0])
    figures = f"mean {gaps.mean():.2f}%, median {np.median(gaps):.2f}%, from {gaps.min():.2f}% to {gaps.max():.2f}%"
    print(f"{name}, {len(gaps)} with a cost: {figures}", flush=True)


def proof(instance: pbs.Instance, seconds: float) -> tuple[bool, float]:
    result = pbs.solve(instance, "exact", time_limit=seconds)
    return result.optimal, result.gap or 0.0


def main(sets: str = "chiang", seconds: float = 5, sample: int = 40, factor: float = 0.05, rival: str = "") -> None:
    """The sets are chiang, seconds, orlib, queiroga, fab and exact; orlib-tuning and queiroga-tuning were tuned on."""
    makers = {
        "chiang": lambda: with_costs(held_out(sample), factor),
        "seconds": lambda: with_costs([in_seconds(one) for one in held_out(sample)], factor),
        "fab": lambda: with_costs(fab_groups(), factor),
        "orlib": lambda: orlib(8),
        "orlib-tuning": lambda: orlib(3),
        "queiroga": lambda: queiroga(40),
        "queiroga-tuning": lambda: queiroga(20),
    }
    for name in sets.split(","):
        if name == "exact":
            runs = [(instance, seconds) for instance in held_out(sample)]
            proven, gaps = zip(*in_parallel(proof, runs, ["exact"]), strict=True)
            print(f"exact proves {sum(proven)} of {sample}; mean gap {np.mean(gaps):.2%}")
            continue
        cases = makers[name]()
        ours = in_parallel(pbs.lower_bound, [(instance, seconds) for instance, _ in cases], ["bound"])
        show(name, ours, cases)
        if rival and name == "chiang":
            theirs = in_parallel(rival_bound, [(rival, one, seconds, cost) for one, cost in cases], ["slots"])
            show("the rival", theirs, cases)
            lower = [1 - own / other for own, other in zip(ours, theirs, strict=True) if own < other - 0.005]
            print(f"Ours is lower on {len(lower)}, by at most {max(lower, default=0):.3%}")


if __name__ == "__main__":
    typer.run(main)
