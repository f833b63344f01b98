"""Warnings about the unused columns of a shop's tables."""

import re
from collections.abc import Collection

from pbs.errors import warn
from pbs.formats.shop.hours_column import are_weekdays
from pbs.formats.shop.shop_fields import SHOP_FIELDS
from pbs.formats.shop.shop_tables import second_name_columns
from pbs.formats.shop.unused_calendar_columns import CALENDAR_KINDS, PAST_WORDS, warn_of_calendar_column
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import (
    confirm,
    holds_quantities,
    is_remark,
    unused_columns,
    warn_of_limit,
    warn_of_state,
)

_WEEKLY_HOURS = re.compile(
    r"\d(?::\d\d|h| ?[ap]m)? ?(?:[-–]|to) ?\d\d?(?::\d\d|h| ?[ap]m)|\b24/[567]\b|\bmo\w* ?[-–] ?[fs]", re.I
)
_REPEATS = re.compile(r"daily|weekly|monthly|yearly|annual|every\b", re.IGNORECASE)
_CALENDAR_WORDS = "shift shifts hours days weekdays calendar schedule open opens close closes"
_PRICE_WORDS = "hourly cost costs price charge labour labor burden overhead eur usd gbp"
_COUNT_WORDS = {"count", "quantity", "qty", "units", "copies", "machines", "furnaces", "ovens", "anzahl"}
# A header with one of these words says when a machine does not work, or what it does not run.
_OPPOSITE_WORDS = (
    "closed off down downtime break breaks lunch pause stop stops maintenance service cleaning unstaffed unmanned "
    "unattended unavailable idle non not no cannot never except excluded excludes forbidden blocked banned"
)
_SPEED_WORDS = "speed efficiency performance rate factor throughput oee"
_MAX_SPEED_IN_PERCENT = 300  # Larger numbers are something else, such as years.
_STOP_STATE_WORDS = "status state active enabled cancelled"
_NAME_FIELD = {"machines": "machine", "families": "family"}
_ROW_NOUNS = {"machines": "machine", "families": "family", "downtime": "stop", "holidays": "holiday"}


def warn_of_unused_columns(table: Table, kind: str, machines: Collection[str], families: Collection[str]) -> None:
    """Warn of each unused column that could fill an empty field, or that may hold a constraint or a state."""
    second_names = second_name_columns(table, kind, _NAME_FIELD[kind]) if kind in _NAME_FIELD else []
    for column in unused_columns(table):
        if any(column.header == other.header for other in second_names):
            continue
        # The calendar's tables describe stops, so "repair" and "down" are no news there.
        may_be_state = kind in _NAME_FIELD or (column.has_word(_STOP_STATE_WORDS) and column.varies)
        if may_be_state and warn_of_state(table, column, _ROW_NOUNS.get(kind, "row")):
            continue
        if kind in CALENDAR_KINDS and warn_of_calendar_column(table, kind, column, machines):
            continue
        if is_remark(column):
            continue
        empty_fields = [field for field in SHOP_FIELDS[kind].synonyms if field not in table.cells]
        if kind in CALENDAR_KINDS and table.cells.keys() & {"end", "duration", "hours", "date"}:
            empty_fields = [field for field in empty_fields if field == "machine"]  # The others are alternatives.
        fields = [field for field in empty_fields if _could_fill(field, kind, column, machines, families)]
        if kind == "machines" and (advice := _advice_against_renaming(table, column, families)):
            warn(f"{table.source}: ignored {column.header!r}. {advice}. {confirm(column)}")
        elif fields:
            warn(
                f"{table.source}: ignored {column.header!r}, and there is no column {' or '.join(fields)}. "
                f"If it is meant as {'that' if len(fields) == 1 else 'one of those'}, rename it. {confirm(column)}"
            )
        elif not warn_of_limit(table, column) and _may_constrain(kind, column, machines, families):
            warn(
                f"{table.source}: ignored {column.header!r}, which may hold a constraint. "
                f"The columns of this table are {', '.join(SHOP_FIELDS[kind].synonyms)}. {confirm(column)}"
            )


def _advice_against_renaming(table: Table, column: ColumnContents, families: Collection[str]) -> str | None:
    """Return how to enter a column of the machines that no field can take as it is, or None."""
    if column.has_word(_OPPOSITE_WORDS):
        is_future = column.holds_dates and not column.has_word(f"{PAST_WORDS} until till")
        if is_future or _holds_weekly_hours(column) or are_weekdays(column.cells):
            return "If machines stop or are unstaffed at these times, enter them in the table downtime or unstaffed"
        if _names_some_of(column, families):
            return "If machines may not run these families, list those that they may run in a column families"
    is_count = column.words - {"no", "number", "of"} <= _COUNT_WORDS and not column.words.isdisjoint(_COUNT_WORDS)
    if is_count and "capacity" in table.cells and max(column.numbers, default=0) > 1 and not column.counts_rows:
        return "Each row is one machine, so give each of several equal machines a row and a name of its own"
    return None


def _could_fill(
    field: str, kind: str, column: ColumnContents, machines: Collection[str], families: Collection[str]
) -> bool:
    """Return whether a column's contents are what a field needs."""
    is_quantity = holds_quantities(column)
    is_lower_limit = column.has_word("minimum") or column.header.casefold().startswith("min")
    if field == "machine":
        return _names_some_of(column, machines)
    if field in ("families", "initial_family"):
        is_qualification = column.has_word("qualified approved suitable dedicated reserved") and column.has_word("for")
        return _names_some_of(column, families) or (field == "families" and is_qualification)
    if field in ("hours", "staffed_hours"):
        return _holds_weekly_hours(column) or are_weekdays(column.cells)
    if field in ("free_at", "start", "end", "date"):
        return column.holds_dates and not column.has_word(PAST_WORDS)
    if field == "capacity":
        return is_quantity and not column.holds_durations and not is_lower_limit
    if field == "speed" and not (column.has_word(_PRICE_WORDS) or re.search("[€$£¥]", column.header)):
        has_other_unit = column.holds_durations or (column.size_unit is not None and column.size_unit.name != "%")
        could_be_speed = is_quantity and not has_other_unit and not is_lower_limit and column.varies
        could_be_speed = could_be_speed and max(column.numbers) <= _MAX_SPEED_IN_PERCENT
        return could_be_speed or (bool(column.numbers) and column.has_word(_SPEED_WORDS) and set(column.numbers) != {1})
    if field in ("processing_time", "duration"):
        return column.holds_durations or (is_quantity and not column.size_unit and not is_lower_limit)
    return False


def _holds_weekly_hours(column: ColumnContents) -> bool:
    return not column.holds_dates and any(map(_WEEKLY_HOURS.search, column.texts))


def _names_some_of(column: ColumnContents, names: Collection[str]) -> bool:
    """Return whether a column refers to the names. Small numbers may match by chance, and need a fitting header."""
    if column.numbers and not column.has_word("machine furnace oven line family recipe program programme"):
        return False
    return column.mentions(names)


def _may_constrain(kind: str, column: ColumnContents, machines: Collection[str], families: Collection[str]) -> bool:
    """Return whether a column has contents that a plan might have to respect, although no field is left for them."""
    if kind in _NAME_FIELD:
        is_load = holds_quantities(column) and column.size_unit is not None and column.size_unit.kind is not None
        is_calendar = column.has_word(_CALENDAR_WORDS) or _holds_weekly_hours(column) or are_weekdays(column.cells)
        refers_to_others = _names_some_of(column, machines if kind == "families" else families)
        return column.holds_durations or is_load or is_calendar or refers_to_others
    repeats = column.has_word("repeat repeats recurring recurrence frequency every interval") or all(
        map(_REPEATS.match, column.texts)
    )
    has_dates = kind == "holidays" and column.holds_dates and not column.has_word(PAST_WORDS)
    has_lengths = kind == "holidays" and holds_quantities(column)
    return repeats or has_dates or has_lengths or _holds_weekly_hours(column)
