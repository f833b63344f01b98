"""Rows as a file, in the format that its name says."""

import io
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from pbs.errors import InputError
from pbs.formats.files import write_bytes
from pbs.formats.tables import delimited

ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet")
_ROWS_FOR_WIDTH = 200
_MAX_WIDTH = 40  # of a column, in letters
Rows = tuple[Sequence[str], Sequence[Sequence[Any]]]  # a header, and what stands under it


def require_table_ending(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"cannot tell the format of {path}: end its name in {', '.join(ENDINGS)}")


def write_table(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    require_table_ending(path)
    ending = path.suffix.lower()
    if ending == ".xlsx":
        data = _xlsx({"pbs": (header, rows)})
    elif ending == ".parquet":
        data = _parquet(header, rows)
    else:
        text = delimited.write(header, rows, "\t" if ending == ".tsv" else ",")
        data = text.encode("utf-8" if text.isascii() else "utf-8-sig")  # without the mark, Excel garbles accents
    write_bytes(path, data)


def write_workbook(path: Path, sheets: Mapping[str, Rows]) -> None:
    write_bytes(path, _xlsx(sheets))


def _xlsx(sheets: Mapping[str, Rows]) -> bytes:
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"constant_memory": True, "default_date_format": "yyyy-mm-dd h:mm:ss"}) as book:
        for name, (header, rows) in sheets.items():
            _fill_sheet(book.add_worksheet(name), header, rows)
    return buffer.getvalue()


def _fill_sheet(sheet: Any, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    sheet.freeze_panes(1, 0)
    for column in range(len(header)):
        widest = max(len(str(row[column])) for row in (header, *rows[:_ROWS_FOR_WIDTH]))
        sheet.set_column(column, column, min(widest, _MAX_WIDTH) + 2)
    for number, row in enumerate((header, *rows)):
        for column, value in enumerate(row):
            if isinstance(value, datetime) and value.tzinfo:  # Excel's dates have no zone
                value = value.isoformat(" ")
            is_text = isinstance(value, str) and value != ""
            (sheet.write_string if is_text else sheet.write)(number, column, value)  # =A1 is a name, not a formula


def _one_type(values: list[Any]) -> list[Any]:
    """For a Parquet column: an empty cell is a null, and if some values are text all are."""
    values = [None if value == "" else value for value in values]
    if any(isinstance(value, str) for value in values):
        return [None if value is None else str(value) for value in values]
    return values


def _parquet(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    buffer = io.BytesIO()
    table = pa.table({name: _one_type([row[at] for row in rows]) for at, name in enumerate(header)})
    pq.write_table(table, buffer, write_page_checksum=True)
    return buffer.getvalue()
