"""Render a table as text, Markdown, CSV or HTML. LaTeX is in ``latex.py``.

Cells hold names that users chose, so every format escapes them: none can become markup or a spreadsheet formula.
"""

import html
import itertools
import re
from collections.abc import Callable, Iterable

from pbs.formats.tables import delimited
from pbs.report.latex import render_latex
from pbs.report.report_table import Cell, Table
from pbs.text import printable

# The characters that Markdown may interpret. An underscore between two letters or digits is harmless.
_MARKDOWN_SPECIAL = r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))"


def _has_groups(table: Table) -> bool:
    return any(group for group, _ in table.header)


def render_text(table: Table) -> str:
    """Render the table with aligned columns, for a terminal."""
    from tabulate import tabulate

    lines = [[printable(name) for _, name in table.header]]
    lines += [[printable(cell.text) for cell in row] for row in table.rows]
    widths = [max(map(len, texts)) for texts in zip(*lines, strict=True)]
    # A cell of a text table cannot span columns, so the columns of one group are merged into one.
    spans = table.spans()

    def merge(line: list[str], span: list[int]) -> str:
        if len(span) == 1:
            return line[span[0]]
        return " ".join(line[column].rjust(widths[column]) for column in span)

    header, *rows = [[merge(line, span) for span in spans] for line in lines]
    if _has_groups(table):
        groups = [printable(table.group_of(span[0])) for span in spans]
        header = [f"{group}\n{names}" for group, names in zip(groups, header, strict=True)]
    is_numeric = table.numeric_columns()
    alignments = ["right" if is_numeric[span[0]] else "left" for span in spans]
    grid = tabulate(
        rows, header, colalign=alignments if rows else None, disable_numparse=True, preserve_whitespace=True
    )
    notes = ["", *map(printable, table.notes)] if table.notes else []
    return "\n".join([printable(table.title), "", grid, *notes]) + "\n"


def render_markdown(table: Table) -> str:
    """Render the table as Markdown, with the best cells in bold."""
    lines = [
        f"**{_escape_markdown(table.title)}**",
        "",
        _markdown_row(map(_escape_markdown, table.flat_header())),
        _markdown_row("--:" if is_numeric else "---" for is_numeric in table.numeric_columns()),
        *(_markdown_row(map(_markdown_cell, row)) for row in table.rows),
        "",
        *map(_escape_markdown, table.notes),
    ]
    return "\n".join(lines) + "\n"


def _markdown_row(texts: Iterable[str]) -> str:
    return f"| {' | '.join(texts)} |"


def _markdown_cell(cell: Cell) -> str:
    return f"**{cell.text}**" if cell.is_best else _escape_markdown(cell.text)


def _escape_markdown(text: str) -> str:
    without_html = html.escape(printable(text), quote=False)
    return re.sub(_MARKDOWN_SPECIAL, r"\\\1", without_html)


def render_csv(table: Table) -> str:
    """Render the table as CSV. The title and the notes are left out, so that programs can read it."""
    rows = [[_FormattedNumber(cell.text) if cell.is_numeric else cell.text for cell in row] for row in table.rows]
    return delimited.write(table.flat_header(), rows)


class _FormattedNumber:
    """A number as text. It is not a ``str``, so the CSV writer does not escape its sign as the start of a formula."""

    def __init__(self, text: str) -> None:
        self.text = text.removeprefix("+")

    def __str__(self) -> str:
        return self.text


def render_html(table: Table) -> str:
    """Render the table as an HTML fragment, for the report page or a notebook."""
    columns = zip(table.header, table.numeric_columns(), strict=True)
    name_cells = [_element("th", name, _class_attribute(is_numeric)) for (_, name), is_numeric in columns]
    head = _html_rows([_html_group_cells(table), name_cells])
    body = _html_rows([_html_cell(cell) for cell in row] for row in table.rows)
    notes = "".join(_element("p", note) for note in table.notes)
    return (
        f'<div class="pbs">{_element("h2", table.title)}\n<div class="wide"><table><thead>{head}</thead>\n'
        f"<tbody>{body}</tbody></table></div>\n{notes}</div>\n"
    )


def _html_group_cells(table: Table) -> list[str]:
    """Return the header cells that span the groups, or none if the table has no groups."""
    if not _has_groups(table):
        return []
    cells = []
    for group, columns in itertools.groupby(group for group, _ in table.header):
        cells.append(_element("th", group, f' colspan="{len(list(columns))}" class="group"'))
    return cells


def _html_rows(rows: Iterable[list[str]]) -> str:
    return "\n".join(f"<tr>{''.join(cells)}</tr>" for cells in rows if cells)


def _html_cell(cell: Cell) -> str:
    return _element("td", cell.text, _class_attribute(cell.is_numeric, cell.is_best))


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{html.escape(text)}</{tag}>"


def _class_attribute(is_numeric: bool, is_best: bool = False) -> str:
    if not is_numeric:
        return ""
    return ' class="number best"' if is_best else ' class="number"'


# The formats that render tables one by one. The format "html" of `pbs report` is a whole page: see html_report.py.
FORMATS: dict[str, Callable[[Table], str]] = {
    "text": render_text,
    "markdown": render_markdown,
    "csv": render_csv,
    "latex": render_latex,
}
