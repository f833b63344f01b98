"""Write sheets into an .xlsx file, formatted for the screen and for printing."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from xlsxwriter import Workbook

from pbs.formats.tables.sheet_limits import MAX_CELL_LENGTH, require_sheet_size, require_written

# The styles that a row can have.
LATE = "late"
FADED = "faded"

_ROW_FORMATS: dict[str | None, dict[str, Any]] = {
    LATE: {"bg_color": "#ffd9d9"},
    FADED: {"font_color": "#767676"},
    None: {},
}
_HEADER_FORMAT = {"bold": True, "bg_color": "#dde2e8", "bottom": 1, "align": "left"}
_ROW_BORDER = {"bottom": 1, "bottom_color": "#d0d0d0"}  # under each row of a locked sheet

# Column widths, in characters.
_MAX_LIST_WIDTH = 48
_MAX_SUMMARY_WIDTH = 80
_FILTER_BUTTON_WIDTH = 4  # the button covers the end of a header
_CELL_PADDING = 3
_ROWS_MEASURED = 500  # only the first rows decide a column's width
_LAST_NARROW_CHARACTER = "\u2e7f"  # Chinese, Japanese and Korean characters come after it, and are twice as wide

_MAX_ROWS_IN_MEMORY = 50_000  # a larger plan is written row by row
_MAX_PAGE_BREAKS = 1023  # Excel's limit per sheet
_MAX_SHOWN_LENGTH = MAX_CELL_LENGTH // 2  # this fits a cell even if each character counts twice
_A4_PAPER = 9  # Excel's code for it
_SIDE_MARGIN_INCHES = 0.4
_PAGE_WIDTH_INCHES = 11.69  # A4 in landscape
_PIXELS_PER_INCH = 96
_PIXELS_PER_CHARACTER = 7  # in the default font
_COLUMN_PADDING_PIXELS = 5
_PRINTED_WIDTH_FACTOR = 1.1  # an allowance, since a printer's font metrics differ from the screen's
_MIN_PRINT_SCALE = 10  # Excel's limit, in percent


@dataclass
class Sheet:
    """The content of a sheet, and how to present it.

    Attributes
    ----------
    row_styles
        ``LATE``, ``FADED`` or None for each row. Rows beyond the end of this list have no style.
    page_breaks
        The rows that begin a new printed page.
    hidden, rounded
        The headers of the columns that are hidden, and of those that show at most two decimals.
    is_locked
        Whether to protect the sheet, so that nobody makes edits that pbs would not read.
    is_list
        Whether the rows are all of one kind, so that the header gets filter buttons.
    if_empty
        The text to show if there are no rows.
    """

    name: str
    header: list[str]
    rows: list[list[Any]]
    row_styles: list[Any] = field(default_factory=list)
    page_breaks: list[int] = field(default_factory=list)
    hidden: Sequence[str] = ()
    rounded: Sequence[str] = ()
    is_locked: bool = False
    is_list: bool = True
    if_empty: str = ""


def as_xlsx(sheets: Sequence[Sheet]) -> bytes:
    """Return the content of an .xlsx file with these sheets."""
    for sheet in sheets:
        require_sheet_size(sheet.name, len(sheet.rows) + 1, len(sheet.header))
    buffer = io.BytesIO()
    is_large = len(sheets[0].rows) > _MAX_ROWS_IN_MEMORY
    with Workbook(buffer, {"constant_memory": is_large, "in_memory": not is_large}) as book:
        for sheet in sheets:
            _SheetWriter(book, sheet).write()
    return buffer.getvalue()


def _scale_to_fit_page(column_widths: list[int]) -> int:
    """Return the print scale, in percent, at which columns of these widths fit across one page."""
    pixels = sum(_PIXELS_PER_CHARACTER * width + _COLUMN_PADDING_PIXELS for width in column_widths)
    needed_inches = _PRINTED_WIDTH_FACTOR * pixels / _PIXELS_PER_INCH
    available_inches = _PAGE_WIDTH_INCHES - 2 * _SIDE_MARGIN_INCHES
    scale = math.floor(100 * available_inches / needed_inches)
    return max(_MIN_PRINT_SCALE, min(100, scale))


class _SheetWriter:
    """Adds one sheet to a workbook. Cells that look alike share one format."""

    def __init__(self, book: Any, sheet: Sheet) -> None:
        self.book = book
        self.sheet = sheet
        self.worksheet = book.add_worksheet(sheet.name)
        self.formats: dict[tuple[Any, ...], Any] = {}
        has_seconds = any(isinstance(cell, datetime) and cell.second for row in sheet.rows for cell in row)
        self.datetime_format = "yyyy-mm-dd hh:mm:ss" if has_seconds else "yyyy-mm-dd hh:mm"

    def write(self) -> None:
        """Write the header and the rows."""
        sheet = self.sheet
        self._set_up_screen()
        max_width = _MAX_LIST_WIDTH if sheet.is_list else _MAX_SUMMARY_WIDTH
        widths = [self._column_width(column) for column in range(len(sheet.header))]
        self._set_up_printing([min(width, max_width) for width in widths])
        header_format = self.book.add_format(_HEADER_FORMAT)
        is_wrapped = []
        is_rounded = []
        for column, (header, width) in enumerate(zip(sheet.header, widths, strict=True)):
            is_wrapped.append(width > max_width and sheet.is_locked)
            # A column of whole numbers shows no decimals.
            is_rounded.append(header in sheet.rounded and any(row[column] % 1 for row in sheet.rows if row[column]))
            self.worksheet.set_column(column, column, min(width, max_width), None, {"hidden": header in sheet.hidden})
            require_written(self.worksheet.write_string(0, column, header, header_format), self.worksheet, 0, column)
        for index, row in enumerate(sheet.rows):
            style = sheet.row_styles[index] if index < len(sheet.row_styles) else None
            for column, cell in enumerate(row):
                self._write_cell(index + 1, column, cell, style, is_wrapped[column], is_rounded[column])
        if not sheet.rows:
            self.worksheet.write_string(1, 0, sheet.if_empty)

    def _set_up_screen(self) -> None:
        sheet = self.sheet
        frozen_columns = 0 if sheet.is_locked else 1
        self.worksheet.freeze_panes(1, frozen_columns)
        if sheet.is_list and sheet.rows:
            self.worksheet.autofilter(0, 0, len(sheet.rows), len(sheet.header) - 1)
        if sheet.is_locked:  # there is no password, so a user can still unlock it
            self.worksheet.protect(options={"autofilter": True, "format_columns": True, "format_rows": True})

    def _set_up_printing(self, column_widths: list[int]) -> None:
        worksheet = self.worksheet
        worksheet.set_paper(_A4_PAPER)
        worksheet.set_landscape()
        worksheet.set_margins(left=_SIDE_MARGIN_INCHES, right=_SIDE_MARGIN_INCHES)
        worksheet.repeat_rows(0)
        worksheet.set_footer("&L&A&R&P / &N")  # the sheet's name on the left, and the page number on the right
        if self.sheet.page_breaks:
            # fit_to_pages would override the page breaks, so the scale that fits is calculated here.
            worksheet.set_print_scale(_scale_to_fit_page(column_widths))
            worksheet.set_h_pagebreaks([row + 1 for row in self.sheet.page_breaks[:_MAX_PAGE_BREAKS]])
        else:
            worksheet.fit_to_pages(1, 0)  # one page wide, and as long as needed

    def _column_width(self, column: int) -> int:
        header_width = len(self.sheet.header[column]) + _FILTER_BUTTON_WIDTH
        cell_widths = [self._cell_width(row[column]) + _CELL_PADDING for row in self.sheet.rows[:_ROWS_MEASURED]]
        return max([header_width, *cell_widths])

    def _cell_width(self, cell: Any) -> int:
        if isinstance(cell, float):
            return len(f"{cell:.8g}")
        if isinstance(cell, datetime):
            return len(self.datetime_format)
        return sum(2 if character > _LAST_NARROW_CHARACTER else 1 for character in str(cell))

    def _write_cell(self, row: int, column: int, cell: Any, style: str | None, wraps: bool, is_rounded: bool) -> None:
        """Write a cell by its type. Text is always written as text, so that a name such as =A1 is not a formula."""
        worksheet = self.worksheet
        number_format = "General"
        if isinstance(cell, bool):
            write = worksheet.write_boolean
        elif isinstance(cell, float | int | Decimal):
            write = worksheet.write_number if math.isfinite(cell) else worksheet.write_blank
            if is_rounded:
                number_format = "0.00"
        elif isinstance(cell, date | time | timedelta) and not getattr(cell, "tzinfo", None):
            write = worksheet.write_datetime
            number_format = self._time_format(cell)
        else:
            cell = str(cell)
            # A locked sheet is never read back, so there it does no harm if the text is cut.
            if self.sheet.is_locked and len(cell) > _MAX_SHOWN_LENGTH:
                cell = cell[: _MAX_SHOWN_LENGTH - 1] + "…"
            write = worksheet.write_string if cell else worksheet.write_blank
        key = (style, number_format, wraps)
        if key not in self.formats:
            self.formats[key] = self._add_format(style, number_format, wraps)
        require_written(write(row, column, cell, self.formats[key]), worksheet, row, column)

    def _time_format(self, cell: date | time | timedelta) -> str:
        if isinstance(cell, datetime):
            return self.datetime_format
        if isinstance(cell, timedelta) and not cell.total_seconds() % 60:
            return "[h]:mm"
        return "yyyy-mm-dd" if isinstance(cell, date) else "[h]:mm:ss"

    def _add_format(self, style: str | None, number_format: str, wraps: bool) -> Any:
        properties = {"num_format": number_format, "text_wrap": wraps, "valign": "top", "align": "left"}
        properties |= _ROW_FORMATS[style]
        if self.sheet.is_locked:
            properties |= _ROW_BORDER
        return self.book.add_format(properties)
