"""Finding the header among a file's rows, and building a table from the rows under it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from pbs.errors import InputError
from pbs.formats.tables.data_rows import handle_hidden_rows, select_data_rows
from pbs.formats.tables.headers import Fields, find_candidate_columns, match_columns, split_header
from pbs.formats.tables.raw_cells import DateAndTime, Row, Rows, trim_cell
from pbs.formats.tables.split_dates import find_split_dates
from pbs.formats.tables.table import Table
from pbs.formats.tables.two_row_headers import is_row_of_units, join_header_rows
from pbs.model.limits import MAX_COLUMNS, MAX_JOBS

HEADER_SEARCH_ROWS = 50  # The header must be among this many non-empty rows, so titles may come before it.


def non_empty_rows(rows: Iterable[Row]) -> Iterator[tuple[int, list[Any]]]:
    """Yield the rows that are not empty, with their cells trimmed."""
    for number, row in rows:
        cells = [trim_cell(cell) for cell in row]
        if cells.count("") < len(cells):
            yield number, cells


class HeaderScore(NamedTuple):
    """How well a row serves as the header. Scores compare in this order, and higher is better."""

    required_fields: int
    all_fields: int


@dataclass
class Layout:
    """One way to split a file into a header and a body. Each possible sheet or separator gives one."""

    score: HeaderScore
    width: int  # The number of cells in the header's last row.
    header: Row
    body: Rows  # These rows are read only if this layout is chosen.
    error: InputError | None  # An error in the first rows, which also matters only if this layout is chosen.

    @property
    def rank(self) -> tuple[HeaderScore, int]:
        """Return the key by which the best of several layouts is the greatest."""
        return self.score, self.width


@dataclass
class HeaderFinder:
    """Finds the header of a table that has the given ``fields``, and builds the ``Table``."""

    fields: Fields
    mapping: Mapping[str, str]  # The headers that the user has named, by field.
    skip_hidden: bool | None = None
    is_shop_table: bool = False  # A shop's table may have no rows, and its messages always name the cell.

    def find_layout(self, rows: Iterable[Row]) -> Layout:
        """Read the first rows, and take the one that matches the most fields as the header."""
        remaining = non_empty_rows(rows)
        head = []
        error = None
        try:
            for row in islice(remaining, HEADER_SEARCH_ROWS):
                head.append(row)
        except InputError as raised:
            error = raised
        if not head:
            return Layout(HeaderScore(0, 0), 0, (1, []), remaining, error)

        head_cells = [cells[:MAX_COLUMNS] for _, cells in head]
        scores = [self._score(cells) for cells in head_cells]
        last_index, header = self._join_adjacent_row(head_cells, scores.index(max(scores)))
        number, last_cells = head[last_index]
        header = _padded(header, len(last_cells))
        body = chain(head[last_index + 1 :], remaining)
        return Layout(self._score(header), len(last_cells), (number, header), body, error)

    def build_table(self, layout: Layout, source: str, row_word: str, description: str) -> Table:
        """Read the body of a layout, match its columns to fields, and drop the rows that are not records.

        ``description`` tells the user what kind of file it is.
        """
        if layout.error:
            raise layout.error
        header_number, header = layout.header
        if not header:
            raise InputError(f"{source} is empty")
        rows = _fit_rows_to_width(layout.body, len(header), source, row_word)
        header = header[:MAX_COLUMNS]

        candidate_columns = find_candidate_columns(header, self.fields, self.mapping)
        split_dates = find_split_dates(header, candidate_columns, rows)
        for field, (_, time_column) in split_dates.items():  # A time column does not compete with its date column.
            candidate_columns[field] = [column for column in candidate_columns[field] if column != time_column]
        columns = match_columns(
            header, candidate_columns, self.fields, self.mapping, f"{source}, {row_word} {header_number}"
        )

        rows = select_data_rows(rows, header, columns, f"{source}, {row_word}")
        rows = handle_hidden_rows(rows, source, self.skip_hidden)
        if not rows and not self.is_shop_table:
            raise InputError(f"{source} has a header and no rows")

        cells = {field: [row[column] for _, row in rows] for field, column in columns.items()}
        used_columns = set(columns.values())
        remarks = [description]
        if header_number > 1:
            remarks.append(f"header in {row_word} {header_number}")
        for field, (date_column, time_column) in split_dates.items():
            cells[field] = _joined_dates(rows, date_column, time_column)
            used_columns.add(time_column)
            remarks.append(f"{header[date_column]!r} joined with {header[time_column]!r}")

        row_numbers = [number for number, _ in rows]
        headers = {field: str(header[column]) for field, column in columns.items()}
        ignored = _ignored_columns(header, rows, used_columns)
        return Table(
            source,
            row_word,
            row_numbers,
            cells,
            headers,
            ignored,
            remarks,
            places=columns,
            names_cells=self.is_shop_table,
        )

    def _score(self, header: Sequence[Any]) -> HeaderScore:
        matched = find_candidate_columns(header[:MAX_COLUMNS], self.fields, self.mapping)
        return HeaderScore(sum(field in matched for field in self.fields.required), len(matched))

    def _count_units(self, header: Sequence[Any]) -> int:
        """Return how many of the columns that match a field name a time unit."""
        columns = chain.from_iterable(find_candidate_columns(header, self.fields, self.mapping).values())
        return sum(bool(split_header(header[column])[1]) for column in columns)

    def _join_adjacent_row(self, rows: list[list[Any]], best: int) -> tuple[int, Sequence[Any]]:
        """Extend the header in ``rows[best]`` by the row above or below, if that adds fields or units.

        Returns the index of the header's last row, and the header.
        """
        last = best
        header: Sequence[Any] = rows[best]

        with_above = self._join_with_next(rows, best - 1)
        if with_above:
            joined_merit = (self._score(with_above), self._count_units(with_above))
            if joined_merit > (self._score(header), self._count_units(header)):
                header = with_above

        # The row below must add a field. Otherwise a record that holds only text could pass for part of the header.
        with_below = self._join_with_next(rows, best)
        if with_below and self._score(with_below) > self._score(header):
            last = best + 1
            header = with_below

        if last + 1 < len(rows) and is_row_of_units(header, rows[last + 1], self.fields):
            last += 1
            header = join_header_rows(header, rows[last], self.fields, self.mapping) or header
        return last, header

    def _join_with_next(self, rows: list[list[Any]], upper: int) -> list[str] | None:
        """Return ``rows[upper]`` and the next row as one header, or None if they cannot be one."""
        if not 0 <= upper < len(rows) - 1:
            return None
        is_title = all(cell == "" for cell in rows[upper][1:])
        if is_title:
            return None
        return join_header_rows(rows[upper], rows[upper + 1], self.fields, self.mapping)


def _padded(cells: Sequence[Any], width: int) -> list[Any]:
    """Return the cells, followed by as many empty ones as it takes to reach the width."""
    return [*cells, *[""] * (width - len(cells))]


def _fit_rows_to_width(body: Rows, width: int, source: str, row_word: str) -> list[Row]:
    """Return the rows, cut or padded to the header's width.

    Extra cells in a sheet are remarks beside the table. In a text file they are an error, because a stray separator
    may have shifted the columns.
    """
    rows: list[Row] = []
    for number, row in body:
        if len(row) != width:
            if row_word == "line" and any(row[width:]):
                raise InputError(
                    f"{source}, line {number}: {len(row)} cells under {width} headers. "
                    "A value that holds the separator, such as a decimal comma, needs quotation marks"
                )
            row = _padded(row[:width], width)
            if row.count("") == width:  # The row held only a remark.
                continue
        if len(rows) == MAX_JOBS:
            raise InputError(f"{source} has more rows than the limit of {MAX_JOBS:,}")
        rows.append((number, row))
    return rows


def _joined_dates(rows: list[Row], date_column: int, time_column: int) -> list[Any]:
    """Return each row's date together with its time of day, or the date alone where the time is empty."""
    return [
        DateAndTime(row[date_column], row[time_column]) if row[time_column] != "" else row[date_column]
        for _, row in rows
    ]


def _ignored_columns(header: Sequence[Any], rows: list[Row], used_columns: set[int]) -> dict[str, list[Any]]:
    """Return the cells of the unused columns by header. A repeated header gets its column's number appended."""
    ignored: dict[str, list[Any]] = {}
    for column, name in enumerate(map(str, header)):
        if name and column not in used_columns:
            key = f"{name} {column + 1}" if name in ignored else name
            ignored[key] = [row[column] for _, row in rows]
    return ignored
