"""Noticing releases and due dates that are read as plain numbers, although they look like dates or times of day."""

import re
from collections.abc import Iterable

from pbs.errors import warn
from pbs.formats.tables.headers import unit_in
from pbs.formats.tables.table import Table

_DAY = r"(0[1-9]|[12]\d|3[01])"
_MONTH = r"(0[1-9]|1[0-2])"
_YEAR = r"20[1-4]\d"
# What a column may hold, the pattern of all its cells, and the units in which such numbers are ordinary times.
_DISGUISES = (
    ("dates", rf"([1-9]|{_DAY}){_DAY}{_YEAR}", ()),
    ("weeks or months", rf"{_YEAR}\.?[0-5]\d", ("s",)),
    ("dates", rf"1?[23]\d{_MONTH}{_DAY}", ("s", None)),
    ("Unix times", r"(1[4-9]|2[0-4])\d{8}(\.\d+)?", ("s", None)),
    ("Unix times", r"(1[4-9]|2[0-4])\d{11}", (None,)),
)
_TIME_OF_DAY = re.compile(r"([01]\d|2[0-4])[.,]?[0-5]\d([0-5]\d)?")


def warn_of_disguised_dates(table: Table, fields: Iterable[str], unit: str | None) -> None:
    """Warn of the first of the fields whose numbers all look like dates or times of day."""
    for field in fields:
        header = table.headers.get(field, field)
        texts = [str(cell).removesuffix(".0") for cell in table.cells.get(field, ())]
        texts = [text for text in texts if text[:1].isdigit() and text != "0"]
        if texts and not unit_in(header) and (meaning := _likely_meaning(texts, unit)):
            warn(
                f"{table.source}: {header!r} has values like {texts[0]}, which look like {meaning}, but are read as "
                f"plain numbers. Write them like 2026-03-23 08:00 or 08:00, or confirm with a unit in the header, as "
                f"in '{field} ({unit or 'h'})'"
            )
            return


def _likely_meaning(texts: list[str], unit: str | None) -> str | None:
    for meaning, pattern, ordinary_units in _DISGUISES:
        if unit not in ordinary_units and all(re.fullmatch(pattern, text) for text in texts):
            return meaning
    # Only a leading zero tells 0600 from the number 600.
    if all(map(_TIME_OF_DAY.fullmatch, texts)) and any(text[0] == "0" for text in texts):
        return "times of day"
    return None
