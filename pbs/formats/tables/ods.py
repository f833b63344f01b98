"""Reading OpenDocument spreadsheets. Their XML gives each value with its type, so no further library is needed."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from pbs.formats.tables.merged_cells import MergedRange, unmerge
from pbs.formats.tables.number_formats import with_unit
from pbs.formats.tables.raw_cells import UNCALCULATED_FORMULA, HiddenRow, NoValue, Row, Rows, number_as_shown
from pbs.model.limits import MAX_COLUMNS, MAX_ROWS

# These are XML namespaces, in the form in which ElementTree puts them before a name.
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

# The groups of an ISO 8601 duration, such as PT26H30M00S, are the sign, days, hours, minutes and seconds.
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_NUMBER_AND_UNIT = re.compile(r"([\d.,\s]{0,30}\d)\s*([^\W\d_][\w ./]*)")
_WHITE_SPACE_ELEMENTS = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_MAX_REPEATED_SPACES = 2**15  # Without a limit, one small element could fill the memory.


def read_sheets(xml: bytes) -> dict[str, Rows]:
    """Return the rows of each sheet, by name. ``xml`` is a flat ODS file, or the content.xml of a zipped one."""
    sheets = fromstring(xml).iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
    return {sheet.get(f"{_TABLE}name", ""): _read_rows(sheet) for sheet in sheets}


def _count(element: Element, name: str) -> int:
    """Return an attribute such as number-rows-repeated, which is 1 by default."""
    return int(element.get(f"{_TABLE}number-{name}", 1))


def _read_rows(sheet: Element) -> Rows:
    """Yield the non-empty rows of a sheet. One element may stand for many equal rows."""
    rows: list[Row] = []
    merged_ranges: list[MergedRange] = []
    first = 1  # The number of the first row that the current element stands for.
    for element in sheet.iter(f"{_TABLE}table-row"):
        cells = _read_cells(element, first, merged_ranges)
        end = first + _count(element, "rows-repeated")
        if cells:
            if end > MAX_ROWS + 1:
                raise ValueError(f"a sheet has over {MAX_ROWS:,} rows")
            is_hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
            rows += [(HiddenRow(number) if is_hidden else number, cells) for number in range(first, end)]
        first = end
    yield from unmerge(rows, merged_ranges)


def _read_cells(row: Element, row_number: int, merged_ranges: list[MergedRange]) -> list[Any]:
    """Return a row's values up to the last non-empty one, and add its merged ranges to ``merged_ranges``."""
    values: list[Any] = []
    column = 0
    for cell in row:
        height = _count(cell, "rows-spanned")
        width = _count(cell, "columns-spanned")
        if height * width > 1:
            right = min(column + width, MAX_COLUMNS) - 1
            merged_ranges.append(MergedRange(row_number, column, row_number + height - 1, right))
        end = column + _count(cell, "columns-repeated")
        value = _read_value(cell)
        if value != "":
            # However often a value is repeated past the limit, one copy there is enough to have the sheet refused.
            values += [None] * (min(column, MAX_COLUMNS) - len(values))
            values += [value] * max(1, min(end, MAX_COLUMNS + 1) - column)
        column = end
    return values


def _read_value(cell: Element) -> Any:
    """Return a cell's value as the Python type that matches its declared type."""
    value_type = cell.get(f"{_OFFICE}value-type")
    text = "\n".join("".join(_text_pieces(paragraph)) for paragraph in cell.iterfind(f"{_TEXT}p"))
    if cell.get(f"{_CALC}value-type") == "error":
        return NoValue(text)
    if value_type in ("float", "percentage", "currency"):
        return _read_number(float(cell.attrib[f"{_OFFICE}value"]), value_type, text)
    if value_type == "date":
        iso_text = cell.attrib[f"{_OFFICE}date-value"]
        moment = datetime.fromisoformat(iso_text)
        has_time = "T" in iso_text or ":" in text
        return moment if has_time else moment.date()
    if value_type == "time" and (match := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"])):
        sign, *parts = match.groups()
        days, hours, minutes, seconds = (float(part or 0) for part in parts)
        duration = timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
        return -duration if sign else duration
    if value_type == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if value_type is None and cell.get(f"{_TABLE}formula") and cell.find(f"{_TEXT}p") is None:
        return UNCALCULATED_FORMULA
    return text


def _read_number(value: float, value_type: str, text: str) -> float:
    """Return a number with what its ``text`` on the screen adds to it: a unit or leading zeros."""
    number = int(value) if value.is_integer() else value
    if value_type == "percentage":
        return with_unit(number, "%")
    match = _NUMBER_AND_UNIT.fullmatch(text)
    # A format may show kilograms as tonnes. Then it has too few digits for the stored number.
    if match and abs(value) < 10 ** len(re.sub(r"[.,]\d\d?$|\D", "", match[1])):
        return with_unit(number, match[2])
    has_leading_zero = text.isdigit() and text[0] == "0"
    return number_as_shown(number, "0" * len(text)) if has_leading_zero and isinstance(number, int) else number


def _text_pieces(element: Element) -> Iterator[str]:
    """Yield the text of an element and its children. Runs of spaces, tabs and line breaks are elements too."""
    if element.text:
        yield element.text
    else:
        repeats = min(int(element.get(f"{_TEXT}c", 1)), _MAX_REPEATED_SPACES)
        yield _WHITE_SPACE_ELEMENTS.get(element.tag, "") * repeats
    for child in element:
        yield from _text_pieces(child)
        yield child.tail or ""
