"""Dates and times as people write them."""

import re
import warnings
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property
from typing import Any

from pbs.arguments import argument
from pbs.formats.tables.marks import DateAndTime
from pbs.formats.tables.numbers import CellError

_NUMERIC = re.compile(r"(\d{4}|\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?:(?:T|,?\s+)(.+))?")
_TIME = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([AP])\.?M\.?)?\s*(Z|UTC|GMT)?\s*([+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:199\d|20\d\d|9999)\d{4})(?:[T _]?(\d\d:?\d\d(?::?\d\d)?)(Z|[+-][\d:]+)?)?")
_NEVER_FROM = 9000  # the year of dates such as 9999-12-31, which stand for none
_MONTH_NAME = re.compile(r"(?=.*\d).*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)


class NeverError(CellError):
    """A date so late that it means none. Where none is allowed, it is no error."""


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
            moment = self._joined(cell) if isinstance(cell, DateAndTime) else self._naive(cell)
        except (ValueError, OverflowError) as error:
            raise CellError(f"is not a date: {error}") from None
        if moment is None:
            return None
        if moment.year >= _NEVER_FROM:
            raise NeverError("is not a date from 1901 to 8999")
        if moment.year <= 1900:
            raise CellError("is not a date from 1901 to 8999")
        if self.zone is None or moment.tzinfo is not None:
            return moment
        local = moment.replace(tzinfo=self.zone)
        if local.utcoffset() != local.replace(fold=1).utcoffset():
            raise CellError(
                f"is skipped or repeated when the clocks change in {self.zone}: add its offset, as in +01:00"
            )
        return local

    def _naive(self, cell: Any) -> datetime | None:
        return self._parse(cell) if isinstance(cell, str) else _native(cell)

    def _joined(self, cell: DateAndTime) -> datetime:
        day = self._naive(cell.date) or compact_date(cell.date)
        if day is None:
            raise ValueError("the day is missing")
        if day.year >= _NEVER_FROM:
            return day
        whole = self._naive(cell.time)  # a column of times may repeat the date
        if whole is None or whole.year <= 1900:
            whole = _at_time(day.year, day.month, day.day, _time_text(whole.time() if whole else cell.time))
        elif whole.date() != day.date():
            raise ValueError("its two columns have different days")
        if day.time() not in (time(), whole.time()):
            raise ValueError("its two columns have different times")
        return whole.replace(tzinfo=whole.tzinfo or day.tzinfo)

    def _parse(self, text: str) -> datetime | None:
        if len(text) < 6 or len(text) > 60 or text.isdigit():
            return None
        if found := _COMPACT.fullmatch(text):
            return _from_compact(found)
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


def looks_compact(cell: Any) -> bool:
    """Like 20260331 or 202603310600, whether or not there is such a day."""
    return bool(_COMPACT.fullmatch(str(cell).removesuffix(".0")))


def compact_text(cell: Any) -> str:
    """In a form that cannot be taken for a number."""
    text = str(cell).removesuffix(".0")
    return (
        f"{text[:4]}-{text[4:6]}-{text[6:]}" if len(text) == 8 else f"{text[:8]}T{text[8:]}" if text.isdigit() else text
    )


def compact_date(cell: Any) -> datetime | None:
    found = _COMPACT.fullmatch(str(cell).removesuffix(".0"))
    try:
        return _from_compact(found) if found else None
    except (ValueError, OverflowError):
        return None


def _from_compact(found: re.Match[str]) -> datetime:
    digits, clock, zone = found.groups()
    return _at_time(int(digits[:4]), int(digits[4:6]), int(digits[6:]), _time_text(clock or "0000") + (zone or ""))


def has_no_time(cell: Any) -> bool:
    """For a cell that holds a date."""
    if isinstance(cell, str):
        return not re.search(r"\d:\d|\dT\d|\d ?[AP]M|^\d{8}[ _]\d", cell, re.IGNORECASE)
    return type(cell) is date


def _time_text(cell: Any) -> str:
    """A time of day as 14:00:00, from any of the ways in which a column of its own holds one."""
    if isinstance(cell, float) and 0 < cell < 1:
        cell = timedelta(seconds=round(cell * 86400))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    text = str(cell)
    if re.fullmatch(r"\d{3,6}", text):
        return ":".join(re.findall("..", text.zfill(4 if len(text) <= 4 else 6)))
    text = re.sub(r"^(\d\d?)(?= ?[AP]M)", r"\1:00", text, flags=re.IGNORECASE)
    return re.sub(r"^(\d\d?)\.(\d\d)$", r"\1:\2", text) if isinstance(cell, str) else text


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
    if hours == 24 and not any(int(part or 0) for part in (minute, second, fraction)):
        return datetime(year, month, day, tzinfo=zone) + timedelta(days=year < _NEVER_FROM)
    return datetime(year, month, day, hours, int(minute), int(second or 0), int(f"{fraction or ''}000000"[:6]), zone)


def _with_month_name(text: str) -> datetime:
    from dateutil import parser

    if found := re.search(r"(?<![\d:])24:00(?::00)?(?![\d:])", text):
        return _with_month_name(text.replace(found[0], "00:00")) + timedelta(days=1)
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
