"""Converting a column of times into numbers on an instance's time axis."""

import re
from datetime import datetime
from typing import Any

from pbs.errors import InputError
from pbs.formats.tables.cell_reader import time_to_number
from pbs.formats.tables.headers import split_header
from pbs.formats.tables.table import Table
from pbs.model.clock import SECONDS_IN, Clock


def times_to_numbers(table: Table, field: str, values: list[Any], clock: Clock | None, unit: str | None) -> list[Any]:
    """Return the times of a field as numbers in the instance's ``unit``, with dates measured on its ``clock``.

    A plain number is in the unit that the column's header names, if it names one. None stays None.
    """
    _, column_unit = split_header(table.headers.get(field, ""))
    column_seconds = instance_seconds = 1
    if column_unit and unit:
        column_seconds = SECONDS_IN[column_unit]
        instance_seconds = SECONDS_IN[unit]

    # The first two cases are the common ones. They avoid building the location for an error message.
    numbers: list[Any] = []
    for row, value in enumerate(values):
        if type(value) is float and clock is None:
            numbers.append(value if column_seconds == instance_seconds else value * column_seconds / instance_seconds)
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
            numbers.append(time_to_number(value, clock, unit, f"{table.where(row, field)}, {field}"))
    return numbers
