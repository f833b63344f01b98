"""Reading what a header says about its durations besides a unit: a layout such as mm:ss, or a factor such as 0.1 h."""

import re
from datetime import time, timedelta
from fractions import Fraction
from typing import Any

from pbs.errors import warn
from pbs.formats.tables.headers import UNITS, duration_unit_in, text_in_brackets
from pbs.formats.tables.table import Table
from pbs.model.clock import SECONDS_IN

_PART_UNITS = UNITS | {"dd": "d", "hh": "h", "hhh": "h", "m": "min", "mm": "min", "mmm": "min", "mi": "min", "ss": "s"}
_FALLING_UNITS = ("d", "h", "min", "s")
_PACKED_LAYOUT = re.compile(r"(hh?)?(mm)(ss)?")
_PLAIN_NUMBER = re.compile(r"\d+([.,]\d+)?")
_MAX_WHOLE_HOURS = 99  # Under h:mm, a larger number may have lost its colon.

_UNIT = rf"(?P<unit>{'|'.join(sorted(UNITS, key=len, reverse=True))})\b\.?"
_FRACTION_WORDS = {"half": "1/2", "quarter": "1/4", "tenth": "1/10", "hundredth": "1/100"}
_FACTOR = r"(?P<factor>[1-9]\d{0,3}|0[.,]\d{0,3}[1-9])"
# A whole number needs its multiplication sign, since "24 h" may be a remark.
_SCALED_UNITS = (
    rf"(?P<factor>[1-9]/[1-9]\d{{0,3}}|0[.,]\d{{0,3}}[1-9]|{'|'.join(_FRACTION_WORDS)})s?(?: of)?(?: an?)?[ -]?{_UNIT}",
    rf"(?:[x×*]|(?:units|steps|blocks|multiples) of) ?{_FACTOR} ?{_UNIT}",
    rf"{_FACTOR}[ -]?{_UNIT} (?:units|steps|blocks|slots)",
)
# A number or a word that changes what the unit beside it means.
_ALTERED_UNIT = re.compile(
    r"(?:(?:^|\bx ?|[×*/] ?)[\d.,]+|\b(?:half|quarter|tenths?|hundredths?|industrial|man|labou?r))[ -]?UNIT"
    r"|\b(?:work|working|business)[ -]?days?\b"
    r"|\bUNIT ?(?:per|[x×*/]) ?\d".replace("UNIT", rf"(?:{'|'.join(UNITS)})\b")
)


def seconds_of_scaled_unit(header: str) -> float | None:
    """Return the length of a header's unit if it is one like "1/100 h", "x15 min" or "half hours"."""
    written = text_in_brackets(header).casefold().removeprefix("in ")
    for pattern in _SCALED_UNITS:
        if match := re.fullmatch(pattern, written):
            factor = Fraction(_FRACTION_WORDS.get(match["factor"], match["factor"].replace(",", ".")))
            return float(factor * SECONDS_IN[UNITS[match["unit"]]])
    return None


def has_altered_unit(header: str) -> bool:
    """Return whether a header's unit may not mean what it does alone, as in "h per 100" and "working days"."""
    return bool(_ALTERED_UNIT.search(text_in_brackets(header).casefold()))


def apply_layout(table: Table, field: str) -> None:
    """Turn the cells under a header such as "Time (mm:ss)" into durations, and warn of those that do not fit it."""
    header = table.headers.get(field, "")
    units, separator = _layout_in(header)
    if not units:
        return
    cells = table.cells[field]
    durations = [_read_parts(cell, units, separator) for cell in cells]
    misfits = [
        row for row, cell in enumerate(cells) if durations[row] is None and _is_misread(cell, units, separator, header)
    ]
    if misfits:
        warn(
            f"{table.cell(misfits[0], field)}: {cells[misfits[0]]} may not be in the form that {header!r} names, so "
            "it is read without regard to that. Correct the cells, or give the header a single unit, as in (h)"
        )
    if not misfits or separator == ":":  # One number such as 1.75 suggests that all are decimals.
        cells[:] = [cell if duration is None else duration for cell, duration in zip(cells, durations, strict=True)]


def _layout_in(header: str) -> tuple[tuple[str, ...], str]:
    """Return the units of the parts of a header's layout, and their separator. There are none without a layout."""
    written = text_in_brackets(header.replace("[h]", "h")).casefold().removeprefix("in ").replace(" ", "")
    separator = ":" if ":" in written else "." if re.search("[.,]", written) else ""
    packed = _PACKED_LAYOUT.fullmatch(written)
    parts = filter(None, packed.groups()) if packed else re.split("[:.,]", written)
    units = tuple(_PART_UNITS.get(part, "") for part in parts)
    is_layout = len(units) > 1 and any(units == _FALLING_UNITS[first : first + len(units)] for first in range(3))
    return (units, separator) if is_layout else ((), "")


def _read_parts(cell: Any, units: tuple[str, ...], separator: str) -> timedelta | None:
    """Return the duration in a cell that has the layout, and None for any other."""
    if isinstance(cell, time | timedelta):
        return None
    text = str(cell) if isinstance(cell, str) else str(cell).removesuffix(".0")
    if separator == "." and len(units) == 2 and _PLAIN_NUMBER.fullmatch(text):
        whole, _, fraction = text.replace(",", ".").partition(".")
        text = f"{whole}.{fraction:0<2}"  # A spreadsheet stores 1.30 as 1.3.
    elif not separator:
        text = text.zfill(2 * len(units))
    match = re.fullmatch(r"(\d{1,6})" + rf"{re.escape(separator)}([0-5]\d)" * (len(units) - 1), text)
    if not match:
        return None
    return timedelta(
        seconds=sum(int(part) * SECONDS_IN[unit] for part, unit in zip(match.groups(), units, strict=True))
    )


def _is_misread(cell: Any, units: tuple[str, ...], separator: str, header: str) -> bool:
    """Return whether the usual reading of a cell that lacks the layout is in doubt."""
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):  # A spreadsheet takes the first part of whatever is typed for hours.
        if units[0] == "min":
            return cell >= timedelta(hours=1) and not cell.seconds % 60
        return units[0] == "d" and bool(cell.seconds % 60) and "s" not in units
    text = str(cell).removesuffix(".0")
    if not _PLAIN_NUMBER.fullmatch(text):
        return units[0] == "d" and bool(re.fullmatch(r"\d+(:\d\d)+", text))
    is_in_first_unit = separator == ":" and duration_unit_in(header) in (units[0], None)
    is_small = text.isdigit() and float(text) <= _MAX_WHOLE_HOURS
    return text != "0" and not (is_small and is_in_first_unit)
