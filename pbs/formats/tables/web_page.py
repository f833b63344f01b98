"""The tables of a web page, which many programs export under the name of a workbook."""

from html.parser import HTMLParser
from typing import Any

from pbs.formats.tables.marks import Rows
from pbs.formats.tables.merges import Merge, unmerged
from pbs.model.limits import MAX_COLUMNS


def read_sheets(text: str) -> dict[str, Rows]:
    parser = _Parser()
    parser.feed(text)
    if not parser.tables:
        raise ValueError("it holds no table")
    return {f"table {at}": table.cells() for at, table in enumerate(parser.tables, 1)}


class _Table:
    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.merges: list[Merge] = []
        self.covered_until: dict[int, int] = {}  # by column: the last row of a merged cell
        self.in_cell = False

    def open_cell(self, height: int, width: int) -> None:
        if not self.rows:
            self.rows.append([])
        row, number = self.rows[-1], len(self.rows)
        while self.covered_until.get(len(row), 0) >= number:
            row.append("")
        if height * width > 1:
            merge = Merge(number, len(row), number + height - 1, len(row) + min(width, MAX_COLUMNS) - 1)
            self.merges.append(merge)
            self.covered_until |= dict.fromkeys(range(merge.left, merge.right + 1), merge.bottom)
        row.append("")
        self.in_cell = True

    def cells(self) -> Rows:
        return unmerged(enumerate(([" ".join(cell.split()) for cell in row] for row in self.rows), 1), self.merges)


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: Any) -> None:
        if tag == "table":
            self.tables.append(_Table())
            self.open.append(self.tables[-1])
        elif self.open and tag == "tr":
            self.open[-1].rows.append([])
            self.open[-1].in_cell = False
        elif self.open and tag in ("td", "th"):
            self.open[-1].open_cell(*(max(1, int(dict(attrs).get(name) or 1)) for name in ("rowspan", "colspan")))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self.open and tag == "table":
            self.open.pop()
        elif self.open and tag in ("td", "th"):
            self.open[-1].in_cell = False

    def handle_data(self, data: str) -> None:
        if self.open and self.open[-1].in_cell:
            self.open[-1].rows[-1][-1] += data
