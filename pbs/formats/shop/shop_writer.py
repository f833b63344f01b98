"""Writing an instance's machines, families, calendars, set-ups and objective as tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pbs.errors import InputError
from pbs.formats.constraint_columns import constraint_cell, constraint_header, duration_header, time_cell
from pbs.formats.machine_list import machines_set_up_from_midnight
from pbs.formats.shop.shop_fields import MACHINE_COLUMNS
from pbs.formats.tables.write_table import HeaderAndRows
from pbs.model.constraint import Kind
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.machine import Machine
from pbs.model.names import ANY_FAMILY
from pbs.model.rules import CONSTRAINTS, FORBIDDEN
from pbs.model.source_info import WrittenCalendar, WrittenPeriods

_WRITTEN_AS_TABLES = ("downtime", "unstaffed", "family_capacity", "setups")  # The constraints of Kind.TABLE.
_ALL_MACHINES = "*"
_UNUSUAL_SPEED = 20  # Under the header speed, the reader doubts a speed this many times as high or as low as 1.


def needs_tables(instance: Instance) -> list[str]:
    """Return the instance's constraints that a job table cannot hold."""
    return [rule for rule in instance.rules if rule in (*CONSTRAINTS, FORBIDDEN) and rule not in JOB_CONSTRAINTS]


def family_times(instance: Instance) -> dict[str, float]:
    """Return each family's processing time, or nothing if the jobs of some family differ in theirs."""
    times: dict[str, float] = {}
    for family, time in zip(instance.families, instance.processing_time.tolist(), strict=True):
        if times.setdefault(family, time) != time:
            return {}
    return times


def shop_tables(instance: Instance) -> dict[str, HeaderAndRows]:
    """Return every table with all its columns, even if it has no rows, so that it can serve as a template."""
    for name in instance.constraints_given():
        if CONSTRAINTS[name].kind is Kind.TABLE and name not in _WRITTEN_AS_TABLES:
            raise InputError(f"a shop's tables cannot hold the constraint {name}")
    return {
        "machines": _machine_table(instance),
        "families": _family_table(instance),
        "downtime": _period_table(instance, "downtime"),
        "unstaffed": _period_table(instance, "unstaffed"),
        "holidays": _holiday_table(instance),
        "setups": _setup_table(instance),
        "objective": (["term", "factor"], [list(entry) for entry in instance.objective.items()]),
    }


def _calendar(instance: Instance, machine: Machine) -> WrittenCalendar:
    """Return a machine's calendar as it was given, or else as single periods."""
    as_pairs = WrittenCalendar(WrittenPeriods(single=machine.downtime), WrittenPeriods(single=machine.unstaffed))
    return instance.source.weekly_hours.get(str(machine.name), as_pairs)


def _capacity_header(instance: Instance) -> str:
    size_unit = instance.source.size_unit
    return f"capacity ({size_unit})" if size_unit else "capacity"


def _machine_table(instance: Instance) -> HeaderAndRows:
    headers = {name: constraint_header(declared, instance) for name, declared in MACHINE_COLUMNS.items()}
    headers["capacity"] = _capacity_header(instance)
    if any(not 1 / _UNUSUAL_SPEED < machine.speed < _UNUSUAL_SPEED for machine in instance.machines):
        headers["speed"] = "speed_factor"
    # With an empty cell, these would be free only from the earliest release.
    free_at_midnight = {str(machine.name) for machine in machines_set_up_from_midnight(instance)}
    free_at_midnight -= instance.source.default_free_at.keys()
    rows = []
    for machine in instance.machines:
        values = {name: getattr(machine, name) for name in MACHINE_COLUMNS}
        values["capacity"] = machine.capacity or instance.capacity  # no table holds the common capacity
        cells = [constraint_cell(MACHINE_COLUMNS[name], value, instance) for name, value in values.items()]
        has_free_at = machine.free_at or str(machine.name) in free_at_midnight
        free_at = time_cell(machine.free_at, instance) if has_free_at else ""
        calendar = _calendar(instance, machine)
        hours = [calendar.downtime.open_hours, calendar.unstaffed.open_hours]
        rows.append([str(machine.name), *cells, free_at, machine.initial_family or "", *hours])
    return ["machine", *headers.values(), "free_at", "initial_family", "hours", "staffed_hours"], rows


def _family_table(instance: Instance) -> HeaderAndRows:
    """List every family that is named anywhere, since the reader takes any other name for a spelling mistake."""
    named: list[Any] = [*instance.families, *instance.family_capacity]
    for machine in instance.machines:
        for name, declared in MACHINE_COLUMNS.items():
            if declared.kind is Kind.FAMILIES:
                named += getattr(machine, name) or ()
        named.append(machine.initial_family or ANY_FAMILY)
    for setup in instance.setups:
        named += [setup.before, setup.after]
    families: Sequence[str] = [family for family in dict.fromkeys(named) if family != ANY_FAMILY]

    times = family_times(instance)
    rows = [[family, times.get(family, ""), instance.family_capacity.get(family, "")] for family in families]
    return ["family", duration_header("processing_time", instance), _capacity_header(instance)], rows


def _period_table(instance: Instance, field: str) -> HeaderAndRows:
    """Return the table downtime or unstaffed."""
    written = {str(machine.name): getattr(_calendar(instance, machine), field) for machine in instance.machines}
    recurring = _machine_rows({name: periods.recurring for name, periods in written.items()})
    rows = [[name, "", "", "", hours] for name, hours in recurring]
    for name, periods in written.items():
        for start, end in periods.single:
            end_cell = "never" if end == math.inf else time_cell(end, instance)
            rows.append([name, time_cell(start, instance), end_cell, "", ""])
    return ["machine", "start", "end", duration_header("duration", instance), "hours"], rows


def _holiday_table(instance: Instance) -> HeaderAndRows:
    holidays = {str(machine.name): _calendar(instance, machine).holidays for machine in instance.machines}
    return ["start", "end", "machine"], [[first, last, name] for name, (first, last) in _machine_rows(holidays)]


def _machine_rows(values_by_machine: Mapping[str, Sequence[Any]]) -> list[tuple[str, Any]]:
    """Return pairs of a machine and one of its values. A value that all machines have is listed once, under "*"."""
    first, *others = values_by_machine.values()
    shared = set(first).intersection(*others) if _ALL_MACHINES not in values_by_machine else set()
    rows = [(_ALL_MACHINES, value) for value in dict.fromkeys(first) if value in shared]
    for name, values in values_by_machine.items():
        rows += [(name, value) for value in values if value not in shared]
    return rows


def _setup_table(instance: Instance) -> HeaderAndRows:
    no = "no" if any(setup.forbidden for setup in instance.setups) else ""  # The reader doubts an empty cell then.
    rows = [
        [setup.before, setup.after, setup.time, setup.cost, setup.machine or "", "yes" if setup.forbidden else no]
        for setup in instance.setups
    ]
    return ["from", "to", duration_header("time", instance), "cost", "machine", "forbidden"], rows
