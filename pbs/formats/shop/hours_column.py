"""Reading a column of weekly hours."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from pbs.errors import InputError, warn
from pbs.formats.shop.shifts import Shifts
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.tables.table import Table
from pbs.model.clock import Clock

_LIKE_WEEKLY_HOURS = re.compile(
    r"\d[a-z. ]{0,6}(?:[-\u2010-\u2015]|to|bis) ?\d|24 ?[/x]"
    r"|\b(?:mon?|monday|fri?|friday|sat|sun|week(?:day|end)s?|daily)\b",
    re.IGNORECASE,
)
_DAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:days?)?|mo|tu|we|th|fr|sa|su|di|mi|do|so"
_DAYS = rf"(?:{_DAY}|(?:mon|diens|donners|frei|sams|sonn)tags?|mittwochs?|week(?:day|end)s?|daily)\.?"
_LIST_OF_DAYS = re.compile(rf"{_DAYS}(?:(?:[ ,;/&+–-]|to|and)+{_DAYS})*", re.IGNORECASE)
_MAX_QUOTED_LENGTH = 60  # A warning quotes this many characters of a cell.


class Pattern(NamedTuple):
    """Weekly hours as they are written, and the shifts that they stand for."""

    text: str
    shifts: Shifts


def may_be_weekly_hours(cells: Sequence[Any]) -> bool:
    """Return whether a column is empty, or has a cell with a range of times or days."""
    filled = [str(cell) for cell in cells if cell != ""]
    return not filled or any(map(_LIKE_WEEKLY_HOURS.search, filled))


def are_weekdays(cells: Sequence[Any]) -> bool:
    """Return whether a column has only days of the week, such as Tue or Mon-Fri, and is not empty."""
    filled = {str(cell) for cell in cells if cell != ""}
    return bool(filled) and all(map(_LIST_OF_DAYS.fullmatch, filled))


def leave_unused(table: Table, field: str) -> None:
    """Move a column among the ignored ones, because its cells show that its header has misled."""
    table.ignored[table.headers.pop(field)] = table.cells.pop(field)


def read_patterns(
    table: ShopTable, field: str, clock: Clock | None, skipped: Collection[Any] = ()
) -> list[Pattern | None]:
    """Return each row's weekly hours, or None if its cell is empty or among the ``skipped`` cells.

    A doubtful text gets one warning, at the first cell that has it.
    """
    cells = table.table.cells.get(field, ())
    if all(cell == "" or cell in skipped for cell in cells):
        return [None] * len(table)
    from pbs.formats.shop.weekly_hours import parse_weekly_hours  # Its parser takes 50 ms to import.

    parsed = table.read(field, lambda cell: None if cell in skipped else parse_weekly_hours(cell))
    patterns: dict[str, Pattern] = {}
    for row, (cell, hours) in enumerate(zip(cells, parsed, strict=True)):
        if hours is None or cell in patterns:
            continue
        where = table.where(row, field)
        if clock is None:
            raise InputError(f"{where}: weekly hours need dates, and the job table has plain numbers")
        for doubt in hours.doubts:
            warn(f"{where}: {field} {cell[:_MAX_QUOTED_LENGTH]!r} {doubt}")
        patterns[cell] = Pattern(str(cell), hours.shifts)
    return [None if hours is None else patterns[cell] for cell, hours in zip(cells, parsed, strict=True)]
