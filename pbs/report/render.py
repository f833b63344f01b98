"""Tables as text, Markdown, CSV, LaTeX and HTML. Whatever is in a cell stays text."""

import html
import io
import itertools
import re
import unicodedata
from collections.abc import Callable

from pbs.formats import delimited
from pbs.report.table import Cell, Table


def printable(text: str) -> str:
    """Without line ends and terminal escapes."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _groups(table: Table) -> list[tuple[str, int]]:
    """Each heading with the number of its columns; nothing if there are no headings."""
    spans = [(group, len(list(names))) for group, names in itertools.groupby(table.header, lambda entry: entry[0])]
    return spans if any(group for group, _ in spans) else []


def _numeric(table: Table) -> list[bool]:
    return [cell.numeric for cell in table.rows[0]] if table.rows else [False] * len(table.header)


def text(table: Table) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    lines = [
        [printable(name) for _, name in table.header],
        *([printable(cell.text) for cell in row] for row in table.rows),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    grid = Grid(
        box=box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True), show_edge=False, pad_edge=False
    )
    spans = []  # the columns under one heading share a cell
    for group, members in itertools.groupby(range(len(widths)), lambda at: table.header[at][0] or at):
        spans.append((printable(group) + "\n" if isinstance(group, str) else "", list(members)))

    def joined(line: list[str], span: list[int]) -> str:
        return line[span[0]] if len(span) == 1 else " ".join(line[at].rjust(widths[at]) for at in span)

    for heading, span in spans:
        grid.add_column(Text(heading + joined(lines[0], span)), justify="right" if _numeric(table)[span[0]] else "left")
    for line in lines[1:]:
        grid.add_row(*(Text(joined(line, span)) for _, span in spans))
    buffer = io.StringIO()
    Console(file=buffer, width=100_000, color_system=None, force_jupyter=False).print(grid)
    body = [line.rstrip() for line in buffer.getvalue().splitlines()]
    return (
        "\n".join([printable(table.title), "", *body, *([""] if table.notes else []), *map(printable, table.notes)])
        + "\n"
    )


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
