"""Reading the first rows of files that may be anything: huge, broken, or no tables at all."""

import codecs
import csv
import os
import zipfile
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from pbs.errors import InputError
from pbs.formats.schedules.entries import SCHEDULE_SHEET
from pbs.formats.tables import xlsx
from pbs.formats.tables.delimited import SEPARATORS
from pbs.formats.tables.header_finder import non_empty_rows
from pbs.formats.tables.raw_cells import Row
from pbs.formats.tables.read_table import is_binary
from pbs.formats.tables.workbook import is_workbook, read_sheets

Preview = list[list[Any]]  # The first non-empty rows of a table, with their cells trimmed.

_MAX_ROWS = 60
_MAX_COLUMNS = 60
_MAX_TEXT_BYTES = 2**15
_MAX_WORKBOOK_BYTES = 2**21  # A larger workbook is not opened. For a zip file, this is the unpacked size.
_MAX_FILES = 200
_MAX_WORKBOOKS = 10


class FilePreviewer:
    """Previews files, up to limits that keep a folder with many large files quick to read."""

    def __init__(self) -> None:
        self.files_left = _MAX_FILES
        self.workbooks_left = _MAX_WORKBOOKS

    def tables_in(self, path: Path) -> dict[str, Preview | None] | None:
        """Return a preview of each sheet by its name, or of a text file under "". A plan workbook has no tables.

        None stands for a file or a sheet that is broken, or is not worth the time.
        """
        if not os.path.isfile(path):  # Opening a pipe would wait for ever.
            return None
        try:
            if _is_plan_workbook(path):
                return {}
            if not self.files_left:
                return None
            self.files_left -= 1
            with path.open("rb") as file:
                head = file.read(_MAX_TEXT_BYTES)
            if not is_binary(head):
                return {"": first_rows(lambda: _text_rows(head))}
            if not is_workbook(head) or not self.workbooks_left or _unpacked_size(path) > _MAX_WORKBOOK_BYTES:
                return None
            self.workbooks_left -= 1
            sheets = read_sheets(path.read_bytes(), str(path))
            return {name: first_rows(rows.__iter__) for name, rows in sheets.items()}
        except (InputError, OSError, zipfile.BadZipFile):
            return None


def first_rows(read: Callable[[], Iterable[Row]]) -> Preview | None:
    """Return a preview of the rows that a function gives, or None if they cannot be read."""
    try:
        return [cells[:_MAX_COLUMNS] for _, cells in islice(non_empty_rows(read()), _MAX_ROWS)]
    except (InputError, csv.Error):
        return None


def _is_plan_workbook(path: Path) -> bool:
    """Return whether pbs wrote a workbook as a plan. This takes only the names of its sheets."""
    if path.suffix.lower() != ".xlsx":
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return {SCHEDULE_SHEET, "Loads"} <= set(xlsx.sheet_names(archive))
    except Exception:  # A damaged workbook may fail in the zip or the XML layer, in many ways.
        return False


def _unpacked_size(path: Path) -> int:
    size = path.stat().st_size
    if size > _MAX_WORKBOOK_BYTES or not zipfile.is_zipfile(path):
        return size
    with zipfile.ZipFile(path) as archive:
        return sum(entry.file_size for entry in archive.infolist())


def _text_rows(head: bytes) -> Iterable[Row]:
    """Split the beginning of a text file into cells. A wrong encoding does little harm to a guess."""
    is_utf16 = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    lines = head.decode("utf-16" if is_utf16 else "utf-8-sig", "replace").splitlines()
    separator = max(SEPARATORS, key=lambda mark: sum(mark in line for line in lines[:_MAX_ROWS]))
    return enumerate(csv.reader(lines, delimiter=separator))
