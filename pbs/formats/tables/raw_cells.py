"""The types of raw cells and rows, including those that carry more than a plain value.

Several are subclasses of ``int`` or ``str``, so that code which does not care can treat them as plain values.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

from pbs.model.clock import SECONDS_IN

Row = tuple[int, Sequence[Any]]  # A row is its number in the file, and its cells.
Rows = Iterator[Row]

# The error values of Excel, in several languages, and of LibreOffice. Each begins with # or E.
_SPREADSHEET_ERROR = re.compile(
    r"#(N/A|N/D|N/B|NV|NAME\?|NOM\?|NULL!|NUM!|ZAHL!|REF!|BEZUG!|VALUE!|VALEUR!|WERT!|¡?VALOR!|¡REF!|DIV/0!|SPILL!"
    r"|CALC!|ERROR!|Н/Д|##+)|Err:\d{3}"
)


class HiddenRow(int):
    """The number of a row that is hidden or filtered out."""


class PaddedNumber(int):
    """A whole number that its sheet shows with leading zeros. Used as a name, it keeps them."""

    width = 0  # The number of digits shown.

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


class TrimmedText(str):
    """Text from which surrounding spaces were removed. ``as_written`` still has them."""

    as_written = ""


@dataclass(frozen=True)
class NoValue:
    """A cell whose formula failed or was never calculated. ``reason`` completes the error message."""

    text: str
    reason: str = "is a spreadsheet's error, not a value: correct the formula"

    def __str__(self) -> str:
        return self.text


UNCALCULATED_FORMULA = NoValue(
    "=...", "is a formula with no saved value. Open the file in a spreadsheet, recalculate it and save it again"
)


@dataclass(frozen=True)
class DateAndTime:
    """A date cell together with the cell of another column that holds its time of day."""

    date: Any
    time: Any

    def __str__(self) -> str:
        return f"{str(self.date).removesuffix(' 00:00:00')} {self.time}"


def number_as_shown(number: int, number_format: str) -> int:
    """Return a whole number as a ``PaddedNumber`` if its format, such as 0000, adds leading zeros."""
    if number_format[:2] != "00" or number_format.strip("0"):
        return number
    padded = PaddedNumber(number)
    padded.width = len(number_format)
    return padded


def date_as_shown(moment: datetime, number_format: str) -> date:
    """Return only the date of a moment at midnight whose format shows no hours, and otherwise the whole moment."""
    if moment.time() == time() and "h" not in number_format.lower():
        return moment.date()
    return moment


def days_as_duration(days: float) -> timedelta:
    """Convert a spreadsheet's duration, which is a number of days, and round it to milliseconds."""
    return timedelta(seconds=round(days * SECONDS_IN["d"], 3))


def spreadsheet_error_in(cell: Any) -> NoValue | None:
    """Return the error that a non-empty cell holds, or None. An export may have turned the error into text."""
    if isinstance(cell, str):
        return NoValue(cell) if cell[0] in "#E" and _SPREADSHEET_ERROR.fullmatch(cell) else None
    return cell if isinstance(cell, NoValue) else None


def trim_cell(cell: Any) -> Any:
    """Remove the spaces around text, and turn an empty cell into ""."""
    if not isinstance(cell, str):
        return "" if cell is None else cell
    text = cell.strip()
    if text is cell or not text:
        return text
    trimmed = TrimmedText(text)
    trimmed.as_written = cell
    return trimmed
