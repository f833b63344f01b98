"""Recognising the columns of a table of set-ups by the words in their headers, and by what they hold."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from pbs.formats.shop.setup_marks import ALLOWED_WORDS, FORBIDDEN_WORDS, mark_in, yes_or_no
from pbs.formats.shop.shop_fields import SHOP_FIELDS
from pbs.formats.tables.headers import UNITS, Fields, find_candidate_columns, split_camel_case, split_header, unit_in
from pbs.formats.tables.read_table import Grid

# Each field, and a pattern that its header has among its words. The first that matches decides.
_PATTERNS = {
    "cost": r"costs?|price|penalty|expense|\w*kosten|eur|euros?|usd|gbp|chf|[€$£¥]",
    "time": r"\w*times?|duration|minutes|mins?|hours|hrs|seconds|\w*zeit|\w*dauer|^(?:set ?up|change ?over)s?$",
    "forbidden": r"forbid(?:den)?|prohibited|banned|blocked|disallowed|incompatible|impossible|infeasible|verboten"
    r"|not (?:allowed|permitted|possible)",
    "allowed": r"allow(?:ed)?|permitted|possible|feasible|compatible|erlaubt",
    "from": r"from|before|prev|previous|preceding|predecessor|prior|current|last|old|outgoing|source|von",
    "to": r"to|after|next|following|succeeding|successor|new|incoming|target|nach",
}
_RATE = re.compile(r"(?:\bper\b|/)\s*(?:h|hr|hour|min|minute|day)\b", re.IGNORECASE)
_MIN_UNIT_WORD_LENGTH = 4  # Inside a header, a shorter word such as "min" need not be a unit.
_SAMPLE_ROWS = 50  # A column is judged by this many of its cells.


def words_in(text: Any) -> list[str]:
    return re.findall(r"[^\W_]+|[€$£¥]", split_camel_case(str(text)).casefold())


def fields_named_in(text: Any) -> list[str]:
    """Return the fields that the words of a header or a title point to, the likeliest first."""
    words = " ".join(words_in(text))
    return [field for field, pattern in _PATTERNS.items() if re.search(rf"(?<!\w)(?:{pattern})(?!\w)", words)]


def unit_named_in(header: Any) -> str | None:
    """Return the unit of time that a header names anywhere, as "Minutes needed" does."""
    words = words_in(header)
    units = {UNITS[word] for word in words if word in UNITS and (len(word) >= _MIN_UNIT_WORD_LENGTH or len(words) == 1)}
    return unit_in(header) or (units.pop() if len(units) == 1 else None)


def guess_field(header: Any, cells: Sequence[Any]) -> str | None:
    """Return the field that a column may hold, or None."""
    fields = fields_named_in(header)
    if _RATE.search(str(header).replace("_", " ")) or {"from", "to"} == set(fields):
        return None
    if "cost" not in fields and unit_named_in(header):
        fields.insert(0, "time")
    filled = [cell for cell in cells[:_SAMPLE_ROWS] if cell != ""]
    for field in fields:
        if field in ("time", "cost") and not holds_amounts(filled):
            continue
        if field in ("forbidden", "allowed") and filled and all(yes_or_no(cell) is None for cell in filled):
            continue
        return field
    if filled and all(mark_in(cell) in (*ALLOWED_WORDS, *FORBIDDEN_WORDS) for cell in filled):  # As under "Status".
        return "forbidden"
    return None


def holds_amounts(cells: Sequence[Any]) -> bool:
    """Return whether any of a column's first cells is a number, with or without a unit, or whether all are empty."""
    filled = [cell for cell in cells[:_SAMPLE_ROWS] if cell != "" and not isinstance(cell, bool)]
    amount = re.compile(r"[-€$£¥ ]*\d[\d.,: ]*(?:[^\W\d][\w ]*)?[€$£¥]?")
    return not filled or any(not isinstance(cell, date) and amount.fullmatch(str(cell)[:30]) for cell in filled)


def has_from_and_to(row: Sequence[Any], fields: Fields) -> bool:
    return find_candidate_columns(row, fields, {}).keys() >= {"from", "to"}


def fields_by_words(grid: Grid) -> Fields | None:
    """Return the table's fields, with its own headers as their last synonyms, or None if it lacks from and to."""
    usual = SHOP_FIELDS["setups"]
    for index, (_, header) in enumerate(grid.head):
        known = {column for columns in find_candidate_columns(header, usual, {}).values() for column in columns}
        body = [row for _, row in grid.rows[index + 1 : index + 1 + _SAMPLE_ROWS]]
        synonyms = {field: f"{names} |" for field, names in usual.synonyms.items()}
        for column, cell in enumerate(header):
            if column in known or not isinstance(cell, str):
                continue
            if field := guess_field(cell, [row[column] for row in body if column < len(row)]):
                synonyms[field] += f" {split_header(cell)[0]}"
        fields = replace(usual, synonyms=synonyms)
        if has_from_and_to(header, fields):
            return fields
    return None
