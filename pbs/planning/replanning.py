"""Starting from an earlier schedule, and keeping its first batches as they are."""

import logging
from collections import Counter
from dataclasses import replace

import numpy as np

from pbs.arguments import argument
from pbs.core.solution import Solution
from pbs.errors import InputError
from pbs.model.checker import Verdict, check, checked
from pbs.model.instance import Instance
from pbs.model.records import Machine
from pbs.model.result import Result
from pbs.model.schedule import Batch, Schedule
from pbs.planning.repair import repaired
from pbs.search.search import Search
from pbs.text import some

log = logging.getLogger("pbs")


class Replan:
    """An earlier schedule, matched to today's jobs by name.

    Attributes
    ----------
    frozen, departed
        The batches that stay, and those that have started and whose jobs have all left the table.
    rest
        The instance of the other jobs, on machines that are busy until then; None if there are none.
    frozen_cost
        What a schedule of the whole costs more than its part for the rest.
    """

    def __init__(self, instance: Instance, initial: Schedule, freeze_until: float | None) -> None:
        self.instance = instance
        self.until = -np.inf if freeze_until is None else freeze_until
        batches = sorted(initial.batches, key=lambda batch: (batch.start, batch.end))
        _report_changes(instance, batches)
        started = [batch for batch in batches if batch.start < self.until]
        self.departed = tuple(batch for batch in started if not self._as_today(batch).jobs)
        self.frozen = tuple(batch for batch in map(self._as_today, started) if batch.jobs)
        self.open = [batch for batch in map(self._as_today, batches[len(started) :]) if batch.jobs]
        self._check_frozen()
        if instance.setups and freeze_until is not None:
            self._keep_setups_under_way()
        terms = self._verdict(self.frozen).terms  # the rest's makespan is that of the whole
        self.frozen_cost = sum(instance.objective[term] * terms[term] for term in terms if term != "makespan")
        self.rest = instance if freeze_until is None else self._rest(started)

    def _as_today(self, batch: Batch) -> Batch:
        instance = self.instance
        jobs = [instance.job_index[name] for name in batch.jobs if name in instance.job_index]
        machine = instance.shop.machine_index.get(str(batch.machine))
        speed = 1.0 if machine is None else instance.machines[machine].speed
        end = batch.start + max((float(instance.processing_time[job]) for job in jobs), default=0.0) / speed
        family = instance.families[jobs[0]] if jobs else batch.family
        return replace(batch, jobs=tuple(instance.job_names[job] for job in jobs), end=end, family=family)

    def _verdict(self, batches: tuple[Batch, ...]) -> Verdict:
        jobs = [self.instance.job_index[name] for batch in batches for name in batch.jobs]
        if not jobs:
            return Verdict(0.0, ())
        part = self.instance.part(jobs, self.instance.machines)
        return check(part, Schedule(part, batches, self.until, self._departed()))

    def _departed(self) -> tuple[Batch, ...]:
        return self.departed if self.instance.setups else ()

    def _check_frozen(self) -> None:
        if faults := self._verdict(self.frozen).violations:
            raise InputError(f"{argument('freeze_until')} would keep batches that are not feasible: {some(faults, 3)}")

    def _keep_setups_under_way(self) -> None:
        """A batch whose set-up has begun has started too, unless it can no longer run as planned."""
        planned = Schedule(self.instance, (*self.frozen, *self.open), self.until, self.departed)
        for batch, setup_time in planned.with_setups():
            is_under_way = batch.start - setup_time < self.until <= batch.start
            if is_under_way and self._verdict((*self.frozen, batch)).feasible:
                self.frozen += (batch,)
                self.open.remove(batch)

    def _rest(self, started: list[Batch]) -> Instance | None:
        fixed = {name for batch in self.frozen for name in batch.jobs}
        jobs = [job for job, name in enumerate(self.instance.job_names) if name not in fixed]
        if not jobs:
            return None
        held: dict[str, list[Batch]] = {}
        for batch in (*started, *self.frozen):  # a batch holds its machine even if its jobs have left the table
            held.setdefault(str(batch.machine), []).append(batch)
        machines = [self._after(machine, held.get(str(machine.name), [])) for machine in self.instance.machines]
        rest = self.instance.part(jobs, machines)
        rest.least_makespan = max((batch.end for batch in self.frozen), default=0.0)
        return rest

    def _after(self, machine: Machine, batches: list[Batch]) -> Machine:
        free_at = max(machine.free_at, self.until, *(batch.end for batch in batches))
        if not batches or not self.instance.setups:
            return replace(machine, free_at=free_at)
        last = max(reversed(batches), key=lambda batch: batch.start)
        if last.family is None:
            raise InputError(
                f"the next set-up on {machine.name} depends on the family of {some(last.jobs)}, which left the table: "
                "give the initial schedule a column family"
            )
        return replace(machine, free_at=free_at, initial_family=last.family)

    def starting_solution(self, search: Search) -> Solution:
        return repaired(search, self.open)

    def complete(self, result: Result) -> Result:
        """The result for the whole instance, from that for the rest."""
        schedule = Schedule(self.instance, self.frozen + result.schedule.batches, self.until, self._departed())
        verdict = checked(schedule)
        cost = verdict.cost
        bound = None if result.lower_bound is None else min(cost, result.lower_bound + self.frozen_cost)
        trace = tuple((time, value + self.frozen_cost) for time, value in result.trace)
        bound = cost if result.optimal else bound
        return replace(result, schedule=schedule, cost=cost, terms=verdict.terms, lower_bound=bound, trace=trace)


def _report_changes(instance: Instance, batches: list[Batch]) -> None:
    listed = Counter(name for batch in batches for name in batch.jobs)
    if twice := [name for name, count in listed.items() if count > 1]:
        raise InputError(f"the initial schedule holds these jobs more than once: {some(twice)}")
    new = [name for name in instance.job_names if name not in listed]
    if len(new) == len(instance):
        raise InputError(f"the initial schedule has no job in common with {instance.name}: jobs are matched by name")
    known = {str(machine.name) for machine in instance.machines}
    for what, names in (
        ("New jobs", new),
        ("Jobs that are gone", [name for name in listed if name not in instance.job_index]),
        ("Machines that are gone", sorted({str(batch.machine) for batch in batches} - known)),
    ):
        if names:
            log.info("%s since the initial schedule: %s", what, some(names))
