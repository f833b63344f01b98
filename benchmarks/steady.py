"""Add one lot to a plan, and compare rescheduling with ``steady`` against free rescheduling in the same time."""

from dataclasses import replace

import numpy as np
import typer

import pbs
from benchmarks.common import in_parallel

# The choices for the spreads of the release dates and of the due dates.
_SPREADS = (0.25, 0.5, 0.75)
# A hot lot has this multiple of the highest weight.
_HOT_WEIGHT_FACTOR = 5
# To meet the goal, at most this share of a case's jobs may change machine.
_GOAL_CHANGED_MACHINE = 0.10
# To meet the goal, a case may cost at most this much more than the cheapest plan.
_GOAL_EXTRA_COST = 0.03


def run_case(seed: int, jobs: int, seconds: float, percent: float) -> dict[str, float]:
    """Plan a random instance, add a lot, and plan again in both ways. Return each figure as a share, by its label."""
    rng = np.random.default_rng(seed)
    old_instance = pbs.generate(
        jobs=jobs,
        seed=seed,
        alpha=rng.choice(_SPREADS),
        beta=rng.choice(_SPREADS),
        families=int(rng.choice((3, 6, 12))),
        machines=int(rng.choice((3, 5, 10))),
        capacity=int(rng.choice((4, 8))),
    )
    old_plan = pbs.solve(old_instance, time_limit=seconds)

    lot = replace(old_instance.jobs[rng.integers(jobs)], name="new")
    if seed % 2:  # Every other case adds a hot lot, which is due as soon as it can be done.
        lot = replace(lot, due=lot.release + lot.processing_time, weight=_HOT_WEIGHT_FACTOR * old_instance.weight.max())
    instance = pbs.Instance([*old_instance.jobs, lot], old_instance.machines, old_instance.capacity)

    free = pbs.solve(instance, time_limit=seconds, initial=old_plan)
    steady = pbs.solve(instance, time_limit=seconds, initial=old_plan, steady=percent)
    assert free.changes and steady.changes
    return {
        "free: change machine": len(free.changes.changed_machine) / jobs,
        "free: moved": len(free.changes.moved) / jobs,
        "steady: change machine": len(steady.changes.changed_machine) / jobs,
        "steady: moved": len(steady.changes.moved) / jobs,
        "extra cost": steady.cost / free.cost - 1 if free.cost else steady.cost,
        "time used": steady.runtime / seconds,
    }


def main(cases: int = 24, first_seed: int = 100, jobs: int = 600, seconds: float = 12, percent: float = 2) -> None:
    """Run --cases random cases, in which steady may accept a cost that is --percent higher."""
    seeds = range(first_seed, first_seed + cases)
    rows = in_parallel(run_case, [(seed, jobs, seconds, percent) for seed in seeds], ["slots", "shop"])
    columns = {label: np.array([row[label] for row in rows]) for label in rows[0]}
    for label, column in columns.items():
        print(f"{label:<24} mean {column.mean():6.1%}   worst {column.max():6.1%} (seed {seeds[column.argmax()]})")
    is_stable = columns["steady: change machine"] <= _GOAL_CHANGED_MACHINE
    is_cheap = columns["extra cost"] <= _GOAL_EXTRA_COST
    print(
        f"At most {_GOAL_CHANGED_MACHINE:.0%} change machine, for at most {_GOAL_EXTRA_COST:.0%} more cost: "
        f"{(is_stable & is_cheap).sum()} of {cases}"
    )


if __name__ == "__main__":
    typer.run(main)
