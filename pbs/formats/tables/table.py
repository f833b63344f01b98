"""A table as named columns of raw cells."""

import dataclasses
from dataclasses import dataclass
from typing import Any


@dataclass
class Table:
    """An empty cell is "", and text has no spaces around it."""

    source: str
    row_word: str
    numbers: list[int]  # of each row in its file
    cells: dict[str, list[Any]]  # by field
    headers: dict[str, str]
    ignored: dict[str, list[Any]]  # the other columns, by header
    how: list[str]  # how it was read
    separator: str = ""
    sheet: str | None = None
    places: dict[str, int] = dataclasses.field(default_factory=dict)  # each field's column
    names_cells: bool = False  # in every message

    def where(self, row: int, field: str | None = None) -> str:
        return self.cell(row, field if self.names_cells else None)

    def cell(self, row: int, field: str | None) -> str:
        place = f"{self.source}, {self.row_word} {self.numbers[row]}"
        return f"{place}, cell {_letters(self.places[field])}{self.numbers[row]}" if field in self.places else place


def _letters(column: int) -> str:
    """As a spreadsheet names the column of this index."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
