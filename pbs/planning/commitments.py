"""A plan's batches by what may still change: those that have started, those that are pinned, and the open ones."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from pbs.model.checker import check
from pbs.model.instance import Instance
from pbs.model.schedule import Batch, Schedule
from pbs.model.timing import Timer, time_batches
from pbs.model.verdict import Verdict
from pbs.planning.freeze import rounding_of


def duration_of(instance: Instance, batch: Batch) -> float:
    """By today's processing times, whatever its recorded end."""
    machine = instance.shop.machine_index.get(str(batch.machine))
    speed = 1.0 if machine is None else instance.machines[machine].speed
    jobs = [instance.job_index[name] for name in batch.jobs if name in instance.job_index]
    return float(instance.processing_time[jobs].max(initial=0.0)) / speed


class Commitments:
    """For a plan that has been through ``as_of``. Jobs that are not today's are left out.

    Attributes
    ----------
    frozen
        They have started, or their set-up has.
    held_up
        The open batches that should have started, each with the batch whose overrun was in its way.
    """

    def __init__(self, plan: Schedule) -> None:
        self.instance = plan.instance
        self.until = plan.frozen_until
        self.departed: list[Batch] = []
        self.frozen: list[Batch] = []
        self.held_up: list[tuple[Batch, Batch]] = []
        waiting = []
        running: dict[str, Batch] = {}
        for batch in sorted((*plan.departed, *plan.batches), key=lambda batch: (batch.start, batch.end)):
            other = running.get(str(batch.machine))
            if batch.start >= self.until and batch.jobs:
                waiting.append(batch)
            elif other and self._overran(other, batch):
                self.held_up.append((batch, other))
                waiting.append(replace(batch, pinned=False))
            else:
                (self.frozen if batch.jobs else self.departed).append(batch)
                running[str(batch.machine)] = batch
        waiting = [batch for batch in map(self._as_today, waiting) if batch.jobs]
        self.pinned = [batch for batch in waiting if batch.pinned]
        self.open = [batch for batch in waiting if not batch.pinned]
        if self.instance.setups and self.until > -math.inf:
            self._keep_setups_under_way()

    def jobs_of(self, batch: Batch) -> list[int]:
        index = self.instance.job_index
        return [index[name] for name in batch.jobs if name in index]

    def duration(self, batch: Batch) -> float:
        return duration_of(self.instance, batch)

    def _overran(self, running: Batch, batch: Batch) -> bool:
        """Whether the two overlap only since the first took longer than it should."""
        rounding = rounding_of(self.instance) + 4e-15 * abs(batch.start)
        should_end = running.start + self.duration(running)
        return running.start < batch.start and should_end - rounding <= batch.start < running.end - rounding

    def _as_today(self, batch: Batch) -> Batch:
        jobs = tuple(self.instance.job_names[job] for job in self.jobs_of(batch))
        return replace(batch, jobs=jobs, end=batch.start + self.duration(batch), family=None, gone=())

    def _keep_setups_under_way(self) -> None:
        """A batch whose set-up has begun has started too, unless it can no longer run as planned."""
        for batch, setup_time in self.schedule(self.open).with_setups():
            is_under_way = batch.start - setup_time < self.until <= batch.start
            if is_under_way and self.verdict([*self.frozen, batch]).feasible:
                self.frozen.append(batch)
                (self.pinned if batch.pinned else self.open).remove(batch)

    def schedule(self, open_batches: Iterable[Batch]) -> Schedule:
        batches = sorted((*self.frozen, *self.pinned, *open_batches), key=lambda batch: batch.start)
        return Schedule(self.instance, tuple(batches), self.until, tuple(self.departed))

    def verdict(self, batches: list[Batch], with_setups: bool = True) -> Verdict:
        """On some batches, as if there were no other jobs."""
        jobs = sorted({job for batch in batches for job in self.jobs_of(batch)})
        if not jobs:
            return Verdict(0.0, ())
        part = self.instance.part(jobs, self.instance.machines, setups=self.instance.setups if with_setups else ())
        return check(part, Schedule(part, tuple(batches), self.until, tuple(self.departed)))

    def timer(self) -> Timer:
        """With the machines, and the jobs that are back for another step, as the started batches leave them."""
        instance = self.instance
        timer = Timer(instance)
        timer.free = [max(free, self.until) for free in timer.free]
        for batch in sorted((*self.departed, *self.frozen), key=lambda batch: (batch.start, batch.end)):
            if (machine := instance.shop.machine_index.get(str(batch.machine))) is not None:
                family = instance.families[self.jobs_of(batch)[0]] if batch.jobs else batch.family
                timer.occupy(machine, max(timer.free[machine], batch.end), family)
            for job in (instance.job_index[name] for name in batch.gone if name in instance.job_index):
                timer.release[job] = max(timer.release[job], batch.end)
        return timer

    def retimed(self, batches: Iterable[Batch]) -> list[Batch]:
        """Recalculate the times of open batches around the started and the pinned ones. Return them by machine."""
        sequences: dict[str, list[Batch]] = defaultdict(list)
        for batch in batches:
            sequences[str(batch.machine)].append(batch)
        by_machine = [batch for sequence in sequences.values() for batch in sequence]
        return time_batches(self.timer(), by_machine, self.pinned)
