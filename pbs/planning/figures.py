"""What a planner wants to know about a schedule."""

from dataclasses import dataclass

from pbs.model.objective import ON_TIME
from pbs.model.schedule import Schedule, tardiness_in


@dataclass(frozen=True)
class Figures:
    late: list[tuple[str, float]]  # (job, tardiness), the dearest first
    batch_fill: float  # the mean share of the capacity
    machine_use: dict[str, float]  # the share of the time from when it is free, or first used, to the end of the plan


def figures_of(schedule: Schedule) -> Figures:
    instance = schedule.instance
    mean_load = float(instance.size.sum()) / instance.capacity / len(schedule.batches)
    return Figures(_late_jobs(schedule), mean_load, _machine_use(schedule))


def _late_jobs(schedule: Schedule) -> list[tuple[str, float]]:
    instance = schedule.instance
    late = [
        (name, tardiness)
        for batch in schedule.batches
        for name, tardiness in zip(batch.jobs, tardiness_in(instance, batch), strict=True)
        if tardiness > ON_TIME
    ]
    weight = dict(zip(instance.job_names, instance.weight.tolist(), strict=True))
    return sorted(late, key=lambda entry: -entry[1] * weight[entry[0]])


def _machine_use(schedule: Schedule) -> dict[str, float]:
    first_start = min(batch.start for batch in schedule.batches)
    last_end = max(batch.end for batch in schedule.batches)
    begin = {str(machine.name): max(first_start, machine.free_at) for machine in schedule.instance.machines}
    busy = dict.fromkeys(begin, 0.0)
    for batch in schedule.batches:
        machine = str(batch.machine)
        busy[machine] += batch.end - batch.start
        begin[machine] = min(begin[machine], batch.start)  # a frozen batch may precede the free time
    return {name: busy[name] / (last_end - begin[name]) if busy[name] else 0.0 for name in busy}
