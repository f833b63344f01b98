"""Reading XLSX workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from pbs.errors import InputError
from pbs.model.limits import MAX_COLUMNS, MAX_UNPACKED_BYTES

_MOST_ROWS = 2**20  # Excel's own limit


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheet_names(data: bytes) -> list[str]:
    """Much quicker than opening the sheets. A file that is no workbook, or a damaged one, has none."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)).open("xl/workbook.xml") as file:
            root = ElementTree.fromstring(file.read(2**24))
    except Exception:  # reading it will say what is wrong
        return []
    return [sheet.get("name", "") for sheet in root.iterfind("{*}sheets/{*}sheet")]


def read_sheets(data: bytes, source: str) -> dict[str, Iterator[tuple[int, list[Any]]]]:
    """The numbered rows of each sheet, read when they are asked for."""
    import openpyxl  # it takes a tenth of a second, which a CSV file need not wait for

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


def _unescaped(text: str) -> str:
    from openpyxl.utils.escape import unescape

    return unescape(text)


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return _unescaped(value) if "_x00" in value else value
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        value = PaddedNumber(value)
        value.width = len(cell.number_format)
    return value
