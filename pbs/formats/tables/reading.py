"""Any file or data frame as named columns of raw cells."""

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

    def where(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {self.numbers[row]}"


def is_binary(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"))


def read_table(data: bytes, source: str, fields: Fields, options: ReadOptions) -> Table:
    """The content decides the format, not the file's name."""
    finder = _Finder(fields, normal_mapping(options.columns, fields))
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, source, finder, options.sheet)
    if data.startswith(b"PAR1"):
        return _from_arrow(_read_parquet(data, source), source, finder, "Parquet")
    if is_binary(data):
        raise InputError(f"{source} is an old or password-protected Excel file: save it as plain .xlsx or .csv")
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

    def peek(self, rows: Iterable[tuple[int, Sequence[Any]]]) -> _Reading:
        """Find the row that looks most like the header."""
        cleaned = ((number, [_clean(cell) for cell in row]) for number, row in rows)
        filled = ((number, row) for number, row in cleaned if row.count("") < len(row))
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
        if not numbers:
            raise InputError(f"{source} has a header and no rows")
        headers = {field: str(header[at]) for field, at in columns.items()}
        ignored = [str(cell) for at, cell in enumerate(header) if cell != "" and at not in columns.values()]
        title = [f"header in {row_word} {header_number}"] if header_number > 1 else []
        return Table(source, row_word, numbers, cells, headers, ignored, [how, *title])


def _clean(cell: Any) -> Any:
    return cell.strip() if isinstance(cell, str) else "" if cell is None else cell


def _from_workbook(data: bytes, source: str, finder: _Finder, wanted: str | None) -> Table:
    from pbs.formats.tables.workbook import read_sheets

    sheets = read_sheets(data, source)
    if not sheets or (wanted is not None and wanted not in sheets):
        raise unknown(f"sheet of {source}", wanted, sheets)
    readings = {name: finder.peek(rows) for name, rows in sheets.items() if wanted in (None, name)}
    fitting = [name for name, reading in readings.items() if reading.score[0] == len(finder.fields.required)]
    if len(fitting) > 1:
        raise InputError(
            f"{source}: the sheets {some(map(repr, fitting))} each hold a table. Choose with {argument('sheet')}"
        )
    name = max(readings, key=lambda name: readings[name].score)
    return finder.table(readings[name], source, "row", f"XLSX, sheet {name!r}")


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


def _from_arrow(table: Any, source: str, finder: _Finder, how: str) -> Table:
    try:
        rows = chain([table.column_names], zip(*(column.to_pylist() for column in table.columns), strict=True))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{source} holds a value that cannot be read: {error}") from None
    return finder.table(finder.peek(enumerate(rows)), source, "row", how)
