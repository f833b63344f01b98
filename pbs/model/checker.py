"""The independent checker. It is plain Python, and reads only what the user gave: none of the solver's tables."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from pbs.errors import InfeasibleError, InputError
from pbs.model.calendar_checker import CalendarChecker
from pbs.model.checker_basics import Fault, Run, TimeComparer
from pbs.model.instance import Instance
from pbs.model.job_matching import for_instance
from pbs.model.limits import SIZE_SLACK
from pbs.model.machine import Machine
from pbs.model.names import ANY_FAMILY
from pbs.model.result import Result
from pbs.model.rules import RULES_OF_0_2_0
from pbs.model.schedule import Batch, Schedule, schedule_in
from pbs.model.setup import Setup
from pbs.model.verdict import Verdict
from pbs.model.violation import Violation
from pbs.text import short_list

# Add a new constraint or objective term here once _Checker handles it. Until then, no schedule passes.
CHECKED_RULES = {*RULES_OF_0_2_0, "unstaffed", "forbidden"}

_NO_SETUP = Setup(ANY_FAMILY, ANY_FAMILY)


def check(instance: Instance, schedule: Schedule | Result) -> Verdict:
    """Compute the cost of a schedule, and find every constraint that it breaks."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance first, not {type(instance).__name__}: read it with pbs.read_instance")
    if unchecked := [rule for rule in instance.rules if rule not in CHECKED_RULES]:
        raise InputError(f"the checker does not support these constraints of {instance.name}: {', '.join(unchecked)}")
    return _Checker(for_instance(schedule_in(schedule), instance)).verdict()


def checked(schedule: Schedule) -> Verdict:
    """Return the verdict on a schedule, or raise ``InfeasibleError`` if it breaks a constraint."""
    verdict = check(schedule.instance, schedule)
    if not verdict.feasible:
        raise InfeasibleError(f"the schedule is infeasible: {short_list(verdict.violations)}")
    return verdict


class _Checker:
    def __init__(self, schedule: Schedule) -> None:
        instance = schedule.instance
        self.schedule = schedule
        self.instance = instance
        self.frozen_until = schedule.frozen_until
        self.show = instance.show_time
        self.times = TimeComparer(instance.clock)
        self.calendars = CalendarChecker(instance)
        self.machines = {str(machine.name): machine for machine in instance.machines}
        self.setups: dict[tuple, Any] = {(setup.machine, setup.before, setup.after): setup for setup in instance.setups}

        # Lists are much quicker than arrays to read one value at a time.
        self.processing_time = instance.processing_time.tolist()
        self.size = instance.size.tolist()
        self.release = instance.release.tolist()
        self.due = instance.due_or_never.tolist()
        self.weight = instance.weight.tolist()
        self.max_processing_time = instance.max_processing_time.tolist()
        self.latest_start = instance.latest_start.tolist()

        self.earlier_steps: dict[str, list[Batch]] = defaultdict(list)
        for batch in (*schedule.departed, *schedule.batches):
            for name in batch.gone:
                self.earlier_steps[name].append(batch)

        self.violations: list[Violation] = []
        self.excused: list[Violation] = []
        self.setup_costs: list[float] = []

    def verdict(self) -> Verdict:
        runs = self._check_batches()
        self._check_each_job_runs_once()
        self._check_machine_sequences(runs)
        objective = self.instance.objective
        terms = {term: self._value_of(term, runs) for term in objective}
        return Verdict(
            cost=math.fsum(factor * terms[term] for term, factor in objective.items()),
            violations=tuple(map(str, self.violations)),
            terms=terms,
            excused=tuple(map(str, self.excused)),
            details=tuple(self.violations),
            excused_details=tuple(self.excused),
        )

    # Recording

    @cached_property
    def _batch_numbers(self) -> list[int | None]:
        batches, departed = self.schedule.numbered()
        return [batch.number for batch in (*batches, *departed)]

    def _violation(self, position: int, batch: Batch, fault: Fault) -> Violation:
        jobs = batch.jobs or batch.gone
        if fault.job is not None:
            jobs = (self.instance.job_names[fault.job],)
        number = self._batch_numbers[position]
        return Violation(fault.kind, fault.reason, jobs, str(batch.machine), number, fault.amount)

    def _record(self, run: Run, faults: Iterable[Fault]) -> None:
        self.violations += [self._violation(run.position, run.batch, fault) for fault in faults]

    def _record_unless_started(self, run: Run, faults: Iterable[Fault]) -> None:
        """Excuse a batch that has started: the plant may have changed since, and the batch may have overrun."""
        target = self.excused if self._has_started(run.batch) else self.violations
        target += [self._violation(run.position, run.batch, fault) for fault in faults]

    # Times

    def _duration(self, batch: Batch, jobs: list[int]) -> float:
        machine = self.machines.get(str(batch.machine))
        speed = machine.speed if machine else 1.0
        return max([self.processing_time[job] for job in jobs]) / speed

    def _has_started(self, batch: Batch) -> bool:
        return batch.start < self.frozen_until

    def _real_ends(self, batch: Batch, jobs: list[int]) -> tuple[float, float]:
        """Return when a batch's cycle ends, and when it is unloaded. A batch that has started keeps its written end."""
        cycle_end = batch.start + self._duration(batch, jobs)
        unloading = self.calendars.unloading(self.machines.get(str(batch.machine)), batch, cycle_end)
        if not self._has_started(batch):
            return cycle_end, unloading if unloading < math.inf else cycle_end
        has_waited = cycle_end < unloading and cycle_end < batch.end
        return cycle_end if has_waited else batch.end, batch.end

    # Each batch by itself

    def _check_batches(self) -> list[Run]:
        """Check each batch, and return those that have valid times and at least one of the instance's jobs."""
        index_of = self.instance.job_index
        runs = []
        for position, batch in enumerate(self.schedule.batches):
            jobs = [index_of[name] for name in batch.jobs if name in index_of]
            if len(jobs) < len(batch.jobs):
                self._record_unknown_jobs(position, batch)
            if not math.isfinite(batch.start + batch.end):
                fault = Fault("invalid_time", "the start or the end is not a finite number")
                self.violations.append(self._violation(position, batch, fault))
            elif jobs:
                cycle_end, end = self._real_ends(batch, jobs)
                run = Run(position, batch, batch.start, cycle_end, end, jobs, self.instance.families[jobs[0]])
                self._check_batch(run)
                runs.append(run)
        return runs

    def _record_unknown_jobs(self, position: int, batch: Batch) -> None:
        number = self._batch_numbers[position]
        for name in batch.jobs:
            if name not in self.instance.job_index:
                violation = Violation("unknown_job", "is not in the instance", (name,), str(batch.machine), number)
                self.violations.append(violation)

    def _check_batch(self, run: Run) -> None:
        machine = self.machines.get(str(run.batch.machine))
        families = sorted({self.instance.families[job] for job in run.jobs})
        load = math.fsum([self.size[job] for job in run.jobs])
        # The first two kinds of fault are impossible even for a batch that has started, so they are never excused.
        self._record(run, self._impossible_batch(run, machine, families, load))
        self._record(run, self._jobs_not_ready(run))
        self._record_unless_started(run, self._machine_faults(run, machine, families, load))
        self._record_unless_started(run, self._wrong_duration(run, machine))
        self._record_unless_started(run, self._job_faults(run))

    def _impossible_batch(self, run: Run, machine: Machine | None, families: list[str], load: float) -> Iterator[Fault]:
        if len(families) > 1:
            yield Fault("mixed_families", f"one batch mixes the families {short_list(families)}")
        # A batch that started on a machine that has since been removed had a capacity that is no longer known.
        has_common_capacity = not machine.capacity if machine else not self._has_started(run.batch)
        if has_common_capacity:
            yield from _overload("capacity", load, self.instance.capacity)
        if run.end < run.start:
            reason = f"ends at {self.show(run.end)}, before its start at {self.show(run.start)}"
            yield Fault("duration", reason, run.start - run.end)

    def _jobs_not_ready(self, run: Run) -> Iterator[Fault]:
        show = self.show
        for job in run.jobs:
            release = self.release[job]
            # A release of 0 only says that the job is there when this plan begins. An earlier plan may have started it.
            is_known = release > 0 or not self._has_started(run.batch)
            if is_known and run.start < release and self.times.is_before(run.start, release):
                reason = f"starts at {show(run.start)}, before its release at {show(release)}"
                yield Fault("release", reason, release - run.start, job)
            for step in self.earlier_steps.get(self.instance.job_names[job], ()):
                if self.times.is_before(run.start, step.end):
                    reason = f"starts at {show(run.start)}, before its earlier step ends at {show(step.end)}"
                    yield Fault("earlier_step", reason, step.end - run.start, job)

    def _machine_faults(self, run: Run, machine: Machine | None, families: list[str], load: float) -> Iterator[Fault]:
        if machine is None:
            yield Fault("unknown_machine", f"there is no such machine (known: {short_list(self.machines)})")
        elif not self._has_started(run.batch) and self.times.is_before(run.start, machine.free_at):
            reason = f"starts at {self.show(run.start)}, before the machine is free at {self.show(machine.free_at)}"
            yield Fault("free_at", reason, machine.free_at - run.start)
        if machine and machine.capacity:
            yield from _overload("capacity", load, machine.capacity)
        for family in families:
            limit = self.instance.family_capacity.get(family, math.inf)
            yield from _overload("family_capacity", load, limit, f" of the family {family}")
            if machine and machine.families is not None and not {family, ANY_FAMILY} & set(machine.families):
                allowed = short_list(map(str, machine.families))
                yield Fault("families", f"the family {family} is not among the machine's families ({allowed})")

    def _wrong_duration(self, run: Run, machine: Machine | None) -> Iterator[Fault]:
        # A batch that has started may have lost its longest job, or its machine and with it the speed.
        if self._has_started(run.batch) and (machine is None or run.batch.gone):
            return
        written_end = run.batch.end
        cycle_end = run.start + self._duration(run.batch, run.jobs)
        end = self.calendars.unloading(machine, run.batch, cycle_end)
        if end == math.inf:
            yield Fault(
                "unstaffed", f"its cycle ends at {self.show(cycle_end)}, and the machine is never staffed again"
            )
        elif self.times.differ(written_end, end):
            speed = f", at speed {machine.speed:g}" if machine and machine.speed != 1 else ""
            reason = f"ends at {self.show(written_end)}, but the longest job ends at {self.show(cycle_end)}{speed}"
            if end > cycle_end:
                reason += f", when the machine is unstaffed. It is unloaded at {self.show(end)}"
            is_unloaded_by_nobody = (
                end > cycle_end and written_end < end and not self.times.is_before(written_end, cycle_end)
            )
            yield Fault("unstaffed" if is_unloaded_by_nobody else "duration", reason, abs(written_end - end))

    def _job_faults(self, run: Run) -> Iterator[Fault]:
        longest = max([self.processing_time[job] for job in run.jobs])
        for job in run.jobs:
            latest_start = self.latest_start[job]
            if run.start > latest_start and self.times.is_past(run.start, latest_start):
                reason = f"starts at {self.show(run.start)}, after its latest_start at {self.show(latest_start)}"
                yield Fault("latest_start", reason, run.start - latest_start, job)
            limit = self.max_processing_time[job]
            if longest > limit:
                reason = f"shares a batch with a job of {longest:.12g}, over its max_processing_time {limit:.12g}"
                yield Fault("max_processing_time", reason, longest - limit, job)
            eligible = self.instance.eligible_machines[job]
            if eligible is not None and str(run.batch.machine) not in eligible:
                reason = f"the machine is not among its eligible_machines ({short_list(eligible)})"
                yield Fault("eligible_machines", reason, None, job)

    # The schedule as a whole

    def _check_each_job_runs_once(self) -> None:
        machines_of: dict[str, list[str]] = {name: [] for name in self.instance.job_names}
        for batch in self.schedule.batches:
            machine = str(batch.machine)
            for name in batch.jobs:
                if name in machines_of:
                    machines_of[name].append(machine)
        for name, machines in machines_of.items():
            if not machines:
                self.violations.append(Violation("unscheduled", "is not scheduled", (name,)))
            elif len(machines) > 1:
                reason = f"is scheduled {len(machines)} times, on machines {short_list(machines)}"
                self.violations.append(Violation("duplicate", reason, (name,)))

    def _check_machine_sequences(self, runs: list[Run]) -> None:
        sequences: dict[str, list[Run]] = defaultdict(list)
        for run in runs:
            sequences[str(run.batch.machine)].append(run)
        for position, batch in enumerate(self.schedule.departed, start=len(self.schedule.batches)):
            run = Run(position, batch, batch.start, batch.end, batch.end, [], batch.family)
            sequences[str(batch.machine)].append(run)
        for name, sequence in sequences.items():
            sequence.sort(key=lambda run: (run.start, run.end))
            self._check_sequence(self.machines.get(name) or Machine(name), sequence)

    def _check_sequence(self, machine: Machine, sequence: list[Run]) -> None:
        """Check one machine's batches in their order, for overlaps, set-ups, downtime and staffing."""
        family: Any = machine.initial_family
        running: Run | None = None  # the batch that ends last so far
        for run in sequence:
            setup = self._setup(str(machine.name), family, run.family) if run.jobs else _NO_SETUP
            setup_time = setup.time
            self.setup_costs.append(setup.cost)
            if setup.forbidden:
                reason = f"the changeover from {family} to {run.family} is forbidden"
                self._record_unless_started(run, [Fault("forbidden", reason)])
            overlaps = running is not None and self.times.is_before(run.start, running.end)
            if running and overlaps and (run.jobs or running.jobs):
                self._record(run, [self._overlap(run, running)])
            if run.jobs and machine.downtime:
                self._record_unless_started(run, self.calendars.downtime_faults(machine, run, setup_time))
            if run.jobs and machine.unstaffed:
                self._record_unless_started(run, self.calendars.staffing_faults(machine, run, setup_time))
            if setup_time and not overlaps:
                self._record_unless_started(run, self._setup_faults(machine, run, running, family, setup_time))
            if running is None or run.end > running.end:
                running = run
            family = run.family

    def _setup(self, machine: str, before: Any, after: Any) -> Setup:
        """Return the most specific set-up that applies."""
        if before is not None and self.setups:
            for owner in (machine, None):
                for pair in ((before, after), (before, ANY_FAMILY), (ANY_FAMILY, after), (ANY_FAMILY, ANY_FAMILY)):
                    if setup := self.setups.get((owner, *pair)):
                        return setup
        return _NO_SETUP

    def _overlap(self, run: Run, running: Run) -> Fault:
        names = short_list(running.batch.jobs or running.batch.gone)
        other = f"the batch of {names}, which runs until {self.show(running.end)}"
        return Fault("overlap", f"starts at {self.show(run.start)}, overlapping {other}", running.end - run.start)

    def _setup_faults(
        self, machine: Machine, run: Run, running: Run | None, family_before: str, setup_time: float
    ) -> Iterator[Fault]:
        free = running.end if running else -math.inf
        # A set-up that began before the freeze has already happened, whatever the machine's free time is now.
        if run.start - setup_time >= self.frozen_until:
            free = max(free, machine.free_at)
        if self.times.is_before(run.start, free + setup_time):
            reason = (
                f"starts at {self.show(run.start)}, too early for the set-up of {setup_time:.12g} from "
                f"{family_before} to {run.family}: the machine is free at {self.show(free)}"
            )
            yield Fault("setups", reason, free + setup_time - run.start)

    # The objective

    def _value_of(self, term: str, runs: list[Run]) -> float:
        weight = self.weight
        due = self.due
        ends = ((job, run.end) for run in runs for job in run.jobs)
        if term == "tardiness":
            return math.fsum([weight[job] * (end - due[job]) for job, end in ends if end > due[job]])
        if term == "late_jobs":
            return math.fsum([weight[job] for job, end in ends if self.times.is_past(end, due[job])])
        if term == "flow_time":
            return math.fsum([weight[job] * (end - self.release[job]) for job, end in ends])
        if term == "makespan":
            return max([self.instance.least_makespan, *(run.end for run in runs)])
        if term == "run_time":
            return math.fsum([self._run_time(run) for run in runs])
        if term == "batches":
            return float(len(runs))
        if term == "setup_cost":
            return math.fsum(self.setup_costs)
        raise NotImplementedError(f"the checker has no formula for the term {term}")

    def _run_time(self, run: Run) -> float:
        return run.cycle_end - run.start if self._has_started(run.batch) else self._duration(run.batch, run.jobs)


def _overload(kind: str, load: float, capacity: float, whose: str = "") -> Iterator[Fault]:
    if load > capacity * (1 + SIZE_SLACK):
        yield Fault(kind, f"the total size {load:.12g} is over the capacity {capacity:.12g}{whose}", load - capacity)
