"""Reading XLSX workbooks.

openpyxl streams the values. In that mode it does not report hidden rows, merged cells or formulas without a saved
value, so those are read from the sheet's XML.
"""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any
from xml.etree import ElementTree

from pbs.formats.tables.builtin_formats import ASIAN_DATE_FORMATS
from pbs.formats.tables.merged_cells import MergedRange, unmerge
from pbs.formats.tables.number_formats import formatted_number
from pbs.formats.tables.raw_cells import (
    UNCALCULATED_FORMULA,
    HiddenRow,
    NoValue,
    Rows,
    date_as_shown,
    days_as_duration,
)
from pbs.model.limits import MAX_COLUMNS, MAX_ROWS

_WORKBOOK_PART = "xl/workbook.xml"
_SHARED_STRINGS_PART = "xl/sharedStrings.xml"
_MAX_WORKBOOK_PART_BYTES = 2**24  # The names of the sheets are read before the archive's size has been checked.

# XLSX has two variants, Transitional and Strict, and openpyxl reads only the first.
_STRICT_NAMESPACE = b"http://purl.oclc.org/ooxml/"
_TRANSITIONAL_NAMESPACE = b"http://schemas.openxmlformats.org/"
_STRICT_DAY_ZERO = datetime(1899, 12, 30)
# A duration of a day or more arrives as a date shortly after day zero, which is in 1904 at the latest.
_LAST_YEAR_OF_DURATIONS = 1904

# A sheet's XML is parsed a second time only if it has a hidden row, a merged range or a formula.
_HAS_METADATA = re.compile(rb"""hidden=["'](?:1|true)|mergeCell|<(?:\w+:)?f[ >/]""")
# Spreadsheets write a control character as _xHHHH_. If text merely looks like that, they escape its first underscore.
_ESCAPED_CHARACTER = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_", re.IGNORECASE)


def sheet_names(archive: zipfile.ZipFile) -> list[str]:
    """Return the names of the sheets without opening them."""
    with archive.open(_WORKBOOK_PART) as file:
        root = ElementTree.fromstring(file.read(_MAX_WORKBOOK_PART_BYTES))
    return [sheet.get("name", "") for sheet in root.iterfind("{*}sheets/{*}sheet")]


def read_sheets(data: bytes) -> dict[str, Rows]:
    """Return the rows of each sheet, by name."""
    import openpyxl  # Importing it takes a tenth of a second, which reading a CSV file should not cost.

    archive = zipfile.ZipFile(io.BytesIO(data))
    workbook_xml = archive.read(_WORKBOOK_PART) if _WORKBOOK_PART in archive.namelist() else b""
    is_strict = _STRICT_NAMESPACE in workbook_xml
    if is_strict:
        data = _strict_to_transitional(archive)
        archive = zipfile.ZipFile(io.BytesIO(data))
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    _add_asian_date_formats(book)
    reader = _SheetReader(archive, book.epoch, is_strict, recalculates_on_load=b'fullCalcOnLoad="1"' in workbook_xml)
    return {sheet.title: reader.rows(sheet) for sheet in book.worksheets}


def _add_asian_date_formats(book: Any) -> None:
    """Tell openpyxl which further styles show dates. It would return their cells as numbers."""
    asian = {index for index, style in enumerate(book._cell_styles) if style.numFmtId in ASIAN_DATE_FORMATS}
    book._date_formats = {*book._date_formats, *asian}


def _strict_to_transitional(archive: zipfile.ZipFile) -> bytes:
    """Return a copy of a Strict workbook with the Transitional namespaces, so that openpyxl can read it."""
    pattern = re.escape(_STRICT_NAMESPACE) + rb"(\w+)/"
    replacement = _TRANSITIONAL_NAMESPACE + rb"\1/2006/"
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, re.sub(pattern, replacement, archive.read(name)))
    return buffer.getvalue()


@dataclass
class _SheetMetadata:
    """What openpyxl does not report when it streams a sheet. Rows count from 1, and columns from 0."""

    hidden_rows: set[int] = field(default_factory=set)
    merged_ranges: list[MergedRange] = field(default_factory=list)
    # For each row, the columns whose formulas have no saved value.
    uncalculated: dict[int, list[int]] = field(default_factory=dict)


@dataclass
class _SheetReader:
    """Reads the sheets of one workbook."""

    archive: zipfile.ZipFile
    epoch: datetime  # Day zero of the workbook's date system.
    is_strict: bool
    recalculates_on_load: bool  # Whether the workbook asks the spreadsheet to calculate every formula again.

    def rows(self, sheet: Any) -> Rows:
        """Yield the rows of one of openpyxl's sheets, with merged cells filled in."""
        metadata = self._read_metadata(self.archive.read(sheet._worksheet_path))
        yield from unmerge(self._read_rows(sheet, metadata), metadata.merged_ranges)

    def _read_rows(self, sheet: Any, metadata: _SheetMetadata) -> Rows:
        sheet.reset_dimensions()  # Some programs declare a wrong size.
        self._restore_escapes(sheet)
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if number > MAX_ROWS:
                raise ValueError(f"a sheet has over {MAX_ROWS:,} rows")
            row = [self._read_value(cell) for cell in cells[:MAX_COLUMNS]]
            # Values past the limit get the sheet refused, so their positions do not matter.
            row += [cell.value for cell in cells[MAX_COLUMNS:] if cell.value is not None]
            for column in metadata.uncalculated.get(number, ()):
                row[column : column + 1] = [UNCALCULATED_FORMULA]
            yield HiddenRow(number) if number in metadata.hidden_rows else number, row

    def _restore_escapes(self, sheet: Any) -> None:
        """Read the shared strings again if any has an escaped underscore.

        openpyxl removes that escape, after which a name such as lot_x000D_ would be taken for an escaped character.
        """
        if _SHARED_STRINGS_PART not in self.archive.namelist():
            return
        xml = self.archive.read(_SHARED_STRINGS_PART)
        if b"x005F_" not in xml:
            return
        strings = []
        for entry in ElementTree.fromstring(xml):
            pieces = [*entry.findall("{*}t"), *entry.findall("{*}r/{*}t")]  # Rich text is stored as several runs.
            strings.append("".join(piece.text or "" for piece in pieces))
        sheet._shared_strings = strings

    def _read_metadata(self, xml: bytes) -> _SheetMetadata:
        """Find the hidden rows, merged ranges and uncalculated formulas in a sheet's XML."""
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        metadata = _SheetMetadata()
        rows_start = max(0, xml.find(b"sheetData"))  # Hidden columns come before the rows, and do not matter here.
        if not _HAS_METADATA.search(xml, rows_start):
            return metadata

        saved_values: dict[tuple[int, int], str | None] = {}  # The saved value of each formula, by row and column.
        number = 0
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            if element.tag.endswith("}mergeCell"):
                left, top, right, bottom = range_boundaries(element.get("ref"))
                metadata.merged_ranges.append(MergedRange(top, left - 1, bottom, min(right, MAX_COLUMNS) - 1))
            elif element.tag.endswith("}row"):
                number = int(element.get("r", number + 1))
                if element.get("hidden") in ("1", "true"):
                    metadata.hidden_rows.add(number)
                for position, cell in enumerate(element, 1):
                    if cell.find("{*}f") is not None:
                        column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else position
                        is_text = cell.get("t") in ("str", "inlineStr")  # Only a text result may be empty.
                        saved_values[number, column - 1] = cell.findtext("{*}v") or ("" if is_text else None)
                element.clear()

        # Some programs save 0 for every formula, and leave the calculation to the spreadsheet.
        zeros_are_placeholders = self.recalculates_on_load and set(saved_values.values()) <= {"0", None}
        for (number, column), saved_value in saved_values.items():
            if saved_value is None or zeros_are_placeholders:
                metadata.uncalculated.setdefault(number, []).append(column)
        return metadata

    def _read_value(self, cell: Any) -> Any:
        """Return a cell's value as the Python type that matches its type and number format."""
        value = cell.value
        if isinstance(value, str):
            if cell.data_type == "e":
                return NoValue(value)
            return _ESCAPED_CHARACTER.sub(_unescape, value) if "_x" in value else value
        if isinstance(value, datetime):
            if value.year <= _LAST_YEAR_OF_DURATIONS:
                return self._as_duration(value)
            return date_as_shown(value, ASIAN_DATE_FORMATS.get(cell.style_array.numFmtId) or cell.number_format)
        if type(value) in (int, float):
            return formatted_number(value, cell.number_format)
        return value

    def _as_duration(self, value: datetime) -> timedelta:
        """Return the duration that openpyxl has turned into a date shortly after day zero."""
        from openpyxl.utils.datetime import to_excel

        if self.is_strict and self.epoch == _STRICT_DAY_ZERO:
            return value - _STRICT_DAY_ZERO
        return days_as_duration(to_excel(value, self.epoch))


def _unescape(match: re.Match[str]) -> str:
    return chr(int(match[1], 16))
