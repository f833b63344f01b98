"""XLSX workbooks. openpyxl reads the values; what it passes over when it streams a sheet comes from the XML."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Any
from xml.etree import ElementTree

from pbs.formats.tables.marks import UNSAVED, HiddenRow, NoValue, Rows, as_shown
from pbs.formats.tables.merges import Merge, unmerged
from pbs.model.limits import MAX_COLUMNS, MAX_ROWS

_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL = b"http://schemas.openxmlformats.org/"
_STRICT_DAY_ZERO = datetime(1899, 12, 30)
_LAST_YEAR_OF_DURATIONS = 1904  # a day and more in a time cell looks like a date just after day 0
_WORTH_A_LOOK = re.compile(rb"""hidden=["'](?:1|true)|mergeCell|<(?:\w+:)?f[ >/]""")
# Spreadsheets escape control characters, and the _ that begins a text which looks like an escape.
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_", re.IGNORECASE)


def sheet_names(archive: zipfile.ZipFile) -> list[str]:
    with archive.open("xl/workbook.xml") as file:
        root = ElementTree.fromstring(file.read(2**24))
    return [sheet.get("name", "") for sheet in root.iterfind("{*}sheets/{*}sheet")]


def read_sheets(data: bytes) -> dict[str, Rows]:
    import openpyxl  # it takes a tenth of a second, which a CSV file need not wait for

    archive = zipfile.ZipFile(io.BytesIO(data))
    head = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    is_strict = _STRICT in head
    if is_strict:
        data = _in_usual_namespaces(archive)
        archive = zipfile.ZipFile(io.BytesIO(data))
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    reader = _Reader(archive, book.epoch, is_strict, b'fullCalcOnLoad="1"' in head)
    return {sheet.title: reader.rows(sheet) for sheet in book.worksheets}


def _in_usual_namespaces(archive: zipfile.ZipFile) -> bytes:
    """For all that is read here, Strict Open XML differs only in the names of its namespaces."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, re.sub(re.escape(_STRICT) + rb"(\w+)/", _USUAL + rb"\1/2006/", archive.read(name)))
    return buffer.getvalue()


@dataclass
class _Layout:
    hidden: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    unsaved: dict[int, list[int]] = field(default_factory=dict)  # by row: the columns of formulas without a value


@dataclass
class _Reader:
    archive: zipfile.ZipFile
    epoch: datetime
    is_strict: bool
    awaits_calculation: bool

    def rows(self, sheet: Any) -> Rows:
        layout = self._layout(self.archive.read(sheet._worksheet_path))
        yield from unmerged(self._values(sheet, layout), layout.merges)

    def _values(self, sheet: Any, layout: _Layout) -> Rows:
        sheet.reset_dimensions()  # some programs declare a wrong size
        self._restore_escapes(sheet)
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if number > MAX_ROWS:
                raise ValueError(f"a sheet has over {MAX_ROWS:,} rows")
            row = [self._value(cell) for cell in cells[:MAX_COLUMNS]]
            for column in layout.unsaved.get(number, ()):
                row[column : column + 1] = [UNSAVED]
            yield HiddenRow(number) if number in layout.hidden else number, row

    def _restore_escapes(self, sheet: Any) -> None:
        """openpyxl drops the escape of _ from shared text, and so mixes up a name with what it seems to escape."""
        name = "xl/sharedStrings.xml"
        if name in self.archive.namelist() and b"x005F_" in (xml := self.archive.read(name)):
            texts = ((*entry.findall("{*}t"), *entry.findall("{*}r/{*}t")) for entry in ElementTree.fromstring(xml))
            sheet._shared_strings = ["".join(piece.text or "" for piece in pieces) for pieces in texts]

    def _layout(self, xml: bytes) -> _Layout:
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        layout = _Layout()
        formulas: dict[tuple[int, int], str | None] = {}  # the saved value of each
        number = 0
        for _, element in ElementTree.iterparse(io.BytesIO(xml)) if _WORTH_A_LOOK.search(xml) else ():
            if element.tag.endswith("}mergeCell"):
                left, top, right, bottom = range_boundaries(element.get("ref"))
                layout.merges.append(Merge(top, left - 1, bottom, min(right, MAX_COLUMNS) - 1))
            elif element.tag.endswith("}row"):
                number = int(element.get("r", number + 1))
                if element.get("hidden") in ("1", "true"):
                    layout.hidden.add(number)
                for place, cell in enumerate(element, 1):
                    if cell.find("{*}f") is not None:
                        column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else place
                        is_text = cell.get("t") in ("str", "inlineStr")
                        formulas[number, column - 1] = cell.findtext("{*}v") or ("" if is_text else None)
                element.clear()
        # Some programs save 0 for every formula, and ask the spreadsheet to work them out.
        only_zeros = self.awaits_calculation and set(formulas.values()) <= {"0", None}
        for (number, column), saved in formulas.items():
            if saved is None or only_zeros:
                layout.unsaved.setdefault(number, []).append(column)
        return layout

    def _value(self, cell: Any) -> Any:
        value = cell.value
        if isinstance(value, str):
            if cell.data_type == "e":
                return NoValue(value)
            return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), value) if "_x" in value else value
        if isinstance(value, datetime):
            return self._moment(value, cell.number_format)
        return as_shown(value, cell.number_format) if type(value) is int else value

    def _moment(self, value: datetime, number_format: str) -> Any:
        from openpyxl.utils.datetime import to_excel

        if value.year <= _LAST_YEAR_OF_DURATIONS:
            if self.is_strict and self.epoch == _STRICT_DAY_ZERO:
                return value - _STRICT_DAY_ZERO
            return timedelta(seconds=round(to_excel(value, self.epoch) * 86400, 3))
        return value.date() if value.time() == time() and "h" not in number_format.lower() else value
