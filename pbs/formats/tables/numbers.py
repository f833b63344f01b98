"""Reading numbers and durations in the forms in which people write them."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

from pbs.arguments import argument
from pbs.formats.tables.headers import OTHER_TIME_UNITS, UNITS
from pbs.formats.tables.number_formats import shown_unit
from pbs.formats.tables.units import Unit, known_unit, parse_unit
from pbs.model.clock import SECONDS_IN

_DECIMAL_MARK_NAMES = {"point": ".", "comma": ","}
# A space or an apostrophe may separate thousands, as in 1 500 and 1'500.
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
# This replaces the typographic minus, and the full-width signs and digits of East Asian keyboards.
_TO_ASCII = str.maketrans("\u2212＋－，．０１２３４５６７８９", "-+-,.0123456789")
# The pattern of a number for each decimal mark. The other mark may separate thousands.
_NUMBER_PATTERNS = {
    ".": re.compile(r"[+-]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d+)?"),
}
_AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # For example, 1,500 may be 1.5 or 1500.

# The groups are days, hours, minutes and seconds, as in "1:30", "2 days, 1:30:00" and "2.01:30:00".
_CLOCK_DURATION = re.compile(
    r"(?:(\d{1,6})(?: days?,? |d ?|\.(?=\d\d:\d\d:)))?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
)
_CLOCK_WITH_UNIT = re.compile(r"(\d{1,6}):([0-5]\d) ?([A-Za-z]+)\.?")  # As in "1:30 h" and "45:00 min".
# An ISO 8601 duration, such as PT1H30M. Months and years have no fixed length, and are left out.
_ISO_DURATION = re.compile(r"P(?=T?\d)(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?".replace("#", r"(\d+(?:[.,]\d+)?)"))
_NUMBER_WITH_UNIT = re.compile(r"([\d.,]+)\s*([A-Za-z]+)\.?\s*")
_HOURS_AND_MINUTES = re.compile(r"(\d{1,6}) ?h ?([0-5]\d) ?m?")  # As in "1h30" and "1h 30m".
_NUMBER_WITH_ANY_UNIT = re.compile(r"([^a-zA-Z%]{0,40}\d)\s*((?:[^\W\d_]|[%％㎏㎡㎥]).{0,30})")
_SECONDS_IN_WORD = {word: SECONDS_IN[unit] for word, unit in UNITS.items()} | OTHER_TIME_UNITS

# A spreadsheet stores a duration as a number of days, so a long one may arrive as a date shortly after day zero.
# Excel's usual date system gives dates in 1900, its other system gives 1904, and other programs give 1899.
_EXCEL_DAY_ZERO = datetime(1899, 12, 31)
_DAY_ZERO_BY_YEAR = {1899: datetime(1899, 12, 30), 1900: _EXCEL_DAY_ZERO, 1904: datetime(1904, 1, 1)}
_DURATION_AS_DATE = re.compile(r"1900-0[12]-\d\d[ T]\d\d:\d\d(:\d\d)?")  # Such a date, exported as text.


class CellError(Exception):
    """A cell cannot be read. The message, such as "is not a number", follows the cell's location and value."""


class NumberReader:
    """Reads the numbers and durations of one file, with a decimal point or a decimal comma.

    A number such as 1,500 is ambiguous. It is read with the mark that ``decimal`` names, or else with the mark that
    the file's other numbers use; ``all_cells`` supplies those. If they give no evidence and ``point_is_usual``, a point
    is taken for a decimal point. Any other case is an error.
    """

    def __init__(self, decimal: str | None, all_cells: Callable[[], Iterable[Any]], point_is_usual: bool) -> None:
        self.given_mark = _DECIMAL_MARK_NAMES.get(decimal or "", decimal)
        self.all_cells = all_cells
        self.point_is_usual = point_is_usual
        self.saw_comma = False  # Whether any number has been read with a decimal comma.

    def number(self, cell: Any) -> float:
        """Return the number in a cell, or raise ``CellError``."""
        if not isinstance(cell, str):
            if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
                return float(cell)
            raise CellError("is not a number")
        if cell.isascii() and cell.isdigit():
            return float(cell)

        text = _THOUSANDS_SPACE.sub("", cell).translate(_TO_ASCII)
        possible_marks = [
            mark
            for mark, pattern in _NUMBER_PATTERNS.items()
            if self.given_mark in (None, mark) and pattern.fullmatch(text)
        ]
        if not possible_marks:
            raise self._not_a_number(text)
        is_ambiguous = len(possible_marks) > 1 and _AMBIGUOUS_NUMBER.fullmatch(text)
        mark = self._resolve_mark(text) if is_ambiguous else possible_marks[0]
        if mark == ".":
            return float(text.replace(",", ""))
        if "," in text:
            self.saw_comma = True
        return float(text.replace(".", "").replace(",", "."))

    def quantity(self, cell: Any) -> tuple[float, Unit | None]:
        """Return the number in a cell such as "410 kg" or "120%", and its unit if it has one."""
        if shown := shown_unit(cell):  # A lone sign, as in 1.2x or a spreadsheet's 60%, leaves a plain number.
            is_unit = len(shown) > 1 or (shown.isalpha() and known_unit(shown))
            return float(cell), parse_unit(shown) if is_unit else None
        try:
            return self.number(cell), None
        except CellError:
            match = _NUMBER_WITH_ANY_UNIT.fullmatch(cell) if isinstance(cell, str) else None
            unit = parse_unit(match[2]) if match else None
            if not match or not unit or (unit.kind is None and re.search(r"\d", match[2])):  # Such as "3 x 40 kg".
                raise
            return self.number(match[1]), unit

    def span(self, cell: Any) -> float | timedelta:
        """Return the duration in a cell, or raise ``CellError``.

        The result is a ``timedelta`` if the cell implies its unit, as 1:30, 90 min and a spreadsheet's time cell do.
        Otherwise it is a plain number.
        """
        if isinstance(cell, timedelta):
            return cell
        if isinstance(cell, time):
            return datetime.combine(_EXCEL_DAY_ZERO, cell, None) - _EXCEL_DAY_ZERO
        if isinstance(cell, datetime) and cell.year in _DAY_ZERO_BY_YEAR:
            return cell - _DAY_ZERO_BY_YEAR[cell.year]
        if isinstance(cell, str) and (":" in cell or "h" in cell or not cell[-1:].isdigit()):
            try:
                duration = self._parse_duration(cell)
            except (OverflowError, ValueError):
                raise CellError("is too long") from None
            if duration is not None:
                return duration
        return self.number(cell)

    def _parse_duration(self, text: str) -> timedelta | None:
        """Return the duration that text such as "1:30" or "1 h 30 min" gives, or None if it has no such form."""
        if match := _CLOCK_DURATION.fullmatch(text):
            days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
            return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        if (match := _CLOCK_WITH_UNIT.fullmatch(text)) and UNITS.get(match[3].lower()) in ("h", "min"):
            return timedelta(seconds=(60 * int(match[1]) + int(match[2])) * _SECONDS_IN_WORD[match[3].lower()] / 60)
        if match := _ISO_DURATION.fullmatch(text):
            weeks, days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
            return timedelta(weeks=weeks, days=days, hours=hours, minutes=minutes, seconds=seconds)
        if _DURATION_AS_DATE.fullmatch(text):
            return datetime.fromisoformat(text) - _EXCEL_DAY_ZERO
        if match := _HOURS_AND_MINUTES.fullmatch(text):
            return timedelta(hours=int(match[1]), minutes=int(match[2]))
        parts = _NUMBER_WITH_UNIT.findall(text)
        if not parts or _NUMBER_WITH_UNIT.sub("", text):
            return None
        if not all(unit.lower() in _SECONDS_IN_WORD for _, unit in parts):
            return None
        seconds = sum(self.number(number) * _SECONDS_IN_WORD[unit.lower()] for number, unit in parts)
        return timedelta(seconds=seconds)

    def _not_a_number(self, text: str) -> CellError:
        if text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
            return CellError("is not a finite number")
        if self.given_mark:
            return CellError(f"is not a number with the decimal mark {self.given_mark!r}")
        return CellError("is not a number")

    def _resolve_mark(self, text: str) -> str:
        """Return the decimal mark with which to read an ambiguous number, or raise ``CellError``."""
        if len(self._marks_in_file) == 1:
            return next(iter(self._marks_in_file))
        if "." in text and self.point_is_usual and not self._marks_in_file:
            return "."
        as_fraction = float(text.replace(",", "."))
        as_thousands = re.sub("[.,]", "", text)
        advice = f"Say {argument('decimal', 'comma')} or {argument('decimal', 'point')}"
        raise CellError(f"is ambiguous: {as_fraction:g} or {as_thousands}? {advice}")

    @cached_property
    def _marks_in_file(self) -> set[str]:
        """Return the decimal marks of those numbers in the file that can be read in only one way."""
        marks = set()
        for cell in self.all_cells():
            if isinstance(cell, str) and not cell.isdigit():
                text = _THOUSANDS_SPACE.sub("", cell)
                possible_marks = [mark for mark, pattern in _NUMBER_PATTERNS.items() if pattern.fullmatch(text)]
                if len(possible_marks) == 1:
                    marks.add(possible_marks[0])
        return marks
