"""Writing an instance's machines, families, downtime, set-ups and objective as tables."""

import math
from collections.abc import Sequence
from typing import Any

from pbs.errors import InputError
from pbs.formats.constraint_columns import constraint_cell, constraint_header, duration_header, time_cell
from pbs.formats.shop.shop_fields import MACHINE_COLUMNS
from pbs.formats.tables.write_table import HeaderAndRows
from pbs.model.constraint import Kind
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.machine import Machine
from pbs.model.names import ANY_FAMILY
from pbs.model.rules import CONSTRAINTS
from pbs.model.source_info import WeeklyHours

_WRITTEN_AS_TABLES = ("downtime", "family_capacity", "setups")  # the constraints of Kind.TABLE that have a writer here


def needs_tables(instance: Instance) -> list[str]:
    """Return the instance's constraints that a job table cannot hold."""
    return [rule for rule in instance.rules if rule in CONSTRAINTS and rule not in JOB_CONSTRAINTS]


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
        "downtime": _downtime_table(instance),
        "setups": _setup_table(instance),
        "objective": (["term", "factor"], [list(entry) for entry in instance.objective.items()]),
    }


def _weekly_hours(instance: Instance, machine: Machine) -> WeeklyHours:
    return instance.source.weekly_hours.get(str(machine.name), WeeklyHours("", machine.downtime))


def _machine_table(instance: Instance) -> HeaderAndRows:
    constraint_headers = [constraint_header(declared, instance) for declared in MACHINE_COLUMNS.values()]
    rows = []
    for machine in instance.machines:
        values = {name: getattr(machine, name) for name in MACHINE_COLUMNS}
        values["capacity"] = machine.capacity or instance.capacity  # no table holds the common capacity
        cells = [constraint_cell(MACHINE_COLUMNS[name], value, instance) for name, value in values.items()]
        free_at = time_cell(machine.free_at, instance) if machine.free_at else ""
        hours = _weekly_hours(instance, machine).text
        rows.append([str(machine.name), *cells, free_at, machine.initial_family or "", hours])
    return ["machine", *constraint_headers, "free_at", "initial_family", "hours"], rows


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
    return ["family", duration_header("processing_time", instance), "capacity"], rows


def _downtime_table(instance: Instance) -> HeaderAndRows:
    rows = []
    for machine in instance.machines:
        for start, end in _weekly_hours(instance, machine).other_downtime:
            end_cell = "never" if end == math.inf else time_cell(end, instance)
            rows.append([str(machine.name), time_cell(start, instance), end_cell])
    return ["machine", "start", "end"], rows


def _setup_table(instance: Instance) -> HeaderAndRows:
    rows = [[setup.before, setup.after, setup.time, setup.cost, setup.machine or ""] for setup in instance.setups]
    return ["from", "to", duration_header("time", instance), "cost", "machine"], rows
