"""Compare ``slots`` and ``shop`` with the better of ``ils`` and ``twd``, on instances that are unlike Chiang's."""

from dataclasses import dataclass, replace

import numpy as np
import typer

import pbs
from benchmarks.common import in_parallel

# An algorithm's cost is compared with the lower cost of these two.
BASELINES = ("ils", "twd")
# In a shape with hot lots, one job in this many is hot.
_JOBS_PER_HOT_LOT = 50
# A cost that is more than this many percent above the baseline counts as a loss.
_LOSS_PERCENT = 1.0
# The pairs of ``hot_weight`` and ``weight_orders`` from which a heavy shape is drawn.
_HEAVY_WEIGHTS = ((1e3, 0), (1e6, 0), (1e4, 2), (0, 6), (0, 6), (1e6, 6))


@dataclass(frozen=True)
class Shape:
    """The traits from which an instance is generated."""

    jobs: int = 240
    families: int = 6
    machines: int = 4
    capacity: int = 4
    release_spread: float = 0.5  # the range of the release dates, in estimated makespans
    slack: float = 0.5  # the longest time from a release date to the due date, in estimated makespans
    hot_weight: float = 0.0  # the weight of the hot lots, or 0 if there are none
    hot_slack: float = 3.0  # the time from a hot lot's release date to its due date, in its processing times
    weight_orders: float = 0.0  # the orders of magnitude that the weights span, or 0 for weights from 0.1 to 1
    sizes: bool = False  # whether the jobs have different sizes
    job_times: bool = False  # whether the jobs of a family have different processing times


SHAPES = {
    "hot lots, 1e3": Shape(hot_weight=1e3),
    "hot lots, 1e6": Shape(hot_weight=1e6, hot_slack=10),
    "late hot lots, 1e3": Shape(hot_weight=1e3, hot_slack=0.5),
    "late hot lots, 1e5": Shape(hot_weight=1e5, hot_slack=1, release_spread=0.05, machines=2),
    "weights 1 to 1e6": Shape(weight_orders=6),
    "weights 1 to 1e6, loose": Shape(weight_orders=6, slack=1.2),
    "1 machine": Shape(machines=1),
    "100 machines": Shape(jobs=1000, machines=100),
    "100 machines, few jobs": Shape(jobs=400, machines=100, capacity=3, release_spread=1.5),
    "capacity 1": Shape(capacity=1),
    "capacity 100": Shape(jobs=1000, capacity=100, families=3, machines=2),
    "1 family": Shape(families=1),
    "200 families": Shape(jobs=500, families=200),
    "loose": Shape(slack=1.3),
    "tight": Shape(slack=0.05),
    "no releases": Shape(release_spread=0),
    "sparse releases": Shape(release_spread=2, slack=0.2),
    "sizes": Shape(capacity=20, sizes=True),
    "per-job times": Shape(job_times=True),
    "sizes and per-job times": Shape(capacity=20, sizes=True, job_times=True, families=2),
    "all at once": Shape(
        jobs=400, machines=12, capacity=40, sizes=True, job_times=True, hot_weight=1e4, weight_orders=2
    ),
    "30 jobs, hot lots": Shape(jobs=30, families=3, machines=2, hot_weight=1e4),
}


def generate_instance(shape: Shape, seed: int) -> pbs.Instance:
    """Return a random instance of the given shape."""
    rng = np.random.default_rng(seed)
    count = shape.jobs
    family = rng.permutation(np.arange(count) % shape.families)
    family_duration = rng.integers(20, 200, shape.families)
    duration = family_duration[family].astype(float)
    if shape.job_times:
        duration = np.ceil(duration * rng.uniform(0.2, 1.5, count))
    size = rng.integers(1, 11, count) if shape.sizes else np.ones(count)

    # A job takes its share of the capacity, or more if its family has too few jobs to fill a batch.
    batch_share = np.maximum(size / shape.capacity, shape.families / count)
    makespan = (duration * batch_share).sum() / shape.machines
    release = np.rint(rng.uniform(0, shape.release_spread * makespan, count))
    due = release + np.rint(rng.uniform(0, shape.slack * makespan, count))
    if shape.slack > 1:  # In a loose shape, each job by itself can be on time.
        due += duration

    weight = 10 ** rng.uniform(0, shape.weight_orders, count) if shape.weight_orders else rng.uniform(0.1, 1, count)
    if shape.hot_weight:
        hot = rng.choice(count, max(2, count // _JOBS_PER_HOT_LOT), replace=False)
        weight[hot] = shape.hot_weight
        due[hot] = release[hot] + np.rint(shape.hot_slack * duration[hot])
    weight = weight.round(2)

    jobs = [
        pbs.Job(
            family=family[job].item(),
            processing_time=duration[job],
            release=release[job],
            due=due[job],
            weight=weight[job],
            size=size[job].item(),
        )
        for job in range(count)
    ]
    return pbs.Instance(jobs, machines=shape.machines, capacity=shape.capacity)


def random_shape(seed: int) -> Shape:
    """Return a shape whose traits are drawn independently."""
    choice = np.random.default_rng([seed, 1]).choice
    jobs = int(choice([40, 120, 300, 600]))
    sizes = bool(choice(3) == 0)
    return Shape(
        jobs=jobs,
        families=min(int(choice([1, 3, 10, 30, 200])), jobs // 2),
        machines=min(int(choice([1, 2, 5, 12, 30, 100])), jobs // 6),
        capacity=int(choice([10, 25, 100] if sizes else [1, 2, 6, 12, 100])),
        release_spread=choice([0, 0.3, 0.8, 1.5]),
        slack=choice([0.05, 0.4, 0.8, 1.2]),
        hot_weight=choice([0, 0, 1e3, 1e6]),
        hot_slack=choice([0.5, 1.5, 5]),
        weight_orders=choice([0, 0, 2, 6]),
        sizes=sizes,
        job_times=bool(choice(3) == 0),
    )


def heavy_shape(seed: int) -> Shape:
    """Return a random shape with one or two machines, loose due dates, and a few jobs that outweigh all others."""
    choice = np.random.default_rng([seed, 3]).choice
    jobs = int(choice([40, 80, 120, 120, 300]))
    sizes = bool(choice(2) == 0)
    hot_weight, weight_orders = _HEAVY_WEIGHTS[choice(len(_HEAVY_WEIGHTS))]
    return Shape(
        jobs=jobs,
        families=min(int(choice([1, 3, 10, 30])), jobs // 2),
        machines=int(choice([1, 2])),
        capacity=int(choice([10, 25] if sizes else [1, 2, 6, 12])),
        release_spread=choice([0, 0.3, 0.8]),
        slack=choice([0.8, 1.2]),
        hot_weight=hot_weight,
        hot_slack=choice([1.5, 3, 5]),
        weight_orders=weight_orders,
        sizes=sizes,
        job_times=bool(choice(2) == 0),
    )


def as_shop(instance: pbs.Instance, seed: int) -> pbs.Instance:
    """Add a constraint that never binds, because ``shop`` hands a plain instance to ``slots``.

    The seed chooses one of three constraints, each of which takes a different path through ``shop``.
    """
    far_future = 10 * (instance.release.max() + instance.processing_time.sum())
    jobs = list(instance.jobs)
    machines = list(instance.machines)
    if seed % 3 == 0:
        machines[0] = replace(machines[0], downtime=[(far_future, 2 * far_future)])
    elif seed % 3 == 1:
        jobs[0] = replace(jobs[0], latest_start=far_future)
    else:
        jobs[0] = replace(jobs[0], max_processing_time=far_future)
    return pbs.Instance(jobs, machines, instance.capacity)


def solve_shape(shape: Shape, seed: int, algo: str, seconds_per_job: float) -> float:
    """Return the cost that an algorithm reaches on the instance with this shape and seed."""
    instance = generate_instance(shape, seed)
    if algo == "shop":
        instance = as_shop(instance, seed)
    return pbs.solve(instance, algo, time_limit=seconds_per_job * shape.jobs).cost


def main(
    algos: str = "slots,shop",
    factor: float = 0.004,
    first_seed: int = 100,
    seeds: int = 3,
    mixed: int = 40,
    heavy: int = 0,
) -> None:
    """Solve --seeds instances of each named shape, --mixed random shapes, and --heavy ones with very heavy jobs.

    Values of --first-seed below 100 were used for tuning.
    """
    cases = [(label, shape, first_seed + index) for label, shape in SHAPES.items() for index in range(seeds)]
    cases += [("mixed traits", random_shape(10 * first_seed + index), first_seed + index) for index in range(mixed)]
    heavy_seeds = range(10 * first_seed, 10 * first_seed + heavy)
    cases += [("very heavy jobs", heavy_shape(seed), seed) for seed in heavy_seeds]
    compared = algos.split(",")
    all_algos = [*BASELINES, *compared]
    runs = [(shape, seed, algo, factor) for _, shape, seed in cases for algo in all_algos]
    costs = np.reshape(in_parallel(solve_shape, runs, all_algos), (len(cases), len(all_algos)))
    baseline = costs[:, : len(BASELINES)].min(axis=1, keepdims=True)
    percent_above = 100 * (costs[:, len(BASELINES) :] - baseline) / np.maximum(baseline, 1)

    labels = np.array([label for label, _, _ in cases])
    for label in dict.fromkeys(labels):
        columns = zip(compared, percent_above[labels == label].T, strict=True)
        figures = [f"{algo} {column.mean():+7.2f}% (worst {column.max():+7.2f}%)" for algo, column in columns]
        print(f"{label:24}", *figures, sep="  ")
    for algo, column in zip(compared, percent_above.T, strict=True):
        losses = f"loses more than {_LOSS_PERCENT}% on {(column > _LOSS_PERCENT).sum()} of {len(column)}"
        print(f"{algo}: median {np.median(column):+.2f}%, worst {column.max():+.2f}%, {losses}")


if __name__ == "__main__":
    typer.run(main)
