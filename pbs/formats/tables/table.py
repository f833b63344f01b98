"""A table whose columns have been matched to fields, and whose cells have not been converted yet."""

import dataclasses
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

from pbs.errors import InputError, listing_error
from pbs.formats.tables.raw_cells import Rows


@dataclass
class Table:
    """The raw cells of each field, and where in the file they came from.

    An empty cell is "", and text has no spaces around it. A ``row`` argument is an index into the columns.
    """

    source: str  # The name of the file in messages.
    row_word: str  # What messages call a row: "line" in a text file, and "row" elsewhere.
    numbers: list[int]  # The number of each row in the file.
    cells: dict[str, list[Any]]  # The cells of each field.
    headers: dict[str, str]  # The header of each field, as it is written.
    ignored: dict[str, list[Any]]  # The cells of the columns that match no field, by header.
    how: list[str]  # Phrases that tell the user how the file was read.
    separator: str = ""  # This is empty unless the file is delimited text.
    sheet: str | None = None
    places: dict[str, int] = dataclasses.field(default_factory=dict)  # The column index of each field.
    names_cells: bool = False  # Whether ``where`` names the cell as well as the row.
    guessed: list[str] = dataclasses.field(default_factory=list)  # The fields whose headers are no listed synonyms.
    left_out: list[str] = dataclasses.field(default_factory=list)  # The headers that the option ``ignore`` names.
    unheaded: list[str] = dataclasses.field(default_factory=list)  # The keys of ``ignored`` that are no headers.
    other_sheets: dict[str, Rows] = dataclasses.field(default_factory=dict)  # The rest of the table's workbook.

    def where(self, row: int, field: str | None = None) -> str:
        """Return the location of a row for a message, as in "lots.csv, line 3"."""
        return self.cell(row, field if self.names_cells else None)

    def cell(self, row: int, field: str | None) -> str:
        """Return the location of a cell for a message, as in "lots.csv, line 3, cell B3"."""
        number = self.numbers[row]
        location = f"{self.source}, {self.row_word} {number}"
        if field not in self.places:
            return location
        return f"{location}, cell {column_letters(self.places[field])}{number}"


class HeaderError(InputError):
    """Some fields have no column, or several. ``table`` has the others, so that their cells can be checked too."""

    table: Table
    messages: list[str]
    suggestions: dict[str, str]  # The likely header of each missing field.

    @classmethod
    def of(cls, messages: list[str], table: Table, suggestions: dict[str, str]) -> "HeaderError":
        error = listing_error(cls, messages)
        error.table = table
        error.messages = messages
        error.suggestions = suggestions
        return error


def column_letters(column: int) -> str:
    """Return a spreadsheet's name for a column index: A for 0, Z for 25, AA for 26."""
    leading, last = divmod(column, len(ascii_uppercase))
    prefix = column_letters(leading - 1) if leading else ""
    return prefix + ascii_uppercase[last]
