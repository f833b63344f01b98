"""Reading the speeds of machines, which may be factors or percentages."""

import re
from typing import Any

from pbs.errors import InputError, note, warn
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.tables.headers import header_words, unit_in
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.units import PERCENT, Unit, known_unit, size_unit_in
from pbs.model.value_checks import valid_speed

_FACTOR_WORDS = {"x", "factor", "relative", "rel", "ratio", "multiplier", "multiple", "times", "normal", "standard"}
_MAX_LIKELY_FACTOR = 20  # No machine is this many times faster or slower than the one that the times are given for.
_MAX_FACTOR_UNDER_PERCENT = 5  # If a column of percentages has no larger number, its numbers are factors.
_SIGNS = ("+", "-", "\u2212")
_MEANING = "A speed is a factor, such as 1.2 or 120%, by which the processing times are divided"


def read_speeds(table: ShopTable) -> list[Any]:
    """Return each machine's speed as a factor, or None where its cell is empty."""
    if "speed" not in table.table.cells:
        return [None] * len(table)
    header = table.table.headers["speed"]
    is_factor = not _FACTOR_WORDS.isdisjoint(header_words(header))
    is_percent = _has_percent_header(table, header, is_factor)

    def read_speed(cell: Any) -> tuple[float, Unit | None]:
        number, unit = table.cells.numbers.quantity(re.sub(r" ?[x×]$", "", cell) if isinstance(cell, str) else cell)
        if unit and unit.name != PERCENT:
            raise CellError(f"has the unit {unit.name}. {_MEANING}")
        if (unit or is_percent) and str(cell).startswith(_SIGNS):  # +20% is a fifth faster than normal.
            return 100 + number, known_unit(PERCENT)
        return number, unit

    quantities = table.read_checked("speed", read_speed, lambda what, quantity: valid_speed(what, quantity[0]))
    plain_numbers = [number for number, unit in filter(None, quantities) if unit is None]
    if is_percent and plain_numbers and max(plain_numbers) <= _MAX_FACTOR_UNDER_PERCENT:
        is_percent = False
        message = f"{table.table.source}: {header!r} has only small numbers, so 1 is read as 100%"
        if table.table.separator:
            warn(f"{message}. Write a % sign in each cell, or remove it from the header")
        else:  # A spreadsheet stores the 120% that it shows as 1.2.
            note(message)

    speeds: list[Any] = [None] * len(table)
    unlikely_rows = []
    for row, quantity in enumerate(quantities):
        if quantity is None:
            continue
        number, unit = quantity
        speeds[row] = number / 100 if unit or is_percent else number
        if not (unit or is_factor or 1 / _MAX_LIKELY_FACTOR < speeds[row] < _MAX_LIKELY_FACTOR):
            unlikely_rows.append(row)
    if unlikely_rows:
        row = unlikely_rows[0]
        warn(
            f"{table.where(row, 'speed')}: {header!r} makes this machine {speeds[row]:g} times as fast as normal. "
            "Head the column 'speed (%)' if it has percentages, or 'speed factor' if that is right"
        )
    return speeds


def _has_percent_header(table: ShopTable, header: str, is_factor: bool) -> bool:
    """Return whether the header says %. Refuse a unit that makes the speed something other than a factor."""
    unit = size_unit_in(header)
    if PERCENT in header or (unit and unit.name == PERCENT):
        return True
    if is_factor or (unit is None and not unit_in(header)):
        return False
    if unit_in(header) or (unit and unit.kind):
        raise InputError(f"{table.table.source}: {header!r} has a unit. {_MEANING}")
    warn(f"{table.table.source}: the unit of {header!r} is ignored. {_MEANING}. Remove the unit to confirm")
    return False
