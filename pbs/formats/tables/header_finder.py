"""Finding the header among a file's rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from pbs.errors import InputError
from pbs.formats.tables.header_guesses import fields_by_words
from pbs.formats.tables.headers import find_candidate_columns, text_in_brackets, unit_in
from pbs.formats.tables.raw_cells import Row, Rows, trim_cell
from pbs.formats.tables.table import Table
from pbs.formats.tables.table_builder import TableBuilder, padded
from pbs.formats.tables.two_row_headers import is_row_of_units, join_header_rows
from pbs.formats.tables.units import known_unit
from pbs.model.limits import MAX_COLUMNS

HEADER_SEARCH_ROWS = 50  # The header must be among this many non-empty rows, so titles may come before it.
_LIKE_A_VALUE = re.compile(r"[+-]?\d[\d .,:/-]*")  # A number, a date or a time.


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
    merit: tuple[int, ...]  # Of several layouts, the best has the greatest.
    width: int  # The number of cells in the header's last row.
    header: Row
    body: Rows  # These rows are read only if this layout is chosen.
    error: InputError | None  # An error in the first rows, which also matters only if this layout is chosen.

    @property
    def rank(self) -> tuple[tuple[int, ...], int]:
        """Return the key by which the best of several layouts is the greatest."""
        return self.merit, self.width


class HeaderFinder(TableBuilder):
    """Finds the header of a table that has the given ``fields``, and builds the ``Table``."""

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
            return Layout(HeaderScore(0, 0), (), 0, (1, []), remaining, error)

        head_cells = [cells[:MAX_COLUMNS] for _, cells in head]
        merits = [self._merit(cells) for cells in head_cells]
        last_index, header = self._join_adjacent_row(head_cells, merits.index(max(merits)))
        number, last_cells = head[last_index]
        merit = self._merit(header)
        header = padded(header, min(len(last_cells), MAX_COLUMNS)) + last_cells[MAX_COLUMNS:]
        body = chain(head[last_index + 1 :], remaining)
        return Layout(self._score(header), merit, len(last_cells), (number, header), body, error)

    def build_table(self, layout: Layout, source: str, row_word: str, description: str) -> Table:
        """Read the body of a layout, match its columns to fields, and drop the rows that are not records.

        ``description`` tells the user what kind of file it is.
        """
        if layout.error:
            raise layout.error
        _, header = layout.header
        if not header:
            raise InputError(f"{source} is empty")
        return self.build(layout.header, layout.body, source, row_word, description)

    def _merit(self, row: Sequence[Any]) -> tuple[int, ...]:
        """Return a key by which the header is the greatest of a file's first rows.

        A row that has every required field by a listed name wins. Failing that, headers that are recognised by their
        words count too. But a record does not, even if one of its cells happens to be a header, such as "D".
        """
        score = self._score(row)
        if score.required_fields == len(self.fields.required) and score.all_fields > 1:
            return (1, *score)
        filled = [cell for cell in row if cell != ""]
        is_all_text = all(isinstance(cell, str) and not _LIKE_A_VALUE.fullmatch(cell) for cell in filled)
        matched = set(find_candidate_columns(row, self.fields, self.mapping))
        matched.update(field for cell in filled for field in fields_by_words(cell, self.fields))
        required = len(matched.intersection(self.fields.required))
        may_be_header = is_all_text and (len(filled) > 1 or score.required_fields == len(self.fields.required))
        return (0, may_be_header or len(matched) > 1, required, len(matched), 0 if matched else len(filled))

    def _score(self, header: Sequence[Any]) -> HeaderScore:
        matched = find_candidate_columns(header[:MAX_COLUMNS], self.fields, self.mapping)
        return HeaderScore(sum(field in matched for field in self.fields.required), len(matched))

    def _count_units(self, header: Sequence[Any]) -> int:
        """Return how many of the columns that match a field name a unit."""
        columns = chain.from_iterable(find_candidate_columns(header, self.fields, self.mapping).values())
        return sum(bool(unit_in(header[column]) or known_unit(text_in_brackets(header[column]))) for column in columns)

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
