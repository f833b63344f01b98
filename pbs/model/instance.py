"""An instance: jobs, machines, constraints and an objective."""

import copy
import dataclasses
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from pbs.errors import InputError, listing_error, unknown_name_error
from pbs.model import validation
from pbs.model.clock import Clock, time_of_day_text
from pbs.model.constraint import Kind
from pbs.model.content_hash import hash_of
from pbs.model.frozen_dict import FrozenDict
from pbs.model.instance_data import InstanceData
from pbs.model.job import JOB_CONSTRAINTS, NUMBERS, Job
from pbs.model.limits import MAX_JOBS, SIZE_SLACK
from pbs.model.machine import Machines
from pbs.model.names import name_of
from pbs.model.objective import PLAIN, objective_of, uses_due_dates
from pbs.model.plant_constraints import PLANT_CONSTRAINTS
from pbs.model.setup import Setup
from pbs.model.shop import Shop
from pbs.model.source_info import SourceInfo
from pbs.model.validation import Where
from pbs.model.value_checks import positive

FACTORS = ("families", "machines", "capacity", "jobs", "alpha", "beta")  # samples and reports group instances by these
_MAX_LISTED_JOBS = 20  # an error lists this many jobs that have the same fault
_COLUMN_DEFAULTS = {"size": 1.0, "release": 0.0, "weight": 1.0}


class Instance(InstanceData):
    """Jobs to be batched on machines. An instance cannot be changed: ``replace`` makes a modified copy.

    Parameters
    ----------
    jobs
        At least one job.
    machines
        The number of machines, or their names, or ``Machine`` objects.
    capacity
        The largest total size of a batch, on machines that have no capacity of their own.
    name
        The instance's name in results and messages.
    setups
        ``Setup`` objects.
    family_capacity
        The largest total size of a batch of some families, on any machine.
    objective
        The factor of each term: ``tardiness`` (the default), ``late_jobs``, ``flow_time``, ``makespan``, ``run_time``,
        ``batches`` and ``setup_cost``.

    Attributes
    ----------
    jobs, machines
        Tuples of ``Job`` and of ``Machine``.
    processing_time, size, release, due, weight, max_processing_time, latest_start
        Read-only arrays with one entry per job. A limit that a job lacks is infinite. The exception is ``due`` where
        ``rules`` is empty: there, a job that is never late has a date after the end of all the work.
    job_names, families, eligible_machines
        Tuples with one entry per job.
    rules
        The names of the constraints and objective terms that make it a shop. It is empty for identical machines and
        weighted tardiness.
    warnings
        What was guessed or left unused in reading its files.
    """

    name: str
    rules: tuple[str, ...]
    _given_capacity: float | None  # None if it was taken from the machines

    def __init__(
        self,
        jobs: Iterable[Job],
        machines: Machines,
        capacity: float | None = None,
        name: str = "instance",
        *,
        setups: Iterable[Setup] = (),
        family_capacity: Mapping[Any, float] | None = None,
        objective: Mapping[str, float] | None = None,
    ) -> None:
        jobs = list(jobs)
        columns = _columns_of(jobs, objective)
        where = _describe_by_name(columns["job"])
        self._build(columns, machines, capacity, name, where, objective, setups=setups, family_capacity=family_capacity)
        self._set(source=SourceInfo(is_numbered=any(job.name is None for job in jobs)))

    @classmethod
    def from_columns(
        cls,
        columns: Mapping[str, Any],
        machines: Machines,
        capacity: float | None,
        name: str,
        where: Where = lambda job: f"job {job + 1}",
        **rules: Any,
    ) -> Self:
        """Build an instance from one sequence per field of ``Job``, which is quicker for many jobs.

        The jobs' names are in the column ``job``. ``where`` describes a job for messages, given its index. ``rules``
        are the keyword arguments of ``Instance``.
        """
        instance = cls.__new__(cls)
        instance._build(columns, machines, capacity, name, where, **rules)
        return instance

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy in which some arguments of ``Instance`` have other values.

        Everything else is kept, including the dates, the start of the plan and the job table's extra columns. To add a
        job, write ``instance.replace(jobs=[*instance.jobs, new_job])``.
        """
        arguments = {"machines": self.machines, "name": self.name, **self._shared_arguments()}
        arguments["capacity"] = self._given_capacity
        for name in changes:
            if name != "jobs" and name not in arguments:
                raise unknown_name_error("argument of replace", name, ["jobs", *arguments])
        arguments |= changes
        arguments["machines"] = [
            dataclasses.replace(machine, free_at=max(machine.free_at, self.source.start))
            for machine in validation.listed_machines(arguments["machines"])
        ]

        if "jobs" not in arguments:
            if not uses_due_dates(self.objective):  # an infinite due date then means that none was given
                _require_due_dates([job.due for job in self.jobs], self.job_names, arguments["objective"])
            columns = self._columns(range(len(self)))
            return self._derive(columns, is_numbered=self.source.is_numbered, **arguments)

        jobs = list(arguments.pop("jobs"))
        is_numbered = all(job.name is None for job in jobs)
        if is_numbered:  # they are numbered from 1 again, so a number no longer means the same job
            original = self.with_source(extra_columns={})
        else:
            original = self
            jobs = self._with_unused_numbers(jobs)
        columns = _columns_of(jobs, arguments["objective"])
        return original._derive(columns, is_numbered=is_numbered, **arguments)

    def part(
        self, jobs: Iterable[int], machines: Machines, edits: Mapping[int, Mapping[str, Any]] = {}, **changes: Any
    ) -> "Instance":
        """Return the instance of some jobs, given by index, on other machines.

        References to machines that are not among ``machines`` are dropped. ``edits`` has new values for fields of
        some jobs, by the job's index, and ``changes`` has new values for the keyword arguments of ``Instance``.
        """
        jobs = list(jobs)
        machines = validation.listed_machines(machines)
        remaining = {str(machine.name) for machine in machines}
        columns = self._columns(jobs)
        for name in self.job_constraints:
            if JOB_CONSTRAINTS[name].kind is Kind.MACHINES:
                columns[name] = [_restrict_names(names, remaining) for names in columns[name]]
        if edits:
            for row, job in enumerate(jobs):
                for name, value in edits.get(job, {}).items():
                    columns.setdefault(name, [None] * len(jobs))[row] = value

        arguments = self._shared_arguments()
        arguments["setups"] = [setup for setup in self.setups if setup.machine is None or setup.machine in remaining]
        return self._derive(columns, is_numbered=False, machines=machines, name=self.name, **(arguments | changes))

    def renamed(self, name: str) -> Self:
        """Return ``replace(name=name)``, without the work of validating the instance again."""
        return self._copy_with(name=name)

    def with_source(self, **changes: Any) -> Self:
        """Return the same problem with other values for fields of its ``SourceInfo``. For the readers of files."""
        changed = self._copy_with(source=dataclasses.replace(self.source, **changes))
        if "default_free_at" in changes:  # the shop's time windows depend on it
            vars(changed).pop("shop", None)
        return changed

    def after_fixed_batches(self, last_end: float) -> Self:
        """Return a copy whose makespan is at least ``last_end``. For planning again."""
        return self._copy_with(least_makespan=last_end)

    def __setattr__(self, name: str, value: Any) -> None:
        # As with a frozen dataclass, a subclass may add attributes of its own.
        if type(self) is Instance or hasattr(self, name):
            raise dataclasses.FrozenInstanceError(
                f"cannot assign to {name}: an Instance cannot be changed. Make a new one with instance.replace(...)"
            )
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot delete {name}: an Instance cannot be changed")

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Share the values, which cannot change. A deep copy of a ``FrozenDict`` would be writable."""
        return copy.copy(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Lock the arrays again, since pickling makes them writable."""
        self._set(**state)
        for value in (*state.values(), *self.job_constraints.values()):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        shop = f"; {', '.join(self.rules)}" if self.rules else ""
        sizes = f"{len(self)} jobs, {len(self.machines)} machines, capacity {self.capacity:g}"
        return f"<Instance {self.name}: {sizes}{shop}>"

    @property
    def clock(self) -> Clock | None:
        return self.source.clock

    @property
    def time_unit(self) -> str | None:
        return self.source.time_unit

    @property
    def factors(self) -> Mapping[str, float]:
        return self.source.factors

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.source.warnings

    @cached_property
    def shop(self) -> Shop:
        return Shop(self)

    @cached_property
    def content_hash(self) -> str:
        """A hash that identifies the problem, whatever its names and file format."""
        return hash_of(self, self.shop if self.rules else None)

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        columns = self._columns(range(len(self)))
        columns["name"] = columns.pop("job")
        for name, values in columns.items():
            if isinstance(values, np.ndarray):
                # Under an objective with due dates, None would be refused as a forgotten date.
                no_limit = math.inf if name == "due" and uses_due_dates(self.objective) else None
                columns[name] = [no_limit if value == math.inf else value for value in values.tolist()]
        rows = zip(*columns.values(), strict=True)
        return tuple(Job(**dict(zip(columns, row, strict=True))) for row in rows)

    def show_time(self, time: float) -> str:
        """Format a time as its user would write it: as a date, a time of day or a number."""
        if self.source.has_times_of_day and self.time_unit and math.isfinite(time):
            return time_of_day_text(time, self.time_unit)
        return str(self.clock.moment(time)) if self.clock else f"{time:.15g}"

    def _set(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    def _copy_with(self, **attributes: Any) -> Self:
        """Copy without validating again. Nothing that is cached may depend on the changed attributes."""
        changed = copy.copy(self)
        changed._set(**attributes)
        return changed

    def _build(
        self,
        columns: Mapping[str, Any],
        machines: Machines,
        capacity: float | None,
        name: str,
        where: Where,
        objective: Mapping[str, float] | None = None,
        **plant_constraints: Any,
    ) -> None:
        count = len(columns["processing_time"])
        if not 1 <= count <= MAX_JOBS:
            raise InputError(f"{name} has {count:,} jobs; an instance has 1 to {MAX_JOBS:,}")
        machines = validation.listed_machines(machines)
        self._set(name=name, machines=machines, _given_capacity=capacity, least_makespan=0.0)

        if capacity is None:
            for machine in machines:
                if machine.capacity is None:
                    raise InputError(f"machine {machine.name} has no capacity: give it one, or give a common capacity")
            capacity = max(machine.capacity or 0.0 for machine in machines)
        self._set(capacity=positive("the capacity", capacity))
        self._set(plant_constraints=validation.plant_constraints(plant_constraints, machines))
        self._set(objective=FrozenDict(objective_of(objective)))
        self._build_jobs(columns, count, where)

        # An instance of identical machines never pays for the tables of a shop.
        may_be_shop = self.objective != PLAIN or self.constraints_given()
        self._set(rules=self.shop.rules if may_be_shop else ())
        if self.rules:
            self._require_a_machine_for_each_job(where)
        else:
            self._require_sizes_within_capacity(where)
            self._make_due_dates_finite(where)

    def _build_jobs(self, columns: Mapping[str, Any], count: int, where: Where) -> None:
        for name in NUMBERS:
            values = columns[name] if name in columns else np.full(count, _COLUMN_DEFAULTS.get(name, math.inf))
            validate = validation.limits if name == "due" else validation.numbers
            self._set(**{name: validate(name, values, where)})
        self._set(due_or_never=self.due)
        self._set(families=tuple(columns["family"]) if "family" in columns else ("1",) * count)
        self._set(source=SourceInfo(is_numbered="job" not in columns))
        if "job" in columns:
            self._set(job_names=validation.distinct_names(columns["job"], where))
        self._set(job_constraints=validation.job_constraints(columns, self.machines, where))

        too_long = self.processing_time > self.job_values("max_processing_time")
        problems = [
            f"{where(job)}: max_processing_time {self.max_processing_time[job]:g} is under its "
            f"processing_time {self.processing_time[job]:g}"
            for job in _first_jobs(too_long)
        ]
        _raise_all(problems, too_long)

    def _require_a_machine_for_each_job(self, where: Where) -> None:
        has_machine = np.asarray(self.shop.fits.any(axis=1))
        problems = []
        for job in _first_jobs(~has_machine):
            subject = f"job {self.job_names[job]}"
            if where(job) != subject:
                subject = f"{where(job)}: {subject}"
            problems.append(f"{subject} fits no machine: {self.shop.why_no_machine_fits(job)}")
        _raise_all(problems, ~has_machine)

    def _require_sizes_within_capacity(self, where: Where) -> None:
        too_large = self.size > self.capacity * (1 + SIZE_SLACK / 2)
        problems = [
            f"{where(job)}: size {self.size[job]:g} is larger than the capacity {self.capacity:g}"
            for job in _first_jobs(too_large)
        ]
        _raise_all(problems, too_large)

    def _make_due_dates_finite(self, where: Where) -> None:
        """Give each job that is never late a date that it cannot miss, as the published algorithms need one."""
        is_never_late = np.isinf(self.due)
        if is_never_late.any():
            all_ready = max(float(self.release.max()), *(machine.free_at for machine in self.machines))
            all_done = all_ready + sum(self.processing_time.tolist())
            self._set(due=validation.numbers("due", np.where(is_never_late, all_done, self.due), where))

    def _columns(self, jobs: Iterable[int]) -> dict[str, Any]:
        """Return a new copy of every column, for the jobs with these indices, as ``from_columns`` takes them."""
        rows = list(jobs)
        columns: dict[str, Any] = {name: getattr(self, name) for name in NUMBERS}
        columns |= {"due": self.due_or_never, "job": self.job_names, "family": self.families}
        columns |= self.job_constraints
        return {
            name: values[rows] if isinstance(values, np.ndarray) else [values[row] for row in rows]
            for name, values in columns.items()
        }

    def _with_unused_numbers(self, jobs: list[Job]) -> list[Job]:
        """Number the jobs that have no name. Under the name of a removed job, a new one would be taken for it."""
        taken = {*self.job_names, *(name_of(job.name) for job in jobs if job.name is not None)}
        named = []
        number = 0
        for position, job in enumerate(jobs, start=1):
            if job.name is None:
                number = max(number + 1, position)
                while str(number) in taken:
                    number += 1
                job = dataclasses.replace(job, name=number)
            named.append(job)
        return named

    def _shared_arguments(self) -> dict[str, Any]:
        """Return the arguments that describe neither the jobs nor the machines."""
        constraints = {name: getattr(self.plant_constraints, name) for name in PLANT_CONSTRAINTS}
        return {"capacity": self.capacity, "objective": self.objective, **constraints}

    def _derive(self, columns: Mapping[str, Any], is_numbered: bool, **arguments: Any) -> "Instance":
        """Build an instance that inherits whatever of this one's source still applies to it."""
        derived = Instance.from_columns(columns, where=_describe_by_name(columns["job"]), **arguments)
        old_rows = [self.job_index.get(name) for name in derived.job_names] if self.source.extra_columns else []
        extra_columns = {
            header: ["" if row is None else cells[row] for row in old_rows]
            for header, cells in self.source.extra_columns.items()
        }
        # Where a calendar has changed, the hours no longer describe it, and it has to be written in full.
        old_calendars = {str(old.name): (old.downtime, old.unstaffed) for old in self.machines}
        unchanged = {
            str(new.name)
            for new in derived.machines
            if (new.downtime, new.unstaffed) == old_calendars.get(str(new.name))
        }
        weekly_hours = {name: hours for name, hours in self.source.weekly_hours.items() if name in unchanged}

        source = dataclasses.replace(
            self.source, extra_columns=extra_columns, weekly_hours=weekly_hours, is_numbered=is_numbered
        )
        derived._set(source=source, least_makespan=self.least_makespan)
        return derived


def _columns_of(jobs: Iterable[Job], objective: Mapping[str, float] | None) -> dict[str, Any]:
    listed = list(jobs)
    columns: dict[str, Any] = {name: [getattr(job, name) for job in listed] for name in (*NUMBERS, *JOB_CONSTRAINTS)}
    columns["job"] = [name_of(number if job.name is None else job.name) for number, job in enumerate(listed, 1)]
    columns["family"] = [name_of(job.family) for job in listed]
    _require_due_dates(columns["due"], columns["job"], objective)
    return columns


def _require_due_dates(due: list[float | None], names: Any, objective: Mapping[str, float] | None) -> None:
    if None in due and uses_due_dates(objective_of(objective)):
        name = names[due.index(None)]
        raise InputError(f"job {name}: the objective needs its due date. Give due=math.inf if it is never late")


def _first_jobs(is_faulty: np.ndarray) -> list[int]:
    return np.flatnonzero(is_faulty)[:_MAX_LISTED_JOBS].tolist()


def _raise_all(problems: list[str], is_faulty: np.ndarray) -> None:
    """Raise one error with the problems of the first faulty jobs, if there are any, and count the other jobs."""
    if not problems:
        return
    unlisted = int(is_faulty.sum()) - len(problems)
    if unlisted:
        problems[-1] += f" (likewise {unlisted:,} more)"
    raise listing_error(InputError, problems)


def _describe_by_name(names: Any) -> Where:
    return lambda job: f"job {names[job]}"


def _restrict_names(names: tuple[str, ...] | None, kept: set[str]) -> tuple[str, ...] | None:
    return None if names is None else tuple(name for name in names if name in kept)
