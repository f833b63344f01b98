"""Telling whether an unused table says something about this shop's machines, families or jobs."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from pbs.formats.shop.hours_column import are_weekdays
from pbs.formats.shop.setup_marks import yes_or_no
from pbs.formats.shop.unused_calendar_columns import PAST_WORDS
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import UNITS

Cells = Sequence[Any]

_MIN_DIGITS = 4  # A shorter number is in many tables by chance, so it does not count as a name.
_TOTALS = re.compile(r"(?:grand )?total\b|(?:sum|count|average) of\b|row labels")
_RANGE_OF_TIMES = re.compile(r"\d\d?(?:[:.]\d\d)? ?(?:[ap]m)? ?[-–] ?\d\d?(?:[:.]\d\d)? ?(?:[ap]m)?", re.IGNORECASE)
_STATE = re.compile(
    r"\b(?:hold|held|blocked|quarantined?|cancell?ed|down|broken|out of (?:service|order)|urgent|rush|hot)\b", re.I
)


class KnownNames(NamedTuple):
    """The names in the tables that are read, as ``labels_of`` spells them."""

    machines: Collection[str] = ()
    families: Collection[str] = ()
    jobs: Collection[str] = ()


def label_of(cell: Any) -> str:
    return str(cell).casefold().removesuffix(".0")


def labels_of(cells: Iterable[Any]) -> set[str]:
    return {label_of(cell) for cell in cells if cell != ""}


def constrained_by(rows: Sequence[Cells], known: KnownNames) -> str | None:
    """Return "machines", "families" or "jobs" if a table has their names beside marks, times, dates or other names."""
    if any(_TOTALS.match(label_of(cell)) for row in rows for cell in row):  # It is a pivot table.
        return None
    header, columns = _split(rows)
    named = [(kind, column) for column in columns if (kind := _kind_named(column.filled, known))]
    if not named:
        return None
    subject, _ = named[0]
    others = [column for column in columns if all(column is not other for _, other in named)]
    kinds = [kind for kind, _ in named]
    across = _kind_named([cell for cell in header[1:] if cell != ""], known)
    if across and across != subject:
        return subject
    if any(column.numbers and not _holds_times(column) and not _holds_marks(column) for column in others):
        # Records of readings or of sales have names and dates as well.
        return subject if any(map(_holds_states, others)) else None
    is_relation = kinds.count("jobs") > 1 or ("machines" in kinds and len(set(kinds)) > 1)
    if is_relation or any(_holds_times(one) or _holds_marks(one) or _holds_states(one) for one in others):
        return subject
    return None


def holds_daily_hours(rows: Sequence[Cells]) -> bool:
    """Return whether a table has ranges of times under weekdays, or little but times of day, as a list of breaks."""
    _, columns = _split(rows)
    with_ranges = [column for column in columns if any(map(_RANGE_OF_TIMES.fullmatch, column.texts))]
    if any(are_weekdays([column.header]) for column in with_ranges):
        return True
    if any(column.holds_dates or column.numbers for column in columns):
        return False
    has_clock_ranges = any(":" in column.texts[0] for column in with_ranges)
    return has_clock_ranges or sum(column.holds_clock_times for column in columns) > 1


def _split(rows: Sequence[Cells]) -> tuple[Cells, list[ColumnContents]]:
    """Return the header, which is the first row with several cells, and the columns under it that have values."""
    first = next((index for index, row in enumerate(rows) if sum(cell != "" for cell in row) > 1), 0)
    if first + 1 >= len(rows):
        return (), []
    columns = [ColumnContents(str(header), cells) for header, *cells in zip_longest(*rows[first:], fillvalue="")]
    return rows[first], [column for column in columns if column.filled]


def _kind_named(cells: Cells, known: KnownNames) -> str | None:
    """Return the kind of names that at least half of the cells are, or None."""
    labels = {label for label in labels_of(cells) if not label.isdigit() or len(label) >= _MIN_DIGITS}
    for kind, names in known._asdict().items():
        if labels and 2 * sum(label in names for label in labels) >= len(labels_of(cells)):
            return kind
    return None


def _holds_times(column: ColumnContents) -> bool:
    if column.holds_dates:
        return not column.has_word(f"{PAST_WORDS} invoice invoiced ordered order")
    is_duration = column.holds_durations or (bool(column.numbers) and column.header.casefold() in UNITS)
    return is_duration or are_weekdays(column.cells) or any(map(_RANGE_OF_TIMES.fullmatch, column.texts))


def _holds_marks(column: ColumnContents) -> bool:
    answers = set(map(yes_or_no, column.filled))
    return None not in answers and (len(answers) > 1 or not column.numbers)  # Ones alone may be counts.


def _holds_states(column: ColumnContents) -> bool:
    return any(map(_STATE.search, (column.header, *column.texts)))
