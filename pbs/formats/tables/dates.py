"""Dates and times as people write them."""

import re
import warnings
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, tzinfo
from functools import cached_property
from typing import Any

from pbs.arguments import argument
from pbs.formats.tables.numbers import CellError

_NUMERIC = re.compile(r"(\d{4}|\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?:(?:T|,?\s+)(.+))?")
_TIME = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([AP])\.?M\.?)?\s*(Z|UTC|GMT)?\s*([+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_MONTH_NAME = re.compile(r"(?=.*\d).*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)


class DateReader:
    """03/04/2026 needs ``order``, or another date with a day above 12. With dots, the day is first."""

    def __init__(self, order: str | None, texts: Callable[[], Iterable[Any]], zone: tzinfo | None) -> None:
        self.order, self.texts, self.zone = order, texts, zone
        self.orders_used: set[str] = set()

    @cached_property
    def _orders_shown(self) -> set[str]:
        orders = set()
        for text in self.texts():
            found = _NUMERIC.fullmatch(text) if isinstance(text, str) else None
            if found and len(found[1]) < 4 and max(int(found[1]), int(found[3])) > 12:
                orders.add("dmy" if int(found[1]) > 12 else "mdy")
        return orders

    def moment(self, cell: Any) -> datetime | None:
        """The date in a cell, or None if it holds something else."""
        try:
            moment = self._parse(cell) if isinstance(cell, str) else _native(cell)
        except (ValueError, OverflowError) as error:
            raise CellError(f"is not a date: {error}") from None
        if moment is None:
            return None
        if not 1900 < moment.year < 9000:
            raise CellError("is not a date from 1901 to 8999")
        if self.zone is None or moment.tzinfo is not None:
            return moment
        local = moment.replace(tzinfo=self.zone)
        if local.utcoffset() != local.replace(fold=1).utcoffset():
            raise CellError(
                f"is skipped or repeated when the clocks change in {self.zone}: add its offset, as in +01:00"
            )
        return local

    def _parse(self, text: str) -> datetime | None:
        if len(text) < 6 or len(text) > 60 or text.isdigit():
            return None
        found = _NUMERIC.fullmatch(text)
        if not found:
            return _with_month_name(text) if _MONTH_NAME.match(text) else None
        first, middle, last = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) == 4:
            year, month, day = first, middle, last
        else:
            year = last if len(found[4]) == 4 else 2000 + last
            day, month = (first, middle) if self._day_first(found[2], first == middle) else (middle, first)
        return _at_time(year, month, day, found[5]) if found[5] else datetime(year, month, day)

    def _day_first(self, mark: str, either_way: bool) -> bool:
        if either_way:
            return True
        shown = {self.order} if self.order else {"dmy"} if mark == "." else self._orders_shown
        if len(shown) != 1:
            advice = f"Say {argument('date_order', 'dmy')} or {argument('date_order', 'mdy')}"
            raise CellError(f"is ambiguous: is the day or the month first? {advice}")
        self.orders_used |= shown
        return "dmy" in shown


def _native(cell: Any) -> datetime | None:
    if isinstance(cell, datetime):
        return datetime.combine(cell.date(), cell.timetz())  # a plain datetime, also from pandas' Timestamp
    return datetime(cell.year, cell.month, cell.day) if isinstance(cell, date) else None


def _at_time(year: int, month: int, day: int, text: str) -> datetime:
    found = _TIME.fullmatch(text)
    if not found:
        raise ValueError("write the time as 08:00, and any zone as +01:00")
    hour, minute, second, fraction, half, utc, offset = found.groups()
    if half and not 1 <= int(hour) <= 12:
        raise ValueError("the hour does not fit AM or PM")
    hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
    zone = datetime.fromisoformat(f"2000-01-01T00:00{offset}").tzinfo if offset else UTC if utc else None
    return datetime(year, month, day, hours, int(minute), int(second or 0), int(f"{fraction or ''}000000"[:6]), zone)


def _with_month_name(text: str) -> datetime:
    from dateutil import parser

    with warnings.catch_warnings(action="error"):
        try:
            one, other = (
                parser.parse(text, default=datetime(2001 + shift, 1, 1 + shift), dayfirst=True) for shift in (0, 1)
            )
        except Warning:
            raise ValueError("write its zone as an offset, as in +01:00") from None
    if one != other:
        raise ValueError("the day or the year is missing")
    return one
