"""Deciding which column holds each field, and suggesting a column for each field that has none."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from pbs.arguments import argument
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.header_guesses import fields_by_words, guess_columns
from pbs.formats.tables.headers import MOMENT_FIELDS, NAME_FIELDS, Fields, header_words, split_header, unit_in
from pbs.text import short_list

_MAX_QUOTED_LENGTH = 40  # An error message quotes this many characters of a header.
_MAX_LISTED_HEADERS = 20  # An error message lists this many headers.
_MISSPELLING_SIMILARITY = 0.8  # A header this similar to a known one, on difflib's scale, is taken for a misspelling.
_IDENTIFIER_ENDING = re.compile(r"(id|no|number|code)$")
_DURATION_FIELDS = ("processing_time", "time", "duration")
_LATER_MOMENTS = ("due", "end")  # Of several columns of dates, these fields take the one with the latest dates.


@dataclass
class ColumnMatch:
    """The columns of a table's fields, by index."""

    columns: dict[str, int] = field(default_factory=dict)
    suggestions: dict[str, str] = field(default_factory=dict)  # The likely header of each missing field.
    problems: list[str] = field(default_factory=list)


class ColumnMatcher:
    """Matches columns to ``fields``. ``mapping`` has the headers that the user chose for some of them."""

    def __init__(self, header: Sequence[Any], fields: Fields, mapping: Mapping[str, str], where: str) -> None:
        self.header = header
        self.fields = fields
        self.mapping = mapping
        self.where = where

    def guess(self, candidates: Mapping[str, list[int]], unused: Mapping[int, ColumnContents]) -> dict[str, int]:
        """Return columns for fields that have no candidates, and about which the user has said nothing."""
        open_fields = [name for name in self.fields.guessed if name not in candidates and name not in self.mapping]
        return guess_columns(unused, self.fields, open_fields)

    def match(self, candidates: Mapping[str, list[int]], unused: Mapping[int, ColumnContents]) -> ColumnMatch:
        """Return the column of each field, given its candidate columns.

        It is a problem if a field has several candidates, or if it has none although it is required or was named.
        """
        match = ColumnMatch()
        named_fields = [name for name, header in self.mapping.items() if header]
        missing = [name for name in dict.fromkeys((*named_fields, *self.fields.required)) if name not in candidates]
        available = {column.header: column for column in unused.values() if column.filled}
        for name in missing:
            if column := self._likely_column(name, list(available.values())):
                match.suggestions[name] = column.header
                del available[column.header]
            match.problems.append(self._missing_column(name, match.suggestions.get(name)))

        for name, columns in candidates.items():
            if name in NAME_FIELDS and len(columns) > 1:
                columns = self._prefer_identifier(columns)
            if len(columns) == 1:
                match.columns[name] = columns[0]
            else:
                match.problems.append(self._several_columns(name, columns))
        return match

    def _prefer_identifier(self, columns: list[int]) -> list[int]:
        """Of a pair such as "Machine ID" and "Machine name", return the first. Other columns stay as they are."""
        names = {column: split_header(self.header[column])[0] for column in columns}
        others = [column for column in columns if not names[column].endswith("name")]
        is_pair = len(columns) == 2 and len(others) == 1 and _IDENTIFIER_ENDING.search(names[others[0]])
        return others if is_pair else columns

    def _likely_column(self, name: str, columns: list[ColumnContents]) -> ColumnContents | None:
        """Return the column that is most likely meant for a field: by its spelling, its words or its contents."""
        known = [name.replace("_", ""), *self.fields.synonyms[name].replace("|", " ").split()]
        if self.mapping.get(name):
            known = ["".join(header_words(self.mapping[name]))]
        by_name = {split_header(column.header)[0]: column for column in columns}
        for spelling in known:
            if close := get_close_matches(spelling, by_name, n=1, cutoff=_MISSPELLING_SIMILARITY):
                return by_name[close[0]]

        fitting = _columns_that_could_hold(name, columns)
        by_words = [column for column in (*fitting, *columns) if name in fields_by_words(column.header, self.fields)]
        without_meaning = [column for column in fitting if not fields_by_words(column.header, self.fields)]
        return next(iter(by_words or without_meaning), None)

    def _missing_column(self, name: str, suggestion: str | None) -> str:
        wanted = f"named {self.mapping[name]!r}" if self.mapping.get(name) else f"for {name}"
        quoted = [repr(str(cell)[:_MAX_QUOTED_LENGTH]) for cell in self.header if cell != ""]
        if self.fields.can_be_named:
            option = argument("columns", {name: suggestion or "HEADER"})
            advice = f"If it is {suggestion!r}, give {option}" if suggestion else f"Name it with {option}"
        else:
            advice = f"Call it {name}. It may be {suggestion!r}" if suggestion else f"Call it {name}"
        return f"{self.where}: no column {wanted} among {short_list(quoted, _MAX_LISTED_HEADERS)}. {advice}"

    def _several_columns(self, name: str, columns: list[int]) -> str:
        headers = [self.header[column] for column in columns]
        advice = "Rename one"
        if self.fields.can_be_named and len(set(headers)) > 1:
            advice = f"Choose one, as in {argument('columns', {name: str(headers[0])})}, or rename one"
        return f"{self.where}: {' and '.join(map(repr, headers))} could each be {name}. {advice}"


def _columns_that_could_hold(name: str, columns: list[ColumnContents]) -> list[ColumnContents]:
    """Return the columns whose contents fit a field, the most likely first."""
    if name in NAME_FIELDS:
        return [column for column in columns if column.holds_names]
    numeric = [column for column in columns if column.numbers and not column.size_unit]
    numeric.sort(key=lambda column: (column.has_word("id no nr number"), sum(column.numbers) / len(column.numbers)))
    if name in _DURATION_FIELDS:
        with_unit = [column for column in columns if unit_in(column.header)]  # Its cells may be faulty.
        return [column for column in columns if column.holds_durations] or with_unit or numeric
    if name not in MOMENT_FIELDS:
        return numeric
    moments = [column for column in columns if column.holds_dates]
    moments = moments or [column for column in columns if column.holds_clock_times] or numeric
    # Tables usually run from the earlier date on the left to the later one on the right.
    return moments[::-1] if name in _LATER_MOMENTS else moments
