"""Recognising a header that is not a listed synonym, by its words.

A header is recognised only if all its words are understood: one names the field, and the others merely accompany it.
So "Cycle (hrs)" and "Date needed by" are, and "Queue time" and "Last cycle" are not.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import UNITS, Fields, header_words, text_before_brackets, unit_in
from pbs.formats.tables.units import split_final_unit

_OF_A_NAME = "id no nr num number name code ref reference"
_OF_A_DATE = "date time datetime dt dttm timestamp by at on from of"
_PROCESSES = (
    "cycle proc process processing run bake baking cure curing firing treatment drying sterilisation sterilization"
)
# For each field: the words that name it, and the words that may accompany them.
_VOCABULARY = {
    "job": ("job lot order workorder wo traveller traveler ticket", f"work works production shop card {_OF_A_NAME}"),
    "family": ("family recipe process treatment program programme cycle firing", f"heat cure type {_OF_A_NAME}"),
    "processing_time": (f"duration {_PROCESSES}", "time length total planned standard std est estimated furnace oven"),
    "size": ("size", "job lot order"),
    "release": ("release released ready received receipt arrival arrived arrives", f"goods material {_OF_A_DATE}"),
    "due": (
        "due deadline promise promised need needed required wanted delivery deliver ship",
        f"customer {_OF_A_DATE}",
    ),
    "machine": (
        "machine furnace oven kiln autoclave steriliser sterilizer dryer chamber reactor equipment",
        _OF_A_NAME,
    ),
    "capacity": ("capacity", "max maximum load batch charge rated nominal usable"),
    "speed": ("speed", "relative rel factor"),
}
_MACHINE_WORDS = {"furnace", "oven", "kiln", "autoclave", "machine"}  # Before "time", each means a processing time.
_LOAD_WORDS = {"load", "charge", "batch", "size", "weight", "volume", "area"}  # After "max", each means a capacity.
_MIN_ROWS_TO_EXPECT_REPEATS = 8  # In a longer table, a column in which every value differs does not hold families.


def fields_by_words(header: Any, fields: Fields) -> list[str]:
    """Return the fields that a header may stand for, judging by its words alone."""
    if not isinstance(header, str):
        return []
    return [field for field in _fields_named_by(header) if field in fields.synonyms and field in fields.guessed]


@lru_cache(maxsize=1024)
def _fields_named_by(header: str) -> tuple[str, ...]:
    name = text_before_brackets(header)
    words = set(header_words(name))
    without_size_unit = set(header_words(split_final_unit(name)[0]))
    words_by_field = dict.fromkeys(("size", "capacity", "speed"), without_size_unit)
    if unit_in(header):
        words_by_field |= dict.fromkeys(("processing_time", "release", "due"), words - UNITS.keys() - {"in"})

    named = []
    for field, (naming, accompanying) in _VOCABULARY.items():
        essential = words_by_field.get(field, words) - set(accompanying.split())
        if essential and essential <= set(naming.split()):
            named.append(field)
    timed = words_by_field.get("processing_time", words) - {"in"}
    if len(timed) == 2 and "time" in timed and timed & _MACHINE_WORDS:
        named.append("processing_time")
    limited = without_size_unit - {"max", "maximum"}
    if limited != without_size_unit and limited <= _LOAD_WORDS:
        named.append("capacity")
    return tuple(named)


def guess_columns(unused: Mapping[int, ColumnContents], fields: Fields, open_fields: Sequence[str]) -> dict[str, int]:
    """Return the column of each of the ``open_fields`` for which exactly one has fitting words and contents."""
    candidates: dict[str, list[int]] = {}
    for index, column in unused.items():
        fitting = [field for field in fields_by_words(column.header, fields) if _contents_fit(field, column, fields)]
        if len(fitting) == 1 and fitting[0] in open_fields:
            candidates.setdefault(fitting[0], []).append(index)
    if "job" in open_fields and "job" not in candidates:
        candidates["job"] = [index for index, column in unused.items() if _names_batches(column, fields)]
    for field in candidates.keys() & {"release", "due"}:  # Beside its dates, a field may have their times of day.
        candidates[field] = [index for index in candidates[field] if unused[index].holds_dates] or candidates[field]
    for field in candidates.keys() & {"job", "machine"}:  # Of "Kiln no" and "Kiln name", the first is used.
        candidates[field] = [index for index in candidates[field] if not unused[index].has_word("name")] or candidates[
            field
        ]
    return {field: columns[0] for field, columns in candidates.items() if len(columns) == 1}


def _names_batches(column: ColumnContents, fields: Fields) -> bool:
    """Return whether a column such as "Batch ID" has a name for each row. Some trades call a lot a batch."""
    return is_batch_header(column.header) and _contents_fit("job", column, fields)


def is_batch_header(header: Any) -> bool:
    words = set(header_words(header))
    return len(words) > 1 and words - set(_OF_A_NAME.split()) == {"batch"}


def _contents_fit(field: str, column: ColumnContents, fields: Fields) -> bool:
    """Return whether a column holds what the field needs, so clearly that it can be read without asking."""
    if field in ("job", "machine"):
        is_name = column.holds_names or (bool(column.numbers) and not column.size_unit and not column.holds_durations)
        return is_name and (column.is_unique or field == "machine")
    if field == "family":
        repeats = not column.is_unique or len(column.cells) < _MIN_ROWS_TO_EXPECT_REPEATS
        return column.is_full and column.holds_names and (repeats or field in fields.required)
    if field == "processing_time":
        return column.holds_durations or (bool(column.numbers) and column.has_word("time duration"))
    if field in ("release", "due"):
        is_time = column.holds_dates or column.holds_durations
        return is_time and (column.is_full or field == "due")
    return bool(column.numbers) and not column.holds_durations and (column.is_full or field != "size")
