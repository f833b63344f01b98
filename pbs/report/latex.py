"""A table as LaTeX that fits a page of the class article, and needs no package but booktabs.

A wide table becomes several, each with the first columns again. A long one goes on in further floats. Long names wrap.
Sizes are estimates in points, on the safe side, for Computer Modern at 8 pt.
"""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from pbs.report.report_table import Cell, Table
from pbs.text import printable

_PAGE_WIDTH = 345.0
_PAGE_LINES = 48  # of 57, which leaves room for the caption
_PADDING = 5.0  # of a column
_RULE_LINES = 3  # the height of a tabular's rules, and of the space after it
_TEXT_WIDTH = 80.0  # of a cell, beyond which its text wraps
_NAME_WIDTH = 170.0  # likewise, for the one column of text of a table
_HEADING_WIDTH = 70.0  # the least that a long heading wraps to
_RAGGED = 1.3  # wrapped lines are not full
_FLOATS_WAITING = 12  # older LaTeX holds 18

_ESCAPES = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")
_WIDTHS = {**dict.fromkeys("iljtfr.,:;'() ", 3.4), **dict.fromkeys("0123456789", 4.3), **dict.fromkeys("MW", 8.8)}
_BOLD = 1.15
_BREAK = r"\allowbreak{}"


class Block(NamedTuple):
    source: list[str]
    lines: int


def _in_font(text: str) -> str:
    """pdfLaTeX's default font has ASCII and the common accents; other letters are spelled out."""

    def is_there(char: str) -> bool:
        base, *marks = list(unicodedata.normalize("NFD", char))
        return ord(char) < 0x180 and (char in "ßæÆøØœŒłŁ" or (base.isascii() and set(marks) <= _ACCENTS))

    return "".join(char if is_there(char) else f"U+{ord(char):04X}" for char in printable(text))


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(char, char) for char in _in_font(text))


def _breakable(text: str) -> str:
    """A long word may break after its punctuation, or else after every eight letters."""

    def broken(word: str) -> str:
        pieces = re.findall(r"[^:+=_/#-]{1,8}[:+=_/#-]?|.", word) if len(word) > 12 else [word]
        return _BREAK.join(map(_escaped, pieces))

    return " ".join(map(broken, _in_font(text).split(" ")))


def _width(text: str) -> float:
    return sum(_WIDTHS.get(char, 4.8 if char.islower() and char not in "mwæœ" else 7.2) for char in _in_font(text))


def _lines(text: str, width: float) -> int:
    return 1 if _width(text) <= width else math.ceil(_RAGGED * _width(text) / width)


def _fitted(text: str, width: float, side: str) -> str:
    if _width(text) <= width:
        return _escaped(text)
    where, alignment = ("b", r"\centering") if side == "c" else ("t", r"\raggedright")
    return rf"\parbox[{where}]{{{width:.0f}pt}}{{{alignment}\strut {_breakable(text)}\strut}}"


class _Layout:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.numeric = table.numeric()
        self.widths = [self._column_width(at) for at in range(len(table.header))]
        self.keys = list(range(table.key_count()))
        others = range(len(self.keys), len(table.header))
        self.spans = [list(span) for _, span in itertools.groupby(others, lambda at: table.header[at][0] or at)]
        self._narrow_the_keys()

    def _narrow_the_keys(self) -> None:
        """So that the widest span fits beside them."""
        keys = sum(self.widths[at] + _PADDING for at in self.keys)
        excess = keys + max(map(self._span_width, self.spans), default=0) - _PAGE_WIDTH
        widest = max(self.keys, key=lambda at: 0 if self.numeric[at] else self.widths[at])
        if excess > 0:
            self.widths[widest] = max(self.widths[widest] - excess, min(self.widths[widest], _TEXT_WIDTH))

    def _column_width(self, at: int) -> float:
        cells = [_width(row[at].text) * (_BOLD if row[at].best else 1) for row in self.table.rows]
        natural = max([_width(self.table.header[at][1]), *cells])
        if self.numeric[at]:
            return natural
        return min(natural, _NAME_WIDTH if self.numeric.count(False) == 1 else _TEXT_WIDTH)

    def _span_width(self, span: list[int]) -> float:
        own = sum(self.widths[at] + _PADDING for at in span)
        return max(own, min(_width(self.table.header[span[0]][0]), _HEADING_WIDTH) + _PADDING)

    def panels(self) -> list[list[list[int]]]:
        """The spans of each tabular."""
        room = _PAGE_WIDTH - sum(self.widths[at] + _PADDING for at in self.keys)
        panels: list[list[list[int]]] = [[]]
        for span in self.spans:
            if panels[-1] and sum(map(self._span_width, [*panels[-1], span])) > room:
                panels.append([])
            panels[-1].append(span)
        return panels

    def _head(self, spans: list[list[int]], columns: list[int]) -> Block:
        sides = "".join("r" if self.numeric[at] else "l" for at in columns)
        source = [f"\\begin{{tabular}}{{{sides}}}", r"\toprule"]
        lines = 1 + _RULE_LINES
        groups = [(span, self.table.header[span[0]][0], self._span_width(span) - _PADDING) for span in spans]
        if any(name for _, name, _ in groups):
            cells = [
                f"\\multicolumn{{{len(span)}}}{{c}}{{{_fitted(name, width, 'c')}}}" for span, name, width in groups
            ]
            source.append(" & ".join([""] * len(self.keys) + cells) + r" \\")
            for span, name, _ in groups:
                first = columns.index(span[0]) + 1
                source += [f"\\cmidrule(lr){{{first}-{first + len(span) - 1}}}"] * bool(name)
            lines += max(_lines(name, width) for _, name, width in groups)
        source += [" & ".join(_escaped(self.table.header[at][1]) for at in columns) + r" \\", r"\midrule"]
        return Block(source, lines)

    def _cell(self, cell: Cell, at: int) -> str:
        shown = cell.text.replace("-", "$-$") if cell.numeric else _fitted(cell.text, self.widths[at], "l")
        return f"\\textbf{{{shown}}}" if cell.best else shown

    def tabulars(self, spans: list[list[int]]) -> Iterator[Block]:
        columns = [*self.keys, *itertools.chain(*spans)]
        head = self._head(spans, columns)
        rows = [
            Block(
                [" & ".join(self._cell(row[at], at) for at in columns) + r" \\"],
                max(_lines(row[at].text, self.widths[at]) for at in columns),
            )
            for row in self.table.rows
        ]
        for body in _packed(rows, _PAGE_LINES - head.lines):
            source = [*head.source, *body.source, r"\bottomrule", r"\end{tabular}\par\smallskip"]
            yield Block(source, head.lines + body.lines)


def _packed(blocks: list[Block], most_lines: int) -> list[Block]:
    """Joined in order, for as long as they fit."""
    packed = [Block([], 0)]
    for block in blocks:
        if packed[-1].source and packed[-1].lines + block.lines > most_lines:
            packed.append(Block([], 0))
        packed[-1] = Block(packed[-1].source + block.source, packed[-1].lines + block.lines)
    return packed


def latex(table: Table) -> str:
    layout = _Layout(table)
    blocks = [block for spans in layout.panels() for block in layout.tabulars(spans)]
    blocks += [Block([rf"{{\raggedright {_breakable(note)}\par}}"], _lines(note, _PAGE_WIDTH)) for note in table.notes]
    source = ["% Needs \\usepackage{booktabs}"]
    for number, page in enumerate(_packed(blocks, _PAGE_LINES)):
        if number and number % _FLOATS_WAITING == 0:
            source.append(r"\clearpage")
        caption = _breakable(table.title) + " (continued)" * bool(number)
        source += [r"\begin{table}[htbp]", f"\\caption{{{caption}}}"]
        source.append(rf"\centering\fontsize{{8}}{{9.5}}\selectfont\setlength{{\tabcolsep}}{{{_PADDING / 2}pt}}")
        source += [*page.source, r"\end{table}"]
    return "\n".join(source) + "\n"
