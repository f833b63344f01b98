"""The independent checker. It is plain Python and shares no code with the kernels."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from pbs.errors import InfeasibleError
from pbs.model.clock import SECONDS_IN
from pbs.model.instance import SIZE_SLACK, Instance
from pbs.model.schedule import Batch, Schedule
from pbs.text import some


@dataclass(frozen=True)
class Verdict:
    """The cost of the jobs that a schedule holds, and every rule that it breaks."""

    cost: float
    violations: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations


def check(instance: Instance, schedule: Schedule) -> Verdict:
    """Cost ``schedule`` and name each violation by job and machine."""
    rules = _Rules(instance)
    violations: list[str] = []
    costs = []
    places: dict[str, list[str]] = {name: [] for name in instance.job_names}
    lines: dict[str, list[tuple[float, float, Batch]]] = defaultdict(list)
    for batch in schedule.batches:
        machine = str(batch.machine)
        jobs = [instance.job_index[name] for name in batch.jobs if name in places]
        for name in batch.jobs:
            if name in places:
                places[name].append(machine)
            else:
                violations.append(f"job {name} on machine {machine} is not in the instance")
        if not math.isfinite(batch.start + batch.end):
            violations.append(f"{_describe(batch)}: the start or the end is not a finite number")
        elif jobs:
            end = batch.start + max([rules.duration[job] for job in jobs])
            violations.extend(rules.broken_by(batch, jobs, end, frozen=batch.start < schedule.frozen_until))
            costs.extend([rules.weight[job] * (end - rules.due[job]) for job in jobs if end > rules.due[job]])
            lines[machine].append((batch.start, end, batch))
    for name, machines in places.items():
        if not machines:
            violations.append(f"job {name} is not scheduled")
        elif len(machines) > 1:
            violations.append(f"job {name} is scheduled {len(machines)} times, on machines {some(machines)}")
    for line in lines.values():
        violations.extend(rules.overlaps(line))
    return Verdict(math.fsum(costs), tuple(violations))


def checked_cost(schedule: Schedule) -> float:
    """The cost of a schedule that has to be feasible."""
    verdict = check(schedule.instance, schedule)
    if not verdict.feasible:
        raise InfeasibleError(f"the schedule is infeasible: {some(verdict.violations)}")
    return verdict.cost


def _describe(batch: Batch) -> str:
    return f"job{'s' * (len(batch.jobs) > 1)} {some(batch.jobs, 12)} on machine {batch.machine}"


class _Rules:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.duration, self.size = instance.processing_time.tolist(), instance.size.tolist()
        self.release, self.due, self.weight = instance.release.tolist(), instance.due.tolist(), instance.weight.tolist()
        self.free_at = {str(machine.name): machine.free_at for machine in instance.machines}
        # Files hold clock times to the millisecond.
        self.rounding = 0.002 / SECONDS_IN[instance.clock.unit] if instance.clock else 0.0

    def before(self, time: float, other: float) -> bool:
        """Whether ``time`` is earlier by more than the rounding of a file can explain."""
        return time < other - self.rounding - 4e-15 * abs(other)

    def broken_by(self, batch: Batch, jobs: list[int], end: float, frozen: bool) -> Iterator[str]:
        instance, show = self.instance, self.instance.show_time
        free_at = self.free_at.get(str(batch.machine))
        if free_at is None:
            yield f"{_describe(batch)}: there is no such machine (known: {some(self.free_at)})"
        elif not frozen and self.before(batch.start, free_at):
            yield f"{_describe(batch)}: starts at {show(batch.start)}, before the machine is free at {show(free_at)}"
        families = {instance.families[job] for job in jobs}
        if len(families) > 1:
            yield f"{_describe(batch)}: one batch mixes the families {some(sorted(families))}"
        load = math.fsum([self.size[job] for job in jobs])
        if load > instance.capacity * (1 + SIZE_SLACK):
            yield f"{_describe(batch)}: the total size {load:.12g} is over the capacity {instance.capacity:.12g}"
        if self.before(batch.end, end) or self.before(end, batch.end):
            yield f"{_describe(batch)}: ends at {show(batch.end)}, but the longest job ends at {show(end)}"
        for job in jobs:
            if batch.start < self.release[job] and self.before(batch.start, self.release[job]):
                yield (
                    f"job {instance.job_names[job]} on machine {batch.machine}: starts at {show(batch.start)}, "
                    f"before its release at {show(self.release[job])}"
                )

    def overlaps(self, line: list[tuple[float, float, Batch]]) -> Iterator[str]:
        show = self.instance.show_time
        line.sort(key=lambda entry: entry[:2])
        _, busy_until, running = line[0]
        for start, end, batch in line[1:]:
            if self.before(start, busy_until):
                yield (
                    f"{_describe(batch)}: starts at {show(start)}, overlapping the batch of "
                    f"{some(running.jobs)}, which runs until {show(busy_until)}"
                )
            if end > busy_until:
                busy_until, running = end, batch
