"""Reading the tables downtime and unstaffed. A row has a start with an end or a duration, or it has weekly hours."""

import math
import re
from collections.abc import Collection
from datetime import time, timedelta
from numbers import Real
from typing import Any, NamedTuple

from pbs.errors import InputError, collect_problems, warn
from pbs.formats.shop.hours_column import Pattern, leave_unused, read_patterns
from pbs.formats.shop.machine_rows import MachineRows, read_scopes
from pbs.formats.shop.period_days import join_days
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.tables.dates import has_no_time
from pbs.formats.tables.headers import UNITS, unit_in
from pbs.formats.tables.table import Table
from pbs.model.clock import SECONDS_IN, Clock

_DURATION_IN_HOURS = "duration in hours"  # The field for those cells of the column hours that hold a duration.
_DURATION_TEXT = re.compile(r"[+-]?[\d.,:]+(?: ?[a-z]+)?", re.IGNORECASE)
_LONGEST_NIGHT = timedelta(hours=16)
_DURATION_TOLERANCE = 0.02  # A duration may differ by this share from its row's start and end, for it may be rounded.


class PeriodRows(NamedTuple):
    """What one of the two tables says about each machine."""

    single: MachineRows[tuple[float, float]]
    recurring: MachineRows[Pattern]


def read_period_table(table: ShopTable, machines: Collection[str], clock: Clock | None, unit: str | None) -> PeriodRows:
    """Return the periods of a table, or raise one error that lists all its problems."""
    rows = PeriodRows(MachineRows(), MachineRows())
    if not len(table):
        return rows
    rows_on_a_date = join_days(table.table) if clock else set()
    _require_columns(table)
    _leave_remarks_unused(table.table)
    reader = _PeriodReader(table, clock, unit, rows_on_a_date)
    with collect_problems() as problems:
        scopes = problems.attempt(read_scopes, table, machines, required=True) or [()] * len(table)
        reader.read_columns()
        for row, scope in enumerate(scopes):
            with problems.checking():
                if pattern := reader.pattern(row):
                    rows.recurring.add(scope, pattern)
                else:
                    rows.single.add(scope, reader.period(row))
    return rows


def _require_columns(table: ShopTable) -> None:
    fields = table.table.cells.keys()
    if "hours" in fields or ("start" in fields and fields & {"end", "duration"}):
        return
    missing = "end or duration" if "start" in fields else "start"
    headers = ", ".join(map(repr, [*table.table.headers.values(), *table.table.ignored]))
    raise InputError(
        f"{table.table.source}: no column for {missing} among {headers}. "
        "A row needs start with end or duration, or hours such as Mon-Fri 06:00-06:30"
    )


def _leave_remarks_unused(table: Table) -> None:
    """Where every row has its end, a column such as "Downtime" or "Recurring" that holds only words is a remark."""
    if "" in table.cells.get("end", [""]):
        return
    for field in table.cells.keys() & {"duration", "hours"}:
        text = "".join(map(str, table.cells[field]))
        if text and not re.search(r"\d", text):
            leave_unused(table, field)


def _is_duration(cell: Any) -> bool:
    return isinstance(cell, Real | time | timedelta) or bool(_DURATION_TEXT.fullmatch(str(cell)))


def _is_date_only(cell: Any) -> bool:
    """Return whether a date is written without a time. A workbook's cell has one if its format shows the hours."""
    return has_no_time(cell) or (isinstance(cell, Real) and len(f"{cell:.0f}") == len("20260331"))


class _PeriodReader:
    """Reads the columns of a table, and then combines the values of each row.

    In the ``rows_on_a_date``, the start and the end are times of day that share one date.
    """

    def __init__(self, table: ShopTable, clock: Clock | None, unit: str | None, rows_on_a_date: set[int]) -> None:
        self.rows_on_a_date = rows_on_a_date
        self.table = table
        self.clock = clock
        self.unit = unit
        self.values: dict[str, list[Any]] = {}

    def read_columns(self) -> None:
        table = self.table
        duration_cells = self._separate_durations_in_hours()
        if unit := UNITS.get(table.table.headers.get("duration", "").casefold()):  # The header is only "Minutes".
            table.table.headers["duration"] = f"duration ({unit})"
        values: dict[str, Any] = {}
        with collect_problems() as problems:
            for field in ("start", "end"):
                values[field] = problems.attempt(table.times, field, self.clock, self.unit)
            for field in ("duration", _DURATION_IN_HOURS):
                values[field] = problems.attempt(table.durations, field, self.unit)
            values["hours"] = problems.attempt(read_patterns, table, "hours", self.clock, duration_cells)
        self.values = values

    def _separate_durations_in_hours(self) -> set[Any]:
        """Give the cells such as 2.5 of the column hours a field of their own, and return them."""
        table = self.table.table
        durations = [cell if _is_duration(cell) else "" for cell in table.cells.get("hours", ())]
        if "start" not in table.cells or durations.count("") == len(durations):
            return set()
        table.cells[_DURATION_IN_HOURS] = durations
        # Where the unit of all times is unknown, a column of that name suggests that it is hours.
        table.headers[_DURATION_IN_HOURS] = "duration (h)" if self.unit else "duration"
        table.places[_DURATION_IN_HOURS] = table.places["hours"]
        return set(durations)

    def _cell(self, row: int, field: str) -> Any:
        cells = self.table.table.cells
        return cells[field][row] if field in cells else ""

    def pattern(self, row: int) -> Pattern | None:
        """Return a row's weekly hours, or None if it is a single period."""
        pattern = self.values["hours"][row]
        others = [field for field in ("start", "end", "duration") if self._cell(row, field) != ""]
        if pattern and others:
            raise InputError(
                f"{self.table.where(row, others[0])}: a row with weekly hours applies to every week, so it can have no "
                f"{others[0]}. Clear one of the two"
            )
        return pattern

    def period(self, row: int) -> tuple[float, float]:
        """Return a row's start and end."""
        table = self.table
        start = self.values["start"][row]
        if start is None:
            raise InputError(f"{table.where(row, 'start')}: start is empty")
        end_cell = self._cell(row, "end")
        end = math.inf if self.values["end"][row] is None else self.values["end"][row]
        if end <= start and row in self.rows_on_a_date and self.clock:
            end = self._end_on_next_day(row, start, end, self.clock)
        if end < start:
            start_cell = self._cell(row, "start")
            raise InputError(f"{table.where(row, 'end')}: the end {end_cell} is before the start {start_cell}")

        durations = [field for field in ("duration", _DURATION_IN_HOURS) if self.values[field][row] is not None]
        if end_cell == "" and durations:
            end = start + self.values[durations[0]][row]
        for field in durations:
            self._check_duration(row, field, end - start)

        if durations:
            return start, end
        if end_cell == "":
            where = table.where(row, "end" if "end" in table.table.cells else "duration")
            warn(f"{where}: no end, so {self._cell(row, 'machine')} stays down. Write 'never' as the end to confirm")
        elif self.clock and end < math.inf:
            self._warn_of_unclear_last_day(row, start, end, self.clock)
        return start, end

    def _end_on_next_day(self, row: int, start: float, end: float, clock: Clock) -> float:
        """Return the end of a stop that lasts over midnight. A long one may be a mistake, as in 9:00 to 5:00."""
        moment = clock.moment(end) + timedelta(days=1)
        if moment - clock.moment(start) > _LONGEST_NIGHT:
            warn(
                f"{self.table.where(row, 'start')}: the end is not after the start, so the stop lasts until "
                f"{moment:%Y-%m-%d %H:%M}. Give a start and an end with their dates to confirm"
            )
        return clock.number(moment)

    def _check_duration(self, row: int, field: str, length: float) -> None:
        """Raise an error unless a row's duration is the ``length`` that its other cells give."""
        duration = self.values[field][row]
        cell = self._cell(row, field)
        lengths = [length]
        if self.unit and not unit_in(self.table.table.headers[field]):  # It only repeats the end, in whatever unit.
            lengths = [length * SECONDS_IN[self.unit] / seconds for seconds in SECONDS_IN.values()]
        if duration == length or any(math.isclose(duration, one, rel_tol=_DURATION_TOLERANCE) for one in lengths):
            return
        end_cell = self._cell(row, "end")
        other = f"the end {end_cell}" if end_cell != "" else f"the duration {self._cell(row, 'duration')}"
        raise InputError(f"{self.table.where(row, field)}: the duration {cell} contradicts {other}. Clear one of them")

    def _warn_of_unclear_last_day(self, row: int, start: float, end: float, clock: Clock) -> None:
        """Warn of an end that may be meant to include its day: a bare date, or the midnight that is also the start."""
        moment = clock.moment(end)
        if _is_date_only(self._cell(row, "end")) or (start == end and moment.time() == time()):
            day = moment.date()
            warn(
                f"{self.table.where(row, 'end')}: the stop ends at 00:00, so it leaves out {day}. To include that day, "
                f"write {day + timedelta(days=1)} 00:00, or use the table holidays. Otherwise write {day} 00:00"
            )
