"""Warnings about unused columns which say that a stop or a holiday does not apply as its row is read."""

import re
from collections.abc import Collection

from pbs.errors import warn
from pbs.formats.shop.hours_column import are_weekdays, may_be_weekly_hours
from pbs.formats.shop.setup_marks import mark_in, yes_or_no
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.name_matching import loose_key
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import confirm

CALENDAR_KINDS = ("downtime", "unstaffed", "holidays")
# A date under one of these words records something, and plans nothing.
PAST_WORDS = "last installed built commissioned purchased created updated modified reported logged since"

_NO_STOP = re.compile(
    r"cancell?ed|postponed|deleted|rejected|void|storniert|overtime|extra shift|available|uptime"
    r"|(?:normal |regular )?(?:working|work ?day|working day|business day)|arbeitstag"
)
_PART_OF_DAY = re.compile(r"\b(?:half|½|1/2)[ -]?day|\bhalbtag|\d:\d\d|\d ?[ap]m\b|\b(?:morning|afternoon) only")
# A column with one of these words may limit a holiday to some people or places, or to a part of the day.
_PART_WORDS = "employee person worker operator staff shift country region site half partial"
_WORKING_WORDS = "working work workday open available production running cancelled canceled deleted arbeitstag"
_CLOSED_WORDS = "holiday closed closure off non nonworking not down active feiertag"
_REVISION_WORDS = "actual extended revised new rescheduled postponed expected estimated"
_SEASON_WORDS = "week weeks cw kw month months valid until season"


def warn_of_calendar_column(table: Table, kind: str, column: ColumnContents, machines: Collection[str]) -> bool:
    """Warn if a column may cancel, move or narrow some rows. Return whether it does."""
    row = _first_row_without_stop(kind, column)
    if row is not None:
        cell = str(column.cells[row])
        warn(
            f"{table.where(row)}: ignored {column.header!r}, which is {repr(cell) if cell else 'empty'} here. Every "
            f"row closes its machines, so remove the rows that should not. {confirm(column)}"
        )
        return True
    consequence = _consequence(table, kind, column, machines)
    if consequence:
        warn(f"{table.source}: ignored {column.header!r}, so {consequence}. {confirm(column)}")
    return consequence is not None


def _first_row_without_stop(kind: str, column: ColumnContents) -> int | None:
    """Return the first row of which a column says that the machines work, or None."""
    marks = list(map(mark_in, column.cells))
    answers = list(map(yes_or_no, column.cells))
    is_flag = all(yes_or_no(cell) is not None for cell in column.filled)
    works = [bool(_NO_STOP.fullmatch(mark)) or (kind == "holidays" and mark == "open") for mark in marks]
    if column.has_word(_CLOSED_WORDS):
        # A calendar of all days names only its holidays.
        is_sparse = kind == "holidays" and 2 * len(column.filled) <= len(marks)
        if is_sparse or (is_flag and len(column.words - {"is", "plant", "day"}) == 1):
            works = [mark == "" or answer is False for mark, answer in zip(marks, answers, strict=True)]
    elif is_flag and column.has_word(_WORKING_WORDS) and not column.has_word("order permit hot"):
        works = [answer is True for answer in answers]
    return works.index(True) if True in works else None


def _consequence(table: Table, kind: str, column: ColumnContents, machines: Collection[str]) -> str | None:
    """Return what follows from ignoring a column that narrows or moves the rows, or None for any other column."""
    if loose_key(column.header) in map(loose_key, machines):
        return "its marks choose no machines. Name each row's machines in a column machine"
    if kind == "holidays":
        has_part_days = not column.holds_dates and any(_PART_OF_DAY.search(text.casefold()) for text in column.texts)
        if column.holds_clock_times or column.has_word(_PART_WORDS) or has_part_days:
            return "every row closes its machines for whole days. Remove the rows that should not"
        return None

    hours = table.cells.get("hours", [""] * len(column.cells))
    beside_hours = [cell for cell, own in zip(hours, column.cells, strict=True) if cell != "" and own != ""]
    if beside_hours and may_be_weekly_hours(beside_hours):
        has_days = (column.holds_dates and not column.has_word(PAST_WORDS)) or are_weekdays(column.cells)
        if has_days or (column.has_word(_SEASON_WORDS) and not column.has_word("per")):
            return "the stops under hours recur every week. Write their days into hours, or give a start and an end"
    is_copy = any(list(column.cells) == table.cells.get(field) for field in ("start", "end"))
    if column.holds_dates and column.has_word(_REVISION_WORDS) and not is_copy:
        return "each stop lasts from its start to its end. Put the times that hold into those columns"
    if column.numbers and column.has_word("capacity speed") and max(column.numbers) > 0:
        return "the machines stop entirely. Remove the rows in which they should not"
    return None
