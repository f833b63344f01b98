"""Tables as text, Markdown, CSV, LaTeX and HTML. Whatever is in a cell stays text."""

import html
import itertools
import re
import unicodedata
from collections.abc import Callable

from pbs.formats.tables import delimited
from pbs.report.table import Cell, Table
from pbs.text import printable


def _groups(table: Table) -> list[tuple[str, int]]:
    """Each heading with the number of its columns; nothing if there are no headings."""
    spans = [(group, len(list(names))) for group, names in itertools.groupby(table.header, lambda entry: entry[0])]
    return spans if any(group for group, _ in spans) else []


def _numeric(table: Table) -> list[bool]:
    return [cell.numeric for cell in table.rows[0]] if table.rows else [False] * len(table.header)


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
    sides = ["right" if _numeric(table)[span[0]] else "left" for span in spans]
    grid = tabulate(rows, header, colalign=sides if rows else None, disable_numparse=True, preserve_whitespace=True)
    notes = ["", *map(printable, table.notes)] if table.notes else []
    return "\n".join([printable(table.title), "", grid, *notes]) + "\n"


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", html.escape(printable(text), quote=False))


def markdown(table: Table) -> str:
    def show(cell: Cell) -> str:
        return f"**{cell.text}**" if cell.best else _markdown_text(cell.text)

    rule = ["--:" if numeric else "---" for numeric in _numeric(table)]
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


_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


def _latex_char(char: str) -> str:
    """pdfLaTeX's default font has ASCII and the common accents; other letters are spelled out."""
    base, *marks = list(unicodedata.normalize("NFD", char))
    if char in "ßæÆøØœŒłŁ" or (
        base.isascii() and set(marks) <= set("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")
    ):
        return _LATEX.get(char, char) if ord(char) < 0x180 else f"U+{ord(char):04X}"
    return f"U+{ord(char):04X}"


def _latex_text(text: str) -> str:
    return "".join(map(_latex_char, printable(text)))


def latex(table: Table) -> str:
    def show(cell: Cell) -> str:
        shown = cell.text.replace("-", "$-$") if cell.numeric else _latex_text(cell.text)
        return f"\\textbf{{{shown}}}" if cell.best else shown

    columns = "".join("r" if numeric else "l" for numeric in _numeric(table))
    lines = ["% Needs \\usepackage{booktabs}", r"\begin{table}", r"\centering\small\setlength{\tabcolsep}{3pt}"]
    lines += [f"\\caption{{{_latex_text(table.title)}}}", f"\\begin{{tabular}}{{{columns}}}", r"\toprule"]
    if groups := _groups(table):
        lines.append(
            " & ".join(f"\\multicolumn{{{span}}}{{c}}{{{_latex_text(group)}}}" for group, span in groups) + r" \\"
        )
        ends = itertools.accumulate(span for _, span in groups)
        lines += [
            f"\\cmidrule(lr){{{end - span + 1}-{end}}}"
            for (group, span), end in zip(groups, ends, strict=True)
            if group
        ]
    lines += [" & ".join(_latex_text(name) for _, name in table.header) + r" \\", r"\midrule"]
    lines += [" & ".join(map(show, row)) + r" \\" for row in table.rows]
    lines += [
        r"\bottomrule",
        r"\end{tabular}",
        r"\par\smallskip\footnotesize " + " ".join(map(_latex_text, table.notes)),
    ]
    return "\n".join([*lines, r"\end{table}"]) + "\n"


def html_fragment(table: Table) -> str:
    def tag(name: str, content: str, attributes: str = "") -> str:
        return f"<{name}{attributes}>{html.escape(content)}</{name}>"

    def style(numeric: bool, best: bool = False) -> str:
        return f' class="number{" best" * best}"' * numeric

    head = [[tag("th", group, f' colspan="{span}" class="group"') for group, span in _groups(table)]]
    head.append(
        [tag("th", name, style(numeric)) for (_, name), numeric in zip(table.header, _numeric(table), strict=True)]
    )
    body = [[tag("td", cell.text, style(cell.numeric, cell.best)) for cell in row] for row in table.rows]
    head_rows, body_rows = ("\n".join(f"<tr>{''.join(row)}</tr>" for row in rows if row) for rows in (head, body))
    return (
        f'{tag("h2", table.title)}\n<div class="wide"><table><thead>{head_rows}</thead>\n'
        f"<tbody>{body_rows}</tbody></table></div>\n{tag('p', ' '.join(table.notes))}\n"
    )


FORMATS: dict[str, Callable[[Table], str]] = {"text": text, "markdown": markdown, "csv": csv, "latex": latex}
