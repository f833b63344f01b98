"""Reading the tables of a web page. Many programs export one under a workbook's file name."""

from html.parser import HTMLParser
from typing import Any

from pbs.formats.tables.merged_cells import MergedRange, unmerge
from pbs.formats.tables.page_styles import Element, PageStyles
from pbs.formats.tables.raw_cells import HiddenRow, Rows
from pbs.model.limits import MAX_COLUMNS

_ROW_GROUPS = ("thead", "tbody", "tfoot")
_MAX_DEPTH = 50  # Containers that are nested deeper, as when a page never closes them, are not tracked.
_CONTAINERS = ("html", "body", "div", "form", "main", "section", "table", *_ROW_GROUPS)  # A style may select by these.


def read_sheets(text: str) -> dict[str, Rows]:
    """Return the rows of each table in the page, under the names "table 1", "table 2" and so on."""
    parser = _TableParser(PageStyles(text))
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
        self.in_hidden_group = False
        self.row_element = Element("tr", {})
        self.row_is_hidden = False
        # A row is hidden if it has hidden cells and no others. Rows count from 1.
        self.rows_with_hidden_cells: set[int] = set()
        self.rows_with_shown_cells: set[int] = set()

    def start_row(self, element: Element, is_hidden: bool) -> None:
        self.rows.append([])
        self.in_cell = False
        self.row_element = element
        self.row_is_hidden = is_hidden or self.in_hidden_group

    def start_cell(self, height: int, width: int, is_hidden: bool) -> None:
        """Add an empty cell in the current row's next column that no merged range covers."""
        if not self.rows:
            self.rows.append([])
        row = self.rows[-1]
        row_number = len(self.rows)
        if is_hidden or self.row_is_hidden:
            self.rows_with_hidden_cells.add(row_number)
        else:
            self.rows_with_shown_cells.add(row_number)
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
        hidden = self.rows_with_hidden_cells - self.rows_with_shown_cells
        numbered = ((HiddenRow(number) if number in hidden else number, row) for number, row in enumerate(rows, 1))
        return unmerge(numbered, self.merged_ranges)


class _TableParser(HTMLParser):
    """Collects all the tables of a page. The text of a nested table belongs only to the innermost one."""

    def __init__(self, styles: PageStyles) -> None:
        super().__init__()
        self.styles = styles
        self.tables: list[_HtmlTable] = []
        self.open_tables: list[_HtmlTable] = []
        self.open_containers: list[Element] = []
        self.in_code = False  # The text of a script or a style sheet is not shown.

    def handle_starttag(self, tag: str, attrs: Any) -> None:
        element = Element(tag, dict(attrs))
        if tag == "table":
            table = _HtmlTable()
            self.tables.append(table)
            self.open_tables.append(table)
        elif tag == "br":
            self.handle_data(" ")
        elif tag in ("script", "style"):
            self.in_code = True
        elif self.open_tables:
            self._start_part_of_table(self.open_tables[-1], element)
        if tag in _CONTAINERS and len(self.open_containers) < _MAX_DEPTH:
            self.open_containers.append(element)

    def _start_part_of_table(self, table: _HtmlTable, element: Element) -> None:
        ancestors = self.open_containers
        if element.tag in _ROW_GROUPS:
            if ancestors and ancestors[-1].tag in _ROW_GROUPS:  # The end tag of a group may be left out.
                ancestors.pop()
            table.in_hidden_group = self.styles.is_hidden(element, ancestors)
        elif element.tag == "tr":
            if ancestors and ancestors[-1].tag == "table":  # A browser puts rows without a group into a tbody.
                ancestors.append(Element("tbody", {}))
            table.start_row(element, self.styles.is_hidden(element, ancestors))
        elif element.tag in ("td", "th"):
            height = max(1, int(element.attributes.get("rowspan") or 1))
            width = max(1, int(element.attributes.get("colspan") or 1))
            table.start_cell(height, width, self.styles.is_hidden(element, [*ancestors, table.row_element]))

    def handle_endtag(self, tag: str) -> None:
        if tag in _CONTAINERS:
            self._close_container(tag)
        if tag in ("script", "style"):
            self.in_code = False
        elif self.open_tables and tag == "table":
            self.open_tables.pop()
        elif self.open_tables and tag in _ROW_GROUPS:
            self.open_tables[-1].in_hidden_group = False
        elif self.open_tables and tag in ("td", "th"):
            self.open_tables[-1].in_cell = False

    def _close_container(self, tag: str) -> None:
        """Close the innermost container with this tag, and those that were left open inside it."""
        for index in reversed(range(len(self.open_containers))):
            if self.open_containers[index].tag == tag:
                del self.open_containers[index:]
                return
            if self.open_containers[index].tag == "table":  # A stray end tag in a table closes nothing outside it.
                return

    def handle_data(self, data: str) -> None:
        if self.open_tables and self.open_tables[-1].in_cell and not self.in_code:
            current_row = self.open_tables[-1].rows[-1]
            current_row[-1] += data
