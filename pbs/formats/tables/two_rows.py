"""Headers of two rows: a group above its columns, or units under their headers."""

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from pbs.formats.tables.headers import MASSES, NAME_FIELDS, UNITS, Fields, candidates, remark_in

_FILLER = re.compile(r"[-–—/]*|units?:?|text|name|id|no\.?|#|date|datetime|(?:[dmyhs]{1,4}[ ./:-])+[dmyhs]{1,4}", re.I)
_COUNTS = ("pcs", "pieces", "wafers", "lots", "slots", "%", "l", "m2", "m3", "m²", "m³", "mm", "eur", "usd", "€", "$")


def _bare(cell: str) -> str:
    return cell.strip("()[] ").removeprefix("in ")


def _is_unit(cell: str) -> bool:
    return _bare(cell).casefold().rstrip(".") in (*UNITS, *MASSES, *_COUNTS)


def is_row_of_units(header: Sequence[Any], row: Sequence[Any], fields: Fields) -> bool:
    """A machine may be called D or H, so a unit under a header of names makes it a row of data."""
    names = {at for field, columns in candidates(header, fields, {}).items() if field in NAME_FIELDS for at in columns}
    for at, (above, cell) in enumerate(zip_longest(header, row, fillvalue="")):
        if not isinstance(cell, str):
            return False
        if not (cell == above or _FILLER.fullmatch(_bare(cell)) or (_is_unit(cell) and at not in names)):
            return False
    return True


def joined(upper: Sequence[Any], lower: Sequence[Any], fields: Fields, mapping: Mapping[str, str]) -> list[str] | None:
    """One header of two rows, unless either is something else."""
    if not all(isinstance(cell, str) for cell in (*upper, *lower)) or any(cell[:1].isdigit() for cell in lower):
        return None
    if any(cell.startswith(("---", "===", "___")) for cell in (*upper, *lower)):  # a rule, in a printed list
        return None
    header = []
    group = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or group
        if _is_unit(below) and above:
            header.append(f"{above} ({_bare(below)})")
        elif below in ("", above) or not group:
            header.append(above or below)
        else:
            unit = remark_in(group) if remark_in(group).casefold() in UNITS and not remark_in(below) else ""
            remark = f" ({unit})" if unit else ""
            both = f"{re.sub(r' *[([].*', '', group)} {below}{remark}"
            choices = [both, above if _FILLER.fullmatch(_bare(below)) else "", below + remark]
            header.append(next((name for name in choices if name and candidates([name], fields, mapping)), both))
    return header
