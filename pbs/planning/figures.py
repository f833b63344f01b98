"""What a planner wants to know about a schedule."""

from dataclasses import dataclass, replace

from pbs.model.machine import windows_of
from pbs.model.objective import ON_TIME
from pbs.model.schedule import Schedule, tardiness_in


@dataclass(frozen=True)
class Figures:
    late: list[tuple[str, float]]  # (job, tardiness), the dearest first
    batch_fill: float  # the mean share of the capacity
    machine_use: dict[str, float]  # of its time without downtime, from when it is free or first used to the last end
    begins: float
    ends: float


def figures_of(schedule: Schedule) -> Figures:
    begins, ends = min(batch.start for batch in schedule.batches), max(batch.end for batch in schedule.batches)
    return Figures(late_jobs(schedule), _batch_fill(schedule), _machine_use(schedule, begins, ends), begins, ends)


def _batch_fill(schedule: Schedule) -> float:
    instance = schedule.instance
    if not instance.rules:
        return float(instance.size.sum()) / instance.capacity / len(schedule.batches)
    shares = []
    for batch in schedule.batches:
        jobs = [instance.job_index[name] for name in batch.jobs]
        machine = instance.shop.machine_index.get(str(batch.machine))
        capacity = 0.0 if machine is None else instance.shop.capacity[machine, instance.family_codes[jobs[0]]]
        if capacity > 0:  # else it started before its machine was removed, or lost the family
            shares.append(instance.size[jobs].sum() / capacity)
    return float(sum(shares) / len(shares)) if shares else 0.0


def late_jobs(schedule: Schedule) -> list[tuple[str, float]]:
    instance = schedule.instance
    late = [
        (name, tardiness)
        for batch in schedule.batches
        for name, tardiness in zip(batch.jobs, tardiness_in(instance, batch), strict=True)
        if tardiness > ON_TIME
    ]
    weight = dict(zip(instance.job_names, instance.weight.tolist(), strict=True))
    return sorted(late, key=lambda entry: -entry[1] * weight[entry[0]])


def _machine_use(schedule: Schedule, first_start: float, last_end: float) -> dict[str, float]:
    begin = {str(machine.name): max(first_start, machine.free_at) for machine in schedule.instance.machines}
    busy = dict.fromkeys(begin, 0.0)
    for batch in (*schedule.departed, *schedule.batches):
        name, start, end = str(batch.machine), max(batch.start, first_start), min(batch.end, last_end)
        if name in busy and start <= end:
            busy[name] += end - start
            begin[name] = min(begin[name], start)  # a frozen batch may precede the free time
    use = {}
    for machine in schedule.instance.machines:
        name = str(machine.name)
        windows = windows_of(replace(machine, free_at=begin[name]))
        up = sum(max(0.0, min(closing, last_end) - opening) for opening, closing in windows)
        use[name] = min(1.0, busy[name] / up) if busy[name] and up else 0.0  # a started batch may run into downtime
    return use
