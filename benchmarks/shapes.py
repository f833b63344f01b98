"""The cost of slots and shop over the better of ils and twd, on instances that are unlike Chiang's."""

from dataclasses import dataclass, replace

import numpy as np
import typer

import pbs
from benchmarks.common import in_parallel


@dataclass(frozen=True)
class Shape:
    jobs: int = 240
    families: int = 6
    machines: int = 4
    capacity: int = 4
    releases: float = 0.5  # their spread, in makespans
    slack: float = 0.5  # the longest time from release to due date, in makespans
    hot_weight: float = 0.0  # of one job in fifty
    hot_slack: float = 3.0  # of those jobs, in their own processing times
    decades: float = 0.0  # over which the weights are spread
    sizes: bool = False
    own_times: bool = False


SHAPES = {
    "hot lots, 1e3": Shape(hot_weight=1e3),
    "hot lots, 1e6": Shape(hot_weight=1e6, hot_slack=10),
    "late hot lots, 1e3": Shape(hot_weight=1e3, hot_slack=0.5),
    "late hot lots, 1e5": Shape(hot_weight=1e5, hot_slack=1, releases=0.05, machines=2),
    "six decades": Shape(decades=6),
    "six decades, loose": Shape(decades=6, slack=1.2),
    "1 machine": Shape(machines=1),
    "100 machines": Shape(jobs=1000, machines=100),
    "100 machines, few jobs": Shape(jobs=400, machines=100, capacity=3, releases=1.5),
    "capacity 1": Shape(capacity=1),
    "capacity 100": Shape(jobs=1000, capacity=100, families=3, machines=2),
    "1 family": Shape(families=1),
    "200 families": Shape(jobs=500, families=200),
    "loose": Shape(slack=1.3),
    "tight": Shape(slack=0.05),
    "no releases": Shape(releases=0),
    "sparse releases": Shape(releases=2, slack=0.2),
    "sizes": Shape(capacity=20, sizes=True),
    "own times": Shape(own_times=True),
    "sizes and own times": Shape(capacity=20, sizes=True, own_times=True, families=2),
    "all at once": Shape(jobs=400, machines=12, capacity=40, sizes=True, own_times=True, hot_weight=1e4, decades=2),
    "30 jobs, hot lots": Shape(jobs=30, families=3, machines=2, hot_weight=1e4),
}


def instance_of(shape: Shape, seed: int) -> pbs.Instance:
    random = np.random.default_rng(seed)
    jobs = shape.jobs
    family = random.permutation(np.arange(jobs) % shape.families)
    duration = random.integers(20, 200, shape.families)[family].astype(float)
    if shape.own_times:
        duration = np.ceil(duration * random.uniform(0.2, 1.5, jobs))
    size = random.integers(1, 11, jobs) if shape.sizes else np.ones(jobs)
    batch_share = np.maximum(size / shape.capacity, shape.families / jobs)
    makespan = (duration * batch_share).sum() / shape.machines
    release = np.rint(random.uniform(0, shape.releases * makespan, jobs))
    due = release + np.rint(random.uniform(0, shape.slack * makespan, jobs))
    weight = 10 ** random.uniform(0, shape.decades, jobs) if shape.decades else random.uniform(0.1, 1, jobs)
    if shape.slack > 1:  # loose: each job could be on time
        due += duration
    if shape.hot_weight:
        hot = random.choice(jobs, max(2, jobs // 50), replace=False)
        weight[hot] = shape.hot_weight
        due[hot] = release[hot] + np.rint(shape.hot_slack * duration[hot])
    columns = zip(family.tolist(), duration, release, due, weight.round(2), size.tolist(), strict=True)
    listed = [pbs.Job(family=f, processing_time=p, release=r, due=d, weight=w, size=s) for f, p, r, d, w, s in columns]
    return pbs.Instance(listed, machines=shape.machines, capacity=shape.capacity)


def mixed_shape(seed: int) -> Shape:
    """Every trait drawn by itself."""
    pick = np.random.default_rng([seed, 1]).choice
    jobs, sizes = int(pick([40, 120, 300, 600])), bool(pick(3) == 0)
    return Shape(
        jobs=jobs,
        families=min(int(pick([1, 3, 10, 30, 200])), jobs // 2),
        machines=min(int(pick([1, 2, 5, 12, 30, 100])), jobs // 6),
        capacity=int(pick([10, 25, 100] if sizes else [1, 2, 6, 12, 100])),
        releases=pick([0, 0.3, 0.8, 1.5]),
        slack=pick([0.05, 0.4, 0.8, 1.2]),
        hot_weight=pick([0, 0, 1e3, 1e6]),
        hot_slack=pick([0.5, 1.5, 5]),
        decades=pick([0, 0, 2, 6]),
        sizes=sizes,
        own_times=bool(pick(3) == 0),
    )


def as_shop(instance: pbs.Instance, seed: int) -> pbs.Instance:
    """With a rule that never binds, or shop would call slots. Each of the three sends it another way."""
    far = 10 * (instance.release.max() + instance.processing_time.sum())
    jobs, machines = list(instance.jobs), list(instance.machines)
    if seed % 3 == 0:
        machines[0] = replace(machines[0], downtime=[(far, 2 * far)])
    elif seed % 3 == 1:
        jobs[0] = replace(jobs[0], latest_start=far)
    else:
        jobs[0] = replace(jobs[0], max_processing_time=far)
    return pbs.Instance(jobs, machines, instance.capacity)


def cost_of(shape: Shape, seed: int, algo: str, factor: float) -> float:
    instance = instance_of(shape, seed)
    return pbs.solve(as_shop(instance, seed) if algo == "shop" else instance, algo, time_limit=factor * shape.jobs).cost


def main(
    algos: str = "slots,shop", factor: float = 0.004, first_seed: int = 100, seeds: int = 3, mixed: int = 40
) -> None:
    """Seeds under 100 were used for tuning."""
    cases = [(name, shape, first_seed + at) for name, shape in SHAPES.items() for at in range(seeds)]
    cases += [("mixed traits", mixed_shape(10 * first_seed + at), first_seed + at) for at in range(mixed)]
    names = ["ils", "twd", *algos.split(",")]
    runs = [(shape, seed, algo, factor) for _, shape, seed in cases for algo in names]
    costs = np.reshape(in_parallel(cost_of, runs, names), (len(cases), len(names)))
    rival = costs[:, :2].min(axis=1, keepdims=True)
    over = 100 * (costs[:, 2:] - rival) / np.maximum(rival, 1)
    labels = np.array([name for name, _, _ in cases])
    for label in dict.fromkeys(labels):
        own = over[labels == label].T
        figures = [
            f"{algo} {row.mean():+7.2f}% (worst {row.max():+7.2f}%)" for algo, row in zip(names[2:], own, strict=True)
        ]
        print(f"{label:24}", *figures, sep="  ")
    for algo, column in zip(names[2:], over.T, strict=True):
        losses = f"over 0.5% on {(column > 0.5).sum()} of {len(column)}"
        print(f"{algo}: median {np.median(column):+.2f}%, worst {column.max():+.2f}%, {losses}")


if __name__ == "__main__":
    typer.run(main)
