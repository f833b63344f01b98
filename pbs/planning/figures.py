"""The key figures of a schedule: its late jobs, how full its batches are, and how busy its machines are."""

from dataclasses import dataclass

from pbs.model.objective import ON_TIME
from pbs.model.periods import Periods
from pbs.model.schedule import Schedule, tardiness_in


@dataclass(frozen=True)
class Figures:
    """The key figures of a schedule.

    Attributes
    ----------
    late
        The name and tardiness of each late job, highest weighted tardiness first.
    batch_fill
        The mean share of its capacity that a batch uses.
    machine_use
        For each machine, the share of its available time in which it runs a cycle. That time excludes downtime, and
        lasts from when the machine is free or first used until the schedule ends. It includes unstaffed time, in which
        a cycle can run on. A load that waits to be unloaded does not count as use.
    begins, ends
        The first start and the last end of a batch.
    """

    late: list[tuple[str, float]]
    batch_fill: float
    machine_use: dict[str, float]
    begins: float
    ends: float


def figures_of(schedule: Schedule) -> Figures:
    """Compute the key figures of a schedule that has at least one batch."""
    begins = min(batch.start for batch in schedule.batches)
    ends = max(batch.end for batch in schedule.batches)
    return Figures(late_jobs(schedule), _batch_fill(schedule), _machine_use(schedule, begins, ends), begins, ends)


def late_jobs(schedule: Schedule) -> list[tuple[str, float]]:
    """Return the name and tardiness of each late job, highest weighted tardiness first."""
    instance = schedule.instance
    late = [
        (name, tardiness)
        for batch in schedule.batches
        for name, tardiness in zip(batch.jobs, tardiness_in(instance, batch), strict=True)
        if tardiness > ON_TIME
    ]
    weight_of = dict(zip(instance.job_names, instance.weight.tolist(), strict=True))

    def weighted_tardiness(late_job: tuple[str, float]) -> float:
        name, tardiness = late_job
        return weight_of[name] * tardiness

    return sorted(late, key=weighted_tardiness, reverse=True)


def _batch_fill(schedule: Schedule) -> float:
    instance = schedule.instance
    if not instance.rules:
        return float(instance.size.sum()) / instance.capacity / len(schedule.batches)
    shares = []
    for batch in schedule.batches:
        jobs = [instance.job_index[name] for name in batch.jobs]
        machine = instance.shop.machine_index.get(str(batch.machine))
        capacity = 0.0 if machine is None else instance.shop.capacity[machine, instance.family_codes[jobs[0]]]
        # A started batch has no capacity if its machine has since been removed, or may no longer run its family.
        if capacity > 0:
            shares.append(instance.size[jobs].sum() / capacity)
    return float(sum(shares) / len(shares)) if shares else 0.0


def _machine_use(schedule: Schedule, first_start: float, last_end: float) -> dict[str, float]:
    machines = schedule.instance.machines
    available_from = {str(machine.name): max(first_start, machine.free_at) for machine in machines}
    busy_time = dict.fromkeys(available_from, 0.0)
    for batch in (*schedule.departed, *schedule.batches):
        name = str(batch.machine)
        start = max(batch.start, first_start)
        end = min(schedule.cycle_end(batch), last_end)
        if name in busy_time and start <= end:
            busy_time[name] += end - start
            available_from[name] = min(available_from[name], start)  # a frozen batch may precede the free time
    use = {}
    for machine in machines:
        name = str(machine.name)
        begin = available_from[name]
        stops = Periods(machine.downtime).overlapping(begin, last_end)
        available_time = last_end - begin - sum(min(end, last_end) - max(start, begin) for start, end in stops)
        share = busy_time[name] / available_time if begin < last_end and available_time > 0 else 0.0
        use[name] = min(1.0, share)  # a started batch may run into downtime
    return use
