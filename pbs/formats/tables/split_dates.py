"""A date in one column and its time of day in another."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, time, timedelta
from typing import Any

from pbs.formats.tables.headers import MOMENT_FIELDS, split_header
from pbs.formats.tables.marks import Row

_TIME_WORDS = ("time", "timeofday", "hour", "zeit", "uhrzeit", "heure", "hora")
_TIME = re.compile(r"\d\d?[:.]\d\d.*|\d{3,6}|\d\d? ?[AP]M|.*[ T]\d\d?:\d\d.*", re.IGNORECASE)
_DATE = re.compile(r"\d+[./-] ?\d+[./-] ?\d+|(19|20|99)\d{6}|.*[A-Za-z]{3}.*\d\d")
_SAMPLE = 50  # rows


def time_columns(
    header: Sequence[Any], found: Mapping[str, list[int]], rows: Sequence[Row]
) -> dict[str, tuple[int, int]]:
    """The columns of the date and the time, for each field that has both. ``found`` has each field's candidates."""
    names = ["".join(re.findall(r"[^\W_]+", str(cell).casefold())) for cell in header]
    claimed = {at: field for field, columns in found.items() for at in columns}
    pairs: dict[str, tuple[int, int]] = {}
    for field in found.keys() & MOMENT_FIELDS:
        for at in found[field]:
            if not _mostly(rows, at, date, _DATE):
                continue
            stem = re.sub("(date|day|datum)$", "", split_header(header[at])[0])
            wanted = [stem + word for word in _TIME_WORDS]
            for other, cell in enumerate(header):
                is_next = other == at + 1 and names[other] in _TIME_WORDS
                is_free = other != at and claimed.get(other, field) == field
                fits = is_next or other in found[field] or wanted.count(names[other]) or split_header(cell)[0] in wanted
                if is_free and fits and _mostly(rows, other, time | timedelta, _TIME):
                    pairs.setdefault(field, (at, other))
    return pairs


def _mostly(rows: Sequence[Row], column: int, kind: Any, pattern: re.Pattern[str]) -> bool:
    cells = [row[column] for _, row in rows if row[column] != ""][:_SAMPLE]
    fitting = sum(isinstance(cell, kind) or bool(pattern.fullmatch(str(cell))) for cell in cells)
    return bool(cells) and 2 * fitting >= len(cells)
