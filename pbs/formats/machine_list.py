"""The machines and their free times, from the arguments ``machines`` and ``start``."""

from dataclasses import replace
from numbers import Real
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.cells import Cells, as_number
from pbs.formats.tables.name_matching import as_seen
from pbs.model.clock import Clock
from pbs.model.limits import MAX_VALUE
from pbs.model.machine import Machine, Machines
from pbs.model.validation import listed_machines


def machines_from(
    wanted: Machines | str, options: ReadOptions, cells: Cells, clock: Clock | None, unit: str | None
) -> list[Machine]:
    """A count, or ``A,B@TIME,C``; none is free before the plan starts."""

    def time_of(name: str, value: object) -> float:
        if clock and isinstance(value, int | float):
            return value
        number = as_number(cells.given(name, value), clock, unit, argument(name))
        if not (clock or 0 <= number <= MAX_VALUE):
            raise InputError(f"{argument(name, value)} is negative or too large")
        return max(0.0, number)

    def on_clock(machine: Machine) -> Machine:
        """From Python, the times of a ``Machine`` may be dates."""
        downtime: Any = machine.downtime
        if isinstance(downtime, tuple) and all(isinstance(pair, tuple) for pair in downtime):
            downtime = [
                [time if isinstance(time, Real) else time_of("machines", time) for time in pair] for pair in downtime
            ]
        return replace(machine, free_at=time_of("machines", machine.free_at), downtime=downtime)

    start = 0.0 if options.start is None else time_of("start", options.start)
    if isinstance(wanted, str):
        wanted = _parse(wanted)
    if isinstance(wanted, list | tuple):
        wanted = [on_clock(machine) if isinstance(machine, Machine) else machine for machine in wanted]
    return [replace(machine, free_at=max(machine.free_at, start)) for machine in listed_machines(wanted)]


def _parse(text: str) -> Machines:
    try:
        number = float(text)
    except ValueError:
        entries = [entry.replace("=", "@").partition("@") for entry in text.split(",")]
        return [Machine(as_seen(name.strip()), time or 0.0) for name, _, time in entries]  # type: ignore[arg-type]
    if not number.is_integer():
        raise InputError(f"{argument('machines', text)}: give a whole number, or names such as A,B,C")
    return int(number)
