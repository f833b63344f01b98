"""Render a table as LaTeX that fits a page of the class ``article`` and needs only the package ``booktabs``.

A wide table is split into panels, each of which repeats the key columns that identify a row. A long table continues in
further floats, and long names wrap. Widths are cautious estimates in points, for Computer Modern at 8 pt.
"""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from pbs.report.report_table import Cell, Table
from pbs.text import printable

_PAGE_WIDTH = 345.0  # The text width of the class article at 10 pt.
_LINES_PER_FLOAT = 48  # A page has 57 lines, so this leaves room for the caption.
_COLUMN_PADDING = 5.0  # The space on both sides of a column together.
_RULE_LINES = 3  # The height in lines of a tabular's rules and of the space after it.
_MAX_TEXT_WIDTH = 80.0  # A wider text cell wraps.
_MAX_SOLE_TEXT_WIDTH = 170.0  # This limit applies instead if the table has only one text column.
_MIN_WRAPPED_HEADING_WIDTH = 70.0  # A long group heading gets at least this width, even over narrow columns.
_WRAPPING_OVERHEAD = 1.3  # Wrapped text needs this many times its width, because its lines are not full.
_MAX_PENDING_FLOATS = 12  # The page is cleared after this many floats, because older LaTeX can queue only 18.

_NARROW_WIDTH = 3.4
_DIGIT_WIDTH = 4.3
_LOWER_CASE_WIDTH = 4.8
_DEFAULT_WIDTH = 7.2  # This covers capitals, symbols and the wide lower-case letters.
_WIDEST_WIDTH = 8.8
_CHARACTER_WIDTHS = {
    **dict.fromkeys("iljtfr.,:;'() ", _NARROW_WIDTH),
    **dict.fromkeys("0123456789", _DIGIT_WIDTH),
    **dict.fromkeys("mwæœ", _DEFAULT_WIDTH),
    **dict.fromkeys("MW", _WIDEST_WIDTH),
}
_BOLD_FACTOR = 1.15  # Bold text is this many times as wide.

_MAX_UNBROKEN_WORD_LENGTH = 12  # A longer word may break across lines.
_WORD_PIECE = r"[^:+=_/#-]{1,8}[:+=_/#-]?|."  # A piece ends after a punctuation mark, or else after eight characters.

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

# Beyond ASCII, the default font of pdfLaTeX has these letters, and ASCII letters with these combining accents.
_SUPPORTED_LETTERS = "ßæÆøØœŒłŁ"
_SUPPORTED_ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")
_END_OF_LATIN_EXTENDED_A = 0x180  # No character from this code point on is treated as supported.

_Span = list[int]  # The indices of the columns under one group heading, or of one column without a group.


class _Block(NamedTuple):
    """Lines of LaTeX source that stay on one page, with their estimated height in printed lines."""

    source: list[str]
    height: int


def render_latex(table: Table) -> str:
    """Render the table and its notes as one or more floats."""
    layout = _Layout(table)
    blocks = [block for panel in layout.panels() for block in layout.tabulars(panel)]
    for note in table.notes:
        paragraph = rf"{{\raggedright {_escape_with_breaks(note)}\par}}"
        blocks.append(_Block([paragraph], _line_count(note, _PAGE_WIDTH)))

    source = ["% Needs \\usepackage{booktabs}"]
    for index, content in enumerate(_pack(blocks, _LINES_PER_FLOAT)):
        caption = _escape_with_breaks(table.title)
        if index > 0:
            caption += " (continued)"
            if index % _MAX_PENDING_FLOATS == 0:
                source.append(r"\clearpage")
        source += [
            r"\begin{table}[htbp]",
            f"\\caption{{{caption}}}",
            rf"\centering\fontsize{{8}}{{9.5}}\selectfont\setlength{{\tabcolsep}}{{{_COLUMN_PADDING / 2}pt}}",
            *content.source,
            r"\end{table}",
        ]
    return "\n".join(source) + "\n"


class _Layout:
    """The column widths of a table, and its division into tabulars that fit the page."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.is_numeric = table.numeric_columns()
        self.widths = [self._column_width(column) for column in range(len(table.header))]
        self.key_columns = list(range(table.key_column_count()))
        self.spans = table.spans(first_column=len(self.key_columns))
        self._narrow_key_columns()

    def _column_width(self, column: int) -> float:
        """Return the width of the column's widest cell, up to the limit at which text wraps."""
        cell_widths = [_cell_width(row[column]) for row in self.table.rows]
        natural_width = max([_text_width(self.table.name_of(column)), *cell_widths])
        if self.is_numeric[column]:
            return natural_width
        is_sole_text_column = self.is_numeric.count(False) == 1
        return min(natural_width, _MAX_SOLE_TEXT_WIDTH if is_sole_text_column else _MAX_TEXT_WIDTH)

    def _padded_width(self, columns: list[int]) -> float:
        return sum(self.widths[column] + _COLUMN_PADDING for column in columns)

    def _span_width(self, span: _Span) -> float:
        """Return the width that the span needs for both its columns and its heading."""
        heading_width = min(_text_width(self.table.group_of(span[0])), _MIN_WRAPPED_HEADING_WIDTH)
        return max(self._padded_width(span), heading_width + _COLUMN_PADDING)

    def _narrow_key_columns(self) -> None:
        """Narrow the widest text key column, if necessary, so that the widest span fits beside the key columns."""
        widest_span = max(map(self._span_width, self.spans), default=0)
        excess = self._padded_width(self.key_columns) + widest_span - _PAGE_WIDTH
        widest_key = max(self.key_columns, key=lambda column: 0 if self.is_numeric[column] else self.widths[column])
        if excess > 0:
            width = self.widths[widest_key]
            self.widths[widest_key] = max(width - excess, min(width, _MAX_TEXT_WIDTH))

    def panels(self) -> list[list[_Span]]:
        """Divide the spans into panels, each of which fits the page beside the key columns."""
        available = _PAGE_WIDTH - self._padded_width(self.key_columns)
        panels: list[list[_Span]] = [[]]
        for span in self.spans:
            width_with_span = sum(map(self._span_width, [*panels[-1], span]))
            if panels[-1] and width_with_span > available:
                panels.append([])
            panels[-1].append(span)
        return panels

    def tabulars(self, panel: list[_Span]) -> Iterator[_Block]:
        """Yield as many tabulars as the panel's rows need, each with the header and at most one page high."""
        columns = [*self.key_columns, *itertools.chain(*panel)]
        header = self._header(panel, columns)
        rows = [self._row(row, columns) for row in self.table.rows]
        for body in _pack(rows, _LINES_PER_FLOAT - header.height):
            source = [*header.source, *body.source, r"\bottomrule", r"\end{tabular}\par\smallskip"]
            yield _Block(source, header.height + body.height)

    def _header(self, panel: list[_Span], columns: list[int]) -> _Block:
        """Return the start of a tabular, up to the rule under the column names."""
        alignments = "".join("r" if self.is_numeric[column] else "l" for column in columns)
        groups = self._group_headings(panel, columns)
        names = _row_source([_escape(self.table.name_of(column)) for column in columns])
        source = [f"\\begin{{tabular}}{{{alignments}}}", r"\toprule", *groups.source, names, r"\midrule"]
        return _Block(source, groups.height + 1 + _RULE_LINES)

    def _group_headings(self, panel: list[_Span], columns: list[int]) -> _Block:
        """Return the row of group headings with a rule under each, or an empty block if the panel has no groups."""
        if not any(self.table.group_of(span[0]) for span in panel):
            return _Block([], 0)
        cells = [""] * len(self.key_columns)
        rules = []
        height = 0
        for span in panel:
            group = self.table.group_of(span[0])
            width = self._span_width(span) - _COLUMN_PADDING
            cells.append(f"\\multicolumn{{{len(span)}}}{{c}}{{{_fit_to_width(group, width, is_heading=True)}}}")
            height = max(height, _line_count(group, width))
            if group:
                first = columns.index(span[0]) + 1  # LaTeX counts columns from 1.
                rules.append(f"\\cmidrule(lr){{{first}-{first + len(span) - 1}}}")
        return _Block([_row_source(cells), *rules], height)

    def _row(self, row: list[Cell], columns: list[int]) -> _Block:
        cells = [_cell_source(row[column], self.widths[column]) for column in columns]
        height = max(_line_count(row[column].text, self.widths[column]) for column in columns)
        return _Block([_row_source(cells)], height)


def _pack(blocks: list[_Block], max_height: int) -> list[_Block]:
    """Join consecutive blocks for as long as the result is at most ``max_height`` lines high."""
    packed = [_Block([], 0)]
    for block in blocks:
        if packed[-1].source and packed[-1].height + block.height > max_height:
            packed.append(_Block([], 0))
        packed[-1] = _Block(packed[-1].source + block.source, packed[-1].height + block.height)
    return packed


def _row_source(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell_source(cell: Cell, width: float) -> str:
    source = cell.text.replace("-", "$-$") if cell.is_numeric else _fit_to_width(cell.text, width)
    return f"\\textbf{{{source}}}" if cell.is_best else source


def _fit_to_width(text: str, width: float, is_heading: bool = False) -> str:
    """Escape the text, and put it into a box that wraps it if it is wider than ``width``."""
    if _text_width(text) <= width:
        return _escape(text)
    anchor = "b" if is_heading else "t"
    alignment = r"\centering" if is_heading else r"\raggedright"
    return rf"\parbox[{anchor}]{{{width:.0f}pt}}{{{alignment}\strut {_escape_with_breaks(text)}\strut}}"


def _escape(text: str) -> str:
    return "".join(_ESCAPES.get(char, char) for char in _replace_unsupported(text))


def _escape_with_breaks(text: str) -> str:
    """Escape the text, and allow line breaks inside its long words."""
    words = []
    for word in _replace_unsupported(text).split(" "):
        pieces = re.findall(_WORD_PIECE, word) if len(word) > _MAX_UNBROKEN_WORD_LENGTH else [word]
        words.append(r"\allowbreak{}".join(map(_escape, pieces)))
    return " ".join(words)


def _replace_unsupported(text: str) -> str:
    """Replace each character that the default font lacks with its code point, such as U+5DE5."""
    return "".join(char if _is_supported(char) else f"U+{ord(char):04X}" for char in printable(text))


def _is_supported(char: str) -> bool:
    if ord(char) >= _END_OF_LATIN_EXTENDED_A:
        return False
    base, *accents = list(unicodedata.normalize("NFD", char))
    return char in _SUPPORTED_LETTERS or (base.isascii() and set(accents) <= _SUPPORTED_ACCENTS)


def _text_width(text: str) -> float:
    return sum(
        _CHARACTER_WIDTHS.get(char, _LOWER_CASE_WIDTH if char.islower() else _DEFAULT_WIDTH)
        for char in _replace_unsupported(text)
    )


def _cell_width(cell: Cell) -> float:
    width = _text_width(cell.text)
    return width * _BOLD_FACTOR if cell.is_best else width


def _line_count(text: str, width: float) -> int:
    """Estimate how many lines the text takes when it is wrapped to this width."""
    text_width = _text_width(text)
    return 1 if text_width <= width else math.ceil(_WRAPPING_OVERHEAD * text_width / width)
