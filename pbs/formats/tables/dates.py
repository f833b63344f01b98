"""Reading dates and times of day in the forms in which people write them.

A *moment* is a date with a time of day. A *compact* date has no separators, as in 20260331 or 202603310600, so it can
be mistaken for a number.
"""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property
from typing import Any

from pbs.arguments import argument
from pbs.formats.tables.date_headers import date_order_in, zone_name_in, zone_named
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.raw_cells import DateAndTime
from pbs.formats.tables.utc_offsets import NAMED_OFFSET, ZONE_PATTERN, read_zone
from pbs.model.clock import SECONDS_IN

# The groups are the first number, the separator, the middle number, the last number, and the time of day if any.
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?:(?:T|,?\s+)(.+))?")
# The groups are the hour, minute, second, fraction of a second, A or P, and the zone.
_TIME_OF_DAY = re.compile(
    rf"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([AP])\.?M\.?)?\s*({ZONE_PATTERN})?\s*",
    re.IGNORECASE,
)
# The groups are the date's eight digits, the time of day, and the zone. The year is 1990 to 2099, or 9999.
_COMPACT_DATE = re.compile(r"((?:199\d|20\d\d|9999)\d{4})(?:[T _]?(\d\d:?\d\d(?::?\d\d)?)(Z|[+-][\d:]+)?)?")
_DATE_WITH_MONTH_NAME = re.compile(r"(?=.*\d).*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)
# The groups are the year, month and day, and the time of day if any, as in 2026年3月23日 8:00 or 2026년 3월 23일.
_EAST_ASIAN_DATE = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]\s*(.*)")
_EAST_ASIAN_TIME = re.compile(r"(\d\d?) ?[时時시](?: ?(\d\d?) ?[分분](?: ?(\d\d?) ?[秒초])?)?")
# JavaScript adds the zone's name to its offset, as in GMT+0100 (Central European Standard Time).
_NAME_AFTER_OFFSET = re.compile(r"(?<=[+-]\d{4}) \([^\d()]+\)$")
# In EST-5 or CET+1, some mean the zone's offset from UTC, and others an offset from that zone.
_OFFSET_FROM_OTHER_ZONE = re.compile(r"(?::\d\d|[AP]M)\s*(?![AP]M)[A-Z]{1,5}[+-]\d")
_UNREAD_OFFSET = re.compile(r"(?:UTC|GMT)\s*[+-]", re.IGNORECASE)  # Such as UTC+5.5.
_END_OF_DAY = re.compile(r"(?<![\d:])24:00(?::00)?(?![\d:])")

_FIRST_YEAR = 1901  # A spreadsheet gives an earlier date to a cell that holds only a time or a duration.
_NEVER_YEAR = 9000  # A date in this year or later, such as 9999-12-31, stands for "never".
_OUT_OF_RANGE = f"is not a date from {_FIRST_YEAR} to {_NEVER_YEAR - 1}"
_CENTURY = 2000  # A year of two digits is counted from this one.
_LAST_MONTH = 12
_MIN_DATE_LENGTH = 6  # The shortest date has the form 1.1.26.
_MAX_DATE_LENGTH = 60  # Longer text is not examined for a date.
_COMPACT_DATE_LENGTH = 8


class NeverError(CellError):
    """A date is so late that it stands for "never". Fields that allow this catch the error."""


class DateReader:
    """Reads the dates of one file.

    A date such as 03/04/2026 is ambiguous. It is read in the given ``order``, "dmy" or "mdy". Without one, it follows
    its header. Failing that, a date with dots has the day first, and any other follows those dates in ``all_cells``
    whose day is above 12. If that does not decide, it is an error. ``zone`` is the zone of the dates that name none.
    """

    def __init__(self, order: str | None, all_cells: Callable[[], Iterable[Any]], zone: tzinfo | None) -> None:
        self.order = order
        self.all_cells = all_cells
        self.zone = zone
        self.orders_used: set[str] = set()  # The orders in which dates have been read so far.
        self._header_order: str | None = None

    @contextmanager
    def under_header(self, header: str) -> Iterator[None]:
        """Within this block, follow what a header such as "Due (DD/MM/YYYY, UTC)" says about its dates."""
        local_zone = self.zone
        self._header_order = date_order_in(header)
        if local_zone and (name := zone_name_in(header)):  # Otherwise the other dates have no zone to compare with.
            self.zone = zone_named(name, local_zone) or local_zone
        try:
            yield
        finally:
            self.zone = local_zone
            self._header_order = None

    def moment(self, cell: Any) -> datetime | None:
        """Return the moment in a cell, or None if it holds something else. An invalid date raises ``CellError``."""
        try:
            moment = self._join_columns(cell) if isinstance(cell, DateAndTime) else self._read_cell(cell)
        except (ValueError, OverflowError) as error:
            raise CellError(f"is not a date: {error}") from None
        if moment is None:
            return None
        if moment.year >= _NEVER_YEAR:
            raise NeverError(_OUT_OF_RANGE)
        if moment.year < _FIRST_YEAR:
            raise CellError(_OUT_OF_RANGE)
        if self.zone is None or moment.tzinfo is not None:
            return moment
        local = moment.replace(tzinfo=self.zone)
        before, after = local.utcoffset() or timedelta(), local.replace(fold=1).utcoffset() or timedelta()
        if before != after:
            what = "is skipped" if before < after else "occurs twice"
            offsets = [local.replace(fold=fold).isoformat()[-len("+01:00") :] for fold in (0, 1)]
            raise CellError(
                f"{what} when the clocks change in {self.zone}: add its offset, which is {offsets[0]} before the "
                f"change and {offsets[1]} after it"
            )
        return local

    def _read_cell(self, cell: Any) -> datetime | None:
        """Return the moment in a single cell, before its range is checked and the default zone is applied."""
        return self._parse(cell) if isinstance(cell, str) else _as_datetime(cell)

    def _join_columns(self, cell: DateAndTime) -> datetime:
        """Return the moment whose date and time of day are in two columns."""
        day = self._read_cell(cell.date) or parse_compact_date(cell.date)
        if day is None:
            raise ValueError("the day is missing")
        if day.year >= _NEVER_YEAR:
            return day
        moment = self._read_cell(cell.time)  # The column of times may repeat the date.
        if moment is None or moment.year < _FIRST_YEAR:
            time_text = _time_of_day_text(moment.time() if moment else cell.time)
            moment = _make_moment(day.year, day.month, day.day, time_text)
        elif moment.date() != day.date():
            raise ValueError("its two columns have different days")
        if day.time() not in (time(), moment.time()):
            raise ValueError("its two columns have different times")
        return moment.replace(tzinfo=moment.tzinfo or day.tzinfo)

    def _parse(self, text: str) -> datetime | None:
        """Return the moment in a text, or None if it is not a date. Text of digits alone is left to be a number."""
        if text.endswith(")"):
            text = _NAME_AFTER_OFFSET.sub("", text)
        if not _MIN_DATE_LENGTH <= len(text) <= _MAX_DATE_LENGTH or text.isdigit():
            return None
        if match := _COMPACT_DATE.fullmatch(text):
            return _from_compact(match)
        if not text.isascii() and (match := _EAST_ASIAN_DATE.fullmatch(text)):
            return _from_east_asian(match)
        match = _NUMERIC_DATE.fullmatch(text)
        if not match:
            return _parse_with_month_name(text) if _DATE_WITH_MONTH_NAME.match(text) else None

        first, separator, middle, last, time_text = match.groups()
        if len(first) == 4:
            year, month, day = int(first), int(middle), int(last)
        elif self._header_order == "ymd" and len(last) < 4:
            year, month, day = _CENTURY + int(first), int(middle), int(last)
        else:
            year = int(last) if len(last) == 4 else _CENTURY + int(last)
            day, month = int(first), int(middle)
            if day != month and not self._is_day_first(separator, day, month):
                day, month = month, day
        return _make_moment(year, month, day, time_text) if time_text else datetime(year, month, day)

    def _is_day_first(self, separator: str, first: int, second: int) -> bool:
        """Return whether a date with this separator and these numbers begins with its day, or raise ``CellError``."""
        if self.order:
            orders = {self.order}
        elif self._header_order in (self._orders_in_file or ("dmy", "mdy")):  # The cells may prove it wrong.
            orders = {str(self._header_order)}
        elif separator == ".":
            orders = {"dmy"}
        elif (
            not self._orders_in_file and max(first, second) > _LAST_MONTH
        ):  # An argument is not among the file's cells.
            orders = {"dmy" if first > _LAST_MONTH else "mdy"}
        else:
            orders = self._orders_in_file
        if len(orders) != 1:
            advice = f"Say {argument('date_order', 'dmy')} or {argument('date_order', 'mdy')}"
            raise CellError(f"is ambiguous: is the day or the month first? {advice}")
        self.orders_used |= orders
        return "dmy" in orders

    @cached_property
    def _orders_in_file(self) -> set[str]:
        """Return the orders of those dates in the file that can be read in only one way."""
        orders = set()
        for cell in self.all_cells():
            match = _NUMERIC_DATE.fullmatch(cell) if isinstance(cell, str) else None
            if not match or len(match[1]) == 4:
                continue
            if int(match[1]) > _LAST_MONTH:
                orders.add("dmy")
            elif int(match[3]) > _LAST_MONTH:
                orders.add("mdy")
        return orders


def looks_compact(cell: Any) -> bool:
    """Return whether a cell has the form of a compact date, whether or not that day exists."""
    return bool(_COMPACT_DATE.fullmatch(str(cell).removesuffix(".0")))


def expand_compact_date(cell: Any) -> str:
    """Rewrite a compact date as text that cannot be mistaken for a number."""
    text = str(cell).removesuffix(".0")
    if len(text) == _COMPACT_DATE_LENGTH:
        return f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if text.isdigit():
        return f"{text[:_COMPACT_DATE_LENGTH]}T{text[_COMPACT_DATE_LENGTH:]}"
    return text


def parse_compact_date(cell: Any) -> datetime | None:
    """Return the moment in a cell that holds a valid compact date, and None for any other cell."""
    match = _COMPACT_DATE.fullmatch(str(cell).removesuffix(".0"))
    try:
        return _from_compact(match) if match else None
    except (ValueError, OverflowError):
        return None


def has_no_time(cell: Any) -> bool:
    """Return whether a cell that is known to hold a date lacks a time of day."""
    if isinstance(cell, str):
        return not re.search(r"\d:\d|\dT\d|\d ?[AP]M|^\d{8}[ _]\d|\d ?[时時시]", cell, re.IGNORECASE)
    return type(cell) is date


def _from_compact(match: re.Match[str]) -> datetime:
    digits, time_digits, zone = match.groups()
    time_text = _time_of_day_text(time_digits or "0000") + (zone or "")
    return _make_moment(int(digits[:4]), int(digits[4:6]), int(digits[6:]), time_text)


def _from_east_asian(match: re.Match[str]) -> datetime:
    year, month, day, time_text = match.groups()
    if time_match := _EAST_ASIAN_TIME.fullmatch(time_text):
        time_text = ":".join(part.zfill(2) for part in time_match.groups("0"))
    return _make_moment(int(year), int(month), int(day), time_text or "00:00")


def _time_of_day_text(cell: Any) -> str:
    """Rewrite a time of day with colons. It may be a fraction of a day, a duration, or such as 1400, 2 PM or 14.00."""
    if isinstance(cell, float) and 0 < cell < 1:
        cell = timedelta(seconds=round(cell * SECONDS_IN["d"]))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        hours, minutes = divmod(minutes, 60)
        return f"{hours}:{minutes:02}:{seconds:02}"
    text = str(cell)
    if re.fullmatch(r"\d{3,6}", text):  # This is HHMM or HHMMSS, perhaps without its leading zero.
        padded = text.zfill(4 if len(text) <= 4 else 6)
        return ":".join(re.findall("..", padded))
    text = re.sub(r"^(\d\d?)(?= ?[AP]M)", r"\1:00", text, flags=re.IGNORECASE)
    if isinstance(cell, str):  # The text 14.25 means 14:25, but the number 14.25 is not accepted as a time of day.
        text = re.sub(r"^(\d\d?)\.(\d\d)$", r"\1:\2", text)
    return text


def _as_datetime(cell: Any) -> datetime | None:
    """Return a date object as a plain ``datetime``, even if it is a pandas Timestamp. Other cells give None."""
    if isinstance(cell, datetime):
        return datetime.combine(cell.date(), cell.timetz())
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    return None


def _make_moment(year: int, month: int, day: int, time_text: str) -> datetime:
    """Return the moment on a day at the time in ``time_text``. 24:00 is the start of the next day."""
    match = _TIME_OF_DAY.fullmatch(time_text)
    if not match:
        raise ValueError("write the time as 08:00, and any zone as +01:00")
    hour_text, minute, second, fraction, am_or_pm, zone_text = match.groups()

    hour = int(hour_text)
    if am_or_pm:
        if not 1 <= hour <= 12:
            raise ValueError("the hour does not fit AM or PM")
        hour %= 12
        if am_or_pm in "pP":
            hour += 12

    zone = read_zone(zone_text) if zone_text else None
    if hour == 24 and not any(int(part or 0) for part in (minute, second, fraction)):
        midnight = datetime(year, month, day, tzinfo=zone)
        return midnight if year >= _NEVER_YEAR else midnight + timedelta(days=1)  # 9999-12-31 has no next day.
    microsecond = int(fraction[:6].ljust(6, "0")) if fraction else 0
    return datetime(year, month, day, hour, int(minute), int(second or 0), microsecond, zone)


def _parse_with_month_name(text: str) -> datetime:
    """Return the moment in a text such as "23 Mar 2026 8:00"."""
    from dateutil import parser

    # dateutil would reverse the sign in UTC+8, as POSIX does, and ignore the offset in UTC +8.
    if match := NAMED_OFFSET.search(text):
        local_text = text.replace(match[0], " ", 1)
        moment = _parse_with_month_name(local_text)
        if moment.tzinfo or has_no_time(local_text):
            raise ValueError("write the time as 08:00, and one zone as +01:00")
        return moment.replace(tzinfo=read_zone(match[0]))
    if _OFFSET_FROM_OTHER_ZONE.search(text) or _UNREAD_OFFSET.search(text):
        raise ValueError("write its zone as an offset, as in +01:00")
    if match := _END_OF_DAY.search(text):
        return _parse_with_month_name(text.replace(match[0], "00:00")) + timedelta(days=1)

    # dateutil takes missing parts from a default, so two different defaults reveal whether a part is missing.
    # It only warns of a zone name that it does not know.
    with warnings.catch_warnings(action="error"):
        try:
            moment = parser.parse(text, default=datetime(2001, 1, 1), dayfirst=True)
            with_other_default = parser.parse(text, default=datetime(2002, 1, 2), dayfirst=True)
        except Warning:
            raise ValueError("write its zone as an offset, as in +01:00") from None
    if moment != with_other_default:
        raise ValueError("the day or the year is missing")
    return moment
