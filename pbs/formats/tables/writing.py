"""Rows as a file, in the format that its name says."""

import io
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from pbs.errors import InputError
from pbs.formats.files import write_bytes
from pbs.formats.tables import delimited

ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet")
_ROWS_FOR_WIDTH = 200
_MAX_WIDTH = 40  # of a column, in letters


def require_table_ending(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"cannot tell the format of {path}: end its name in {', '.join(ENDINGS)}")


def write_table(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    require_table_ending(path)
    ending = path.suffix.lower()
    if ending == ".xlsx":
        data = _xlsx(header, rows)
    elif ending == ".parquet":
        data = _parquet(header, rows)
    else:
        text = delimited.write(header, rows, "\t" if ending == ".tsv" else ",")
        data = text.encode("utf-8" if text.isascii() else "utf-8-sig")  # without the mark, Excel garbles accents
    write_bytes(path, data)


def _xlsx(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"constant_memory": True, "default_date_format": "yyyy-mm-dd h:mm:ss"}) as book:
        sheet = book.add_worksheet("pbs")
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(header):
            widest = max(len(name), *(len(str(row[column])) for row in rows[:_ROWS_FOR_WIDTH]))
            sheet.set_column(column, column, min(widest, _MAX_WIDTH) + 2)
        for number, row in enumerate((header, *rows)):
            for column, value in enumerate(row):
                if isinstance(value, datetime) and value.tzinfo:  # Excel's dates have no zone
                    value = value.isoformat(" ")
                write = sheet.write_string if isinstance(value, str) else sheet.write  # =A1 is a name, not a formula
                write(number, column, value)
    return buffer.getvalue()


def _parquet(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    buffer = io.BytesIO()
    pq.write_table(pa.table({name: [row[at] for row in rows] for at, name in enumerate(header)}), buffer)
    return buffer.getvalue()
