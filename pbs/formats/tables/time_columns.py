"""Converting a column of times into numbers on an instance's time axis."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, collect_problems, warn
from pbs.formats.tables.bad_cells import MAX_BAD_CELLS
from pbs.formats.tables.cell_reader import time_to_number
from pbs.formats.tables.duration_headers import has_altered_unit, seconds_of_scaled_unit
from pbs.formats.tables.headers import (
    OTHER_TIME_UNITS,
    UNITS,
    duration_unit_in,
    header_words,
    split_header,
    text_before_brackets,
    text_in_brackets,
    unit_in,
)
from pbs.formats.tables.number_formats import shown_unit
from pbs.formats.tables.table import Table
from pbs.formats.tables.units import parse_unit
from pbs.model.clock import SECONDS_IN, Clock

_PER_PIECE = re.compile(r"(?:/|per)[ _]?(?:pcs?|piece|part|item|unit|ea|wafer|kg|t|tonne|mm)\b", re.IGNORECASE)
_UNEVEN_UNITS = ("shift", "month", "year")
_CALENDAR_WORDS = {"week", "weeks", "wk", "cw", "kw", "woche", "month", "months", "quarter"}


def times_to_numbers(table: Table, field: str, values: list[Any], clock: Clock | None, unit: str | None) -> list[Any]:
    """Return the times of a field as numbers in the instance's ``unit``, with dates measured on its ``clock``.

    A plain number is in the unit that its format shows, or else in that of the column's header. None stays None.
    """
    _, column_unit = split_header(table.headers.get(field, ""))
    instance_seconds = SECONDS_IN[unit] if unit else 1
    column_seconds: float = instance_seconds
    has_plain_numbers = clock is None and any(type(value) is float for value in values)
    if has_plain_numbers and (seconds := _seconds_per_number(table, field, unit)) and unit:
        column_seconds = seconds
    shown_seconds = _shown_seconds(table, field, unit) if has_plain_numbers else {}

    # The first two cases are the common ones. They avoid building the location for an error message.
    numbers: list[Any] = []
    errors: list[InputError] = []
    for row, value in enumerate(values):
        if type(value) is float and clock is None:
            seconds = shown_seconds.get(row, column_seconds)
            numbers.append(value if seconds == instance_seconds else value * seconds / instance_seconds)
        elif type(value) is datetime and clock:
            numbers.append(clock.number(value))
        elif value is None:
            numbers.append(None)
        elif column_unit in ("min", "s") and re.fullmatch(r"\d+:\d\d", str(table.cells[field][row])):
            raise InputError(
                f"{table.where(row, field)}: {field} {table.cells[field][row]!r} under "
                f"{table.headers[field]!r} is ambiguous: hours and minutes, or minutes and seconds? Write it as h:mm:ss"
            )
        else:
            try:
                numbers.append(time_to_number(value, clock, unit, f"{table.where(row, field)}, {field}"))
            except InputError as error:
                errors.append(error)
    with collect_problems() as problems:
        # If most of a column does not go with the other times, there is one cause, and not one for each cell.
        is_whole_column = len(errors) > MAX_BAD_CELLS or (len(errors) > 1 and not any(numbers))
        for problem in errors[:1] if is_whole_column else errors:
            problems.add(f"{problem} (likewise {len(errors) - 1:,} more)" if is_whole_column else problem)
    return numbers


def shown_time_units(cells: Iterable[Any]) -> list[str | None]:
    """Return the unit of time that each cell's number format shows, if any."""
    return [UNITS.get(shown.casefold().rstrip(".")) if (shown := shown_unit(cell)) else None for cell in cells]


def _shown_seconds(table: Table, field: str, unit: str | None) -> dict[int, int]:
    """Return the length of the unit that a cell's format shows, for each row that has one."""
    shown = {row: SECONDS_IN[own] for row, own in enumerate(shown_time_units(table.cells.get(field, ()))) if own}
    if shown and unit is None:
        warn(
            f"{table.source}: the unit that the cells of {table.headers[field]!r} show is ignored, since that of the "
            f"processing times is unknown. Give it with {argument('time_unit')}"
        )
        return {}
    return shown


def _seconds_per_number(table: Table, field: str, unit: str | None) -> float | None:
    """Return the length of the unit in a column's header, or None if it has none. Refuse a unit that is no time."""
    header = table.headers.get(field, "")
    is_processing_time = field.endswith("processing_time")
    if is_processing_time and _PER_PIECE.search(header):
        warn(
            f"{table.source}: {header!r} is read as the time of the whole job. Give that, under a header without 'per'"
        )
    if seconds := seconds_of_scaled_unit(header):
        return seconds
    if has_altered_unit(header):
        warn(
            f"{table.source}: the unit of {header!r} is not fully understood, so each number counts as that many "
            f"{duration_unit_in(header) or unit or 'units of time'} of elapsed time. Convert the numbers, and write "
            "one unit in the brackets, such as h, 0.1 h or x15 min"
        )
    if column_unit := duration_unit_in(header) if is_processing_time else unit_in(header):
        return SECONDS_IN[column_unit]
    written = text_in_brackets(header).casefold()
    if written in OTHER_TIME_UNITS:
        return OTHER_TIME_UNITS[written]
    if unit and not written and not _CALENDAR_WORDS.isdisjoint(header_words(text_before_brackets(header))):
        warn(
            f"{table.source}: the numbers in {header!r} are read as {unit}. Write dates instead of calendar weeks or "
            "months, or put the unit in brackets, as in (weeks)"
        )
    other = parse_unit(written)
    if other is None or (written, unit) == ("m", "min"):
        return None
    advice = "Write s, min, h, d or weeks in the brackets"
    if written.removesuffix("s") in _UNEVEN_UNITS and unit:
        raise InputError(f"{table.source}: {header!r} has a unit of no fixed length. {advice}, and convert its numbers")
    if other.kind == "mass" and written != "t":  # "t" may stand for any unit of time.
        raise InputError(f"{table.source}: {header!r} is read as {field}, but {other.name} is not a unit of time")
    if unit and field != "processing_time":  # The user has given the unit of the processing times.
        warn(f"{table.source}: the unit of {header!r} is not known, and is taken for {unit}. {advice}")
    return None
