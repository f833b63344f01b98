"""Excel 97 workbooks, through xlrd."""

import io
from datetime import time, timedelta
from typing import Any

from pbs.formats.tables.marks import HiddenRow, NoValue, Rows, as_shown
from pbs.formats.tables.merges import Merge, unmerged

_MAX_DAYS_OF_A_DURATION = 366  # a smaller number in a date's format is a length of time


def read_sheets(data: bytes) -> dict[str, Rows]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return {sheet.name: unmerged(_rows(book, sheet), _merges(sheet)) for sheet in book.sheets()}


def _merges(sheet: Any) -> list[Merge]:
    return [Merge(top + 1, left, below, beyond - 1) for top, below, left, beyond in sheet.merged_cells]


def _rows(book: Any, sheet: Any) -> Rows:
    for at in range(sheet.nrows):
        is_hidden = at in sheet.rowinfo_map and sheet.rowinfo_map[at].hidden
        yield HiddenRow(at + 1) if is_hidden else at + 1, [_value(book, cell) for cell in sheet.row(at)]


def _value(book: Any, cell: Any) -> Any:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return NoValue(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value
    shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    number_format = (shown and shown.format_str) or ""
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return as_shown(int(cell.value), number_format) if cell.value.is_integer() else cell.value
    if cell.value <= _MAX_DAYS_OF_A_DURATION:
        return timedelta(seconds=round(cell.value * 86400, 3))
    moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
    return moment.date() if moment.time() == time() and "h" not in number_format.lower() else moment
