"""Reading when each machine is down or unstaffed, from a shop's tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timezone
from functools import cache
from typing import Any, NamedTuple

from pbs.arguments import argument
from pbs.errors import collect_problems, warn
from pbs.formats.shop.holiday_table import Holiday, read_holiday_table
from pbs.formats.shop.horizon import Horizon
from pbs.formats.shop.hours_column import Pattern, leave_unused, may_be_weekly_hours, read_patterns
from pbs.formats.shop.period_table import PeriodRows, read_period_table
from pbs.formats.shop.shifts import WHOLE_WEEK, Shifts, WallClock, gaps_in, outside_all
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.tables.headers import split_header
from pbs.model.clock import Clock
from pbs.model.machine import Machine
from pbs.model.periods import Periods
from pbs.model.setup import Setup
from pbs.model.source_info import WrittenCalendar, WrittenPeriods

# A column with one of these headers, as ``split_header`` spells them, can hold nothing else.
_HEADERS_OF_WEEKLY_HOURS = ("hours", "shifts", "shift", "calendar")


class _Closures(NamedTuple):
    """When a machine is down, or when it is unstaffed, apart from holidays."""

    open_hours: Pattern | None
    recurring: tuple[Pattern, ...]
    single: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, name: str, open_hours: Pattern | None, rows: PeriodRows, given: Sequence[Any]) -> "_Closures":
        return cls(open_hours, rows.recurring.of(name), (*given, *rows.single.of(name)))

    @property
    def is_weekly(self) -> bool:
        return bool(self.open_hours or self.recurring)

    def as_written(self) -> WrittenPeriods:
        open_hours = self.open_hours.text if self.open_hours else ""
        return WrittenPeriods(open_hours, tuple(pattern.text for pattern in self.recurring), self.single)


class _Calendar(NamedTuple):
    """All that the tables say about when one machine works."""

    downtime: _Closures
    unstaffed: _Closures
    holidays: tuple[Holiday, ...]

    @property
    def needs_clock(self) -> bool:
        return self.downtime.is_weekly or self.unstaffed.is_weekly or bool(self.holidays)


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
    ) -> tuple[list[Machine], dict[str, WrittenCalendar]]:
        """Return the machines with their calendars, and the value for ``SourceInfo.weekly_hours``.

        The jobs in ``columns`` and the set-ups decide for how many weeks a weekly pattern is repeated.
        """
        calendars = self._read_calendars(machines)
        written = {
            str(machine.name): WrittenCalendar(
                calendar.downtime.as_written(), calendar.unstaffed.as_written(), calendar.holidays
            )
            for machine, calendar in zip(machines, calendars, strict=True)
            if calendar.needs_clock
        }
        layout = None
        if written and self.clock:
            _warn_of_fixed_offset(self.clock)
            layout = _Layout(WallClock(self.clock), Horizon(columns, machines, setups, self.clock))

        shared_periods = cache(Periods)
        result = []
        for machine, calendar in zip(machines, calendars, strict=True):
            if layout and calendar.needs_clock:
                downtime, unstaffed = layout.periods(machine, calendar)
            else:
                downtime = shared_periods(calendar.downtime.single)
                unstaffed = shared_periods(calendar.unstaffed.single)
            result.append(
                replace(machine, downtime=downtime, unstaffed=unstaffed) if downtime or unstaffed else machine
            )
        return result, written

    def _read_calendars(self, machines: list[Machine]) -> list[_Calendar]:
        """Return the calendar of each machine, or raise one error that lists the problems of all the tables."""
        names = dict.fromkeys(str(machine.name).strip() for machine in machines)
        with collect_problems() as problems:
            with problems.checking():
                hours = self._read_hours("hours") or [None] * len(machines)
            with problems.checking():
                staffed_hours = self._read_hours("staffed_hours") or [None] * len(machines)
            with problems.checking():
                downtime = read_period_table(self.read_table("downtime"), names, self.clock, self.unit)
            with problems.checking():
                unstaffed = read_period_table(self.read_table("unstaffed"), names, self.clock, self.unit)
            with problems.checking():
                holidays = read_holiday_table(self.read_table("holidays"), names, self.clock)

        calendars = []
        for row, machine in enumerate(machines):
            name = str(machine.name).strip()
            when_down = _Closures.of(name, hours[row], downtime, machine.downtime)
            when_unstaffed = _Closures.of(name, staffed_hours[row], unstaffed, machine.unstaffed)
            calendars.append(_Calendar(when_down, when_unstaffed, holidays.of(name)))
        return calendars

    def _read_hours(self, field: str) -> list[Pattern | None]:
        """Read a column of weekly hours. One such as "Operator" or "Operating hours" may hold something else."""
        table = self.machine_table.table
        name, unit = split_header(table.headers.get(field, ""))
        is_certain = name in _HEADERS_OF_WEEKLY_HOURS or (name, unit) == ("staffed", "h")
        if not is_certain and not may_be_weekly_hours(table.cells.get(field, ())):
            leave_unused(table, field)
        return read_patterns(self.machine_table, field, self.clock)


class _Layout:
    """Turns calendars into periods on the time axis. Machines with equal calendars get the same objects."""

    def __init__(self, wall_clock: WallClock, horizon: Horizon) -> None:
        self.wall_clock = wall_clock
        self.horizon = horizon
        self._holiday_periods = cache(self._holiday_periods_uncached)
        self._open_shifts = cache(_open_shifts)
        self._made: dict[tuple[Any, ...], Periods] = {}

    def periods(self, machine: Machine, calendar: _Calendar) -> tuple[Periods, Periods]:
        """Return a machine's downtime and its unstaffed periods."""
        downtime, unstaffed, _ = calendar
        holidays = self._holiday_periods(calendar.holidays)
        weeks = self._weeks(machine, calendar, holidays)
        can_run_unattended = unstaffed.is_weekly or bool(unstaffed.single)
        return (
            self._lay_out(downtime, weeks, Periods() if can_run_unattended else holidays, is_downtime=True),
            self._lay_out(unstaffed, weeks, holidays if can_run_unattended else Periods(), is_downtime=False),
        )

    def _holiday_periods_uncached(self, holidays: tuple[Holiday, ...]) -> Periods:
        periods = (self.wall_clock.whole_days(first, last) for first, last in holidays)
        return Periods(period for period in periods if period[1] > 0)

    def _weeks(self, machine: Machine, calendar: _Calendar, holidays: Periods) -> int:
        downtime, unstaffed, _ = calendar
        if not (downtime.is_weekly or unstaffed.is_weekly):
            return 0
        has_only_hours = not (downtime.recurring or unstaffed.is_weekly or unstaffed.single or holidays)
        if downtime.open_hours and has_only_hours:
            return self.horizon.weeks_for_hours(machine, downtime.open_hours.shifts, downtime.single)
        running = self._open_shifts(downtime.open_hours, downtime.recurring)
        staffed = self._open_shifts(unstaffed.open_hours, unstaffed.recurring)
        return self.horizon.weeks(machine, running, staffed, (*downtime.single, *unstaffed.single, *holidays))

    def _lay_out(self, closures: _Closures, weeks: int, holidays: Periods, is_downtime: bool) -> Periods:
        key = (closures, weeks, id(holidays) if holidays else None, is_downtime)
        if key not in self._made:
            periods = Periods(closures.single) + holidays
            if closures.open_hours:
                # Release 0.2.0 widened the downtime between working hours, and such a shop must keep its hash.
                periods += self.wall_clock.between_shifts(closures.open_hours.shifts, weeks, widen=is_downtime)
            if closures.recurring:
                periods += self.wall_clock.between_shifts(self._open_shifts(None, closures.recurring), weeks)
            self._made[key] = periods
        return self._made[key]


def _open_shifts(open_hours: Pattern | None, recurring: tuple[Pattern, ...]) -> Shifts:
    """Return the parts of the week that lie within the open hours, and outside all the recurring stops."""
    closed = gaps_in(open_hours.shifts if open_hours else WHOLE_WEEK)
    return outside_all(closed, *(pattern.shifts for pattern in recurring))


def _warn_of_fixed_offset(clock: Clock) -> None:
    """Warn if the only zone is that of the dates. Even dates in UTC are usually an export of a plant elsewhere."""
    if isinstance(clock.origin.tzinfo, timezone):
        warn(
            f"weekly hours and holidays use the fixed UTC offset {clock.origin:%z}, and ignore daylight saving time. "
            f"Give {argument('timezone')}"
        )
