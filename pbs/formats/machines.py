"""The machines and their free times, from the arguments ``machines`` and ``start``."""

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.options import ReadOptions
from pbs.formats.tables.cells import Cells, as_number
from pbs.model.clock import Clock
from pbs.model.instance import Machine, Machines, listed_machines
from pbs.model.limits import MAX_VALUE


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

    start = 0.0 if options.start is None else time_of("start", options.start)
    if isinstance(wanted, str):
        wanted = _parse(wanted)
    if isinstance(wanted, list | tuple):
        wanted = [Machine(m.name, time_of("machines", m.free_at)) if isinstance(m, Machine) else m for m in wanted]
    return [Machine(machine.name, max(machine.free_at, start)) for machine in listed_machines(wanted)]


def _parse(text: str) -> Machines:
    try:
        number = float(text)
    except ValueError:
        entries = [entry.replace("=", "@").partition("@") for entry in text.split(",")]
        return [Machine(name.strip(), time or 0.0) for name, _, time in entries]  # type: ignore[arg-type]
    if not number.is_integer():
        raise InputError(f"{argument('machines', text)}: give a whole number, or names such as A,B,C")
    return int(number)
