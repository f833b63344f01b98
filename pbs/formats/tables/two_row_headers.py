"""Headers that take two rows: a group's title above its columns, or a row of units under the names."""

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from pbs.formats.tables.headers import NAME_FIELDS, UNITS, Fields, find_candidate_columns, text_in_brackets
from pbs.formats.tables.units import COUNT, known_unit

# A row of units has such a placeholder where a column has no unit: a dash, a type, or a format such as dd.mm.yyyy.
_PLACEHOLDER = re.compile(
    r"[-–—/]*|units?:?|text|name|id|no\.?|#|date|datetime|(?:[dmyhs]{1,4}[ ./:-])+[dmyhs]{1,4}", re.IGNORECASE
)
_CURRENCIES = ("eur", "usd", "€", "$")
_HORIZONTAL_LINES = ("---", "===", "___")  # A printed list has these above or below its header.


def is_row_of_units(header: Sequence[Any], row: Sequence[Any], fields: Fields) -> bool:
    """Return whether every cell of the row is a unit, a placeholder, or a repeat of the header above it.

    A machine may be called D or H, so a unit in a column of names makes it a row of data.
    """
    name_columns = set()
    for field, columns in find_candidate_columns(header, fields, {}).items():
        if field in NAME_FIELDS:
            name_columns.update(columns)
    for column, (above, cell) in enumerate(zip_longest(header, row, fillvalue="")):
        if not isinstance(cell, str):
            return False
        is_unit = _is_unit(cell) and column not in name_columns
        if not (is_unit or cell == above or _is_placeholder(cell)):
            return False
    return True


def join_header_rows(
    upper: Sequence[Any], lower: Sequence[Any], fields: Fields, mapping: Mapping[str, str]
) -> list[str] | None:
    """Combine two rows into one header, or return None if either cannot be part of a header."""
    cells = (*upper, *lower)
    if not all(isinstance(cell, str) for cell in cells):
        return None
    if any(cell[:1].isdigit() for cell in lower) or any(cell.startswith(_HORIZONTAL_LINES) for cell in cells):
        return None
    header = []
    group = ""  # A title in the upper row applies to the columns on its right, up to the next title.
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or group
        if above and _is_unit(below):
            header.append(f"{above} ({_without_brackets(below)})")
        elif below in ("", above) or not group:
            header.append(above or below)
        else:
            header.append(_name_in_group(group, above, below, fields, mapping))
    return header


def _name_in_group(group: str, above: str, below: str, fields: Fields, mapping: Mapping[str, str]) -> str:
    """Return the header of a column under a group's title, preferring a form that matches a field.

    The forms are both rows together, the cell above if the one below is a placeholder, and the cell below alone.
    The column inherits the group's unit, unless it has a remark of its own in brackets.
    """
    group_remark = text_in_brackets(group)
    is_size_unit = known_unit(group_remark) is not None
    if above and is_size_unit and _is_placeholder(below):
        return above
    inherits_unit = (group_remark.casefold() in UNITS or is_size_unit) and not text_in_brackets(below)
    lower_name = f"{below} ({group_remark})" if inherits_unit else below
    group_name = re.sub(r" *[(\[].*", "", group)
    full_name = f"{group_name} {lower_name}"

    names = [full_name]
    if above and _is_placeholder(below):
        names.append(above)
    names.append(lower_name)
    return next((name for name in names if find_candidate_columns([name], fields, mapping)), full_name)


def _without_brackets(cell: str) -> str:
    """Reduce "(h)", "[h]" and "in h" to "h"."""
    return cell.strip("()[] ").removeprefix("in ")


def _is_unit(cell: str) -> bool:
    text = _without_brackets(cell).casefold().rstrip(".")
    unit = known_unit(text)
    is_noun = unit is not None and unit.kind == COUNT and not text.endswith("s")  # "Lot" and "Part" are headers.
    return text in UNITS or text in _CURRENCIES or (unit is not None and not is_noun)


def _is_placeholder(cell: str) -> bool:
    return _PLACEHOLDER.fullmatch(_without_brackets(cell)) is not None
