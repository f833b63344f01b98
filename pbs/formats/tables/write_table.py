"""Writing a table in the format that the file name's ending selects."""

import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

from pbs.errors import InputError
from pbs.formats.files import write_bytes
from pbs.formats.tables import delimited
from pbs.formats.tables.sheet_limits import require_sheet_size, require_written
from pbs.platform_packages import require_package

HeaderAndRows = tuple[Sequence[str], Sequence[Sequence[Any]]]  # A header, and the rows under it.

TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet")
_WIDTH_SAMPLE_ROWS = 200  # The width of a sheet's column is fitted to this many rows.
_MAX_TEXT_WIDTH = 40  # A column is not widened for text of more characters than this.
_COLUMN_MARGIN = 2  # A column is this many characters wider than its text.


def require_table_ending(path: Path) -> None:
    """Raise ``InputError`` unless the file name ends in one of ``TABLE_ENDINGS``, whose format can be written."""
    if path.suffix.lower() not in TABLE_ENDINGS:
        raise InputError(f"cannot tell the format of {path}: end its name in {', '.join(TABLE_ENDINGS)}")
    if path.suffix.lower() == ".parquet":
        require_package("pyarrow")


def write_table(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Write one table as CSV, TSV, XLSX or Parquet."""
    require_table_ending(path)
    ending = path.suffix.lower()
    if ending == ".xlsx":
        data = _xlsx_bytes({"pbs": (header, rows)})
    elif ending == ".parquet":
        data = _parquet_bytes(header, rows)
    else:
        separator = "\t" if ending == ".tsv" else ","
        text = delimited.write(header, rows, separator)
        data = text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to read accents.
    write_bytes(path, data)


def write_workbook(path: Path, sheets: Mapping[str, HeaderAndRows]) -> None:
    """Write several tables as the sheets of an XLSX workbook."""
    write_bytes(path, _xlsx_bytes(sheets))


def _xlsx_bytes(sheets: Mapping[str, HeaderAndRows]) -> bytes:
    from xlsxwriter import Workbook

    for name, (header, rows) in sheets.items():
        require_sheet_size(name, len(rows) + 1, len(header))
    buffer = io.BytesIO()
    with Workbook(buffer, {"constant_memory": True, "default_date_format": "yyyy-mm-dd h:mm:ss"}) as book:
        day_format = book.add_format({"num_format": "yyyy-mm-dd"})
        for name, (header, rows) in sheets.items():
            _fill_sheet(book.add_worksheet(name), header, rows, day_format)
    return buffer.getvalue()


def _fill_sheet(sheet: Any, header: Sequence[str], rows: Sequence[Sequence[Any]], day_format: Any) -> None:
    """Write a table into a sheet, with a frozen header and columns that fit their text."""
    sheet.freeze_panes(1, 0)
    sample = [header, *rows[:_WIDTH_SAMPLE_ROWS]]
    for column in range(len(header)):
        text_width = max(len(str(row[column])) for row in sample)
        sheet.set_column(column, column, min(text_width, _MAX_TEXT_WIDTH) + _COLUMN_MARGIN)
    for index, row in enumerate((header, *rows)):
        for column, value in enumerate(row):
            if isinstance(value, datetime) and value.tzinfo:  # Excel's dates cannot have a time zone.
                value = value.isoformat(" ")
            if isinstance(value, str) and value != "":
                code = sheet.write_string(index, column, value)  # ``write`` would take the name =A1 for a formula.
            elif type(value) is date:  # A whole day must not read back as its first moment.
                code = sheet.write_datetime(index, column, value, day_format)
            else:
                code = sheet.write(index, column, value)
            require_written(code, sheet, index, column)


def _parquet_bytes(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns = {name: _parquet_column([row[column] for row in rows]) for column, name in enumerate(header)}
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer, write_page_checksum=True)
    return buffer.getvalue()


def _parquet_column(values: list[Any]) -> list[Any]:
    """Give a column the single type that Parquet needs: empty cells become nulls, and if any value is text, all are."""
    values = [None if value == "" else value for value in values]
    if any(isinstance(value, str) for value in values):
        return [None if value is None else str(value) for value in values]
    return values
