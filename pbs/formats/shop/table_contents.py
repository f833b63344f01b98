"""Guessing from the first rows of an unused sheet or file which kind of table it holds."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import time
from typing import Any, NamedTuple

from pbs.formats.read_options import ReadOptions
from pbs.formats.settings.setting_keys import READING_KEYS, key_named
from pbs.formats.shop.named_contents import holds_daily_hours, label_of
from pbs.formats.shop.shop_fields import SHOP_FIELDS
from pbs.formats.shop.unused_calendar_columns import PAST_WORDS
from pbs.formats.tables.dates import DateReader, parse_compact_date
from pbs.formats.tables.headers import (
    JOB_FIELDS,
    SCHEDULE_FIELDS,
    Fields,
    find_candidate_columns,
    header_words,
    split_header,
)
from pbs.formats.tables.numbers import CellError

Cells = Sequence[Any]

PLAN = "plan"  # The kind of a schedule, which is a result and not an input.
_HEADER_SEARCH_ROWS = 10
_MAX_CELLS_IN_A_LIST_OF_DATES = 4  # A row of such a list has its dates, and perhaps a name and a machine.
_MIN_SHARE = 0.7  # This share of the rows must fit a pattern. The others may be titles and remarks.
# A list of dates with one of these words among its headers is no calendar.
_WORDS_OF_RECORDS = {*PAST_WORDS.split(), "customer", "supplier", "vendor", "contact", "invoice", "born", "hired"} - {
    "last"
}
_WEEKLY_HOURS = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)(day|sday|nesday|rsday|urday)?\b.*\d:\d\d", re.IGNORECASE)


class Guess(NamedTuple):
    """The kind of table that a sheet or a file seems to hold."""

    kind: str  # A kind of shop table, or "jobs", "hours", "settings" or PLAN.
    is_clear: bool = True  # A guess that is not clear matters only if the shop has no such table.


@dataclass
class ContentGuesser:
    """Guesses the kinds of tables, knowing how the job table is read and the families in it."""

    options: ReadOptions
    families: Collection[str] = ()
    _dates: DateReader = field(default_factory=lambda: DateReader("dmy", tuple, None))

    def guess(self, rows: Sequence[Cells]) -> Guess | None:
        """Return the kind of table that begins with these trimmed, non-empty rows, or None."""
        for index, header in enumerate(rows[:_HEADER_SEARCH_ROWS]):
            body = rows[index + 1 :]
            if kind := self._kind_of_header(header, body):
                return Guess(kind) if body else None
            if self._is_matrix(header, body):
                return Guess("setups")
        return self._guess_from_cells(rows)

    def _kind_of_header(self, header: Cells, body: Sequence[Cells]) -> str | None:
        """Return the kind of table whose typical columns a header has."""
        names = {split_header(cell)[0] for cell in header if cell != ""}
        if not {"p", "d"} <= names:  # Only in the textbooks' notation does a single letter stand for a field.
            header = [cell for cell in header if len(str(cell)) > 1]
        jobs = find_candidate_columns(header, JOB_FIELDS, self._named_columns()).keys()
        plan = _fields_in(header, SCHEDULE_FIELDS)
        names_jobs = any(name.startswith(("job", "lot")) for name in names)  # A column "ID" may be in any table.
        if names_jobs and "machine" in plan and ("start" in plan or ("batch" in plan and "due" not in jobs)):
            return PLAN
        if "due" in jobs and jobs & {"processing_time", "family", "release"}:
            return "jobs"
        if names_jobs and "job" in jobs and jobs & {"processing_time", "family"}:
            return "jobs"

        has_dates = any(self._is_date(cell) for row in body for cell in row)
        downtime = _fields_in(header, SHOP_FIELDS["downtime"])
        if {"machine", "start"} <= downtime and ("end" in downtime or "duration" in names):
            return "downtime"
        if {"from", "to"} <= _fields_in(header, SHOP_FIELDS["setups"]) and not has_dates and not _has_hours(body):
            return "setups" if self._mentions_families(body) or any("setup" in name for name in names) else None
        if "machine" in downtime and _fields_in(header, SHOP_FIELDS["machines"]) & {"capacity", "speed", "families"}:
            return "machines"
        if "family" in jobs and _fields_in(header, SHOP_FIELDS["families"]) & {"processing_time", "capacity"}:
            return "families"
        if {"term", "factor"} <= _fields_in(header, SHOP_FIELDS["objective"]):
            return "objective"
        if has_dates and (names == {"date"} or (len(names) > 1 and any("holiday" in name for name in names))):
            return "holidays"
        return None

    def _named_columns(self) -> dict[str, str]:
        return {field: header for field, header in self.options.columns.items() if field in JOB_FIELDS.synonyms}

    def _mentions_families(self, rows: Sequence[Cells]) -> bool:
        """Return whether any cell is a family of the jobs. If the families are not known, any cell may be one."""
        return not self.families or any(label_of(cell) in self.families for row in rows for cell in row)

    def _is_matrix(self, header: Cells, body: Sequence[Cells]) -> bool:
        """Return whether the same names, or else several families, are along the top and down the side."""
        side = {label_of(next(cell for cell in row if cell != "")) for row in body}
        top = {label_of(cell) for cell in header[1:] if cell != ""}
        if not self.families:
            return len(top) > 1 and top == side
        both = top & side
        known = set(self.families)
        # Families may be numbers, which any table of numbers has somewhere.
        has_named_families = min(len(_not_numbers(labels & known)) for labels in (top, side)) > 1
        return has_named_families or (len(both) > 1 and len(both) >= _MIN_SHARE * len(top) and bool(both & known))

    def _guess_from_cells(self, rows: Sequence[Cells]) -> Guess | None:
        """Recognize a table by its values alone, since its header may be missing or in any language."""
        body = [[cell for cell in row if cell != ""] for row in rows]
        if sum(key_named(re.split("[=:]", str(row[0]))[0]) in READING_KEYS for row in body) > len(body) / 2:
            return Guess("settings", is_clear=False)
        if _has_hours(body) or holds_daily_hours(rows):
            return Guess("hours")

        dates_by_row = [[cell for cell in row if self._is_date(cell)] for row in body]
        first = next((index for index, dates in enumerate(dates_by_row) if dates), len(body))
        headers = body[first - 1] if first and len(body[first - 1]) > 1 else ()
        if any(word in _WORDS_OF_RECORDS for header in headers for word in header_words(header)):
            return None
        records = list(zip(body[first:], dates_by_row[first:], strict=True))
        listed = [
            dates
            for row, dates in records
            if dates and len(row) <= _MAX_CELLS_IN_A_LIST_OF_DATES and not _has_numbers(row, dates)
        ]
        is_lone_remark = len(listed) == 1 and len(body) > 2  # A cover sheet may well have the date of the export.
        if not listed or is_lone_remark or len(listed) < _MIN_SHARE * len(records):
            return None
        if all(len(dates) == 2 for dates in listed):
            return Guess("downtime", is_clear=False)
        if all(self._is_whole_day(cell) for dates in listed for cell in dates):
            return Guess("holidays", is_clear=False)
        return None

    def _is_date(self, cell: Any) -> bool:
        try:
            return bool(self._dates.moment(cell) or parse_compact_date(cell))
        except CellError:  # The month may come first.
            return bool(re.match(r"\d\d?[/-]\d\d?[/-]\d\d", str(cell)))

    def _is_whole_day(self, date: Any) -> bool:
        return date.time() == time() if hasattr(date, "time") and callable(date.time) else ":" not in str(date)


def _fields_in(header: Cells, fields: Fields) -> set[str]:
    return set(find_candidate_columns(header, fields, {}))


def _is_number(cell: Any) -> bool:
    return bool(re.fullmatch(r"-?\d[\d.,]*", str(cell)))


def _not_numbers(labels: set[str]) -> set[str]:
    return {label for label in labels if not _is_number(label)}


def _has_numbers(row: Cells, dates: Cells) -> bool:
    """Return whether a row has a number after its first cell, as a measurement or a price would."""
    return any(_is_number(cell) for cell in row[1:] if cell not in dates)


def _has_hours(rows: Sequence[Cells]) -> bool:
    """Return whether most rows, apart from a header, have a weekday followed by a time of day, and no year."""
    lines = [" ".join(map(str, row)) for row in rows]
    count = sum(bool(_WEEKLY_HOURS.search(line)) and not re.search(r"\b20\d\d\b", line) for line in lines)
    return count > 0 and count >= _MIN_SHARE * (len(rows) - 1)
