"""How a sheet looks, on the screen and on paper."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from xlsxwriter import Workbook

from pbs.errors import InputError

LATE, FADED = "late", "faded"  # marks of rows
_MARKS: dict[str | None, dict[str, Any]] = {LATE: {"bg_color": "#ffd9d9"}, FADED: {"font_color": "#767676"}, None: {}}
_HEADER = {"bold": True, "bg_color": "#dde2e8", "bottom": 1}
_RULE = {"bottom": 1, "bottom_color": "#d0d0d0"}
_MAX_WIDTH, _MAX_SUMMARY_WIDTH = 48, 80  # of a column, in letters
_FILTER_WIDTH = 4  # its button covers the end of a header
_ROWS_FOR_WIDTH = 500
_MAX_ROWS_IN_MEMORY = 50_000
_MAX_PAGE_BREAKS, _MAX_LETTERS = 1023, 32_767  # Excel's
_A4 = 9


@dataclass
class Sheet:
    name: str
    header: list[str]
    rows: list[list[Any]]
    marks: list[Any] = field(default_factory=list)  # of the first rows
    page_breaks: list[int] = field(default_factory=list)  # before these rows
    hidden: Sequence[str] = ()
    rounded: Sequence[str] = ()  # columns that show two decimals at most
    is_locked: bool = False  # so that nobody edits it in vain
    is_list: bool = True
    if_empty: str = ""


def as_xlsx(sheets: Sequence[Sheet]) -> bytes:
    buffer = io.BytesIO()
    is_large = len(sheets[0].rows) > _MAX_ROWS_IN_MEMORY
    with Workbook(buffer, {"constant_memory": is_large, "in_memory": not is_large}) as book:
        for sheet in sheets:
            _Writer(book, sheet).write()
    return buffer.getvalue()


class _Writer:
    def __init__(self, book: Any, sheet: Sheet) -> None:
        self.book, self.sheet = book, sheet
        self.page = book.add_worksheet(sheet.name)
        self.formats: dict[tuple[Any, ...], Any] = {}
        has_seconds = any(isinstance(cell, datetime) and cell.second for row in sheet.rows for cell in row)
        self.date_format = "yyyy-mm-dd hh:mm:ss" if has_seconds else "yyyy-mm-dd hh:mm"

    def write(self) -> None:
        sheet, page = self.sheet, self.page
        self._set_up_page()
        most = _MAX_WIDTH if sheet.is_list else _MAX_SUMMARY_WIDTH
        heading = self.book.add_format(_HEADER | {"align": "left"})
        is_wrapped, is_rounded = [], []
        for column, header in enumerate(sheet.header):
            cells = [row[column] for row in sheet.rows[:_ROWS_FOR_WIDTH]]
            is_rounded.append(header in sheet.rounded and any(row[column] % 1 for row in sheet.rows if row[column]))
            width = max([len(header) + _FILTER_WIDTH, *(self._width(cell) + 3 for cell in cells)])
            is_wrapped.append(width > most and sheet.is_locked)
            page.set_column(column, column, min(width, most), None, {"hidden": header in sheet.hidden})
            page.write_string(0, column, header, heading)
        for at, row in enumerate(sheet.rows):
            mark = sheet.marks[at] if at < len(sheet.marks) else None
            for column, cell in enumerate(row):
                self._write_cell(at + 1, column, cell, mark, is_wrapped[column], is_rounded[column])
        if not sheet.rows:
            page.write_string(1, 0, sheet.if_empty)

    def _set_up_page(self) -> None:
        sheet, page = self.sheet, self.page
        page.freeze_panes(1, int(not sheet.is_locked))
        if sheet.is_list and sheet.rows:
            page.autofilter(0, 0, len(sheet.rows), len(sheet.header) - 1)
        if sheet.is_locked:  # without a password
            page.protect(options={"autofilter": True, "format_columns": True, "format_rows": True})
        page.set_paper(_A4)
        page.set_landscape()
        page.set_margins(left=0.4, right=0.4)
        page.fit_to_pages(1, 0)
        page.repeat_rows(0)
        page.set_footer("&L&A&R&P / &N")  # the sheet's name, and the page
        page.set_h_pagebreaks([row + 1 for row in sheet.page_breaks[:_MAX_PAGE_BREAKS]])

    def _width(self, cell: Any) -> int:
        if isinstance(cell, float):
            return len(f"{cell:.8g}")
        # Chinese, Japanese and Korean letters are twice as wide.
        return len(self.date_format) if isinstance(cell, datetime) else sum(1 + (one > "\u2e7f") for one in str(cell))

    def _write_cell(self, row: int, column: int, cell: Any, mark: str | None, wraps: bool, is_rounded: bool) -> None:
        page, number_format = self.page, "General"
        if isinstance(cell, bool):
            write = page.write_boolean
        elif isinstance(cell, float | int | Decimal):
            write = page.write_number if math.isfinite(cell) else page.write_blank
            number_format = "0.00" if is_rounded else number_format
        elif isinstance(cell, date | time | timedelta) and not getattr(cell, "tzinfo", None):
            write = page.write_datetime
            number_format = self.date_format if isinstance(cell, datetime) else "yyyy-mm-dd"
            number_format = number_format if isinstance(cell, date) else "[h]:mm:ss"
        else:
            cell = str(cell)
            if len(cell) > _MAX_LETTERS and not self.sheet.is_locked:
                raise InputError(f"a workbook's cell holds {_MAX_LETTERS:,} letters at most: {cell[:40]!r} has more")
            write = page.write_string if cell else page.write_blank  # =A1 is a name, not a formula
        key = (mark, number_format, wraps)
        if key not in self.formats:
            look = {"num_format": number_format, "text_wrap": wraps, "valign": "top", "align": "left"}
            self.formats[key] = self.book.add_format(look | _MARKS[mark] | (_RULE if self.sheet.is_locked else {}))
        write(row, column, cell, self.formats[key])
