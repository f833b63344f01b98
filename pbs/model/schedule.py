"""A schedule: batches of named jobs, each on a machine at a time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pbs.model.instance import Instance
from pbs.model.objective import tardiness


@dataclass(frozen=True)
class Batch:
    """Jobs, by name, that run together on a machine, given by its name or its number from 1."""

    machine: str | int
    start: float
    end: float
    jobs: tuple[str, ...]


@dataclass(frozen=True)
class Schedule:
    """Batches for an instance. Only ``pbs.check`` says whether they are feasible.

    Batches that start before ``frozen_until`` were fixed earlier, so they may precede their machine's free time.
    """

    instance: Instance
    batches: tuple[Batch, ...]
    frozen_until: float = -math.inf

    def on_clock_of(self, instance: Instance) -> "Schedule":
        """The same dates as times of a later instance, whose time 0 may differ."""
        old, new = self.instance.clock, instance.clock
        if old is None or new is None or old == new:
            return self
        batches = [
            replace(batch, start=new.number(old.moment(batch.start)), end=new.number(old.moment(batch.end)))
            for batch in self.batches
        ]
        return Schedule(instance, tuple(batches))

    def rows(self) -> list[dict[str, Any]]:
        """One row a job: ``job, family, machine, batch, start, end, tardiness``. Batches are numbered by start."""
        instance = self.instance
        show: Any = instance.clock.moment if instance.clock else float
        rows = []
        for number, batch in enumerate(sorted(self.batches, key=lambda batch: batch.start), 1):
            place = {"machine": batch.machine, "batch": number, "start": show(batch.start), "end": show(batch.end)}
            for name, late in zip(batch.jobs, tardiness_in(instance, batch), strict=True):
                family = instance.families[instance.job_index[name]]
                rows.append({"job": name, "family": family, **place, "tardiness": round(late, 9)})
        return rows


def tardiness_in(instance: Instance, batch: Batch) -> list[float]:
    """Of each job of a batch."""
    jobs = [instance.job_index[name] for name in batch.jobs]
    return tardiness(batch.end, instance.due[jobs]).tolist()


def earliest_schedule(instance: Instance, batches: Iterable[tuple[int, Sequence[int]]]) -> Schedule:
    """Start each (machine index, job indices) as early as it can, in the order given."""
    free = [float(machine.free_at) for machine in instance.machines]
    release, duration, names = instance.release.tolist(), instance.processing_time.tolist(), instance.job_names
    timed = []
    for machine, jobs in batches:
        start = max(free[machine], *[release[job] for job in jobs])
        free[machine] = start + max([duration[job] for job in jobs])
        members = tuple([names[job] for job in sorted(jobs)])
        timed.append(Batch(instance.machines[machine].name, start, free[machine], members))
    return Schedule(instance, tuple(sorted(timed, key=lambda batch: batch.start)))
