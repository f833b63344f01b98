"""Finding the header among a file's rows, and making a table of the rows under it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from pbs.errors import InputError
from pbs.formats.tables import two_rows
from pbs.formats.tables.body import records, without_hidden
from pbs.formats.tables.headers import Fields, candidates, match, split_header
from pbs.formats.tables.marks import DateAndTime, Row, Rows, trimmed
from pbs.formats.tables.split_dates import time_columns
from pbs.formats.tables.table import Table
from pbs.model.limits import MAX_COLUMNS, MAX_JOBS

TITLE_ROWS = 50  # the header is looked for among so many rows that are not empty


def filled(rows: Iterable[Row]) -> Iterator[tuple[int, list[Any]]]:
    cleaned = ((number, [trimmed(cell) for cell in row]) for number, row in rows)
    return ((number, row) for number, row in cleaned if row.count("") < len(row))


@dataclass
class Reading:
    score: tuple[int, int, int]  # the required fields that it has, all fields, and its width
    header: Row
    body: Rows
    fault: InputError | None


@dataclass
class Finder:
    fields: Fields
    mapping: Mapping[str, str]
    skip_hidden: bool | None = None
    is_small: bool = False  # it may have no rows, and its messages name cells

    def peek(self, rows: Iterable[Row]) -> Reading:
        """Find the row that looks most like the header."""
        rest = filled(rows)
        head, fault = [], None
        try:
            for row in islice(rest, TITLE_ROWS):
                head.append(row)
        except InputError as error:  # it matters only if this reading is chosen
            fault = error
        if not head:
            return Reading((0, 0, 0), (1, []), rest, fault)
        scores = [self._score(cells) for _, cells in head]
        last, header = self._with_second_row([cells[:MAX_COLUMNS] for _, cells in head], scores.index(max(scores)))
        width = len(head[last][1])
        header = [*header, *[""] * (width - len(header))]
        return Reading((*self._score(header), width), (head[last][0], header), chain(head[last + 1 :], rest), fault)

    def _score(self, header: Sequence[Any]) -> tuple[int, int]:
        found = candidates(header[:MAX_COLUMNS], self.fields, self.mapping)
        return sum(field in found for field in self.fields.required), len(found)

    def _with_second_row(self, rows: list[list[Any]], best: int) -> tuple[int, Sequence[Any]]:
        """The last row of the header, and the header. Another row is part of it if it adds fields or units."""

        def worth(header: Sequence[Any]) -> tuple[int, ...]:
            columns = chain(*candidates(header, self.fields, self.mapping).values())
            return *self._score(header), sum(bool(split_header(header[at])[1]) for at in columns)

        last, header = best, rows[best]
        for upper in (best - 1, best):
            if 0 <= upper < len(rows) - 1 and any(cell != "" for cell in rows[upper][1:]):  # and so is no title
                both = two_rows.joined(rows[upper], rows[upper + 1], self.fields, self.mapping)
                # Under the best row, a record of nothing but text must not pass for a header.
                if both and worth(both)[: 2 if upper == best else 3] > worth(header)[: 2 if upper == best else 3]:
                    last, header = upper + 1, both
        if last + 1 < len(rows) and two_rows.is_row_of_units(header, rows[last + 1], self.fields):
            return last + 1, two_rows.joined(header, rows[last + 1], self.fields, self.mapping) or header
        return last, header

    def table(self, reading: Reading, source: str, row_word: str, how: str) -> Table:
        number, header = reading.header
        if reading.fault or not header:
            raise reading.fault or InputError(f"{source} is empty")
        rows = _as_wide_as(header, reading.body, source, row_word)
        header = header[:MAX_COLUMNS]
        found = candidates(header, self.fields, self.mapping)
        pairs = time_columns(header, found, rows)
        for field, (date, time) in pairs.items():
            found[field] = [at for at in found[field] if at != time or at == date]
        columns = match(header, found, self.fields, self.mapping, f"{source}, {row_word} {number}")
        rows = records(rows, header, columns, f"{source}, {row_word}")
        rows = without_hidden(rows, source, self.skip_hidden)
        if not (rows or self.is_small):
            raise InputError(f"{source} has a header and no rows")

        cells = {field: [row[at] for _, row in rows] for field, at in columns.items()}
        headers = {field: str(header[at]) for field, at in columns.items()}
        remarks = [how, f"header in {row_word} {number}"] if number > 1 else [how]
        for field, (date, time) in pairs.items():
            cells[field] = [DateAndTime(row[date], row[time]) if row[time] != "" else row[date] for _, row in rows]
            remarks.append(f"{header[date]!r} joined with {header[time]!r}")
        used = {*columns.values(), *(time for _, time in pairs.values())}
        ignored: dict[str, list[Any]] = {}
        for at, name in enumerate(map(str, header)):
            if name and at not in used:
                ignored[f"{name} {at + 1}" if name in ignored else name] = [row[at] for _, row in rows]
        numbers = [number for number, _ in rows]
        return Table(
            source, row_word, numbers, cells, headers, ignored, remarks, places=columns, names_cells=self.is_small
        )


def _as_wide_as(header: Sequence[Any], body: Rows, source: str, row_word: str) -> list[Row]:
    width = len(header)
    rows: list[Row] = []
    for number, row in body:
        if len(row) != width:
            if row_word == "line" and any(row[width:]):
                raise InputError(
                    f"{source}, line {number}: {len(row)} cells under {width} headers. "
                    "A value that holds the separator, such as a decimal comma, needs quotation marks"
                )
            row = [*row[:width], *[""] * (width - len(row))]
            if row.count("") == width:  # a remark beside the table
                continue
        if len(rows) == MAX_JOBS:
            raise InputError(f"{source} has more rows than the limit of {MAX_JOBS:,}")
        rows.append((number, row))
    return rows
