"""Reading Excel 97 workbooks (.xls) with xlrd."""

import io
from typing import Any

from pbs.formats.tables.builtin_formats import ASIAN_DATE_FORMATS
from pbs.formats.tables.merged_cells import MergedRange, unmerge
from pbs.formats.tables.number_formats import formatted_number
from pbs.formats.tables.raw_cells import HiddenRow, NoValue, Rows, date_as_shown, days_as_duration

_MAX_DURATION_DAYS = 366  # A date cell whose value is at most this many days is taken for a duration.


def read_sheets(data: bytes) -> dict[str, Rows]:
    """Return the rows of each sheet, by name."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return {sheet.name: unmerge(_read_rows(book, sheet), _merged_ranges(sheet)) for sheet in book.sheets()}


def _merged_ranges(sheet: Any) -> list[MergedRange]:
    """Convert xlrd's ranges, which count from 0 and exclude their ends."""
    return [
        MergedRange(top=first_row + 1, left=first_column, bottom=end_row, right=end_column - 1)
        for first_row, end_row, first_column, end_column in sheet.merged_cells
    ]


def _read_rows(book: Any, sheet: Any) -> Rows:
    for index in range(sheet.nrows):
        is_hidden = index in sheet.rowinfo_map and sheet.rowinfo_map[index].hidden
        number = HiddenRow(index + 1) if is_hidden else index + 1
        yield number, [_read_value(book, cell) for cell in sheet.row(index)]


def _read_value(book: Any, cell: Any) -> Any:
    """Return a cell's value as the Python type that matches its type and number format."""
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return NoValue(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value
    format_id = book.xf_list[cell.xf_index].format_key
    cell_format = book.format_map.get(format_id)
    number_format = (cell_format and cell_format.format_str) or ASIAN_DATE_FORMATS.get(format_id, "")
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return formatted_number(int(cell.value) if cell.value.is_integer() else cell.value, number_format)
    if cell.value <= _MAX_DURATION_DAYS:
        return days_as_duration(cell.value)
    return date_as_shown(xlrd.xldate_as_datetime(cell.value, book.datemode), number_format)
