"""Reading a file or a data frame as a ``Table``. The content decides a file's format, and its name does not."""

import dataclasses
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, tee
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, unknown_name_error
from pbs.formats.files import BYTES_PER_MB, decode
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables import delimited
from pbs.formats.tables.header_finder import HEADER_SEARCH_ROWS, HeaderFinder, HeaderScore, non_empty_rows
from pbs.formats.tables.headers import Fields, normalise_mapping
from pbs.formats.tables.raw_cells import Row, Rows
from pbs.formats.tables.table import HeaderError, Table
from pbs.formats.tables.workbook import is_workbook, read_sheets, workbook_kind
from pbs.model.limits import MAX_JOBS, MAX_UNPACKED_BYTES
from pbs.platform_packages import require_package
from pbs.text import short_list

_PARQUET_SIGNATURE = b"PAR1"
_MIN_FIELDS_OF_A_TABLE = 2  # A sheet holds a table if it has every required field, and at least this many fields.


@dataclass
class Grid:
    """The numbered, non-empty rows of one of a shop's tables, before its header has been found."""

    source: str
    row_word: str
    rows: list[tuple[int, list[Any]]]
    separator: str = ""
    on_table: Callable[[Table], None] | None = None  # This may adjust a table that is built from the grid.

    @classmethod
    def of(cls, source: str, row_word: str, rows: Iterable[Row], separator: str = "") -> "Grid":
        """Build a grid from raw rows, trimming their cells and dropping the empty rows."""
        return cls(source, row_word, list(non_empty_rows(rows)), separator)

    @property
    def head(self) -> list[tuple[int, list[Any]]]:
        """Return the first rows, one of which must be the header."""
        return self.rows[:HEADER_SEARCH_ROWS]

    def table(self, fields: Fields, skip_hidden: bool | None, ignore: Collection[str] = ()) -> Table:
        """Find the header and return the table, which may have no rows."""
        if not self.rows:
            return Table(self.source, self.row_word, [], {}, {}, {}, [])
        fields = dataclasses.replace(fields, can_be_named=False)
        finder = HeaderFinder(fields, {}, skip_hidden, is_shop_table=True, ignore=ignore)
        table = finder.build_table(finder.find_layout(self.rows), self.source, self.row_word, "")
        table.separator = self.separator
        if self.on_table:
            self.on_table(table)
        return table


def read_grid(data: bytes, source: str, encoding: str | None) -> Grid:
    """Read a file that holds a single table as a ``Grid``."""
    if data.startswith(_PARQUET_SIGNATURE):
        return Grid.of(source, "row", _arrow_rows(_read_parquet(data, source), source))
    if is_workbook(data):
        grids = [Grid.of(source, "row", rows) for rows in read_sheets(data, source, encoding).values()]
        non_empty = [grid for grid in grids if grid.rows]
        if len(non_empty) > 1:
            raise InputError(f"{source} must hold one table, and has several sheets")
        return non_empty[0] if non_empty else Grid(source, "row", [])
    text, _ = decode(data, source, encoding)
    separator = _guess_separator(text)
    return Grid.of(source, "line", delimited.read_rows(text, separator, source), separator)


def is_binary(data: bytes) -> bool:
    """Return whether the data is a Parquet file or a workbook, as opposed to lines of text."""
    return data.startswith(_PARQUET_SIGNATURE) or is_workbook(data)


def read_table(
    data: bytes, source: str, fields: Fields, options: ReadOptions, other_sheets: Sequence[str] = ()
) -> Table:
    """Read the table that has the given fields. ``other_sheets`` are known to hold something else."""
    finder = HeaderFinder(
        fields, normalise_mapping(options.columns, fields), options.skip_hidden, ignore=options.ignore
    )
    if is_workbook(data):
        return _workbook_table(data, source, finder, options, other_sheets)
    if data.startswith(_PARQUET_SIGNATURE):
        return _arrow_table(_read_parquet(data, source), source, finder, "Parquet")
    return _delimited_table(data, source, finder, options)


def read_frame(frame: Any, fields: Fields, options: ReadOptions) -> Table:
    """Read a table from a pandas, polars or Arrow frame, or from a mapping of columns."""
    finder = HeaderFinder(fields, normalise_mapping(options.columns, fields), ignore=options.ignore)
    if hasattr(frame, "iloc"):  # pandas allows columns of mixed types, so its frames cannot go through Arrow.
        return finder.build_table(finder.find_layout(_pandas_rows(frame)), "the table", "row", "frame")
    require_package("pyarrow")
    import pyarrow as pa

    try:
        return _arrow_table(pa.table(frame), "the table", finder, "frame")
    except InputError:  # It is a ValueError too, but already has its message.
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"expected a path or a data frame, not {type(frame).__name__}: {error}") from None


def _guess_separator(text: str) -> str:
    """Return the separator of a text table whose fields are not known.

    A cell that lists names may contain separators too. The real one occurs equally often in the header and in the most
    other lines.
    """
    first_lines = text.split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]
    lines = [re.sub(r'"[^"]*"', "", line) for line in first_lines if line.strip()]
    for header in lines:  # The header is the first line that has any separator.
        if separators := [separator for separator in delimited.SEPARATORS if separator in header]:
            break
    else:
        return ","
    return max(separators, key=lambda mark: sum(line.count(mark) == header.count(mark) for line in lines))


def _delimited_table(data: bytes, source: str, finder: HeaderFinder, options: ReadOptions) -> Table:
    """Read a text table with the separator that gives the best header."""
    text, encoding = decode(data, source, options.encoding)
    layouts = {
        separator: finder.find_layout(delimited.read_rows(text, separator, source))
        for separator in delimited.SEPARATORS
    }
    best = max(layouts, key=lambda separator: layouts[separator].rank)
    _refuse_too_many_lines(text, layouts[best].header[0], source)
    description = f"{delimited.SEPARATORS[best]}-separated, {encoding}"
    try:
        table = finder.build_table(layouts[best], source, "line", description)
    except HeaderError as error:
        error.table.separator = best
        raise
    table.separator = best
    return table


def _refuse_too_many_lines(text: str, header_line: int, source: str) -> None:
    """Refuse a text with too many rows before it is parsed. With quotation marks, a line need not be a row."""
    if text.count("\n") <= MAX_JOBS or '"' in text:
        return
    filled_lines = sum(1 for line in text.split("\n")[header_line:] if line.strip(" \r\t,;|").strip())
    if filled_lines > MAX_JOBS:
        raise InputError(f"{source} has more rows than the limit of {MAX_JOBS:,}")


def _workbook_table(
    data: bytes, source: str, finder: HeaderFinder, options: ReadOptions, other_sheets: Sequence[str]
) -> Table:
    """Read the sheet that the options name, or else the one with the best header. Two complete tables are an error."""
    sheets = read_sheets(data, source, options.encoding)
    if not sheets or (options.sheet is not None and options.sheet not in sheets):
        raise unknown_name_error(f"sheet of {source}", options.sheet, sheets)
    if options.sheet is not None:
        names = [options.sheet]
    else:
        names = [name for name in sheets if name not in other_sheets] or list(sheets)
    layouts = {}
    for name in names:
        rows, sheets[name] = tee(sheets[name])  # The copy lets the caller look at a sheet that is not chosen.
        layouts[name] = finder.find_layout(rows)

    min_score = HeaderScore(len(finder.fields.required), _MIN_FIELDS_OF_A_TABLE)
    with_table = [name for name, layout in layouts.items() if layout.score >= min_score]
    if len(with_table) > 1:
        advice = f"Choose with {argument('sheet')}" if finder.fields.can_be_named else "Keep one, or call it pbs"
        raise InputError(f"{source}: the sheets {short_list(map(repr, with_table))} each hold a table. {advice}")

    best = max(layouts, key=lambda name: layouts[name].rank)
    del sheets[best]  # Its copy would keep all its rows in memory.
    table = finder.build_table(layouts[best], source, "row", f"{workbook_kind(data)}, sheet {best!r}")
    table.sheet = best
    table.other_sheets = sheets
    return table


def _read_parquet(data: bytes, source: str) -> Any:
    """Return a Parquet file as an Arrow table. Its size is checked before it is unpacked."""
    require_package("pyarrow")
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        unpacked_bytes = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
        if file.metadata.num_rows <= MAX_JOBS and unpacked_bytes <= MAX_UNPACKED_BYTES:
            table = file.read()
            table.validate(full=True)
            return table
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source} is not a readable Parquet file: {error}") from None
    limit_mb = MAX_UNPACKED_BYTES // BYTES_PER_MB
    raise InputError(f"{source} is over the limit of {MAX_JOBS:,} rows or {limit_mb} MB unpacked")


def _pandas_rows(frame: Any) -> Rows:
    """Return the rows of a pandas frame, with the column names as row 0. A named index becomes a column."""
    has_named_index = any(frame.index.names)
    frame = frame.reset_index(drop=not has_named_index, allow_duplicates=True)
    with_none = frame.astype(object).where(frame.notna(), None)
    rows = with_none.itertuples(index=False, name=None)
    return enumerate(chain([list(frame.columns)], rows))


def _arrow_rows(arrow_table: Any, source: str) -> Rows:
    """Return the rows of an Arrow table, with the column names as row 0."""
    try:
        names = arrow_table.column_names
        columns = [column.to_pylist() for column in arrow_table.columns]
    except (ValueError, OverflowError) as error:
        raise InputError(f"{source} holds a value that cannot be read: {error}") from None
    return enumerate(chain([names], zip(*columns, strict=True)))


def _arrow_table(arrow_table: Any, source: str, finder: HeaderFinder, description: str) -> Table:
    layout = finder.find_layout(_arrow_rows(arrow_table, source))
    return finder.build_table(layout, source, "row", description)
