"""One new lot among 600: what ``steady`` keeps, and what it costs beside a free plan in the same time."""

from dataclasses import replace

import numpy as np
import typer

import pbs
from benchmarks.common import in_parallel


def _one_case(seed: int, jobs: int, seconds: float, percent: float) -> tuple[float, ...]:
    draw = np.random.default_rng(seed)
    shape = {"families": (3, 6, 12), "machines": (3, 5, 10), "capacity": (4, 8)}
    spreads = {name: draw.choice((0.25, 0.5, 0.75)) for name in ("alpha", "beta")}
    before = pbs.generate(jobs=jobs, seed=seed, **{name: int(draw.choice(shape[name])) for name in shape}, **spreads)
    first = pbs.solve(before, time_limit=seconds)
    lot = replace(before.jobs[draw.integers(jobs)], name="new")
    if seed % 2:  # a hot lot, which is due as soon as it can be done
        lot = replace(lot, due=lot.release + lot.processing_time, weight=5 * before.weight.max())
    today = pbs.Instance([*before.jobs, lot], before.machines, before.capacity)
    free, steady = (pbs.solve(today, time_limit=seconds, initial=first, steady=one) for one in (None, percent))
    assert free.changes and steady.changes
    shares = (len(names) / jobs for one in (free.changes, steady.changes) for names in (one.changed_machine, one.moved))
    return (*shares, steady.cost / free.cost - 1 if free.cost else steady.cost, steady.runtime / seconds)


def main(cases: int = 24, first_seed: int = 100, jobs: int = 600, seconds: float = 12, percent: float = 2) -> None:
    seeds = range(first_seed, first_seed + cases)
    rows = np.array(in_parallel(_one_case, [(seed, jobs, seconds, percent) for seed in seeds], ["slots", "shop"]))
    names = (
        "free: change machine",
        "free: moved",
        "steady: change machine",
        "steady: moved",
        "extra cost",
        "time used",
    )
    for name, column in zip(names, rows.T, strict=True):
        print(f"{name:<24} mean {column.mean():6.1%}   worst {column.max():6.1%} (seed {seeds[column.argmax()]})")
    met = (rows[:, 2] <= 0.10) & (rows[:, 4] <= 0.03)
    print(f"At most 10% change machine, for at most 3% more cost: {met.sum()} of {cases}")


if __name__ == "__main__":
    typer.run(main)
