"""An instance: jobs, machines, and the rules and objective that go with them."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from pbs.errors import InputError
from pbs.model import validation
from pbs.model.clock import Clock
from pbs.model.job import Job
from pbs.model.limits import MAX_JOBS, SIZE_SLACK
from pbs.model.machine import Machine, Machines
from pbs.model.names import name_of
from pbs.model.objective import PLAIN, objective_of, uses_due_dates
from pbs.model.setup import Setup
from pbs.model.shop import Shop
from pbs.model.validation import Where

DEFAULTS = {"size": 1.0, "release": 0.0, "weight": 1.0}
NUMBERS = ("processing_time", "size", "release", "due", "weight")
JOB_RULES = ("eligible_machines", "max_processing_time", "latest_start")
FACTORS = ("families", "machines", "capacity", "jobs", "alpha", "beta")  # that samples and reports go by


class Instance:
    """Jobs to be batched on machines.

    Parameters
    ----------
    jobs
        At least one job.
    machines
        How many, or their names, or ``Machine`` objects.
    capacity
        The largest total size of a batch, on machines that have no capacity of their own.
    name
        What results call the instance.
    setups
        ``Setup`` objects.
    family_capacity
        The largest load of some families, on any machine.
    objective
        The factor of each term: ``tardiness`` (the default), ``late_jobs``, ``flow_time``, ``makespan``, ``run_time``,
        ``batches`` and ``setup_cost``.

    Attributes
    ----------
    processing_time, size, release, due, weight, max_processing_time, latest_start
        Read-only arrays with one entry a job. A limit that a job lacks is infinite.
    job_names, families, eligible_machines
        Tuples with one entry a job.
    machines
        A tuple of ``Machine``.
    rules
        The names of the rules and terms that make it a shop. It is empty for identical machines and weighted tardiness.
    warnings
        What was guessed in reading its files.
    """

    name: str
    capacity: float
    machines: tuple[Machine, ...]
    processing_time: np.ndarray
    size: np.ndarray
    release: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    setups: tuple[Setup, ...]
    family_capacity: dict[str, float]
    objective: dict[str, float]
    rules: tuple[str, ...]
    clock: Clock | None = None
    time_unit: str | None = None
    factors: Mapping[str, float] = {}  # generator settings that the jobs do not show: alpha and beta
    warnings: tuple[str, ...] = ()
    own_columns: Mapping[str, list[Any]] = {}  # those of its job table that pbs does not use, by header
    is_numbered = False  # its jobs have no names of their own
    due_or_never: np.ndarray  # infinite for a job that is never late; `due` is too, but only in a shop
    least_makespan = 0.0  # the last end of the frozen batches that were taken out of it
    weekly_hours: Mapping[str, tuple[str, Any]] = {}  # by machine: as written, and the downtime that is not from them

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
        listed = list(jobs)
        columns: dict[str, Any] = {column: [getattr(job, column) for job in listed] for column in NUMBERS + JOB_RULES}
        columns["job"] = [name_of(at if job.name is None else job.name) for at, job in enumerate(listed, 1)]
        columns["family"] = [name_of(job.family) for job in listed]
        if None in columns["due"] and uses_due_dates(objective_of(objective)):
            raise InputError(f"job {columns['job'][columns['due'].index(None)]}: the objective needs its due date")
        rules = {"setups": setups, "family_capacity": family_capacity, "objective": objective}
        self._fill(columns, machines, capacity, name, lambda at: f"job {columns['job'][at]}", rules)

    @classmethod
    def from_columns(
        cls,
        columns: Mapping[str, Any],
        machines: Machines,
        capacity: float | None,
        name: str,
        where: Where = lambda at: f"job {at + 1}",
        **rules: Any,
    ) -> Self:
        """Build without ``Job`` objects. ``where`` words the place of a job for messages."""
        instance = cls.__new__(cls)
        instance._fill(columns, machines, capacity, name, where, rules)
        return instance

    def _fill(
        self,
        columns: Mapping[str, Any],
        machines: Machines,
        capacity: float | None,
        name: str,
        where: Where,
        rules: Mapping[str, Any],
    ) -> None:
        count = len(columns["processing_time"])
        if not 1 <= count <= MAX_JOBS:
            raise InputError(f"{name} has {count:,} jobs; an instance has 1 to {MAX_JOBS:,}")
        self.name = name
        self.machines = validation.listed_machines(machines)
        own = [machine.capacity for machine in self.machines if machine.capacity]
        if capacity is None and len(own) == len(self.machines):
            capacity = max(own)
        self.capacity = validation.positive("the capacity", capacity)
        self.setups = validation.listed_setups(rules.get("setups") or (), self.machines)
        self.family_capacity = validation.family_capacities(rules.get("family_capacity"))
        self.objective = objective_of(rules.get("objective"))
        self._fill_jobs(columns, count, where)

        self.rules = self.shop.rules() if self._may_have_rules() else ()
        if self.rules:
            self._check_shop(where)
        else:
            self._make_plain(where)

    def _fill_jobs(self, columns: Mapping[str, Any], count: int, where: Where) -> None:
        for column in NUMBERS:
            values = columns[column] if column in columns else np.full(count, DEFAULTS.get(column, math.inf))
            read = validation.limits if column == "due" else validation.numbers
            setattr(self, column, read(column, values, where))
        self.families: tuple[str, ...] = tuple(columns["family"]) if "family" in columns else ("1",) * count
        self.due_or_never = self.due
        self.is_numbered = "job" not in columns
        if "job" in columns:
            self.job_names = validation.distinct_names(columns["job"], where)
        for column in JOB_RULES:
            values = columns.get(column, ())
            if all(value is None for value in values):
                continue
            if column == "eligible_machines":
                self.eligible_machines = validation.eligible_lists(values, self.machines, where)
            else:
                setattr(self, column, validation.limits(column, values, where))
        if "max_processing_time" in vars(self):
            for at in np.flatnonzero(self.max_processing_time < self.processing_time)[:1]:
                limit, own = self.max_processing_time[at], self.processing_time[at]
                raise InputError(f"{where(at)}: max_processing_time {limit:g} is under its processing_time {own:g}")

    def _may_have_rules(self) -> bool:
        """A quick look, so that a plain instance pays nothing for shops."""
        if self.setups or self.family_capacity or self.objective != PLAIN or vars(self).keys() & JOB_RULES:
            return True
        return any(one.capacity or one.speed != 1 or one.families is not None or one.downtime for one in self.machines)

    def _check_shop(self, where: Where) -> None:
        for at in np.flatnonzero(~self.shop.fits.any(axis=1))[:1]:
            place, job = where(at), f"job {self.job_names[at]}"
            subject = job if place == job else f"{place}: {job}"
            raise InputError(f"{subject} fits no machine: {self.shop.why_nowhere(at)}")

    def _make_plain(self, where: Where) -> None:
        for at in np.flatnonzero(self.size > self.capacity * (1 + SIZE_SLACK / 2))[:1]:
            raise InputError(f"{where(at)}: size {self.size[at]:g} is larger than the capacity {self.capacity:g}")
        if np.isinf(self.due).any():  # the plain algorithms need a date, and no batch ends after this one
            latest = max(float(self.release.max()), *(machine.free_at for machine in self.machines))
            never = latest + sum(self.processing_time.tolist())
            self.due = validation.numbers("due", np.where(np.isinf(self.due), never, self.due), where)

    def __len__(self) -> int:
        return len(self.due)

    def __repr__(self) -> str:
        shop = f"; {', '.join(self.rules)}" if self.rules else ""
        sizes = f"{len(self)} jobs, {len(self.machines)} machines, capacity {self.capacity:g}"
        return f"<Instance {self.name}: {sizes}{shop}>"

    @cached_property
    def job_names(self) -> tuple[str, ...]:
        return tuple(map(str, range(1, len(self) + 1)))

    @cached_property
    def eligible_machines(self) -> tuple[Any, ...]:
        return (None,) * len(self)

    @cached_property
    def max_processing_time(self) -> np.ndarray:
        return np.broadcast_to(math.inf, len(self))

    @cached_property
    def latest_start(self) -> np.ndarray:
        return np.broadcast_to(math.inf, len(self))

    @cached_property
    def shop(self) -> Shop:
        return Shop(self)

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        columns: dict[str, Any] = {"name": self.job_names, "family": self.families}
        columns["eligible_machines"] = self.eligible_machines
        for column in (*NUMBERS, "max_processing_time", "latest_start"):
            columns[column] = [None if value == math.inf else value for value in getattr(self, column).tolist()]
        return tuple(Job(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True))

    @cached_property
    def job_index(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.job_names)}

    @cached_property
    def family_codes(self) -> np.ndarray:
        """Each job's family as a number from 0, in order of first appearance."""
        codes = {family: code for code, family in enumerate(dict.fromkeys(self.families))}
        return np.fromiter(map(codes.__getitem__, self.families), np.int32, len(self))

    @cached_property
    def content_hash(self) -> str:
        """Identifies the problem, whatever its names and file format."""
        digest = hashlib.sha256()
        capacity = 0.0 if self.rules else self.capacity  # a shop's is in its tables, however it was given
        head = [len(self), len(self.machines), capacity, *(machine.free_at for machine in self.machines)]
        for values in (head, self.family_codes, *(getattr(self, column) for column in NUMBERS)):
            digest.update(np.asarray(values, "<f8").tobytes())
        for values in self.shop.content() if self.rules else ():
            digest.update(np.asarray(values, "<f8").tobytes())
        return digest.hexdigest()[:32]

    def part(
        self, jobs: Iterable[int], machines: Machines, edits: Mapping[int, Mapping[str, Any]] = {}, **changes: Any
    ) -> "Instance":
        """The instance of some of the jobs, on other machines. Rules for machines that are not among them go.

        ``edits`` has other values for some fields of some jobs.
        """
        jobs = list(jobs)
        listed = validation.listed_machines(machines)
        names = {str(machine.name) for machine in listed}
        columns: dict[str, Any] = {column: getattr(self, column)[jobs] for column in NUMBERS}
        columns["due"] = self.due_or_never[jobs]
        columns["job"] = [self.job_names[job] for job in jobs]
        columns["family"] = [self.families[job] for job in jobs]
        if self.rules:
            lists = (self.eligible_machines[job] for job in jobs)
            columns["eligible_machines"] = [own and tuple(name for name in own if name in names) for own in lists]
            columns["max_processing_time"] = self.max_processing_time[jobs]
            columns["latest_start"] = self.latest_start[jobs]
        for at, job in enumerate(jobs if edits else ()):
            for column, value in edits.get(job, {}).items():
                columns.setdefault(column, [None] * len(jobs))[at] = value
        arguments: dict[str, Any] = {
            "capacity": self.capacity,
            "setups": [setup for setup in self.setups if setup.machine is None or setup.machine in names],
            "family_capacity": self.family_capacity,
            "objective": self.objective,
        }
        part = Instance.from_columns(columns, listed, name=self.name, **(arguments | changes))
        part.clock = self.clock
        part.time_unit = self.time_unit
        return part

    def show_time(self, time: float) -> str:
        """A time as its user would write it."""
        return str(self.clock.moment(time)) if self.clock else f"{time:.15g}"
