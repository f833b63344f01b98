"""Recognising the columns of the machines that name families, whatever the trade calls those."""

from collections.abc import Collection

from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import unused_columns

_NOUNS = "family recipe process program programme cycle firing product group treatment"
_PLURALS = "families recipes processes programs programmes cycles firings products groups treatments"
_WORDS_FOR_ALLOWED = "allowed permitted qualified approved suitable possible supported can"
_WORDS_FOR_LAST = "last previous current initial"


def guess_family_columns(table: Table, families: Collection[str]) -> None:
    """Fill the fields families and initial_family from unused columns whose headers and cells both fit."""
    columns = [column for column in unused_columns(table) if not column.numbers and column.mentions(families)]
    for field in ("families", "initial_family"):
        fitting = [column for column in columns if _field_of(column) == field]
        if field not in table.cells and len(fitting) == 1:
            table.headers[field] = fitting[0].header
            table.cells[field] = table.ignored.pop(fitting[0].header)
            table.guessed.append(field)


def _field_of(column: ColumnContents) -> str | None:
    """Return the field that a header stands for, if all its words are understood."""
    if column.words <= set(f"{_WORDS_FOR_LAST} {_NOUNS} run".split()) and column.has_word(_WORDS_FOR_LAST):
        return "initial_family"
    is_understood = column.words <= set(f"{_WORDS_FOR_ALLOWED} {_NOUNS} {_PLURALS} for run".split())
    return "families" if is_understood and column.has_word(f"{_WORDS_FOR_ALLOWED} {_PLURALS}") else None
