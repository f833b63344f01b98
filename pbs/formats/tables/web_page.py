"""Reading the tables of a web page. Many programs export one under a workbook's file name."""

from html.parser import HTMLParser
from typing import Any

from pbs.formats.tables.merged_cells import MergedRange, unmerge
from pbs.formats.tables.raw_cells import Rows
from pbs.model.limits import MAX_COLUMNS


def read_sheets(text: str) -> dict[str, Rows]:
    """Return the rows of each table in the page, under the names "table 1", "table 2" and so on."""
    parser = _TableParser()
    parser.feed(text)
    if not parser.tables:
        raise ValueError("it holds no table")
    return {f"table {number}": table.numbered_rows() for number, table in enumerate(parser.tables, 1)}


class _HtmlTable:
    """The cells of one table element, collected while the page is parsed."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.merged_ranges: list[MergedRange] = []
        self.covered_until: dict[int, int] = {}  # For each column, the last row that a merged range covers.
        self.in_cell = False

    def start_row(self) -> None:
        self.rows.append([])
        self.in_cell = False

    def start_cell(self, height: int, width: int) -> None:
        """Add an empty cell in the current row's next column that no merged range covers."""
        if not self.rows:
            self.start_row()
        row = self.rows[-1]
        row_number = len(self.rows)
        while self.covered_until.get(len(row), 0) >= row_number:
            row.append("")
        if height * width > 1:
            left = len(row)
            right = left + min(width, MAX_COLUMNS) - 1
            bottom = row_number + height - 1
            self.merged_ranges.append(MergedRange(row_number, left, bottom, right))
            self.covered_until |= dict.fromkeys(range(left, right + 1), bottom)
        row.append("")
        self.in_cell = True

    def numbered_rows(self) -> Rows:
        """Return the finished rows, with white space collapsed as a browser shows it."""
        rows = ([" ".join(cell.split()) for cell in row] for row in self.rows)
        return unmerge(enumerate(rows, 1), self.merged_ranges)


class _TableParser(HTMLParser):
    """Collects all the tables of a page. The text of a nested table belongs only to the innermost one."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_HtmlTable] = []
        self.open_tables: list[_HtmlTable] = []

    def handle_starttag(self, tag: str, attrs: Any) -> None:
        if tag == "table":
            table = _HtmlTable()
            self.tables.append(table)
            self.open_tables.append(table)
        elif self.open_tables and tag == "tr":
            self.open_tables[-1].start_row()
        elif self.open_tables and tag in ("td", "th"):
            attributes = dict(attrs)
            height = max(1, int(attributes.get("rowspan") or 1))
            width = max(1, int(attributes.get("colspan") or 1))
            self.open_tables[-1].start_cell(height, width)
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self.open_tables and tag == "table":
            self.open_tables.pop()
        elif self.open_tables and tag in ("td", "th"):
            self.open_tables[-1].in_cell = False

    def handle_data(self, data: str) -> None:
        if self.open_tables and self.open_tables[-1].in_cell:
            current_row = self.open_tables[-1].rows[-1]
            current_row[-1] += data
