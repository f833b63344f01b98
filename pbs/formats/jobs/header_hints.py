"""What the header of an unused column of a job table hints at. A hint may lead to a warning, but never to a reading."""

import re

from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import header_words, is_mass

# A header that matches one of these patterns hints at its field. The first match wins.
_HINTS = {
    "weight": r"urgen|importan|\brank|\bhot\b|\brush|prior|dringl|expedit|criticality|penalt|\blate (fee|charge|cost)",
    "release": r"releas|ready|arriv|avail|earliest|receiv|not before|\beta\b|eingang|freigabe",
    "size": (
        r"qty|quantit|wafer|piece|\bpcs|\bunits\b|volume|amount|\bcount\b|menge|anzahl|stück|\bload|\bmass|size|area"
        r"|slots|weight|gewicht"
    ),
    "family": (
        r"famil|recip|rezept|recette|receta|produ[ck]t\b|program|material|arti[ck]|\bpart|\bitem|\bsku|\btype?\b|class|"
        r"categor|grade|alloy|\bprocess\b|operation|\bstep|route|group|gruppe|\btemp"
    ),
}
# The numbers and dates under these words belong to the accounts or the records, and not to the shop floor.
_OFFICE_WORDS = (
    "price cost value revenue margin discount tax vat profit commission credit invoice invoiced billing billed payment "
    "paid eur usd gbp modified changed edited printed exported drawing"
)
_PER_PIECE = re.compile(r"\b(?:unit|piece|part|item|each|ea|pc|wafer)\b|stückgewicht|einzel")
_NEGATIONS = "not no non never cannot excluded exclude excl except forbidden prohibited banned barred avoid ineligible"


def hinted_field(header: str) -> str | None:
    """Return the field that a header hints at, or None."""
    if is_mass(header):
        return "size"
    words = " ".join(header_words(header))
    return next((field for field, pattern in _HINTS.items() if re.search(pattern, words)), None)


def is_office_data(column: ColumnContents) -> bool:
    """Return whether a header speaks of money or of paperwork, as in "Margin %" and "Last modified"."""
    is_money = any(sign in column.header for sign in "€$£") or {"amount", "due"} <= column.words
    return is_money or column.has_word(_OFFICE_WORDS)


def is_per_piece(column: ColumnContents) -> bool:
    """Return whether a column measures one piece and not the whole job, as "Unit weight (kg)" does."""
    is_count = column.size_unit is not None and column.size_unit.kind is not None and not column.size_unit.is_measure
    measures = column.size_unit is not None or column.has_word("weight wt mass volume area")
    names_piece = _PER_PIECE.search(" ".join(header_words(column.header))) is not None
    return measures and names_piece and not is_count and not column.has_word("total")


def is_negated(header: str) -> bool:
    """Return whether a header says what does not apply, as in "Excluded machines" and "Not on"."""
    words = header_words(header)
    if words[-1:] == ["no"]:  # This is a number, as in "Furnace no".
        words.pop()
    return not set(words).isdisjoint(_NEGATIONS.split())
