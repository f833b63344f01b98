"""A report table and its cells, independent of the output format."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

_DEFAULT_KEY_COLUMNS = 2  # In a table without groups, this many leading columns identify a row.


class Cell(NamedTuple):
    """One cell of a table. ``Cell(text)`` makes a text cell, and ``number_cell`` a numeric one."""

    text: str
    is_numeric: bool = False
    is_best: bool = False  # The formats that have bold type use it for this cell.
    value: float | None = None  # The number before it was rounded to the text.


@dataclass
class Table:
    """A title, a header, rows of cells, and the notes under them.

    The header has a (group, name) pair per column. Adjacent columns of the same group share the group as a heading
    above their names. An empty group means no heading.
    """

    title: str
    header: list[tuple[str, str]]
    rows: list[list[Cell]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def flat_header(self) -> list[str]:
        """Return one text per column, for formats whose header is a single row."""
        return [f"{group} {name}".strip() for group, name in self.header]

    def group_of(self, column: int) -> str:
        return self.header[column][0]

    def name_of(self, column: int) -> str:
        return self.header[column][1]

    def numeric_columns(self) -> list[bool]:
        """Return whether each column is numeric, judging by the first row."""
        if not self.rows:
            return [False] * len(self.header)
        return [cell.is_numeric for cell in self.rows[0]]

    def key_column_count(self) -> int:
        """Return how many leading columns identify a row: those before the first group, if there is one."""
        for column, (group, _) in enumerate(self.header):
            if group:
                return column
        return min(_DEFAULT_KEY_COLUMNS, len(self.header))

    def spans(self, first_column: int = 0) -> list[list[int]]:
        """Split the column indices into spans: the adjacent columns of one group, or one column without a group."""
        columns = range(first_column, len(self.header))
        return [list(span) for _, span in itertools.groupby(columns, lambda column: self.group_of(column) or column)]


def ungrouped(*names: str) -> list[tuple[str, str]]:
    """Return the header entries of columns that have no group heading."""
    return [("", name) for name in names]


def number_cell(value: float, format_spec: str = ".2f") -> Cell:
    """Return a numeric cell, which is empty for NaN."""
    if math.isnan(value):
        return Cell("", is_numeric=True)
    exact = int(value) if format_spec.endswith("d") else float(value)
    return Cell(format(value, format_spec), is_numeric=True, value=exact)


def compared_cells(
    values: Sequence[float] | np.ndarray, format_spec: str = ".2f", lower_is_better: bool = False
) -> list[Cell]:
    """Return a numeric cell per value, and mark those that show the best value, if there are two or more values."""
    known = [value for value in values if not math.isnan(value)]
    best_text = None
    if len(known) > 1:
        best_text = format(min(known) if lower_is_better else max(known), format_spec)
    cells = [number_cell(value, format_spec) for value in values]
    return [cell._replace(is_best=cell.text == best_text) for cell in cells]


def interleave(*cell_lists: Sequence[Cell]) -> list[Cell]:
    """Return the first cell of every list, then the second of every list, and so on.

    This turns one list per measure into a row in which the measures of each variant are adjacent.
    """
    return [cell for cells in zip(*cell_lists, strict=True) for cell in cells]
