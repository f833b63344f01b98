"""Finding the fields whose date is in one column and whose time of day is in another."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from pbs.formats.tables.headers import MOMENT_FIELDS, split_header
from pbs.formats.tables.raw_cells import Row

_TIME_WORDS = ("time", "timeofday", "hour", "zeit", "uhrzeit", "heure", "hora")  # These head a column of times.
# These patterns only tell what kind of column it is, so they are looser than those that parse the cells.
_LIKE_A_TIME = re.compile(r"\d\d?[:.]\d\d.*|\d{3,6}|\d\d? ?[AP]M|.*[ T]\d\d?:\d\d.*", re.IGNORECASE)
_MIDNIGHT = r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)"  # A database adds this to a bare date.
_LIKE_A_DATE = re.compile(rf"\d+[./-] ?\d+[./-] ?\d+(?:{_MIDNIGHT})?|(19|20|99)\d{{6}}|.*[A-Za-z]{{3}}.*\d\d")
_SAMPLE_CELLS = 50  # A column is judged by this many of its non-empty cells.


def find_split_dates(
    header: Sequence[Any], candidates: Mapping[str, list[int]], rows: Sequence[Row]
) -> dict[str, tuple[int, int]]:
    """Return the date column and the time column of each field that has both.

    ``candidates`` has the columns whose headers match each field.
    """
    field_of_column = {column: field for field, columns in candidates.items() for column in columns}
    split_dates: dict[str, tuple[int, int]] = {}
    for field in candidates.keys() & MOMENT_FIELDS:
        for date_column in candidates[field]:
            if not _mostly_holds(rows, date_column, date, _LIKE_A_DATE):
                continue
            for column in range(len(header)):
                is_available = column != date_column and field_of_column.get(column, field) == field
                if not is_available:
                    continue
                header_fits = column in candidates[field] or _is_time_header_of(header, column, date_column)
                if header_fits and _mostly_holds(rows, column, time | timedelta, _LIKE_A_TIME):
                    split_dates.setdefault(field, (date_column, column))
    return split_dates


def _is_time_header_of(header: Sequence[Any], column: int, date_column: int) -> bool:
    """Return whether a column's header pairs it with a date column.

    For "Due Date", that is "Due Time" anywhere, or just "Time" in the next column.
    """
    name = "".join(re.findall(r"[^\W_]+", str(header[column]).casefold()))
    if column == date_column + 1 and name in _TIME_WORDS:
        return True
    date_name, _ = split_header(header[date_column])
    stem = re.sub("(date|day|datum)$", "", date_name)
    time_names = [stem + word for word in _TIME_WORDS]
    name_without_unit, _ = split_header(header[column])
    return name in time_names or name_without_unit in time_names


def _mostly_holds(rows: Sequence[Row], column: int, cell_type: Any, pattern: re.Pattern[str]) -> bool:
    """Return whether at least half of a column's first non-empty cells have the type or match the pattern."""
    non_empty = (row[column] for _, row in rows if row[column] != "")
    sample = list(islice(non_empty, _SAMPLE_CELLS))
    matching = sum(isinstance(cell, cell_type) or bool(pattern.fullmatch(str(cell))) for cell in sample)
    return bool(sample) and 2 * matching >= len(sample)
