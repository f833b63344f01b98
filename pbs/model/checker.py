"""The independent checker. It is plain Python, and reads only what the user gave: none of the solver's tables."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pbs.errors import InfeasibleError, InputError
from pbs.model.clock import SECONDS_IN
from pbs.model.instance import Instance
from pbs.model.limits import SIZE_SLACK, TIME_SLACK
from pbs.model.machine import Machine
from pbs.model.names import ANY_FAMILY
from pbs.model.result import Result
from pbs.model.schedule import Batch, Schedule, schedule_in
from pbs.text import some


@dataclass(frozen=True)
class Verdict:
    """The cost of the jobs that a schedule holds, every rule that it breaks, and the value of each term in use.

    ``excused`` has the rules that are broken by batches which have started, such as by an overrun. These are facts.
    """

    cost: float
    violations: tuple[str, ...]
    terms: dict[str, float] = field(default_factory=dict, compare=False)
    excused: tuple[str, ...] = field(default=(), compare=False)

    @property
    def feasible(self) -> bool:
        return not self.violations


class _Run(NamedTuple):
    """A batch as it really runs."""

    start: float
    end: float
    batch: Batch
    jobs: list[int]  # none for a batch whose jobs have left the instance
    family: str | None


def check(instance: Instance, schedule: Schedule | Result) -> Verdict:
    """Cost ``schedule``, and name each violation by job, machine and rule."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance first, not {type(instance).__name__}: read it with pbs.read_instance")
    schedule = schedule_in(schedule).on_clock_of(instance)
    judge = _Judge(instance, schedule)
    violations: list[str] = []
    places: dict[str, list[str]] = {name: [] for name in instance.job_names}
    lines: dict[str, list[_Run]] = defaultdict(list)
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
            end = batch.end if judge.has_started(batch) else batch.start + judge.duration(machine, jobs)
            run = _Run(batch.start, end, batch, jobs, instance.families[jobs[0]])
            violations.extend(judge.broken_by(run))
            lines[machine].append(run)
    for name, machines in places.items():
        if not machines:
            violations.append(f"job {name} is not scheduled")
        elif len(machines) > 1:
            violations.append(f"job {name} is scheduled {len(machines)} times, on machines {some(machines)}")

    runs = [run for line in lines.values() for run in line]
    for batch in schedule.departed:
        lines[str(batch.machine)].append(_Run(batch.start, batch.end, batch, [], batch.family))
    for machine, line in lines.items():
        violations.extend(judge.broken_in_turn(machine, line))
    terms = {term: judge.value_of(term, runs) for term in instance.objective}
    cost = math.fsum(factor * terms[term] for term, factor in instance.objective.items())
    return Verdict(cost, tuple(violations), terms, tuple(judge.excused))


def checked(schedule: Schedule) -> Verdict:
    """The verdict on a schedule that has to be feasible."""
    verdict = check(schedule.instance, schedule)
    if not verdict.feasible:
        raise InfeasibleError(f"the schedule is infeasible: {some(verdict.violations)}")
    return verdict


def checked_cost(schedule: Schedule) -> float:
    return checked(schedule).cost


def _describe(batch: Batch) -> str:
    names = batch.jobs or batch.gone
    return f"job{'s' * (len(names) > 1)} {some(names, 12)} on machine {batch.machine}"


class _Judge:
    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self.instance = instance
        self.frozen_until = schedule.frozen_until
        self.excused: list[str] = []
        self.earlier_steps: dict[str, list[Batch]] = defaultdict(list)
        for batch in (*schedule.departed, *schedule.batches):
            for name in batch.gone:
                self.earlier_steps[name].append(batch)
        self.show = instance.show_time
        self.processing_time, self.size = instance.processing_time.tolist(), instance.size.tolist()
        self.release, self.weight = instance.release.tolist(), instance.weight.tolist()
        self.due = instance.due_or_never.tolist()
        self.max_time, self.latest_start = instance.max_processing_time.tolist(), instance.latest_start.tolist()
        self.machines = {str(machine.name): machine for machine in instance.machines}
        self.setups: dict[tuple, Any] = {(setup.machine, setup.before, setup.after): setup for setup in instance.setups}
        self.setup_costs: list[float] = []  # of the machines that were judged
        # Files hold clock times to the millisecond.
        self.rounding = 0.002 / SECONDS_IN[instance.clock.unit] if instance.clock else 0.0

    def before(self, time: float, other: float) -> bool:
        """Whether ``time`` is earlier by more than the rounding of a file can explain."""
        return time < other - self.rounding - 4e-15 * abs(other)

    def past(self, time: float, limit: float) -> bool:
        """Like ``before``, for the end of a long sum against a limit that it may just meet."""
        return time > limit + self.rounding + 2 * TIME_SLACK * abs(time)

    def duration(self, machine: str, jobs: list[int]) -> float:
        speed = self.machines[machine].speed if machine in self.machines else 1.0
        return max([self.processing_time[job] for job in jobs]) / speed

    def has_started(self, batch: Batch) -> bool:
        return batch.start < self.frozen_until

    def _unless_started(self, run: _Run, faults: Iterator[str]) -> Iterator[str]:
        """The plant may have changed since a batch started, and it may have run longer than planned."""
        if self.has_started(run.batch):
            self.excused.extend(faults)
        else:
            yield from faults

    def broken_by(self, run: _Run) -> Iterator[str]:
        """The rules for one batch, whatever runs before it."""
        machine = self.machines.get(str(run.batch.machine))
        yield from self._named(run, self._impossible(run, machine), self._too_early)
        yield from self._unless_started(run, self._named(run, self._batch_faults(run, machine), self._job_faults))

    def _named(self, run: _Run, batch_faults: Iterator[str], job_faults: Any) -> Iterator[str]:
        for fault in batch_faults:
            yield f"{_describe(run.batch)}: {fault}"
        longest = max([self.processing_time[job] for job in run.jobs])
        for job in run.jobs:
            for fault in job_faults(run, job, longest):
                yield f"job {self.instance.job_names[job]} on machine {run.batch.machine}: {fault}"

    def _impossible(self, run: _Run, machine: Machine | None) -> Iterator[str]:
        """Not even a batch that has started can have done this: its record is wrong."""
        instance = self.instance
        families = sorted({instance.families[job] for job in run.jobs})
        if len(families) > 1:
            yield f"one batch mixes the families {some(families)}"
        load = math.fsum([self.size[job] for job in run.jobs])
        has_common_capacity = not machine.capacity if machine else not self.has_started(run.batch)
        if has_common_capacity and load > instance.capacity * (1 + SIZE_SLACK):
            yield f"the total size {load:.12g} is over the capacity {instance.capacity:.12g}"
        if run.end < run.start:
            yield f"ends at {self.show(run.end)}, before its start at {self.show(run.start)}"

    def _too_early(self, run: _Run, job: int, _: float) -> Iterator[str]:
        show = self.show
        if run.start < self.release[job] and self.before(run.start, self.release[job]):
            yield f"starts at {show(run.start)}, before its release at {show(self.release[job])}"
        for step in self.earlier_steps.get(self.instance.job_names[job], ()):
            if self.before(run.start, step.end):
                yield f"starts at {show(run.start)}, before its earlier step ends at {show(step.end)}"

    def _batch_faults(self, run: _Run, machine: Machine | None) -> Iterator[str]:
        instance, show = self.instance, self.show
        load = math.fsum([self.size[job] for job in run.jobs])
        if machine is None:
            yield f"there is no such machine (known: {some(self.machines)})"
        elif run.start >= self.frozen_until and self.before(run.start, machine.free_at):
            yield f"starts at {show(run.start)}, before the machine is free at {show(machine.free_at)}"
        if machine and machine.capacity and load > machine.capacity * (1 + SIZE_SLACK):
            yield f"the total size {load:.12g} is over the capacity {machine.capacity:.12g}"
        for family in sorted({instance.families[job] for job in run.jobs}):
            limit = instance.family_capacity.get(family, math.inf)
            if load > limit * (1 + SIZE_SLACK):
                yield f"the total size {load:.12g} is over the capacity {limit:.12g} of the family {family}"
            if machine and machine.families is not None and not {family, ANY_FAMILY} & set(machine.families):
                yield f"the family {family} is not among the machine's families ({some(map(str, machine.families))})"
        end = run.start + self.duration(str(run.batch.machine), run.jobs)
        # Of a started batch, the longest job may be gone, and the machine with its speed.
        is_known = not self.has_started(run.batch) or (machine and not run.batch.gone)
        if is_known and (self.before(run.batch.end, end) or self.before(end, run.batch.end)):
            speed = f", at speed {machine.speed:g}" if machine and machine.speed != 1 else ""
            yield f"ends at {show(run.batch.end)}, but the longest job ends at {show(end)}{speed}"

    def _job_faults(self, run: _Run, job: int, longest: float) -> Iterator[str]:
        show = self.show
        if run.start > self.latest_start[job] and self.past(run.start, self.latest_start[job]):
            yield f"starts at {show(run.start)}, after its latest_start at {show(self.latest_start[job])}"
        if longest > self.max_time[job]:
            yield f"shares a batch with a job of {longest:.12g}, over its max_processing_time {self.max_time[job]:.12g}"
        eligible = self.instance.eligible_machines[job]
        if eligible is not None and str(run.batch.machine) not in eligible:
            yield f"the machine is not among its eligible_machines ({some(eligible)})"

    def broken_in_turn(self, name: str, line: list[_Run]) -> Iterator[str]:
        """The rules for one machine's batches in their order: overlaps, set-ups and downtime."""
        show = self.show
        machine = self.machines.get(name) or Machine(name)
        line.sort(key=lambda run: (run.start, run.end))
        family: Any = machine.initial_family
        running: _Run | None = None  # the batch that ends last so far
        for run in line:
            setup_time, setup_cost = self._setup(name, family, run.family) if run.jobs else (0.0, 0.0)
            self.setup_costs.append(setup_cost)
            faults = list(self._downtime_faults(machine, run, setup_time))
            if running and self.before(run.start, running.end):
                names = some(running.batch.jobs or running.batch.gone)
                other = f"the batch of {names}, which runs until {show(running.end)}"
                if run.jobs or running.jobs:
                    yield f"{_describe(run.batch)}: starts at {show(run.start)}, overlapping {other}"
            elif setup_time:
                # A set-up that began before the freeze is a fact, like the batches that did.
                is_frozen = run.start - setup_time < self.frozen_until
                free = max(running.end if running else -math.inf, -math.inf if is_frozen else machine.free_at)
                if self.before(run.start, free + setup_time):
                    faults.append(
                        f"starts at {show(run.start)}, too early for the set-up of {setup_time:.12g} from {family} "
                        f"to {run.family}: the machine is free at {show(free)}"
                    )
            yield from self._unless_started(run, (f"{_describe(run.batch)}: {fault}" for fault in faults if run.jobs))
            if running is None or run.end > running.end:
                running = run
            family = run.family

    def _setup(self, machine: str, before: Any, after: Any) -> tuple[float, float]:
        if before is not None and self.setups:
            for owner in (machine, None):
                for pair in ((before, after), (before, ANY_FAMILY), (ANY_FAMILY, after), (ANY_FAMILY, ANY_FAMILY)):
                    if setup := self.setups.get((owner, *pair)):
                        return setup.time, setup.cost
        return 0.0, 0.0

    def _downtime_faults(self, machine: Machine, run: _Run, setup_time: float) -> Iterator[str]:
        show = self.show
        for start, end in machine.downtime:
            if run.end > start and self.past(run.end, start):
                if end < math.inf and not self.before(run.start, end + setup_time):
                    continue
                begins = f"its set-up begins at {show(run.start - setup_time)}" if setup_time else ""
                until = f"to {show(end)}" if end < math.inf else "on"
                yield (
                    f"{begins or f'starts at {show(run.start)}'} and it ends at {show(run.end)}, "
                    f"overlapping the downtime from {show(start)} {until}"
                )
                return

    def _run_time(self, run: _Run) -> float:
        return run.end - run.start if self.has_started(run.batch) else self.duration(str(run.batch.machine), run.jobs)

    def value_of(self, term: str, runs: list[_Run]) -> float:
        weight, due = self.weight, self.due
        ends = ((job, run.end) for run in runs for job in run.jobs)
        if term == "tardiness":
            return math.fsum([weight[job] * (end - due[job]) for job, end in ends if end > due[job]])
        if term == "late_jobs":
            return math.fsum([weight[job] for job, end in ends if self.past(end, due[job])])
        if term == "flow_time":
            return math.fsum([weight[job] * (end - self.release[job]) for job, end in ends])
        if term == "makespan":
            return max([self.instance.least_makespan, *(run.end for run in runs)])
        if term == "run_time":
            return math.fsum([self._run_time(run) for run in runs])
        if term == "batches":
            return float(len(runs))
        return math.fsum(self.setup_costs)
