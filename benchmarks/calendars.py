"""Measure ``shop`` on plants with staffed hours and forbidden changeovers, beside ``dispatch`` and a long run."""

import random
import statistics
from itertools import pairwise

import typer

import pbs
from benchmarks.common import in_parallel

_LONG_RUN_FACTOR = 20
_WEEKS = 60  # the length of the calendars
_SIZES = ((60, 2, 5), (150, 4, 8), (400, 8, 12))  # jobs, machines and families
_KINDS = ("staffed hours", "some forbidden", "light to dark", "staffed and forbidden")


def nights_and_weekends(first_hour: int, last_hour: int) -> list[tuple[float, float]]:
    """Return the unstaffed periods of a plant that works from Monday to Friday, in hours from a Monday's midnight."""
    workdays = [day for day in range(-3, 7 * _WEEKS) if day % 7 < 5]
    return [(24 * day + last_hour, 24 * after + first_hour) for day, after in pairwise(workdays)]


def plant(kind: str, seed: int) -> pbs.Instance:
    """Return a random plant with unequal furnaces, cycles of 2 to 30 hours, and set-ups."""
    draw = random.Random(seed)
    job_count, machine_count, family_count = _SIZES[seed % len(_SIZES)]
    unstaffed = nights_and_weekends(6, draw.choice((14, 18, 22))) if "staffed" in kind else []
    machines = [
        pbs.Machine(f"F{number}", capacity=draw.choice((4, 6)), unstaffed=unstaffed) for number in range(machine_count)
    ]
    cycle = [draw.choice((2, 3, 5, 8, 12, 20, 30)) for _ in range(family_count)]
    span = job_count * statistics.mean(cycle) / (4 * machine_count) * (1.8 if unstaffed else 1.0)
    jobs = []
    for _ in range(job_count):
        family = draw.randrange(family_count)
        release = draw.uniform(0, 0.6 * span)
        due = release + cycle[family] + draw.uniform(0, 0.5 * span)
        weight = draw.randint(1, 10)
        jobs.append(pbs.Job(processing_time=cycle[family], due=due, family=family, release=release, weight=weight))

    def is_forbidden(before: int, after: int) -> bool:
        if kind == "light to dark":
            return after < before
        return "forbidden" in kind and draw.random() < 0.3

    pairs = [(before, after) for before in range(family_count) for after in range(family_count) if before != after]
    setups = [pbs.Setup(*pair, time=draw.choice((0.5, 1, 2)), forbidden=is_forbidden(*pair)) for pair in pairs]
    return pbs.Instance(jobs, machines, setups=setups, name=f"{kind} {seed}")


def costs(kind: str, seed: int, factor: float) -> tuple[float, float, float]:
    """Return the costs of ``dispatch``, of ``shop``, and of a long run of ``shop`` with another seed."""
    instance = plant(kind, seed)
    seconds = factor * len(instance)
    rule = pbs.solve(instance, "dispatch").cost
    short = pbs.solve(instance, time_limit=seconds, threads=1).cost
    long = pbs.solve(instance, time_limit=_LONG_RUN_FACTOR * seconds, threads=1, seed=2).cost
    return rule, short, long


def main(first_seed: int = 100, seeds: int = 6, factor: float = 0.005) -> None:
    """Print how far each method is above the long run, on average and at worst. --factor is in seconds per job."""
    for kind in _KINDS:
        calls = [(kind, seed, factor) for seed in range(first_seed, first_seed + seeds)]
        results = in_parallel(costs, calls, ["shop", "dispatch"])
        for column, method in enumerate(("dispatch", "shop")):
            excess = [result[column] / result[-1] - 1 for result in results]
            print(f"{kind}, {method}: {statistics.mean(excess):+.1%} on average, {max(excess):+.1%} at worst")


if __name__ == "__main__":
    typer.run(main)
