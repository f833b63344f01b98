"""Jobs, machines and the instance that holds them."""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.model.clock import Clock
from pbs.model.limits import MAX_JOBS, MAX_MACHINES, MAX_VALUE

DEFAULTS = {"size": 1.0, "release": 0.0, "weight": 1.0}
NUMBERS = ("processing_time", "size", "release", "due", "weight")
FACTORS = ("families", "machines", "capacity", "jobs", "alpha", "beta")  # that samples and reports go by
SIZE_SLACK = 1e-9  # three sizes of 0.1 fit a capacity of 0.3


@dataclass(frozen=True, kw_only=True)
class Job:
    """One lot. Without a name it is numbered from 1 by its place in the instance."""

    processing_time: float
    due: float
    family: str | int = "1"
    size: float = 1.0
    release: float = 0.0
    weight: float = 1.0
    name: str | None = None


@dataclass(frozen=True)
class Machine:
    """A machine's name, or its number from 1, and the time at which it becomes free."""

    name: str | int
    free_at: float = 0.0


Machines = int | Sequence[str | Machine]


class Instance:
    """Jobs to be batched on identical machines.

    Parameters
    ----------
    jobs
        At least one job.
    machines
        How many, or their names, or ``Machine`` objects.
    capacity
        The largest total size of a batch.
    name
        What results call the instance.

    Attributes
    ----------
    processing_time, size, release, due, weight
        Read-only arrays with one entry a job.
    job_names, families
        Tuples with one text a job.
    machines
        A tuple of ``Machine``.
    """

    name: str
    capacity: float
    machines: tuple[Machine, ...]
    processing_time: np.ndarray
    size: np.ndarray
    release: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    clock: Clock | None = None
    time_unit: str | None = None
    factors: Mapping[str, float] = {}  # generator settings that the jobs do not show: alpha and beta

    def __init__(self, jobs: Iterable[Job], machines: Machines, capacity: float, name: str = "instance") -> None:
        listed = list(jobs)
        columns: dict[str, Any] = {column: [getattr(job, column) for job in listed] for column in NUMBERS}
        columns["job"] = [str(at if job.name is None else job.name) for at, job in enumerate(listed, 1)]
        columns["family"] = [str(job.family) for job in listed]
        self._fill(columns, machines, capacity, name, lambda at: f"job {columns['job'][at]}")

    @classmethod
    def from_columns(
        cls,
        columns: Mapping[str, Any],
        machines: Machines,
        capacity: float,
        name: str,
        where: Callable[[int], str] = lambda at: f"job {at + 1}",
    ) -> Self:
        """Build without ``Job`` objects. ``where`` words the place of a job for messages."""
        instance = cls.__new__(cls)
        instance._fill(columns, machines, capacity, name, where)
        return instance

    def _fill(
        self, columns: Mapping[str, Any], machines: Machines, capacity: float, name: str, where: Callable[[int], str]
    ) -> None:
        count = len(columns["due"])
        if not 1 <= count <= MAX_JOBS:
            raise InputError(f"{name} has {count:,} jobs; an instance has 1 to {MAX_JOBS:,}")
        if not isinstance(capacity, Real) or not 0 < float(capacity) <= MAX_VALUE:
            raise InputError(f"the capacity must be a number above 0 and at most {MAX_VALUE:g}, not {capacity}")
        self.name = name
        self.capacity = float(capacity)
        self.machines = listed_machines(machines)
        for column in NUMBERS:
            values = columns[column] if column in columns else np.full(count, DEFAULTS[column])
            setattr(self, column, _numbers(column, values, where))
        for at in np.flatnonzero(self.size > self.capacity * (1 + SIZE_SLACK / 2))[:1]:
            raise InputError(f"{where(at)}: size {self.size[at]:g} is larger than the capacity {self.capacity:g}")
        self.families: tuple[str, ...] = tuple(columns["family"]) if "family" in columns else ("1",) * count
        if "job" in columns:
            self.job_names = _distinct_names(columns["job"], where)

    def __len__(self) -> int:
        return len(self.due)

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {len(self)} jobs, {len(self.machines)} machines, capacity {self.capacity:g}>"

    @cached_property
    def job_names(self) -> tuple[str, ...]:
        return tuple(map(str, range(1, len(self) + 1)))

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        rows = zip(self.job_names, self.families, *(getattr(self, column).tolist() for column in NUMBERS), strict=True)
        return tuple(
            Job(name=name, family=family, processing_time=time, size=size, release=release, due=due, weight=weight)
            for name, family, time, size, release, due, weight in rows
        )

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
        head = [len(self), len(self.machines), self.capacity, *(machine.free_at for machine in self.machines)]
        for values in (head, self.family_codes, *(getattr(self, column) for column in NUMBERS)):
            digest.update(np.asarray(values, "<f8").tobytes())
        return digest.hexdigest()[:32]

    def part(self, jobs: Sequence[int], machines: Machines) -> "Instance":
        """The instance of some of the jobs, on other machines."""
        columns = {column: getattr(self, column)[list(jobs)] for column in NUMBERS}
        columns["job"] = [self.job_names[job] for job in jobs]
        columns["family"] = [self.families[job] for job in jobs]
        return Instance.from_columns(columns, machines, self.capacity, self.name)

    def show_time(self, time: float) -> str:
        """A time as its user would write it."""
        return str(self.clock.moment(time)) if self.clock else f"{time:.15g}"


def _numbers(column: str, values: Any, where: Callable[[int], str]) -> np.ndarray:
    try:
        numbers = np.array(values, np.float64) + 0.0  # adding 0 turns -0 into 0, which the hash would tell apart
    except (TypeError, ValueError, OverflowError):
        at = next((at for at, value in enumerate(values) if not isinstance(value, Real)), 0)
        raise InputError(f"{where(at)}: {column} {values[at]!r} is not a number") from None
    for at in np.flatnonzero(~((numbers >= 0) & (numbers <= MAX_VALUE)))[:1]:
        value = numbers[at]
        fault = (
            "not a finite number" if not math.isfinite(value) else "negative" if value < 0 else f"over {MAX_VALUE:g}"
        )
        raise InputError(f"{where(at)}: {column} {value:g} is {fault}")
    numbers.flags.writeable = False
    return numbers


def _distinct_names(names: Sequence[str], where: Callable[[int], str]) -> tuple[str, ...]:
    first: dict[str, int] = {}
    for at, name in enumerate(names):
        if first.setdefault(name, at) != at:
            raise InputError(
                f"{where(at)}: the job name {name!r} is used twice (first: {where(first[name])}). "
                f"Rename one, or number the jobs instead with {argument('columns', {'job': ''})}"
            )
    return tuple(names)


def listed_machines(machines: Machines) -> tuple[Machine, ...]:
    if isinstance(machines, str) or not isinstance(machines, Integral | Sequence):
        raise InputError(f"machines must be a whole number or a list of names, not {machines!r}")
    count = len(machines) if isinstance(machines, Sequence) else int(machines)
    if not 1 <= count <= MAX_MACHINES:
        raise InputError(f"there must be 1 to {MAX_MACHINES:,} machines, not {count:,}")
    if not isinstance(machines, Sequence):
        return tuple(Machine(number) for number in range(1, count + 1))
    listed = tuple(machine if isinstance(machine, Machine) else Machine(machine) for machine in machines)
    _numbers("free time", [machine.free_at for machine in listed], lambda at: f"machine {listed[at].name}")
    names = {str(machine.name).strip() for machine in listed}
    if len(names) < count or "" in names:
        raise InputError("every machine needs a name of its own")
    return listed
