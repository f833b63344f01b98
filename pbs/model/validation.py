"""Validation of the parts of an instance. Each function returns its part in stored form, or names the faulty value."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from pbs.errors import InputError, unknown_name_error, warn
from pbs.model.constraint import Constraint, Kind
from pbs.model.frozen_dict import FrozenDict
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.limits import MAX_MACHINES, MAX_VALUE
from pbs.model.machine import MACHINE_CONSTRAINTS, PERIOD_FIELDS, Machine, Machines
from pbs.model.names import name_of, names_of
from pbs.model.periods import Periods
from pbs.model.plant_constraints import PLANT_CONSTRAINTS, PlantConstraints
from pbs.model.setup import Setup
from pbs.model.value_checks import not_negative, positive

Where = Callable[[int], str]  # describes a job or a row for a message, given its index


def numbers(column: str, values: Any, where: Where) -> np.ndarray:
    """Return a read-only array of finite numbers, 0 or more. Only a due date may be negative: it has passed."""
    try:
        array = np.array(values, np.float64) + 0.0  # adding 0 turns -0 into 0, which the hash would tell apart
    except (TypeError, ValueError, OverflowError):
        row = next((row for row, value in enumerate(values) if not isinstance(value, Real)), 0)
        raise InputError(f"{where(row)}: {column} {values[row]!r} is not a number") from None
    least = -MAX_VALUE if column == "due" else 0
    is_valid = (array >= least) & (array <= MAX_VALUE)
    if not is_valid.all():
        row = int(is_valid.argmin())
        raise InputError(f"{where(row)}: {column} {array[row]:g} is {_why_out_of_range(array[row])}")
    array.flags.writeable = False
    return array


def _why_out_of_range(value: float) -> str:
    if not math.isfinite(value):
        return "not a finite number"
    return "negative" if value < 0 else f"over {MAX_VALUE:g}"


def limits(column: str, values: Any, where: Where) -> np.ndarray:
    """Like ``numbers``, for a limit that a job may lack. Both None and infinity mean no limit, and give infinity."""
    if isinstance(values, np.ndarray):
        is_absent = values == math.inf
        finite_values: Any = np.where(is_absent, 0.0, values)
    elif None in values or math.inf in values:
        is_absent = np.array([value is None or value == math.inf for value in values])
        finite_values = [0.0 if absent else value for absent, value in zip(is_absent, values, strict=True)]
    else:
        return numbers(column, values, where)
    array = np.where(is_absent, math.inf, numbers(column, finite_values, where))
    array.flags.writeable = False
    return array


def distinct_names(names: Sequence[str], where: Where) -> tuple[str, ...]:
    first_row: dict[str, int] = {}
    for row, name in enumerate(names):
        if first_row.setdefault(name, row) != row:
            raise InputError(
                f"{where(row)}: the job name {name!r} is used twice (first: {where(first_row[name])}). "
                "Each job is one operation with a name of its own: jobs with several operations (routes) are not "
                "supported yet"
            )
    return tuple(names)


def job_constraints(columns: Mapping[str, Any], machines: Sequence[Machine], where: Where) -> dict[str, Any]:
    """Return the column of each job constraint for which some job has a value other than the default."""
    given = {}
    column: Any
    for name, declared in JOB_CONSTRAINTS.items():
        values = columns.get(name, ())
        if all(value is None for value in values):
            continue
        if declared.is_numeric:
            column = _numeric_job_constraint(declared, values, where)
        else:
            column = _job_name_lists(declared, values, machines, where)
        if column is not None:
            given[name] = column
    return FrozenDict(given)


def _numeric_job_constraint(declared: Constraint, values: Any, where: Where) -> np.ndarray | None:
    """Return the validated column, or None if it holds only the default."""
    if declared.default is None:
        column = limits(declared.name, values, where)
        return column if np.isfinite(column).any() else None
    column = numbers(declared.name, [declared.default if value is None else value for value in values], where)
    return column if (column != declared.default).any() else None


def _job_name_lists(declared: Constraint, values: Any, machines: Sequence[Machine], where: Where) -> tuple[Any, ...]:
    column = tuple(names if type(names) is tuple else names_of(names) for names in values)
    if declared.kind is Kind.MACHINES:
        known = _machine_names(machines)
        for row, names in enumerate(column):
            for name in names or ():
                if name not in known:
                    raise InputError(f"{where(row)}: {declared.name}: {unknown_name_error('machine', name, known)}")
    return column


def _machine_names(machines: Sequence[Machine]) -> Collection[str]:
    return dict.fromkeys(str(machine.name) for machine in machines)


def listed_machines(machines: Machines) -> tuple[Machine, ...]:
    """Return the machines, given their number, their names or ``Machine`` objects."""
    if isinstance(machines, str) or not isinstance(machines, Integral | Sequence):
        raise InputError(f"machines must be a whole number or a list of names, not {machines!r}")
    count = len(machines) if isinstance(machines, Sequence) else int(machines)
    if not 1 <= count <= MAX_MACHINES:
        raise InputError(f"there must be 1 to {MAX_MACHINES:,} machines, not {count:,}")
    if not isinstance(machines, Sequence):
        return tuple(Machine(number) for number in range(1, count + 1))

    listed = tuple(machine if isinstance(machine, Machine) else Machine(machine) for machine in machines)
    numbers("free time", [machine.free_at for machine in listed], lambda index: f"machine {listed[index].name}")
    names = {str(machine.name).strip() for machine in listed}
    if len(names) < count or "" in names:
        raise InputError("every machine needs a name of its own")
    for machine in listed:
        _check_machine_numbers(machine)
        _check_periods(machine)
    return listed


def _check_machine_numbers(machine: Machine) -> None:
    for name, declared in MACHINE_CONSTRAINTS.items():
        value = getattr(machine, name)
        if declared.is_numeric and value is not declared.default:
            declared.check(f"machine {machine.name}: the {name}", value)


def _check_periods(machine: Machine) -> None:
    for name in PERIOD_FIELDS:
        periods = getattr(machine, name)
        if not isinstance(periods, Periods):
            periods = Periods([periods])
        if periods.fault:
            raise InputError(f"machine {machine.name}: {name} {periods.fault}")


def plant_constraints(given: Mapping[str, Any], machines: Sequence[Machine]) -> PlantConstraints:
    """Return the constraints of the whole plant, given their values by name. None stands for the default."""
    values = {}
    for name, value in given.items():
        if name not in PLANT_CONSTRAINTS:
            warn(f"ignored the {unknown_name_error('constraint', name, PLANT_CONSTRAINTS)}")
        elif value is not None:
            values[name] = value
    values["setups"] = _distinct_setups(values.get("setups") or (), machines)
    values["family_capacity"] = _family_capacities(values.get("family_capacity", {}))
    return PlantConstraints(**values)


def _distinct_setups(setups: Iterable[Setup], machines: Sequence[Machine]) -> tuple[Setup, ...]:
    known = _machine_names(machines)
    distinct: dict[tuple[Any, ...], Setup] = {}
    for setup in setups:
        if not isinstance(setup, Setup) or setup.before is None or setup.after is None:
            raise InputError(f"setups must each be a pbs.Setup of two families, not {setup!r}")
        where = f"the set-up from {setup.before} to {setup.after}"
        not_negative(f"{where}: time", setup.time)
        not_negative(f"{where}: cost", setup.cost)
        if setup.forbidden not in (True, False):
            raise InputError(f"{where}: forbidden must be True or False, not {setup.forbidden!r}")
        if setup.machine is not None and setup.machine not in known:
            raise InputError(f"{where}: {unknown_name_error('machine', setup.machine, known)}")
        if distinct.setdefault((setup.before, setup.after, setup.machine), setup) != setup:
            raise InputError(f"{where} is given twice, with different values")
    return tuple(distinct.values())


def _family_capacities(given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(f"family_capacity must map families to numbers, not {given!r}")
    capacities = {name_of(name): positive(f"family {name}: the capacity", value) for name, value in given.items()}
    return FrozenDict(capacities)
