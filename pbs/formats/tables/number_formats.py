"""Numbers that a spreadsheet shows with a unit, because their format is one like ``0 "kg"`` or ``0%``."""

import re
from functools import lru_cache
from typing import Any

from pbs.formats.tables.raw_cells import number_as_shown

_CODES = re.compile(r"\[[^\]]*\]|[_*].")  # Colours, conditions, currencies and padding.
# The group is the text after the digits. A comma after them would show thousands, and so another unit than is stored.
_TEXT_AFTER_DIGITS = re.compile(r"[+ ]*[#0?,.]*[#0?]([^#0?,.].*)")


class _WholeNumber(int):
    unit = ""


class _Fraction(float):
    unit = ""


def shown_unit(cell: Any) -> str:
    """Return the text that a spreadsheet shows after a cell's number, or "". With "%", 0.6 is shown as 60%."""
    return cell.unit if isinstance(cell, _WholeNumber | _Fraction) else ""


def with_unit(number: float, unit: str) -> float:
    """Return an equal number for which ``shown_unit`` gives the unit."""
    shown = _WholeNumber(number) if isinstance(number, int) else _Fraction(number)
    shown.unit = unit
    return shown


def formatted_number(number: float, number_format: str) -> float:
    """Return a number with what its format adds to it: a unit or leading zeros."""
    if unit := _unit_of_format(number_format):
        return with_unit(number, unit)
    return number_as_shown(number, number_format) if isinstance(number, int) else number


@lru_cache(maxsize=256)
def _unit_of_format(number_format: str) -> str:
    for_positive_numbers = _CODES.sub("", number_format).partition(";")[0].replace("General", "0")
    match = _TEXT_AFTER_DIGITS.fullmatch(for_positive_numbers)
    if not match:
        return ""
    if match[1].strip("\\ ") == "%" and not match[1].endswith("\\%"):
        return "%"
    text = re.sub(r'["\\]', "", match[1]).strip()
    if text == "%":  # In quotation marks, the sign does not multiply the number.
        return "percent"
    return text if re.fullmatch(r"[^\W\d_][\w ./]*", text) else ""
