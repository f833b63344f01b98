"""Cells and row numbers that say more than their plain value."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

Row = tuple[int, Sequence[Any]]  # its number in the file, and its cells
Rows = Iterator[Row]

_ERROR = re.compile(
    r"#(N/A|N/D|N/B|NV|NAME\?|NOM\?|NULL!|NUM!|ZAHL!|REF!|BEZUG!|VALUE!|VALEUR!|WERT!|¡?VALOR!|¡REF!|DIV/0!|SPILL!"
    r"|CALC!|ERROR!|Н/Д|##+)|Err:\d{3}"
)


class HiddenRow(int):
    """The number of a row that is hidden or filtered out."""


class PaddedNumber(int):
    """A number that its sheet shows with leading zeros, which a name has to keep."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


class Trimmed(str):
    """Text that had spaces around it."""

    as_written = ""


@dataclass(frozen=True)
class NoValue:
    """A formula that failed, or that was never worked out."""

    text: str
    reason: str = "is a spreadsheet's error, not a value: mend the formula"

    def __str__(self) -> str:
        return self.text


UNSAVED = NoValue(
    "=...", "is a formula with no saved value. Open the file in a spreadsheet, recalculate it and save it again"
)


@dataclass(frozen=True)
class DateAndTime:
    """A date, and its time of day from another column."""

    date: Any
    time: Any

    def __str__(self) -> str:
        return f"{str(self.date).removesuffix(' 00:00:00')} {self.time}"


def as_shown(number: Any, number_format: str) -> Any:
    if (
        isinstance(number, int | float)
        and number_format[:2] == "00"
        and not number_format.strip("0")
        and not number % 1
    ):
        number = PaddedNumber(number)
        number.width = len(number_format)
    return number


def no_value_in(cell: Any) -> NoValue | None:
    """Also where an export has turned the error into text."""
    if isinstance(cell, str):
        return NoValue(cell) if cell[0] in "#E" and _ERROR.fullmatch(cell) else None
    return cell if isinstance(cell, NoValue) else None


def trimmed(cell: Any) -> Any:
    """An empty cell is ""."""
    if not isinstance(cell, str):
        return "" if cell is None else cell
    text = cell.strip()
    if text is cell or not text:
        return text
    marked = Trimmed(text)
    marked.as_written = cell
    return marked
