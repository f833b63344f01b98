"""Sort a plan's batches by what may still change: started batches, pinned batches and open batches."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from pbs.model.checker import check
from pbs.model.clock import file_rounding
from pbs.model.instance import Instance
from pbs.model.limits import TIME_PRECISION
from pbs.model.machine import unloading_time
from pbs.model.schedule import Batch, Schedule, duration_of
from pbs.model.timing import Timer, time_batches
from pbs.model.verdict import Verdict


def planned_end(instance: Instance, batch: Batch) -> float:
    """Return when a batch is unloaded with today's processing times and staffing, whatever its recorded end."""
    cycle_end = batch.start + duration_of(instance, batch)
    machine = instance.shop.machine_named(batch.machine)
    return cycle_end if machine is None else unloading_time(machine, cycle_end)


def running_order(batch: Batch) -> tuple[float, float]:
    """Return the sort key for batches in time. One of length 0 comes before another with the same start."""
    return batch.start, batch.end


class Commitments:
    """The batches of a plan from ``freeze_plan``, sorted by what may still change. Only today's jobs are kept.

    Attributes
    ----------
    until
        The time until which the plan is frozen.
    frozen
        The batches that have started, or whose set-up has.
    departed
        The started batches whose jobs are all gone.
    pinned
        The batches that have not started, but must keep their machine, start and jobs.
    open
        All other batches, which may be planned again.
    held_up
        Pairs of a batch that should have started, and the batch that overran and blocked it. The first is open again.
    """

    def __init__(self, plan: Schedule) -> None:
        self.instance = plan.instance
        self.until = plan.frozen_until
        self.departed: list[Batch] = []
        self.frozen: list[Batch] = []
        self.held_up: list[tuple[Batch, Batch]] = []
        waiting = []
        last_started: dict[str, Batch] = {}  # by machine
        for batch in sorted((*plan.departed, *plan.batches), key=running_order):
            previous = last_started.get(str(batch.machine))
            if batch.start >= self.until and batch.jobs:
                waiting.append(batch)
            elif previous and self._is_blocked_by_overrun(batch, previous):
                self.held_up.append((batch, previous))
                waiting.append(replace(batch, pinned=False))
            else:
                started = self.frozen if batch.jobs else self.departed
                started.append(batch)
                last_started[str(batch.machine)] = batch
        waiting = [batch for batch in map(self._with_todays_jobs, waiting) if batch.jobs]
        self.pinned = [batch for batch in waiting if batch.pinned]
        self.open = [batch for batch in waiting if not batch.pinned]
        if self.instance.setups and self.until > -math.inf:
            self._freeze_setups_under_way()

    def _is_blocked_by_overrun(self, batch: Batch, previous: Batch) -> bool:
        """Return whether a batch overlaps the previous one only because that took longer than planned."""
        tolerance = file_rounding(self.instance.clock) + TIME_PRECISION * abs(batch.start)
        overlaps = previous.start < batch.start < previous.end - tolerance
        return overlaps and planned_end(self.instance, previous) - tolerance <= batch.start

    def _with_todays_jobs(self, batch: Batch) -> Batch:
        jobs = tuple(name for name in batch.jobs if name in self.instance.job_index)
        return replace(batch, jobs=jobs, end=planned_end(self.instance, batch), family=None, gone=(), status=None)

    def _freeze_setups_under_way(self) -> None:
        """Count a batch as started if its set-up has begun, unless it can no longer run as planned."""
        next_batches: dict[str, Batch] = {}  # by machine
        for batch in sorted((*self.pinned, *self.open), key=running_order):
            next_batches.setdefault(str(batch.machine), batch)
        beginning = Schedule(self.instance, (*self.frozen, *next_batches.values()), self.until, tuple(self.departed))
        under_way = [
            batch
            for batch, setup_time in beginning.with_setups()
            if batch.start - setup_time < self.until <= batch.start
        ]
        if not under_way:
            return
        # The machines do not affect each other, so one check serves them all.
        at_fault = {violation.machine for violation in self.check_batches([*self.frozen, *under_way]).details}
        under_way = [batch for batch in under_way if str(batch.machine) not in at_fault]
        self.frozen += under_way
        started = set(map(id, under_way))
        self.pinned = [batch for batch in self.pinned if id(batch) not in started]
        self.open = [batch for batch in self.open if id(batch) not in started]

    def split_open_batches(self) -> tuple[list[Batch], list[Batch]]:
        """Return the open batches whose machine is in today's instance, and those whose machine is not."""
        machines = self.instance.shop.machine_index
        on_known_machines = [batch for batch in self.open if str(batch.machine) in machines]
        on_unknown_machines = [batch for batch in self.open if str(batch.machine) not in machines]
        return on_known_machines, on_unknown_machines

    def schedule_with(self, open_batches: Iterable[Batch]) -> Schedule:
        """Return the whole plan: the started and pinned batches, together with the given open ones."""
        batches = sorted((*self.frozen, *self.pinned, *open_batches), key=lambda batch: batch.start)
        return Schedule(self.instance, tuple(batches), self.until, tuple(self.departed))

    def check_batches(self, batches: list[Batch], with_setups: bool = True) -> Verdict:
        """Check the given batches as if the instance had no other jobs."""
        jobs = sorted({job for batch in batches for job in self.instance.indices_of(batch.jobs)})
        if not jobs:
            return Verdict(0.0, ())
        setups = self.instance.setups if with_setups else ()
        part = self.instance.part(jobs, self.instance.machines, setups=setups)
        return check(part, Schedule(part, tuple(batches), self.until, tuple(self.departed)))

    def timer_after_started(self) -> Timer:
        """Return a timer with the machines as the started batches leave them.

        A job that is back for another step is not released before its earlier step ends.
        """
        instance = self.instance
        timer = Timer(instance)
        timer.free = [max(free, self.until) for free in timer.free]
        for batch in sorted((*self.departed, *self.frozen), key=running_order):
            machine = instance.shop.machine_index.get(str(batch.machine))
            if machine is not None:
                family = instance.families[instance.indices_of(batch.jobs)[0]] if batch.jobs else batch.family
                timer.occupy(machine, max(timer.free[machine], batch.end), family)
            for name in batch.gone:
                if name in instance.job_index:
                    job = instance.job_index[name]
                    timer.release[job] = max(timer.release[job], batch.end)
        return timer

    def retime(self, batches: Iterable[Batch]) -> list[Batch]:
        """Recalculate the times of open batches around the started and the pinned ones. Return them by machine."""
        sequences: dict[str, list[Batch]] = defaultdict(list)
        for batch in batches:
            sequences[str(batch.machine)].append(batch)
        by_machine = [batch for sequence in sequences.values() for batch in sequence]
        return time_batches(self.timer_after_started(), by_machine, self.pinned)
