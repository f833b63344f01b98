"""A schedule: batches of named jobs, each on a machine at a time."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from pbs.errors import InputError
from pbs.model.changes import Changes
from pbs.model.instance import Instance
from pbs.model.names import names_of
from pbs.model.objective import ON_TIME, tardiness
from pbs.model.timing import Timer


def _remark(default: Any) -> Any:
    return field(default=default, compare=False, repr=False)


@dataclass(frozen=True)
class Batch:
    """Jobs, by name, that run together on a machine, given by its name or its number from 1.

    Attributes
    ----------
    pinned
        In an initial schedule: it keeps its machine, start and jobs.
    number
        What a plan calls it. Batches that have none are numbered by start.
    gone
        Jobs that ran in it, and have since left the instance or come back for another step.
    """

    machine: str | int
    start: float
    end: float
    jobs: tuple[str, ...]
    family: str | None = _remark(None)  # as recorded, whatever its jobs' family is today
    _: KW_ONLY
    pinned: bool = _remark(False)
    number: int | None = _remark(None)
    gone: tuple[str, ...] = _remark(())
    late: tuple[str, ...] | None = _remark(None)  # as recorded, whatever their due dates are today

    def __post_init__(self) -> None:
        if type(self.jobs) is not tuple or set(map(type, self.jobs)) != {str}:
            object.__setattr__(self, "jobs", names_of(self.jobs))


@dataclass(frozen=True)
class Schedule:
    """Batches for an instance. Only ``pbs.check`` says whether they are feasible.

    Attributes
    ----------
    frozen_until
        Batches that start before it are facts. Their machine, start and end stand, whatever the instance says today.
    departed
        The started batches whose jobs are all ``gone``. They still hold their machines, and decide the next set-up.
    changes
        What differs from the initial schedule, if there was one. Of a workbook that was read: the edits made by hand.
    """

    instance: Instance
    batches: tuple[Batch, ...]
    frozen_until: float = -math.inf
    departed: tuple[Batch, ...] = field(default=(), repr=False)
    _: KW_ONLY
    changes: Changes | None = _remark(None)
    colours: Mapping[str, int] | None = _remark(None)  # of the families in earlier plans
    warnings: tuple[str, ...] = _remark(())  # from the initial schedule

    def on_clock_of(self, instance: Instance) -> "Schedule":
        """The same dates as times of a later instance, whose time 0 may differ."""
        old, new = self.instance.clock, instance.clock
        if old is None or new is None or old == new:
            return replace(self, instance=instance)

        def moved(time: float) -> float:
            return new.number(old.moment(time)) if math.isfinite(time) else time

        batches, departed = (
            tuple(replace(batch, start=moved(batch.start), end=moved(batch.end)) for batch in own)
            for own in (self.batches, self.departed)
        )
        until = moved(self.frozen_until)
        return replace(self, instance=instance, batches=batches, frozen_until=until, departed=departed)

    def as_record(self) -> "Schedule":
        """With each batch's number, family and late jobs written down, since a later instance may not know them."""
        batches, departed = self.numbered()
        recorded = (
            replace(batch, family=batch.family or self.family_of(batch), late=self._late_in(batch)) for batch in batches
        )
        return replace(self, batches=tuple(recorded), departed=tuple(departed))

    def _late_in(self, batch: Batch) -> tuple[str, ...]:
        if batch.late is not None:
            return batch.late
        index, due = self.instance.job_index, self.instance.due_or_never
        return tuple(name for name in batch.jobs if name in index and batch.end - due[index[name]] > ON_TIME)

    def numbered(self) -> tuple[list[Batch], list[Batch]]:
        """The batches, and the departed ones, each with a number of its own. New numbers go by start."""
        both = [*self.batches, *self.departed]
        uses = Counter(batch.number for batch in both)
        last = max((number for number in uses if number is not None and uses[number] == 1), default=0)
        for at in sorted(
            range(len(both)), key=lambda at: (both[at].start, both[at].end if self.instance.setups else 0)
        ):
            if both[at].number is None or uses[both[at].number] > 1:
                last += 1
                both[at] = replace(both[at], number=last)
        return both[: len(self.batches)], both[len(self.batches) :]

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
            if batch.jobs:
                timed.append((batch, instance.shop.setup(name, last.get(name), family)[0]))
            last[name] = family
        return timed

    def rows(self) -> list[dict[str, Any]]:
        """One row a job: ``job, family, machine, batch, start, end, tardiness``, and ``setup_start`` if the instance
        has set-ups. They come by start."""
        instance = self.instance
        show: Any = instance.clock.moment if instance.clock else float
        rows = []
        for batch, setup_time in replace(self, batches=tuple(self.numbered()[0])).with_setups():
            place = {
                "machine": batch.machine,
                "batch": batch.number,
                "start": show(batch.start),
                "end": show(batch.end),
            }
            setup = {"setup_start": show(batch.start - setup_time)} if instance.setups else {}
            for name, late in zip(batch.jobs, tardiness_in(instance, batch), strict=True):
                family = instance.families[instance.job_index[name]]
                rows.append({"job": name, "family": family, **place, "tardiness": round(late, 9), **setup})
        return rows


def schedule_in(given: Any) -> Schedule:
    """Wherever a schedule is wanted, the result that holds it will do."""
    schedule = getattr(given, "schedule", given)
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule or a Result, not {type(given).__name__}: see pbs.read_schedule")
    return schedule


def tardiness_in(instance: Instance, batch: Batch) -> list[float]:
    """Of each job of a batch."""
    jobs = [instance.job_index[name] for name in batch.jobs]
    return tardiness(batch.end, instance.due_or_never[jobs]).tolist()


def earliest_schedule(instance: Instance, batches: Iterable[tuple[int, Sequence[int]]]) -> Schedule:
    """Start each (machine index, job indices) as early as it can, in the order given."""
    timer = Timer(instance)
    names = instance.job_names
    timed = []
    for machine, jobs in batches:
        members = tuple([names[job] for job in sorted(jobs)])
        timed.append(Batch(instance.machines[machine].name, *timer.run(machine, jobs), members))
    return Schedule(instance, tuple(sorted(timed, key=lambda batch: batch.start)))
