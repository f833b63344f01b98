"""Any file or data frame as named columns of raw cells."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, unknown
from pbs.formats.files import decode
from pbs.formats.options import ReadOptions
from pbs.formats.tables import delimited
from pbs.formats.tables.headers import Fields, candidates, match, normal_mapping
from pbs.formats.tables.workbook import is_workbook, read_sheets
from pbs.model.limits import MAX_COLUMNS, MAX_JOBS, MAX_UNPACKED_BYTES
from pbs.text import some

_TITLE_ROWS = 50  # the header is looked for among so many rows that are not empty
Rows = Iterator[tuple[int, Sequence[Any]]]


@dataclass
class Table:
    """An empty cell is "", and text has no spaces around it."""

    source: str
    row_word: str
    numbers: list[int]  # of each row in its file
    cells: dict[str, list[Any]]  # by field
    headers: dict[str, str]
    ignored: list[str]
    how: list[str]  # how it was read
    separator: str = ""
    sheet: str | None = None
    places: dict[str, int] = dataclasses.field(
        default_factory=dict
    )  # where messages are to name the cell: each field's column

    def where(self, row: int, field: str | None = None) -> str:
        place = f"{self.source}, {self.row_word} {self.numbers[row]}"
        return f"{place}, cell {_letters(self.places[field])}{self.numbers[row]}" if field in self.places else place


def _letters(column: int) -> str:
    """As a spreadsheet names the column of this index."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


@dataclass
class Grid:
    """The numbered rows of a small table that are not empty, before it is known which is the header."""

    source: str
    row_word: str
    rows: list[tuple[int, list[Any]]]
    separator: str = ""

    @classmethod
    def of(cls, source: str, row_word: str, rows: Iterable[tuple[int, Sequence[Any]]], separator: str = "") -> "Grid":
        return cls(source, row_word, list(_filled(rows)), separator)

    @property
    def head(self) -> list[tuple[int, list[Any]]]:
        return self.rows[:_TITLE_ROWS]

    def table(self, fields: Fields) -> Table:
        """It may have no rows."""
        if not self.rows:
            return Table(self.source, self.row_word, [], {}, {}, [], [])
        finder = _Finder(dataclasses.replace(fields, can_be_named=False), {}, is_small=True)
        table = finder.table(finder.peek(self.rows), self.source, self.row_word, "")
        table.separator = self.separator
        return table


def grid_of(data: bytes, source: str, encoding: str | None) -> Grid:
    """Of a file that holds one table."""
    if data.startswith(b"PAR1"):
        return Grid.of(source, "row", _arrow_rows(_read_parquet(data, source), source))
    if is_workbook(data):
        grids = [Grid.of(source, "row", rows) for rows in read_sheets(data, source).values()]
        if sum(bool(grid.rows) for grid in grids) > 1:
            raise InputError(f"{source} must hold one table, and has several sheets")
        return max(grids, key=lambda grid: len(grid.rows), default=Grid(source, "row", []))
    _refuse_old_excel(data, source)
    text = decode(data, source, encoding)[0]
    # Lists in cells hold separators too, so the one that counts splits the most rows, the header among them, alike.
    lines = [re.sub(r'"[^"]*"', "", line) for line in text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS] if line.strip()]
    header = next((line for line in lines if any(mark in line for mark in delimited.SEPARATORS)), "")
    marks = [mark for mark in delimited.SEPARATORS if mark in header] or [","]
    separator = max(marks, key=lambda mark: sum(line.count(mark) == header.count(mark) for line in lines))
    return Grid.of(source, "line", delimited.read_rows(text, separator, source), separator)


def _refuse_old_excel(data: bytes, source: str) -> None:
    if is_binary(data):
        raise InputError(f"{source} is an old or password-protected Excel file: save it as plain .xlsx or .csv")


def is_binary(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"))


def read_table(data: bytes, source: str, fields: Fields, options: ReadOptions, others: Sequence[str] = ()) -> Table:
    """The content decides the format, not the file's name. The sheets ``others`` are known to hold something else."""
    finder = _Finder(fields, normal_mapping(options.columns, fields))
    if is_workbook(data):
        return _from_workbook(data, source, finder, options.sheet, others)
    if data.startswith(b"PAR1"):
        return _from_arrow(_read_parquet(data, source), source, finder, "Parquet")
    _refuse_old_excel(data, source)
    text, encoding = decode(data, source, options.encoding)
    readings = {mark: finder.peek(delimited.read_rows(text, mark, source)) for mark in delimited.SEPARATORS}
    separator = max(readings, key=lambda mark: readings[mark].score)
    how = f"{delimited.SEPARATORS[separator]}-separated, {encoding}"
    table = finder.table(readings[separator], source, "line", how)
    table.separator = separator
    return table


def frame_table(frame: Any, fields: Fields, options: ReadOptions) -> Table:
    """From a pandas, polars or Arrow frame, or a mapping of columns."""
    finder = _Finder(fields, normal_mapping(options.columns, fields))
    if hasattr(frame, "iloc"):  # pandas allows columns of mixed types, which Arrow does not
        frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
        rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        return finder.table(finder.peek(enumerate(chain([list(frame.columns)], rows))), "the table", "row", "frame")
    import pyarrow as pa

    try:
        return _from_arrow(pa.table(frame), "the table", finder, "frame")
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"expected a path or a data frame, not {type(frame).__name__}: {error}") from None


@dataclass
class _Reading:
    score: tuple[int, int, int]
    header: tuple[int, Sequence[Any]]
    body: Rows
    fault: InputError | None


@dataclass
class _Finder:
    fields: Fields
    mapping: Mapping[str, str]
    is_small: bool = False  # it may have no rows, and its messages name cells

    def peek(self, rows: Iterable[tuple[int, Sequence[Any]]]) -> _Reading:
        """Find the row that looks most like the header."""
        filled = _filled(rows)
        head, fault = [], None
        try:
            for row in islice(filled, _TITLE_ROWS):
                head.append(row)
        except InputError as error:  # it matters only if this reading is chosen
            fault = error
        scores = []
        for _, cells in head:
            found = candidates(cells[:MAX_COLUMNS], self.fields, self.mapping)
            scores.append((sum(field in found for field in self.fields.required), len(found), 0))
        if not head:
            return _Reading((0, 0, 0), (1, []), filled, fault)
        best = scores.index(max(scores))
        return _Reading((*scores[best][:2], len(head[best][1])), head[best], chain(head[best + 1 :], filled), fault)

    def table(self, reading: _Reading, source: str, row_word: str, how: str) -> Table:
        header_number, header = reading.header
        if reading.fault or not header:
            raise reading.fault or InputError(f"{source} is empty")
        columns = match(header[:MAX_COLUMNS], self.fields, self.mapping, f"{source}, {row_word} {header_number}")
        numbers: list[int] = []
        cells: dict[str, list[Any]] = {field: [] for field in columns}
        width = len(header)
        for number, row in reading.body:
            if row_word == "line" and any(row[width:]):
                raise InputError(
                    f"{source}, line {number}: {len(row)} cells under {width} headers. "
                    "A value that holds the separator, such as a decimal comma, needs quotation marks"
                )
            if len(numbers) == MAX_JOBS:
                raise InputError(f"{source} has more rows than the limit of {MAX_JOBS:,}")
            numbers.append(number)
            for field, at in columns.items():
                cells[field].append(row[at] if at < len(row) else "")
        if not (numbers or self.is_small):
            raise InputError(f"{source} has a header and no rows")
        headers = {field: str(header[at]) for field, at in columns.items()}
        ignored = [str(cell) for at, cell in enumerate(header) if cell != "" and at not in columns.values()]
        title = [f"header in {row_word} {header_number}"] if header_number > 1 else []
        places = columns if self.is_small else {}
        return Table(source, row_word, numbers, cells, headers, ignored, [how, *title], places=places)


def _filled(rows: Iterable[tuple[int, Sequence[Any]]]) -> Iterator[tuple[int, list[Any]]]:
    cleaned = ((number, [_clean(cell) for cell in row]) for number, row in rows)
    return ((number, row) for number, row in cleaned if row.count("") < len(row))


def _clean(cell: Any) -> Any:
    return cell.strip() if isinstance(cell, str) else "" if cell is None else cell


def _from_workbook(data: bytes, source: str, finder: _Finder, wanted: str | None, others: Sequence[str]) -> Table:
    sheets = read_sheets(data, source)
    if not sheets or (wanted is not None and wanted not in sheets):
        raise unknown(f"sheet of {source}", wanted, sheets)
    names = [wanted] if wanted is not None else [name for name in sheets if name not in others] or list(sheets)
    readings = {name: finder.peek(sheets[name]) for name in names}
    least = (len(finder.fields.required), 2)  # of the required fields, and of all
    fitting = [name for name, reading in readings.items() if reading.score[:2] >= least]
    if len(fitting) > 1:
        raise InputError(
            f"{source}: the sheets {some(map(repr, fitting))} each hold a table. Choose with {argument('sheet')}"
        )
    name = max(readings, key=lambda name: readings[name].score)
    table = finder.table(readings[name], source, "row", f"XLSX, sheet {name!r}")
    table.sheet = name
    return table


def _read_parquet(data: bytes, source: str) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        unpacked = sum(file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups))
        if file.metadata.num_rows <= MAX_JOBS and unpacked <= MAX_UNPACKED_BYTES:
            table = file.read()
            table.validate(full=True)
            return table
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source} is not a readable Parquet file: {error}") from None
    raise InputError(f"{source} is over the limit of {MAX_JOBS:,} rows or {MAX_UNPACKED_BYTES // 2**20} MB unpacked")


def _arrow_rows(table: Any, source: str) -> Rows:
    try:
        rows = chain([table.column_names], zip(*(column.to_pylist() for column in table.columns), strict=True))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{source} holds a value that cannot be read: {error}") from None
    return enumerate(rows)


def _from_arrow(table: Any, source: str, finder: _Finder, how: str) -> Table:
    return finder.table(finder.peek(_arrow_rows(table, source)), source, "row", how)
