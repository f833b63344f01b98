"""Starting from an earlier schedule, and keeping its first batches as they are."""

import logging
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from pbs.arguments import argument
from pbs.core.solution import ANY_MACHINE, Solution, as_lists, from_lists, pack_in_release_order
from pbs.errors import InputError
from pbs.model.checker import check, checked_cost
from pbs.model.instance import SIZE_SLACK, Instance, Machine
from pbs.model.result import Result
from pbs.model.schedule import Batch, Schedule
from pbs.search.search import Search
from pbs.text import some

log = logging.getLogger("pbs")


class Replan:
    """An earlier schedule, matched to today's jobs by name.

    Attributes
    ----------
    frozen
        The batches that stay.
    rest
        The instance of the other jobs, on machines that are busy until then; None if there are none.
    """

    def __init__(self, instance: Instance, initial: Schedule, freeze_until: float | None) -> None:
        self.instance = instance
        self.until = -np.inf if freeze_until is None else freeze_until
        batches = sorted(initial.batches, key=lambda batch: (batch.start, batch.end))
        _report_changes(instance, batches)
        started = [batch for batch in batches if batch.start < self.until]
        self.frozen = tuple(batch for batch in map(self._as_today, started) if batch.jobs)
        self.open = [batch for batch in map(self._as_today, batches[len(started) :]) if batch.jobs]
        self.frozen_cost = self._check_frozen()
        self.rest = instance if freeze_until is None else self._rest(started)

    def _as_today(self, batch: Batch) -> Batch:
        index = self.instance.job_index
        jobs = tuple(name for name in batch.jobs if name in index)
        end = batch.start + max((float(self.instance.processing_time[index[name]]) for name in jobs), default=0.0)
        return replace(batch, jobs=jobs, end=end)

    def _check_frozen(self) -> float:
        jobs = [self.instance.job_index[name] for batch in self.frozen for name in batch.jobs]
        if not jobs:
            return 0.0
        part = self.instance.part(jobs, self.instance.machines)
        part.clock = self.instance.clock
        verdict = check(part, Schedule(part, self.frozen, self.until))
        if not verdict.feasible:
            faults = some(verdict.violations, 3)
            raise InputError(f"{argument('freeze_until')} would keep batches that are not feasible: {faults}")
        return verdict.cost

    def _rest(self, started: list[Batch]) -> Instance | None:
        busy: dict[str, float] = defaultdict(float)
        for batch in (*started, *self.frozen):  # a batch holds its machine even if its jobs have left the table
            busy[str(batch.machine)] = max(busy[str(batch.machine)], batch.end)
        machines = [
            Machine(machine.name, max(machine.free_at, self.until, busy[str(machine.name)]))
            for machine in self.instance.machines
        ]
        fixed = {name for batch in self.frozen for name in batch.jobs}
        jobs = [job for job, name in enumerate(self.instance.job_names) if name not in fixed]
        return self.instance.part(jobs, machines) if jobs else None

    def starting_solution(self, search: Search) -> Solution:
        """The open batches, split where they no longer fit, with the new jobs in batches of their own."""
        rest, problem = search.instance, search.problem
        places = {str(machine.name): at for at, machine in enumerate(rest.machines)}
        placed = [
            (part, places.get(str(batch.machine), ANY_MACHINE))
            for batch in self.open
            for part in _feasible_parts(rest, [rest.job_index[name] for name in batch.jobs])
        ]
        if len(placed) > len(self.open):
            log.info("Batches of the initial schedule that mix families or exceed the capacity were split.")
        new = np.setdiff1d(np.arange(len(rest)), [job for part, _ in placed for job in part])
        if len(new):
            placed += [(part, ANY_MACHINE) for part in as_lists(*pack_in_release_order(problem, new))]
        return from_lists(problem, [part for part, _ in placed], [machine for _, machine in placed])

    def complete(self, result: Result) -> Result:
        """The result for the whole instance, from that for the rest."""
        schedule = Schedule(self.instance, self.frozen + result.schedule.batches, self.until)
        cost = checked_cost(schedule)
        bound = None if result.lower_bound is None else min(cost, result.lower_bound + self.frozen_cost)
        trace = tuple((time, value + self.frozen_cost) for time, value in result.trace)
        return replace(result, schedule=schedule, cost=cost, lower_bound=cost if result.optimal else bound, trace=trace)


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


def _feasible_parts(instance: Instance, jobs: list[int]) -> list[list[int]]:
    parts: list[list[int]] = []
    load = 0.0
    for job in sorted(jobs, key=instance.families.__getitem__):
        load += instance.size[job]
        same_family = parts and instance.families[parts[-1][0]] == instance.families[job]
        if not same_family or load > instance.capacity * (1 + SIZE_SLACK):
            parts.append([])
            load = instance.size[job]
        parts[-1].append(job)
    return parts
