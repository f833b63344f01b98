"""Joining a column of numbers with the column that holds their units."""

from collections.abc import Mapping

from pbs.errors import warn
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import MOMENT_FIELDS, UNITS, header_words, is_mass, text_in_brackets, unit_in
from pbs.formats.tables.table import Table
from pbs.formats.tables.units import known_unit, size_unit_in
from pbs.formats.tables.unused_columns import confirm, holds_quantities

_SIZE_FIELDS = ("size", "capacity")
_DURATION_FIELDS = ("processing_time", "max_processing_time", "time", "duration")
_UNIT_HEADER_WORDS = {"unit", "units", "uom", "um", "einheit", "unité", "unidad", "column"}
_MAX_CODE_LENGTH = 3  # Systems abbreviate units, and the headers of their columns, to this many letters.


def join_unit_columns(table: Table, unused_headers: Mapping[int, str]) -> None:
    """Move the units of a column such as "UoM" into the header or the cells of their field.

    ``unused_headers`` has the keys of ``table.ignored`` by column index.
    """
    columns = {place: ColumnContents(header, table.ignored[header]) for place, header in unused_headers.items()}
    field_at = {place: field for field, place in table.places.items()}
    others = {}
    for place, column in columns.items():
        field = field_at.get(place - 1)
        if field and column.filled and _are_units_beside(field, column):
            _join(table, field, column)
        elif column.filled:
            others[place] = column
    for place, column in others.items():
        _join_distant_column(table, place, column, others)


def _is_headed_unit(column: ColumnContents) -> bool:
    return not _UNIT_HEADER_WORDS.isdisjoint(header_words(column.header.casefold()))


def _are_units_beside(field: str, column: ColumnContents) -> bool:
    """Return whether a column has the units of the field on its left."""
    if not _is_headed_unit(column):
        is_abbreviated = len("".join(header_words(column.header))) <= _MAX_CODE_LENGTH
        return _are_measures_of(field, column) and (is_abbreviated or _are_spelled_out(column))
    if field in _SIZE_FIELDS:
        are_codes = all(text.isalpha() and len(text) <= _MAX_CODE_LENGTH for text in column.texts)
        return any(map(known_unit, column.texts)) or (are_codes and "uom" in column.header.casefold())
    if field in _DURATION_FIELDS:
        return any(text.casefold() in UNITS for text in column.texts)
    return _are_measures_of(field, column)


def _are_measures_of(field: str, column: ColumnContents) -> bool:
    """Return whether every value is a unit for the field. Counts are left out, since "tray" may be the packaging."""
    texts = (str(cell) for cell in column.filled)
    if field == "weight":  # With such units, the column holds masses and will be set aside.
        return all(known_unit(text) and is_mass(text) for text in texts)
    if field in _SIZE_FIELDS:
        return all((unit := known_unit(text)) and unit.is_measure for text in texts)
    return field in _DURATION_FIELDS and all(text.casefold() in UNITS for text in texts)


def _are_spelled_out(column: ColumnContents) -> bool:
    """Return whether the values are more than letters such as L, M or H, which may be grades of any kind."""
    return any(len(text) > 1 for text in column.texts)


def _join_distant_column(
    table: Table, place: int, column: ColumnContents, unused: Mapping[int, ColumnContents]
) -> None:
    """Give a column's units to the only numbers that lack one. Warn if they could belong to several columns."""
    fields = [field for field in table.places if _are_measures_of(field, column) and not _has_unit(table, field)]
    if not fields or not (_is_headed_unit(column) or _are_spelled_out(column)):
        return
    named = [field for field in fields if column.words & set(header_words(table.headers[field]))]
    if "size" in fields and not named:
        fields = ["size"]  # Beside a size, a weight is an urgency.
    rivals = [
        other_place
        for other_place, other in unused.items()
        if holds_quantities(other) and not other.size_unit and not other.holds_durations
    ]
    if not named and place - 1 in rivals:
        return
    field, *other_fields = named or fields
    is_next = table.places[field] == place + 1
    is_certain = named or (_is_headed_unit(column) and (is_next or not rivals))
    if is_certain and not other_fields and not _may_cover_moments(table, field, column):
        _join(table, field, column)
    elif field != "weight":
        header = table.headers[field]
        warn(
            f"{table.source}: ignored {column.header!r}, which may hold the units of {header!r}. If it does, move it "
            f"directly to the right of that column. {confirm(column)}"
        )


def _may_cover_moments(table: Table, field: str, column: ColumnContents) -> bool:
    """Return whether units that differ from row to row may be those of the due dates and the like as well."""
    if field not in _DURATION_FIELDS or len(column.texts) == 1:
        return False
    return any(ColumnContents("", table.cells[other]).numbers for other in table.cells.keys() & MOMENT_FIELDS)


def _has_unit(table: Table, field: str) -> bool:
    header = table.headers[field]
    column = ColumnContents(header, table.cells[field])
    return bool(unit_in(header) or size_unit_in(header) or column.size_unit or column.holds_durations)


def _join(table: Table, field: str, column: ColumnContents) -> None:
    header = table.headers[field]
    if len(column.texts) == 1 and not text_in_brackets(header) and not unit_in(header):
        table.headers[field] = f"{header} ({column.texts[0]})"
    else:
        pairs = zip(table.cells[field], column.cells, strict=True)
        table.cells[field] = [f"{cell} {unit}" if unit and str(cell)[-1:].isdigit() else cell for cell, unit in pairs]
    del table.ignored[column.header]
    table.how.append(f"{header!r} in the units of {column.header!r}")
