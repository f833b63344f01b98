"""A schedule: batches of named jobs, each on a machine at a time."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from pbs.errors import InputError
from pbs.model.caveat import Caveat
from pbs.model.changes import Changes
from pbs.model.clock import file_rounding
from pbs.model.instance import Instance
from pbs.model.limits import TIME_PRECISION
from pbs.model.machine import unloading_time
from pbs.model.names import names_of
from pbs.model.objective import ON_TIME, tardiness

TARDINESS_DECIMALS = 9  # in rows, so that rounding errors do not show


def _annotation(default: Any) -> Any:
    """Return a dataclass field that is left out of comparisons and of ``repr``."""
    return field(default=default, compare=False, repr=False)


@dataclass(frozen=True)
class Batch:
    """Jobs that run together on one machine.

    Attributes
    ----------
    machine
        The machine's name, or its number from 1.
    start, end
        When its cycle starts, and when it is unloaded. On a machine that is always staffed, the cycle ends then too.
    jobs
        The names of the jobs.
    family, late
        The family and the late jobs as a plan recorded them, whatever today's instance says. None if not recorded.
    pinned
        Whether it keeps its machine, start and jobs when the schedule is planned again.
    delayed
        Whether an algorithm chose its start on purpose, so that recalculating the times does not move it earlier.
    number
        Its number in a plan. Batches that have none are numbered in order of their starts.
    gone
        Jobs that ran in it, and have since left the instance or come back for another step.
    status
        ``aborted`` if it was broken off, so that its jobs are planned again. ``unaffected`` if it ran on, although its
        machine is said to have been down.
    """

    machine: str | int
    start: float
    end: float
    jobs: tuple[str, ...]
    family: str | None = _annotation(None)
    _: KW_ONLY
    pinned: bool = _annotation(False)
    number: int | None = _annotation(None)
    gone: tuple[str, ...] = _annotation(())
    late: tuple[str, ...] | None = _annotation(None)
    delayed: bool = _annotation(False)
    status: str | None = _annotation(None)

    def __post_init__(self) -> None:
        if type(self.jobs) is not tuple or set(map(type, self.jobs)) != {str}:
            object.__setattr__(self, "jobs", names_of(self.jobs))


@dataclass(frozen=True)
class Schedule:
    """Batches for an instance. A schedule need not be feasible: ``pbs.check`` says whether it is.

    Attributes
    ----------
    frozen_until
        Batches that start before this time have started. They keep their machine, start and end, whatever the
        instance says today.
    departed
        The started batches whose jobs are all ``gone``. They still occupy their machines, and decide the next set-up.
    changes
        What differs from the initial schedule, if there was one. For a workbook that was read, the planner's edits.
    is_edited
        Whether ``changes`` holds the planner's edits.
    colours
        The colour number of each family in earlier plans.
    warnings
        The warnings from reading the schedule, or from its initial schedule.
    caveats
        The doubts from reading the schedule that become warnings or errors once it is known what has started.
    """

    instance: Instance
    batches: tuple[Batch, ...]
    frozen_until: float = -math.inf
    departed: tuple[Batch, ...] = field(default=(), repr=False)
    _: KW_ONLY
    changes: Changes | None = _annotation(None)
    is_edited: bool = _annotation(False)
    colours: Mapping[str, int] | None = _annotation(None)
    warnings: tuple[str, ...] = _annotation(())
    caveats: tuple[Caveat, ...] = _annotation(())

    def on_clock_of(self, instance: Instance) -> "Schedule":
        """Return the schedule for another instance, with the same dates. That instance's time 0 may differ."""
        old_clock = self.instance.clock
        new_clock = instance.clock
        if old_clock is None or new_clock is None or old_clock == new_clock:
            return replace(self, instance=instance)

        def convert(time: float) -> float:
            return new_clock.number(old_clock.moment(time)) if math.isfinite(time) else time

        def convert_all(batches: tuple[Batch, ...]) -> tuple[Batch, ...]:
            return tuple(replace(batch, start=convert(batch.start), end=convert(batch.end)) for batch in batches)

        return replace(
            self,
            instance=instance,
            batches=convert_all(self.batches),
            frozen_until=convert(self.frozen_until),
            departed=convert_all(self.departed),
        )

    def as_record(self) -> "Schedule":
        """Fill in each batch's number, family and late jobs, since a later instance may no longer tell them."""
        batches, departed = self.numbered()
        recorded = (
            replace(batch, family=batch.family or self.family_of(batch), late=self._late_jobs_in(batch))
            for batch in batches
        )
        return replace(self, batches=tuple(recorded), departed=tuple(departed))

    def _late_jobs_in(self, batch: Batch) -> tuple[str, ...]:
        if batch.late is not None:
            return batch.late
        index_of = self.instance.job_index
        due = self.instance.due_or_never
        return tuple(name for name in batch.jobs if name in index_of and batch.end - due[index_of[name]] > ON_TIME)

    def numbered(self) -> tuple[list[Batch], list[Batch]]:
        """Return the batches and the departed batches, each with a unique number. New numbers go by start."""
        batches = [*self.batches, *self.departed]
        uses = Counter(batch.number for batch in batches)
        last_number = max((number for number in uses if number is not None and uses[number] == 1), default=0)

        def running_order(position: int) -> tuple[float, float]:
            # With set-ups it matters that a batch of length 0 comes before another with the same start.
            return batches[position].start, batches[position].end if self.instance.setups else 0

        for position in sorted(range(len(batches)), key=running_order):
            number = batches[position].number
            if number is None or uses[number] > 1:
                last_number += 1
                batches[position] = replace(batches[position], number=last_number)
        return batches[: len(self.batches)], batches[len(self.batches) :]

    def family_of(self, batch: Batch) -> str | None:
        """Return the family of a batch's jobs, or its recorded family if none of them is in the instance."""
        index_of = self.instance.job_index
        return next((self.instance.families[index_of[name]] for name in batch.jobs if name in index_of), batch.family)

    def cycle_end(self, batch: Batch) -> float:
        """Return when a batch's cycle ends. That is before ``batch.end`` if the load has to wait for the staff.

        A started batch may have been unloaded later than planned. If the staff were there when its cycle should have
        ended, it has overrun, and its cycle lasts until its end.
        """
        instance = self.instance
        machine = instance.shop.machine_named(batch.machine)
        if machine is None or not machine.unstaffed or not instance.indices_of(batch.jobs):
            return batch.end
        cycle_end = batch.start + duration_of(instance, batch)
        rounding = file_rounding(instance.clock) + TIME_PRECISION * abs(batch.end)
        has_waited = cycle_end + rounding < min(batch.end, unloading_time(machine, cycle_end))
        return cycle_end if has_waited else batch.end

    def with_setups(self) -> list[tuple[Batch, float]]:
        """Return the batches in order of their starts, each with the time of its set-up."""
        instance = self.instance
        if not instance.setups:
            return [(batch, 0.0) for batch in sorted(self.batches, key=lambda batch: batch.start)]
        last_family = {str(machine.name): machine.initial_family for machine in instance.machines}
        with_times = []
        for batch in sorted((*self.departed, *self.batches), key=lambda batch: (batch.start, batch.end)):
            machine = str(batch.machine)
            family = self.family_of(batch)
            if batch.jobs:
                setup_time, _ = instance.shop.setup(machine, last_family.get(machine), family)
                with_times.append((batch, setup_time))
            last_family[machine] = family
        return with_times

    def rows(self) -> list[dict[str, Any]]:
        """Return one row per job, in order of their starts.

        The keys are ``job, family, machine, batch, start, end, tardiness``. They also include ``setup_start`` if there
        are set-ups, and ``cycle_end`` if a machine is sometimes unstaffed.
        """
        instance = self.instance
        show: Any = instance.clock.moment if instance.clock else float
        numbered, _ = self.numbered()
        has_staffing = any(machine.unstaffed for machine in instance.machines)
        rows = []
        for batch, setup_time in replace(self, batches=tuple(numbered)).with_setups():
            place = {
                "machine": batch.machine,
                "batch": batch.number,
                "start": show(batch.start),
                "end": show(batch.end),
            }
            other_times = {"setup_start": show(batch.start - setup_time)} if instance.setups else {}
            if has_staffing:
                other_times["cycle_end"] = show(self.cycle_end(batch))
            for name, late_by in zip(batch.jobs, tardiness_in(instance, batch), strict=True):
                family = instance.families[instance.job_index[name]]
                late_by = round(late_by, TARDINESS_DECIMALS)
                rows.append({"job": name, "family": family, **place, "tardiness": late_by, **other_times})
        return rows


def schedule_in(given: Any) -> Schedule:
    """Return the schedule that a caller gave, either by itself or inside a ``Result``."""
    schedule = getattr(given, "schedule", given)
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule or a Result, not {type(given).__name__}: see pbs.read_schedule")
    return schedule


def duration_of(instance: Instance, batch: Batch) -> float:
    """Return how long a batch's cycle takes with today's processing times, whatever its recorded end."""
    machine = instance.shop.machine_named(batch.machine)
    speed = 1.0 if machine is None else machine.speed
    jobs = instance.indices_of(batch.jobs)
    return max(map(instance.processing_time.item, jobs), default=0.0) / speed


def tardiness_in(instance: Instance, batch: Batch) -> list[float]:
    """Return the tardiness of each job of a batch."""
    jobs = [instance.job_index[name] for name in batch.jobs]
    return tardiness(batch.end, instance.due_or_never[jobs]).tolist()
