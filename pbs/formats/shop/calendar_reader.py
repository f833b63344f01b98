"""Reading when each machine cannot work, from a shop's tables."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta, timezone
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, unknown_name_error, warn
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.shop.weekly_hours import WEEK, downtime_between, parse_weekly_hours
from pbs.formats.tables.cell_reader import split_names
from pbs.formats.tables.dates import has_no_time
from pbs.model.clock import SECONDS_IN, Clock
from pbs.model.machine import Machine
from pbs.model.setup import Setup
from pbs.model.source_info import WeeklyHours

_SPARE_WEEKS = 52  # Weekly hours are repeated for this long beyond the estimated end of the work.
_MAX_WEEKS = 1040  # They are never repeated for more than 20 years.
_WORK_SAFETY_FACTOR = 2  # The estimate allows each machine this many times its share of the work, without batching.


class CalendarReader:
    """Reads the machines' calendars. ``read_table`` returns one of the shop's other tables, given its kind."""

    def __init__(
        self, machine_table: ShopTable, read_table: Callable[[str], ShopTable], clock: Clock | None, unit: str | None
    ) -> None:
        self.machine_table = machine_table
        self.read_table = read_table
        self.clock = clock
        self.unit = unit

    def add_calendars(
        self, machines: list[Machine], columns: dict[str, Any], setups: Sequence[Setup]
    ) -> tuple[list[Machine], dict[str, WeeklyHours]]:
        """Return the machines with their calendars, and the value for ``SourceInfo.weekly_hours``.

        The jobs in ``columns`` and the set-ups decide for how many weeks a weekly pattern is repeated.
        """
        names = [str(machine.name).strip() for machine in machines]
        downtime = self._read_downtime(dict.fromkeys(names))
        machines = [_add_downtime(machine, downtime[name]) for machine, name in zip(machines, names, strict=True)]

        weekly_hours = _written_weekly_hours(self.machine_table, machines)
        if weekly_hours:
            longest_setup = max((setup.time for setup in setups), default=0.0)
            machines = _apply_weekly_hours(self.machine_table, machines, columns, self.clock, longest_setup)
        return machines, weekly_hours

    def _read_downtime(self, machines: Collection[str]) -> Mapping[str, list]:
        """Return the (start, end) pairs of each machine. A row of the table may name several machines, or all."""
        clock, unit = self.clock, self.unit
        table = self.read_table("downtime")
        starts = table.times("start", clock, unit, required=True)
        ends = table.times("end", clock, unit)
        machine_cells = table.names("machine", required=True)
        downtime = defaultdict(list)
        for row, (machine_cell, start, end) in enumerate(zip(machine_cells, starts, ends, strict=True)):
            start_cell = table.table.cells["start"][row]
            end_cell = table.table.cells["end"][row]
            if end is not None and end < start:
                raise InputError(f"{table.where(row, 'end')}: the end {end_cell} is before the start {start_cell}")
            if end_cell == "":
                warn(f"{table.where(row, 'end')}: no end, so {machine_cell} stays down. Write 'never' to confirm")
            elif clock and end is not None and _is_date_only(start_cell) and _is_date_only(end_cell):
                advice = "To include that whole day, enter the next day's date"
                warn(f"{table.where(row, 'end')}: the stop ends at 00:00. {advice}")
            for name in split_names(machine_cell, machines) or machines:
                if name not in machines:
                    raise InputError(f"{table.where(row, 'machine')}: {unknown_name_error('machine', name, machines)}")
                downtime[name].append((start, math.inf if end is None else end))
        return downtime


def _add_downtime(machine: Machine, downtime: list[tuple[float, float]]) -> Machine:
    return replace(machine, downtime=(*machine.downtime, *downtime))


def _is_date_only(cell: Any) -> bool:
    """Return whether a cell has no time of day. A workbook stores such a date as its midnight."""
    return cell.time() == time() if isinstance(cell, datetime) else has_no_time(cell)


def _written_weekly_hours(table: ShopTable, machines: list[Machine]) -> dict[str, WeeklyHours]:
    """Return the text of each machine's weekly hours and its other downtime, so that both can be written back."""
    cells = table.table.cells.get("hours", ())
    return {
        str(machine.name): WeeklyHours(str(cell), machine.downtime)
        for machine, cell in zip(machines, cells, strict=False)
        if cell
    }


def _apply_weekly_hours(
    table: ShopTable, machines: list[Machine], columns: dict[str, Any], clock: Clock | None, longest_setup: float
) -> list[Machine]:
    """Return the machines with downtime outside their weekly hours, for as many weeks as the jobs could need."""
    shifts_by_row = table.read("hours", parse_weekly_hours)
    if clock is None:
        first_row = next(row for row, shifts in enumerate(shifts_by_row) if shifts)
        where = table.where(first_row, "hours")
        raise InputError(f"{where}: weekly hours need dates, and the job table has plain numbers")
    if isinstance(clock.origin.tzinfo, timezone) and clock.origin.utcoffset():
        warn(
            f"weekly hours use the fixed UTC offset {clock.origin:%z}, and ignore daylight saving time. "
            f"Give {argument('timezone')}"
        )

    week_length = WEEK.total_seconds() / SECONDS_IN[clock.unit]
    total_work = sum(columns["processing_time"]) + longest_setup * len(columns["processing_time"])
    result = []
    for machine, shifts in zip(machines, shifts_by_row, strict=True):
        if shifts:
            open_share = sum((end - start for start, end in shifts), timedelta()) / WEEK
            last_downtime_end = max((end for _, end in machine.downtime if end < math.inf), default=0.0)
            all_ready_at = max(machine.free_at, last_downtime_end, *columns.get("release", ()))
            time_for_work = _WORK_SAFETY_FACTOR * total_work / machine.speed / open_share / len(machines)
            weeks = _SPARE_WEEKS + math.ceil((all_ready_at + time_for_work) / week_length)
            machine = _add_downtime(machine, downtime_between(shifts, clock, min(weeks, _MAX_WEEKS)))
        result.append(machine)
    return result
