"""A schedule: batches of named jobs, each on a machine at a time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pbs.model.instance import Instance
from pbs.model.objective import tardiness
from pbs.model.timing import Timer


@dataclass(frozen=True)
class Batch:
    """Jobs, by name, that run together on a machine, given by its name or its number from 1."""

    machine: str | int
    start: float
    end: float
    jobs: tuple[str, ...]
    family: str | None = field(default=None, compare=False, repr=False)  # as recorded; it counts once the jobs are gone


@dataclass(frozen=True)
class Schedule:
    """Batches for an instance. Only ``pbs.check`` says whether they are feasible.

    Batches that start before ``frozen_until`` were fixed earlier, so they may precede their machine's free time.
    Those of them whose jobs have all left the instance are ``departed``: they still decide the next set-up.
    """

    instance: Instance
    batches: tuple[Batch, ...]
    frozen_until: float = -math.inf
    departed: tuple[Batch, ...] = field(default=(), repr=False)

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

    def as_record(self) -> "Schedule":
        """All that it says has run or is to run, with each batch's family, for a later instance to start from."""
        batches = (replace(batch, family=self.family_of(batch)) for batch in (*self.departed, *self.batches))
        return Schedule(self.instance, tuple(batches))

    def family_of(self, batch: Batch) -> str | None:
        index = self.instance.job_index
        return next((self.instance.families[index[name]] for name in batch.jobs if name in index), batch.family)

    def with_setups(self) -> list[tuple[Batch, float]]:
        """The batches by start, each with the time of its set-up."""
        instance = self.instance
        if not instance.setups:
            return [(batch, 0.0) for batch in sorted(self.batches, key=lambda batch: batch.start)]
        last = {str(machine.name): machine.initial_family for machine in instance.machines}
        timed = []
        for batch in sorted((*self.departed, *self.batches), key=lambda batch: (batch.start, batch.end)):
            name, family = str(batch.machine), self.family_of(batch)
            if batch not in self.departed:
                timed.append((batch, instance.shop.setup(name, last.get(name), family)[0]))
            last[name] = family
        return timed

    def rows(self) -> list[dict[str, Any]]:
        """One row a job: ``job, family, machine, batch, start, end, tardiness``, and ``setup_start`` if the instance
        has set-ups. Batches are numbered by start."""
        instance = self.instance
        show: Any = instance.clock.moment if instance.clock else float
        rows = []
        for number, (batch, setup_time) in enumerate(self.with_setups(), 1):
            place = {"machine": batch.machine, "batch": number, "start": show(batch.start), "end": show(batch.end)}
            setup = {"setup_start": show(batch.start - setup_time)} if instance.setups else {}
            for name, late in zip(batch.jobs, tardiness_in(instance, batch), strict=True):
                family = instance.families[instance.job_index[name]]
                rows.append({"job": name, "family": family, **place, "tardiness": round(late, 9), **setup})
        return rows


def tardiness_in(instance: Instance, batch: Batch) -> list[float]:
    """Of each job of a batch."""
    jobs = [instance.job_index[name] for name in batch.jobs]
    return tardiness(batch.end, instance.due[jobs]).tolist()


def earliest_schedule(instance: Instance, batches: Iterable[tuple[int, Sequence[int]]]) -> Schedule:
    """Start each (machine index, job indices) as early as it can, in the order given."""
    timer = Timer(instance)
    names = instance.job_names
    timed = []
    for machine, jobs in batches:
        members = tuple([names[job] for job in sorted(jobs)])
        timed.append(Batch(instance.machines[machine].name, *timer.run(machine, jobs), members))
    return Schedule(instance, tuple(sorted(timed, key=lambda batch: batch.start)))
