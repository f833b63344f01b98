"""Any file or data frame as named columns of raw cells."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, unknown
from pbs.formats.files import decode
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables import delimited
from pbs.formats.tables.headers import Fields, normal_mapping
from pbs.formats.tables.layout import TITLE_ROWS, Finder, filled
from pbs.formats.tables.marks import Row, Rows
from pbs.formats.tables.table import Table
from pbs.formats.tables.workbook import is_workbook, read_sheets, workbook_kind
from pbs.model.limits import MAX_JOBS, MAX_UNPACKED_BYTES
from pbs.text import some

_PARQUET = b"PAR1"


@dataclass
class Grid:
    """The numbered rows of a small table that are not empty, before it is known which is the header."""

    source: str
    row_word: str
    rows: list[tuple[int, list[Any]]]
    separator: str = ""

    @classmethod
    def of(cls, source: str, row_word: str, rows: Iterable[Row], separator: str = "") -> "Grid":
        return cls(source, row_word, list(filled(rows)), separator)

    @property
    def head(self) -> list[tuple[int, list[Any]]]:
        return self.rows[:TITLE_ROWS]

    def table(self, fields: Fields, skip_hidden: bool | None) -> Table:
        """It may have no rows."""
        if not self.rows:
            return Table(self.source, self.row_word, [], {}, {}, {}, [])
        finder = Finder(dataclasses.replace(fields, can_be_named=False), {}, skip_hidden, is_small=True)
        table = finder.table(finder.peek(self.rows), self.source, self.row_word, "")
        table.separator = self.separator
        return table


def grid_of(data: bytes, source: str, encoding: str | None) -> Grid:
    """Of a file that holds one table."""
    if data.startswith(_PARQUET):
        return Grid.of(source, "row", _arrow_rows(_read_parquet(data, source), source))
    if is_workbook(data):
        grids = [Grid.of(source, "row", rows) for rows in read_sheets(data, source, encoding).values()]
        if sum(bool(grid.rows) for grid in grids) > 1:
            raise InputError(f"{source} must hold one table, and has several sheets")
        return max(grids, key=lambda grid: len(grid.rows), default=Grid(source, "row", []))
    text = decode(data, source, encoding)[0]
    # Lists in cells hold separators too, so the one that counts splits the most rows, the header among them, alike.
    lines = [re.sub(r'"[^"]*"', "", line) for line in text.split("\n", TITLE_ROWS)[:TITLE_ROWS] if line.strip()]
    header = next((line for line in lines if any(mark in line for mark in delimited.SEPARATORS)), "")
    marks = [mark for mark in delimited.SEPARATORS if mark in header] or [","]
    separator = max(marks, key=lambda mark: sum(line.count(mark) == header.count(mark) for line in lines))
    return Grid.of(source, "line", delimited.read_rows(text, separator, source), separator)


def is_binary(data: bytes) -> bool:
    return data.startswith(_PARQUET) or is_workbook(data)


def read_table(data: bytes, source: str, fields: Fields, options: ReadOptions, others: Sequence[str] = ()) -> Table:
    """The content decides the format, not the file's name. The sheets ``others`` are known to hold something else."""
    finder = Finder(fields, normal_mapping(options.columns, fields), options.skip_hidden)
    if is_workbook(data):
        return _from_workbook(data, source, finder, options, others)
    if data.startswith(_PARQUET):
        return _from_arrow(_read_parquet(data, source), source, finder, "Parquet")
    text, encoding = decode(data, source, options.encoding)
    readings = {mark: finder.peek(delimited.read_rows(text, mark, source)) for mark in delimited.SEPARATORS}
    separator = max(readings, key=lambda mark: readings[mark].score)
    how = f"{delimited.SEPARATORS[separator]}-separated, {encoding}"
    table = finder.table(readings[separator], source, "line", how)
    table.separator = separator
    return table


def frame_table(frame: Any, fields: Fields, options: ReadOptions) -> Table:
    """From a pandas, polars or Arrow frame, or a mapping of columns."""
    finder = Finder(fields, normal_mapping(options.columns, fields))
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


def _from_workbook(data: bytes, source: str, finder: Finder, options: ReadOptions, others: Sequence[str]) -> Table:
    sheets, wanted = read_sheets(data, source, options.encoding), options.sheet
    if not sheets or (wanted is not None and wanted not in sheets):
        raise unknown(f"sheet of {source}", wanted, sheets)
    names = [wanted] if wanted is not None else [name for name in sheets if name not in others] or list(sheets)
    readings = {name: finder.peek(sheets[name]) for name in names}
    least = (len(finder.fields.required), 2)  # of the required fields, and of all
    fitting = [name for name, reading in readings.items() if reading.score[:2] >= least]
    if len(fitting) > 1:
        advice = f"Choose with {argument('sheet')}" if finder.fields.can_be_named else "Keep one, or call it pbs"
        raise InputError(f"{source}: the sheets {some(map(repr, fitting))} each hold a table. {advice}")
    name = max(readings, key=lambda name: readings[name].score)
    table = finder.table(readings[name], source, "row", f"{workbook_kind(data)}, sheet {name!r}")
    table.sheet = name
    return table


def _read_parquet(data: bytes, source: str) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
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


def _from_arrow(table: Any, source: str, finder: Finder, how: str) -> Table:
    return finder.table(finder.peek(_arrow_rows(table, source)), source, "row", how)
