"""What the parts of an instance must satisfy, with errors that name the part."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError, unknown
from pbs.model.limits import MAX_MACHINES, MAX_SPEED, MAX_VALUE
from pbs.model.machine import Machine, Machines
from pbs.model.names import name_of
from pbs.model.setup import Setup

Where = Callable[[int], str]


def numbers(column: str, values: Any, where: Where) -> np.ndarray:
    """A read-only array of finite numbers, 0 or more. Only a due date may be negative: it has passed."""
    try:
        array = np.array(values, np.float64) + 0.0  # adding 0 turns -0 into 0, which the hash would tell apart
    except (TypeError, ValueError, OverflowError):
        at = next((at for at, value in enumerate(values) if not isinstance(value, Real)), 0)
        raise InputError(f"{where(at)}: {column} {values[at]!r} is not a number") from None
    least = -MAX_VALUE if column == "due" else 0
    for at in np.flatnonzero(~((array >= least) & (array <= MAX_VALUE)))[:1]:
        value = array[at]
        fault = (
            "not a finite number" if not math.isfinite(value) else "negative" if value < 0 else f"over {MAX_VALUE:g}"
        )
        raise InputError(f"{where(at)}: {column} {value:g} is {fault}")
    array.flags.writeable = False
    return array


def limits(column: str, values: Any, where: Where) -> np.ndarray:
    """Like ``numbers``, with infinity for each value that is None."""
    if isinstance(values, np.ndarray):
        absent = values == math.inf
        given: Any = np.where(absent, 0.0, values)
    elif None in values:
        absent = np.array([value is None for value in values])
        given = [0.0 if value is None else value for value in values]
    else:
        return numbers(column, values, where)
    array = np.where(absent, math.inf, numbers(column, given, where))
    array.flags.writeable = False
    return array


def positive(what: str, value: Any, high: float = MAX_VALUE, low: float = 0.0) -> float:
    if not isinstance(value, Real) or not (low <= float(value) <= high and float(value) > 0):
        least = f"from {low:g} to" if low else "above 0 and at most"
        raise InputError(f"{what} must be a number {least} {high:g}, not {value}")
    return float(value)


def speed_of(what: str, value: Any) -> float:
    return positive(what, value, MAX_SPEED, 1 / MAX_SPEED)


def distinct_names(names: Sequence[str], where: Where) -> tuple[str, ...]:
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
    numbers("free time", [machine.free_at for machine in listed], lambda at: f"machine {listed[at].name}")
    names = {str(machine.name).strip() for machine in listed}
    if len(names) < count or "" in names:
        raise InputError("every machine needs a name of its own")
    for machine in listed:
        _check_machine(machine)
    return listed


def _check_machine(machine: Machine) -> None:
    where = f"machine {machine.name}"
    speed_of(f"{where}: the speed", machine.speed)
    if machine.capacity is not None:
        positive(f"{where}: the capacity", machine.capacity)
    pairs: Any = machine.downtime if isinstance(machine.downtime, tuple) else [machine.downtime]
    for pair in pairs:
        if not (isinstance(pair, tuple) and len(pair) == 2 and all(isinstance(time, Real) for time in pair)):
            raise InputError(f"{where}: downtime is a list of pairs of numbers (start, end), and {pair!r} is none")
        start, end = pair
        if not abs(start) <= MAX_VALUE or math.isnan(end):
            raise InputError(f"{where}: the downtime {pair} needs a finite start, and an end that is a number")
        if end < start:
            raise InputError(f"{where}: the downtime {pair} ends before its start")


def listed_setups(setups: Iterable[Setup], machines: Sequence[Machine]) -> tuple[Setup, ...]:
    names = dict.fromkeys(str(machine.name) for machine in machines)
    seen: dict[tuple[Any, ...], Setup] = {}
    for setup in setups:
        if not isinstance(setup, Setup) or setup.before is None or setup.after is None:
            raise InputError(f"setups must each be a pbs.Setup of two families, not {setup!r}")
        where = f"the set-up from {setup.before} to {setup.after}"
        for field in ("time", "cost"):
            value = getattr(setup, field)
            if not isinstance(value, Real) or not 0 <= float(value) <= MAX_VALUE:
                raise InputError(f"{where}: {field} must be a number from 0 to {MAX_VALUE:g}, not {value!r}")
        if setup.machine is not None and setup.machine not in names:
            raise InputError(f"{where}: {unknown('machine', setup.machine, names)}")
        if seen.setdefault((setup.before, setup.after, setup.machine), setup) != setup:
            raise InputError(f"{where} is given twice, with different values")
    return tuple(seen.values())


def family_capacities(given: Mapping[Any, float] | None) -> dict[str, float]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"family_capacity must map families to numbers, not {given!r}")
    return {name_of(name): positive(f"family {name}: the capacity", value) for name, value in (given or {}).items()}


def eligible_lists(lists: Sequence[Any], machines: Sequence[Machine], where: Where) -> tuple[Any, ...]:
    names = dict.fromkeys(str(machine.name) for machine in machines)
    for at, listed in enumerate(lists):
        for name in listed or ():
            if name not in names:
                raise InputError(f"{where(at)}: eligible_machines: {unknown('machine', name, names)}")
    return tuple(lists)
