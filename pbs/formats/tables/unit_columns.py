"""Joining a column of numbers with the column beside it that holds their units."""

from pbs.formats.tables.headers import UNITS, header_words, is_mass, text_in_brackets, unit_in
from pbs.formats.tables.table import Table
from pbs.formats.tables.units import known_unit

_SIZE_FIELDS = ("size", "capacity")
_DURATION_FIELDS = ("processing_time", "max_processing_time", "time", "duration")
_UNIT_HEADER_WORDS = {"unit", "units", "uom", "um", "einheit", "unité", "unidad", "column"}


def join_unit_columns(table: Table, unused_headers: dict[int, str]) -> None:
    """Move the units of a column such as "UoM" into the header or the cells of the field on its left.

    ``unused_headers`` has the keys of ``table.ignored`` by column index.
    """
    for field, place in table.places.items():
        header = unused_headers.get(place + 1)
        if header is None or _UNIT_HEADER_WORDS.isdisjoint(header_words(header.casefold())):
            continue
        units = [str(cell) for cell in table.ignored[header]]
        distinct = set(units) - {""}
        if not distinct or not _are_units_of(field, distinct):
            continue
        own_header = table.headers[field]
        if len(distinct) == 1 and not text_in_brackets(own_header) and not unit_in(own_header):
            table.headers[field] = f"{own_header} ({distinct.pop()})"
        else:
            pairs = zip(table.cells[field], units, strict=True)
            table.cells[field] = [
                f"{cell} {unit}" if unit and str(cell)[-1:].isdigit() else cell for cell, unit in pairs
            ]
        del table.ignored[header]
        table.how.append(f"{own_header!r} in the units of {header!r}")


def _are_units_of(field: str, texts: set[str]) -> bool:
    if field == "weight":  # With such units, the column holds masses and will be set aside.
        return all(is_mass(text) for text in texts)
    if field in _SIZE_FIELDS:
        return any(map(known_unit, texts))
    return field in _DURATION_FIELDS and any(text.casefold() in UNITS for text in texts)
