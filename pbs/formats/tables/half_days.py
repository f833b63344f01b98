"""Joining times of day with a column that says AM or PM."""

import re
from collections.abc import Mapping
from typing import Any

from pbs.errors import warn
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import MOMENT_FIELDS
from pbs.formats.tables.raw_cells import DateAndTime
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import confirm

_HALF_DAY = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
_HEADER = re.compile(r"a\.?m\W*(or)?[\W_]*p\.?m|meridie|without header", re.IGNORECASE)
_TWELVE_HOUR_TIME = re.compile(r"(?:^|[ T])(0?[1-9]|1[0-2]):\d\d(:\d\d)?$")


def join_half_days(table: Table, unused_headers: Mapping[int, str], time_places: Mapping[str, int]) -> None:
    """Add AM or PM to the times on its left. ``time_places`` has the column that holds each field's time of day."""
    field_at = {place: field for field, place in time_places.items() if field in MOMENT_FIELDS}
    for place, header in unused_headers.items():
        halves = table.ignored.get(header, ())
        if not any(halves) or not all(half == "" or _HALF_DAY.fullmatch(str(half)) for half in halves):
            continue
        field = field_at.get(place - 1)
        is_named = bool(_HEADER.search(header))  # A column such as "Shift" may say AM and PM too.
        pairs = list(zip(table.cells[field], halves, strict=True)) if field else []
        fits = bool(pairs) and all(_TWELVE_HOUR_TIME.search(str(cell)) for cell, half in pairs if half and cell != "")
        if field and fits and is_named:
            table.cells[field] = [_joined(cell, half) for cell, half in pairs]
            del table.ignored[header]
            table.how.append(f"{table.headers[field]!r} joined with {header!r}")
        elif (fits or is_named) and any(half[:1] in ("p", "P") for half in halves):
            warn(
                f"{table.source}: ignored {header!r}, so times are read on the 24-hour clock. Write PM in the cells "
                f"of the times. {confirm(ColumnContents(header, halves))}"
            )


def _joined(cell: Any, half: str) -> Any:
    if cell == "" or not half:
        return cell
    return DateAndTime(cell.date, f"{cell.time} {half}") if isinstance(cell, DateAndTime) else f"{cell} {half}"
