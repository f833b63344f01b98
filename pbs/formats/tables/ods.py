"""OpenDocument spreadsheets. Their XML holds each value with its type, so no library stands between."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from pbs.formats.tables.marks import UNSAVED, HiddenRow, NoValue, Row, Rows, as_shown
from pbs.formats.tables.merges import Merge, unmerged
from pbs.model.limits import MAX_COLUMNS, MAX_ROWS

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def read_sheets(xml: bytes) -> dict[str, Rows]:
    tables = fromstring(xml).iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
    return {table.get(f"{_TABLE}name", ""): _rows(table) for table in tables}


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _rows(table: Element) -> Rows:
    rows: list[Row] = []
    merges: list[Merge] = []
    number = 1
    for element in table.iter(f"{_TABLE}table-row"):
        row = _cells(element, number, merges)
        beyond = number + _count(element, "rows-repeated")
        if row:
            if beyond > MAX_ROWS + 1:
                raise ValueError(f"a sheet has over {MAX_ROWS:,} rows")
            is_hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
            rows += [(HiddenRow(at) if is_hidden else at, row) for at in range(number, beyond)]
        number = beyond
    yield from unmerged(rows, merges)


def _cells(element: Element, number: int, merges: list[Merge]) -> list[Any]:
    """Without the empty ones at the end."""
    row: list[Any] = []
    column = 0
    for cell in element:
        height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if height * width > 1:
            merges.append(Merge(number, column, number + height - 1, min(column + width, MAX_COLUMNS) - 1))
        beyond = min(column + _count(cell, "columns-repeated"), MAX_COLUMNS)
        if (value := _value(cell)) != "":
            row += [None] * (column - len(row)) + [value] * (beyond - column)
        column = beyond
    return row


def _value(cell: Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    text = "\n".join("".join(_pieces(paragraph)) for paragraph in cell.iterfind(f"{_TEXT}p"))
    if cell.get(f"{_CALC}value-type") == "error":
        return NoValue(text)
    if kind in ("float", "percentage", "currency"):
        value = float(cell.attrib[f"{_OFFICE}value"])
        zeros = "0" * len(text) if text.isdigit() and text[0] == "0" else ""
        return as_shown(int(value), zeros) if value.is_integer() else value
    if kind == "date":
        written = cell.attrib[f"{_OFFICE}date-value"]
        moment = datetime.fromisoformat(written)
        return moment if "T" in written or ":" in text else moment.date()
    if kind == "time" and (found := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"])):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        span = timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
        return -span if found[1] else span
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    return UNSAVED if kind is None and cell.get(f"{_TABLE}formula") and cell.find(f"{_TEXT}p") is None else text


def _pieces(element: Element) -> Iterator[str]:
    """Runs of spaces, tabs and line ends are elements of their own."""
    blanks = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
    yield element.text or blanks.get(element.tag, "") * min(int(element.get(f"{_TEXT}c", 1)), 2**15)
    for child in element:
        yield from _pieces(child)
        yield child.tail or ""
