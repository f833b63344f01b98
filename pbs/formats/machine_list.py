"""Building the list of machines and their free times from the arguments ``machines`` and ``start``."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.cell_reader import CellReader, time_to_number
from pbs.formats.tables.name_matching import normalise_name
from pbs.model.clock import Clock
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE
from pbs.model.machine import PERIOD_FIELDS, Machine, Machines
from pbs.model.periods import Periods
from pbs.model.validation import listed_machines


def build_machines(
    machines: Machines | str, options: ReadOptions, clock: Clock | None, unit: str | None
) -> list[Machine]:
    """Return the machines for a count, a list, or a text such as ``A,B@TIME,C``.

    Their times are numbers on the instance's time axis, and no machine is free before the plan starts.
    """
    cells = CellReader(None, options)

    def to_number(argument_name: str, value: object) -> float:
        if clock and isinstance(value, int | float):  # It is already on the time axis.
            return value
        number = time_to_number(cells.given(argument_name, value), clock, unit, argument(argument_name))
        if not clock and not 0 <= number <= MAX_VALUE:
            raise InputError(f"{argument(argument_name, value)} is negative or too large")
        return max(0.0, number)

    def numeric_periods(periods: Any) -> Any:
        """Convert the dates and texts in periods. Malformed ones are left for the instance's validation to report."""
        if not isinstance(periods, Periods) or not periods.fault:
            return periods
        if not all(isinstance(pair, tuple) for pair in periods):
            return periods
        return [[time if isinstance(time, Real) else to_number("machines", time) for time in pair] for pair in periods]

    def with_numeric_times(machine: Machine) -> Machine:
        periods = {field: numeric_periods(getattr(machine, field)) for field in PERIOD_FIELDS}
        return replace(machine, free_at=to_number("machines", machine.free_at), **periods)

    plan_start = 0.0 if options.start is None else to_number("start", options.start)
    if isinstance(machines, str):
        machines = _parse_machines(machines)
    if isinstance(machines, list | tuple):
        machines = [with_numeric_times(machine) if isinstance(machine, Machine) else machine for machine in machines]
    return [replace(machine, free_at=max(machine.free_at, plan_start)) for machine in listed_machines(machines)]


def start_of_plan(options: ReadOptions, clock: Clock | None, unit: str | None) -> float:
    """Return the option ``start`` as a number. It is when a machine without a free time of its own is free."""
    (machine,) = build_machines(1, options, clock, unit)
    return machine.free_at


def with_default_start(instance: Instance, options: ReadOptions, free_at_cells: Sequence[Any]) -> Instance:
    """Return the instance with its plan beginning at the earliest release, unless something else says when it begins.

    With dates, time 0 is merely the midnight before that. ``free_at_cells`` is the column of the table of machines.
    """
    if options.start is not None or options.is_continued:
        return instance
    timed = {machine.name for machine, cell in zip(instance.machines, free_at_cells, strict=False) if cell != ""}
    names = [str(machine.name) for machine in machines_set_up_from_midnight(instance) if machine.name not in timed]
    if not names:
        return instance
    first_release = float(instance.release.min())
    return instance.with_source(default_free_at=dict.fromkeys(names, first_release))


def machines_set_up_from_midnight(instance: Instance) -> list[Machine]:
    """Return the machines whose first set-up could run between time 0 and the earliest release."""
    if not (instance.clock and instance.release.min() > 0 and any(setup.time for setup in instance.setups)):
        return []
    return [machine for machine in instance.machines if machine.initial_family is not None and not machine.free_at]


def _parse_machines(text: str) -> Machines:
    """Return the count in a text, or the machines that it lists."""
    try:
        count = float(text)
    except ValueError:
        return [_parse_machine(entry) for entry in text.split(",")]
    if not count.is_integer():
        raise InputError(f"{argument('machines', text)}: give a whole number, or names such as A,B,C")
    return int(count)


def _parse_machine(text: str) -> Machine:
    """Parse NAME, NAME@TIME or NAME=TIME. The machine's free time is still a text."""
    name, _, time = text.replace("=", "@").partition("@")
    return Machine(normalise_name(name.strip()), time or 0.0)  # type: ignore[arg-type]
