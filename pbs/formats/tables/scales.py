"""A column of times in the unit, and on the clock, of its instance."""

import re
from datetime import datetime
from typing import Any

from pbs.errors import InputError
from pbs.formats.tables.cells import as_number
from pbs.formats.tables.headers import split_header
from pbs.formats.tables.table import Table
from pbs.model.clock import SECONDS_IN, Clock


def on_scale(table: Table, field: str, values: list[Any], clock: Clock | None, unit: str | None) -> list[Any]:
    own_unit = split_header(table.headers.get(field, ""))[1]
    own_seconds, seconds = (SECONDS_IN[own_unit], SECONDS_IN[unit]) if own_unit and unit else (1, 1)
    scaled: list[Any] = []
    for row, value in enumerate(values):
        if type(value) is float and clock is None:
            scaled.append(value if own_seconds == seconds else value * own_seconds / seconds)
        elif type(value) is datetime and clock:
            scaled.append(clock.number(value))
        elif value is None:
            scaled.append(None)
        elif own_unit in ("min", "s") and re.fullmatch(r"\d+:\d\d", str(table.cells[field][row])):
            raise InputError(
                f"{table.where(row, field)}: {field} {table.cells[field][row]!r} under "
                f"{table.headers[field]!r} is ambiguous: hours and minutes, or minutes and seconds? Write it as h:mm:ss"
            )
        else:
            scaled.append(as_number(value, clock, unit, f"{table.where(row, field)}, {field}"))
    return scaled
