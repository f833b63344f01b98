"""XLSX workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from pbs.errors import InputError
from pbs.model.limits import MAX_COLUMNS, MAX_UNPACKED_BYTES

_MOST_ROWS = 2**20  # Excel's own limit


def read_sheets(data: bytes, source: str) -> dict[str, Iterator[tuple[int, list[Any]]]]:
    """The numbered rows of each sheet, read when they are asked for."""
    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _rows(sheet, source) for sheet in book.worksheets}
    except Exception as error:  # a damaged workbook fails in the zip, XML or openpyxl layer, each in its own way
        raise InputError(f"{source} is not a readable XLSX workbook: {error}") from None
    raise InputError(
        f"{source} unpacks to {unpacked // 2**20:,} MB, over the limit of {MAX_UNPACKED_BYTES // 2**20} MB"
    )


def _rows(sheet: Any, source: str) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    try:
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if number > _MOST_ROWS:
                raise ValueError(f"a sheet has over {_MOST_ROWS:,} rows")
            yield number, [_value(cell) for cell in cells[:MAX_COLUMNS]]
    except Exception as error:
        raise InputError(f"{source} is not a readable XLSX workbook: {error}") from None


class PaddedNumber(int):
    """A number that its sheet shows with leading zeros, which a name has to keep."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return unescape(value) if "_x00" in value else value
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        value = PaddedNumber(value)
        value.width = len(cell.number_format)
    return value


def write(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("pbs")
    sheet.freeze_panes = "A2"
    for at, name in enumerate(header):
        widest = max(len(name), *(len(str(row[at])) for row in rows[:200]))
        sheet.column_dimensions[get_column_letter(at + 1)].width = min(widest, 40) + 2
    for row in (header, *rows):
        sheet.append([_cell(sheet, value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, datetime) and value.tzinfo:  # Excel's dates have no zone
        value = value.isoformat(" ")
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
    cell.data_type = "s"  # a name such as =A1 is not a formula
    return cell
