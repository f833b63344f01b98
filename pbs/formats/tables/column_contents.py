"""Telling from a column's cells what it holds, when its header is not understood."""

import re
from collections.abc import Collection, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

from pbs.formats.tables.headers import UNITS, header_words, unit_in
from pbs.formats.tables.name_matching import loose_key
from pbs.formats.tables.number_formats import shown_unit
from pbs.formats.tables.raw_cells import DateAndTime
from pbs.formats.tables.units import Unit, known_unit, size_unit_in

_SAMPLE_SIZE = 200  # The type of a column is judged by about this many of its cells.
_CLEAR_MAJORITY = 0.75  # A column has a type if this share of its cells do. The others may be typing errors.
_FREE_TEXT_LENGTH = 40  # A cell with this many characters is free text, and not a name.
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(?:[a-z]+,? )?(?:\d{{1,4}}[./年-] ?\d\d?[./月-] ?\d{{1,4}}"
    rf"|\d\d?[ .-]*{_MONTH}[ .,-]+\d\d|{_MONTH}\.? \d\d?,? \d\d)"
    r"|20\d\d[01]\d[0-3]\d$",
    re.IGNORECASE,
)
_CLOCK_TIME = re.compile(r"\d{1,3}:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_PER_UNIT = re.compile(r"(?:[ _(]per[ _]|[(\[][^/]+/ ?)\w+\W*$", re.IGNORECASE)  # As in "Cost per hour" and "(kg/h)".
_NUMBER_AND_UNIT = re.compile(r"([+-]?\d[\d., ']*?)\s*([^\W\d_][\w²³ .]*|%)?")


class ColumnContents:
    """The header and the cells of one column, with rough answers about what they hold."""

    def __init__(self, header: str, cells: Sequence[Any]) -> None:
        self.header = header
        self.cells = cells
        self.words = set(header_words(header))
        self.filled = [cell for cell in cells if cell != "" and cell == cell]  # A data frame has NaN for empty cells.
        self._sample = self.filled[:: 1 + len(self.filled) // _SAMPLE_SIZE]

    @cached_property
    def texts(self) -> list[str]:
        """The distinct values, as text."""
        return list(dict.fromkeys(map(str, self.filled)))

    @property
    def is_full(self) -> bool:
        return len(self.filled) == len(self.cells)

    @property
    def is_unique(self) -> bool:
        """Whether every row has a value of its own."""
        return len(self.texts) == len(self.cells)

    @property
    def varies(self) -> bool:
        """Whether any two rows differ. An empty cell differs from a filled one."""
        return len(self.texts) > 1 or (bool(self.texts) and not self.is_full)

    @cached_property
    def holds_dates(self) -> bool:
        dates = [cell for cell in self._sample if isinstance(cell, date | DateAndTime) or _DATE.match(str(cell))]
        return self._are_most(dates)

    @cached_property
    def holds_clock_times(self) -> bool:
        """Whether it has cells such as 1:30, which may be times of day or durations."""
        times = [
            cell for cell in self._sample if isinstance(cell, time | timedelta) or _CLOCK_TIME.fullmatch(str(cell))
        ]
        return self._are_most(times)

    @cached_property
    def holds_durations(self) -> bool:
        """Whether it has numbers with a unit of time, in its header or in its cells, or cells such as 1:30."""
        with_unit = [unit for _, unit in self._quantities if unit.casefold().partition(" ")[0] in UNITS]
        has_unit = unit_in(self.header) and not _PER_UNIT.search(self.header)
        return self.holds_clock_times or self._are_most(with_unit) or bool(self.numbers and has_unit)

    @cached_property
    def numbers(self) -> list[float]:
        """A sample of its numbers, without their units. It is empty unless this is a column of numbers."""
        numbers = [number for number, _ in self._quantities]
        return numbers if self._are_most(numbers) and not self.holds_dates else []

    @cached_property
    def size_unit(self) -> Unit | None:
        """The unit in its cells or else in its header, unless that is a unit of time."""
        if self.holds_durations or not self.numbers:
            return None
        in_cells = (known_unit(unit) for _, unit in self._quantities if unit)
        return next(in_cells, None) or size_unit_in(self.header)

    @property
    def holds_names(self) -> bool:
        """Whether its cells are short texts that are neither numbers nor times."""
        if not self.filled or self.numbers or self.holds_dates or self.holds_clock_times:
            return False
        return all(len(str(cell)) < _FREE_TEXT_LENGTH for cell in self._sample)

    @property
    def counts_rows(self) -> bool:
        """Whether it merely numbers the rows, from 0 or from 1."""
        first = 0 if self.texts[:1] == ["0"] else 1
        is_counter = all(text == str(number) for number, text in enumerate(self.texts, first))
        return len(self.cells) > 1 and self.is_unique and is_counter

    def mentions(self, names: Collection[str]) -> bool:
        """Return whether at least half of the values name some of the ``names``, alone or in a list."""
        keys = set(map(loose_key, names))
        texts = self.texts[:_SAMPLE_SIZE]
        count = sum(any(loose_key(part) in keys for part in (text, *re.split(r"[;,|/\n]", text))) for text in texts)
        return bool(texts) and 2 * count >= len(texts)

    def has_word(self, words: str) -> bool:
        """Return whether the header has one of the ``words``, which are separated by spaces."""
        return not self.words.isdisjoint(words.split())

    @cached_property
    def _quantities(self) -> list[tuple[float, str]]:
        return [quantity for quantity in map(_rough_quantity, self._sample) if quantity]

    def _are_most(self, cells: list[Any]) -> bool:
        return bool(cells) and len(cells) >= _CLEAR_MAJORITY * len(self._sample)


def _rough_quantity(cell: Any) -> tuple[float, str] | None:
    """Return a cell's number and the text of its unit, or None. A mark between thousands may be misread."""
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return float(cell), shown_unit(cell).replace("%", "")  # The number is not the one shown with %.
    match = _NUMBER_AND_UNIT.fullmatch(cell) if isinstance(cell, str) and len(cell) < _FREE_TEXT_LENGTH else None
    if not match:
        return None
    unit = match[2] or ""
    is_unit = unit.casefold().partition(" ")[0] in UNITS or known_unit(unit)
    is_code = cell[len(match[1]) :].isupper() and cell[len(match[1])] != " "  # Such as the steel 316L.
    if unit and (not is_unit or is_code):
        return None
    whole, _, fraction = re.sub("[ ']", "", match[1]).replace(",", ".").rpartition(".")
    return float(f"{whole.replace('.', '')}.{fraction}" if whole else fraction), unit
