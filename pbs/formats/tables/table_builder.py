"""Building a ``Table`` from a header and the rows under it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, collect_problems, note
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.column_matching import ColumnMatcher
from pbs.formats.tables.data_rows import handle_hidden_rows, likely_records, select_data_rows
from pbs.formats.tables.half_days import join_half_days
from pbs.formats.tables.header_guesses import fields_by_words, is_batch_header
from pbs.formats.tables.headers import Fields, find_candidate_columns
from pbs.formats.tables.raw_cells import DateAndTime, Row, Rows
from pbs.formats.tables.split_dates import find_split_dates
from pbs.formats.tables.table import HeaderError, Table, column_letters
from pbs.formats.tables.unit_columns import join_unit_columns
from pbs.model.limits import MAX_COLUMNS, MAX_JOBS

_MAX_BAD_LINES = 20  # An error lists this many lines with too many cells.


@dataclass
class TableBuilder:
    """Builds a table that has the given ``fields``."""

    fields: Fields
    mapping: Mapping[str, str]  # The headers that the user has named, by field.
    skip_hidden: bool | None = None
    is_shop_table: bool = False  # A shop's table may have no rows, and its messages always name the cell.
    ignore: Collection[str] = ()  # The headers of columns that the user wants left out.

    def build(self, header_row: Row, body: Rows, source: str, row_word: str, description: str) -> Table:
        """Match the columns to fields, and drop the rows that are not records.

        ``description`` tells the user what kind of file it is.
        """
        header_number, header = header_row
        _refuse_too_many_columns(header_row, source, row_word)
        header = header[:MAX_COLUMNS]
        rows, cells_beside = _fit_rows_to_width(body, len(header), source, row_word)

        matcher = ColumnMatcher(header, self.fields, self.mapping, f"{source}, {row_word} {header_number}")
        # A listed header is read even if ``ignore`` has it, since a sheet of the same name may be meant.
        offered = ["" if self._is_left_out(cell) else cell for cell in header]
        candidates = find_candidate_columns(header, self.fields, self.mapping)
        unmatched = self._unmatched_columns(offered, candidates, rows)
        guesses = matcher.guess(candidates, unmatched)
        for field, column in guesses.items():
            candidates[field] = [column]
            del unmatched[column]
        split_dates = find_split_dates(header, candidates, rows)
        for field, (_, time_column) in split_dates.items():  # A time column does not compete with its date column.
            candidates[field] = [column for column in candidates[field] if column != time_column]
            unmatched.pop(time_column, None)
        match = matcher.match(candidates, unmatched)
        columns = match.columns

        rows = select_data_rows(rows, header, columns, f"{source}, {row_word}")
        rows = handle_hidden_rows(rows, source, self.skip_hidden)
        table = Table(
            source,
            row_word,
            numbers=[number for number, _ in rows],
            cells={field: [row[column] for _, row in rows] for field, column in columns.items()},
            headers={field: str(header[column]) for field, column in columns.items()},
            ignored={},
            how=[description, f"header in {row_word} {header_number}"] if header_number > 1 else [description],
            places=columns,
            names_cells=self.is_shop_table,
            guessed=list(guesses),
        )
        used_columns = set(columns.values())
        for field, (date_column, time_column) in split_dates.items():
            if field in columns:
                table.cells[field] = _joined_dates(rows, date_column, time_column)
                used_columns.add(time_column)
                table.how.append(f"{header[date_column]!r} joined with {header[time_column]!r}")
        unused_headers = _add_unused_columns(table, header, rows, used_columns)
        _add_cells_beside(table, len(header), cells_beside)
        table.left_out = [name for name in table.ignored if self._is_left_out(name)]
        for field, name in table.headers.items():
            if self._is_left_out(name):
                note(f"{source}: {name!r} is read as {field}. {argument('ignore')} applies only to unused columns")
        unused_headers = {index: name for index, name in unused_headers.items() if name not in table.left_out}
        join_unit_columns(table, unused_headers)
        time_places = {field: split_dates[field][1] if field in split_dates else columns[field] for field in columns}
        join_half_days(table, unused_headers, time_places)

        is_bare_header = not rows and any(fields_by_words(cell, self.fields) for cell in header)
        if match.problems and (self.is_shop_table or not is_bare_header):
            raise HeaderError.of(match.problems, table, match.suggestions)
        if not rows and not self.is_shop_table:
            raise InputError(f"{source} has a header and no rows")
        return table

    def _is_left_out(self, header: Any) -> bool:
        return any(str(header).casefold() == name.strip().casefold() for name in self.ignore)

    def _unmatched_columns(
        self, header: Sequence[Any], candidates: Mapping[str, list[int]], rows: list[Row]
    ) -> dict[int, ColumnContents]:
        """Return the columns that match no field, as far as a guess or a suggestion could need them."""
        taken = {column for columns in candidates.values() for column in columns}
        columns = [column for column, cell in enumerate(header) if cell != "" and column not in taken]
        named_fields = [field for field, name in self.mapping.items() if name]
        if all(field in candidates for field in (*self.fields.required, *named_fields)):
            columns = [
                column
                for column in columns
                if fields_by_words(header[column], self.fields) or is_batch_header(header[column])
            ]
        records = likely_records(rows, header) if columns else []
        return {column: ColumnContents(str(header[column]), [row[column] for row in records]) for column in columns}


def padded(cells: Sequence[Any], width: int) -> list[Any]:
    """Return the cells, followed by as many empty ones as it takes to reach the width."""
    return [*cells, *[""] * (width - len(cells))]


def _refuse_too_many_columns(row: Row, source: str, row_word: str) -> None:
    number, cells = row
    if any(cell != "" for cell in cells[MAX_COLUMNS:]):
        raise InputError(
            f"{source}, {row_word} {number} has more columns than the limit of {MAX_COLUMNS:,}: delete some"
        )


def _fit_rows_to_width(body: Rows, width: int, source: str, row_word: str) -> tuple[list[Row], dict[int, Any]]:
    """Return the rows, cut or padded to the header's width, and the cells that were cut off, by row number.

    Extra cells in a sheet are remarks beside the table. In a text file they are an error, because a stray separator
    may have shifted the columns.
    """
    rows: list[Row] = []
    cells_beside = {}
    with collect_problems() as problems:
        for number, row in body:
            if len(row) != width:
                _refuse_too_many_columns((number, row), source, row_word)
                if any(cell != "" for cell in row[width:]):
                    cells_beside[number] = row[width:]
                if row_word == "line" and number in cells_beside:
                    problems.add(
                        f"{source}, line {number}: {len(row)} cells under {width} headers. "
                        "A value that holds the separator, such as a decimal comma, needs quotation marks"
                    )
                    if len(cells_beside) == _MAX_BAD_LINES:
                        raise InputError(f"{source}: the lines after line {number} have not been checked")
                row = padded(row[:width], width)
                if row.count("") == width:  # The row held only a remark.
                    continue
            if len(rows) == MAX_JOBS:
                raise InputError(f"{source} has more rows than the limit of {MAX_JOBS:,}")
            rows.append((number, row))
    return rows, cells_beside


def _joined_dates(rows: list[Row], date_column: int, time_column: int) -> list[Any]:
    """Return each row's date together with its time of day, or the date alone where the time is empty."""
    return [
        DateAndTime(row[date_column], row[time_column]) if row[time_column] != "" else row[date_column]
        for _, row in rows
    ]


def _add_unused_columns(table: Table, header: Sequence[Any], rows: list[Row], used: set[int]) -> dict[int, str]:
    """Put the unused columns into ``table.ignored``, and return their keys by index.

    A repeated header gets its column's number appended. A column without a header is called by its letter.
    """
    keys = {}
    for column, name in enumerate(map(str, header)):
        if column in used or not (name or any(row[column] != "" for _, row in rows)):
            continue
        if not name:
            name = _name_without_header(column)
            table.unheaded.append(name)
        keys[column] = f"{name} {column + 1}" if name in table.ignored else name
        table.ignored[keys[column]] = [row[column] for _, row in rows]
    return keys


def _add_cells_beside(table: Table, width: int, cells_beside: Mapping[int, Sequence[Any]]) -> None:
    """Put the cells on the right of the header into ``table.ignored``."""
    offsets = {offset for cells in cells_beside.values() for offset, cell in enumerate(cells) if cell != ""}
    for offset in sorted(offsets):
        name = _name_without_header(width + offset)
        rows = (cells_beside.get(number, ()) for number in table.numbers)
        table.ignored[name] = [cells[offset] if offset < len(cells) else "" for cells in rows]
        table.unheaded.append(name)


def _name_without_header(column: int) -> str:
    return f"column {column_letters(column)} without header"
