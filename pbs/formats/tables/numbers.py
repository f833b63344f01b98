"""Numbers and durations as people write them. A ``CellError`` says what is wrong; the caller adds where."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

from pbs.arguments import argument
from pbs.formats.tables.headers import UNITS
from pbs.model.clock import SECONDS_IN

_SPACES = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
# The minus sign, and the full-width signs and digits of East Asian keyboards.
_PLAIN_SIGNS = str.maketrans("\u2212＋－，．０１２３４５６７８９", "-+-,.0123456789")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_STYLES = {
    ".": re.compile(r"[+-]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d+)?"),
}
_HOURS_MINUTES = re.compile(
    r"(?:(\d{1,6})(?: days?,? |d ?|\.(?=\d\d:\d\d:)))?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
)
_WITH_UNIT = re.compile(r"([\d.,]+)\s*([A-Za-z]+)\s*")
_DAY_OF_1900 = re.compile(r"1900-0[12]-\d\d[ T]\d\d:\d\d(:\d\d)?")
_EXCEL_DAY_ZERO = datetime(1899, 12, 31)


class CellError(Exception):
    """A cell cannot be read."""


class NumberReader:
    """Reads 1.5 and 1,5. For 1,500 it needs ``decimal``, or other cells of the file that show their mark."""

    def __init__(self, decimal: str | None, texts: Callable[[], Iterable[Any]], point_is_usual: bool) -> None:
        self.given = {"point": ".", "comma": ","}.get(decimal or "", decimal)
        self.texts, self.point_is_usual = texts, point_is_usual
        self.saw_comma = False

    @cached_property
    def _marks_shown(self) -> set[str]:
        marks = set()
        for text in self.texts():
            fitting = self._fitting(text) if isinstance(text, str) and not text.isdigit() else []
            if len(fitting) == 1:
                marks.add(fitting[0])
        return marks

    @staticmethod
    def _fitting(text: str) -> list[str]:
        text = _SPACES.sub("", text)
        return [mark for mark, style in _STYLES.items() if style.fullmatch(text)]

    def number(self, cell: Any) -> float:
        if not isinstance(cell, str):
            if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
                return float(cell)
            raise CellError("is not a number")
        if cell.isascii() and cell.isdigit():
            return float(cell)
        text = _SPACES.sub("", cell).translate(_PLAIN_SIGNS)
        marks = [mark for mark, style in _STYLES.items() if self.given in (None, mark) and style.fullmatch(text)]
        if not marks:
            if text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
                raise CellError("is not a finite number")
            raise CellError(f"is not a number{f' with the decimal mark {self.given!r}' if self.given else ''}")
        mark = self._settle(text) if len(marks) > 1 and _EITHER.fullmatch(text) else marks[0]
        self.saw_comma |= mark == "," and "," in text
        return float(text.replace("." if mark == "," else ",", "").replace(",", "."))

    def _settle(self, text: str) -> str:
        if len(self._marks_shown) == 1:
            return next(iter(self._marks_shown))
        if "." in text and self.point_is_usual and not self._marks_shown:
            return "."
        readings = f"{float(text.replace(',', '.')):g} or {re.sub('[.,]', '', text)}"
        advice = f"Say {argument('decimal', 'comma')} or {argument('decimal', 'point')}"
        raise CellError(f"is ambiguous: {readings}? {advice}")

    def span(self, cell: Any) -> float | timedelta:
        """A plain number, or a length of time that carries its unit: 1:30, 90 min, or a spreadsheet's own."""
        if isinstance(cell, timedelta):
            return cell
        if isinstance(cell, time):
            return datetime.combine(_EXCEL_DAY_ZERO, cell, None) - _EXCEL_DAY_ZERO
        if isinstance(cell, datetime) and cell.year == 1900:  # how Excel holds 24 hours or more in a time cell
            return cell - _EXCEL_DAY_ZERO
        if isinstance(cell, datetime) and cell.year in (1899, 1904):  # and other programs, and its other date system
            return cell - (datetime(1904, 1, 1) if cell.year == 1904 else datetime(1899, 12, 30))
        if isinstance(cell, str) and (":" in cell or not cell[-1:].isdigit()):
            try:
                if found := _HOURS_MINUTES.fullmatch(cell):
                    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
                    return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
                if _DAY_OF_1900.fullmatch(cell):
                    return self.span(datetime.fromisoformat(cell))
                parts = _WITH_UNIT.findall(cell)  # as in 1 h 30 min
                if parts and not _WITH_UNIT.sub("", cell) and all(unit.lower() in UNITS for _, unit in parts):
                    return timedelta(seconds=sum(self.number(n) * SECONDS_IN[UNITS[unit.lower()]] for n, unit in parts))
            except (OverflowError, ValueError):
                raise CellError("is too long") from None
        return self.number(cell)
