"""Tables as text, Markdown, CSV and HTML. Whatever is in a cell stays text."""

import html
import itertools
import re
from collections.abc import Callable

from pbs.formats.tables import delimited
from pbs.report.latex import latex
from pbs.report.report_table import Cell, Table
from pbs.text import printable


def _groups(table: Table) -> list[tuple[str, int]]:
    """Each heading with the number of its columns; nothing if there are no headings."""
    spans = [(group, len(list(names))) for group, names in itertools.groupby(table.header, lambda entry: entry[0])]
    return spans if any(group for group, _ in spans) else []


def text(table: Table) -> str:
    from tabulate import tabulate

    lines = [[name for _, name in table.header], *([cell.text for cell in row] for row in table.rows)]
    lines = [[printable(text) for text in line] for line in lines]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    # A text table has no cell that spans columns, so the columns under one heading become one.
    spans = [list(span) for _, span in itertools.groupby(range(len(widths)), lambda at: table.header[at][0] or at)]

    def joined(line: list[str], span: list[int]) -> str:
        return line[span[0]] if len(span) == 1 else " ".join(line[at].rjust(widths[at]) for at in span)

    header, *rows = [[joined(line, span) for span in spans] for line in lines]
    if _groups(table):
        header = [f"{printable(table.header[span[0]][0])}\n{names}" for span, names in zip(spans, header, strict=True)]
    sides = ["right" if table.numeric()[span[0]] else "left" for span in spans]
    grid = tabulate(rows, header, colalign=sides if rows else None, disable_numparse=True, preserve_whitespace=True)
    notes = ["", *map(printable, table.notes)] if table.notes else []
    return "\n".join([printable(table.title), "", grid, *notes]) + "\n"


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", html.escape(printable(text), quote=False))


def markdown(table: Table) -> str:
    def show(cell: Cell) -> str:
        return f"**{cell.text}**" if cell.best else _markdown_text(cell.text)

    rule = ["--:" if numeric else "---" for numeric in table.numeric()]
    lines = [map(_markdown_text, table.flat_header()), rule, *(map(show, row) for row in table.rows)]
    rows = [f"| {' | '.join(line)} |" for line in lines]
    return "\n".join([f"**{_markdown_text(table.title)}**", "", *rows, "", *map(_markdown_text, table.notes)]) + "\n"


def csv(table: Table) -> str:
    """Without title and notes, so that programs can read it."""
    rows = [[_Verbatim(cell.text) if cell.numeric else cell.text for cell in row] for row in table.rows]
    return delimited.write(table.flat_header(), rows)


class _Verbatim:
    """A formatted number, whose sign must not be taken for the start of a formula."""

    def __init__(self, text: str) -> None:
        self.text = text.removeprefix("+")

    def __str__(self) -> str:
        return self.text


def html_fragment(table: Table) -> str:
    def tag(name: str, content: str, attributes: str = "") -> str:
        return f"<{name}{attributes}>{html.escape(content)}</{name}>"

    def style(numeric: bool, best: bool = False) -> str:
        return f' class="number{" best" * best}"' * numeric

    head = [[tag("th", group, f' colspan="{span}" class="group"') for group, span in _groups(table)]]
    head.append(
        [tag("th", name, style(numeric)) for (_, name), numeric in zip(table.header, table.numeric(), strict=True)]
    )
    body = [[tag("td", cell.text, style(cell.numeric, cell.best)) for cell in row] for row in table.rows]
    head_rows, body_rows = ("\n".join(f"<tr>{''.join(row)}</tr>" for row in rows if row) for rows in (head, body))
    notes = "".join(tag("p", note) for note in table.notes)
    return (
        f'<div class="pbs">{tag("h2", table.title)}\n<div class="wide"><table><thead>{head_rows}</thead>\n'
        f"<tbody>{body_rows}</tbody></table></div>\n{notes}</div>\n"
    )


FORMATS: dict[str, Callable[[Table], str]] = {"text": text, "markdown": markdown, "csv": csv, "latex": latex}
