"""Separating a table's data rows from totals, separator lines, repeated headers, footers and hidden rows."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import time, timedelta
from typing import Any

from pbs.arguments import argument
from pbs.errors import note, warn
from pbs.formats.tables.headers import NAME_FIELDS
from pbs.formats.tables.raw_cells import HiddenRow, Row
from pbs.model.clock import SECONDS_IN
from pbs.model.rules import CONSTRAINTS
from pbs.text import short_list

_TOTAL = r"(?:grand |sub-? ?|zwischen|gesamt)?(?:totals?|sum|summe|ergebnis)|gesamt|totale|totaal|[合总總小][计計]"
# A label that is only a word for a total, such as "Total:" or "Average (h)".
_ONLY_TOTAL = re.compile(rf"(?:{_TOTAL}|average|mean|count|σ)\s*(?:\(.*\))?:?", re.IGNORECASE)
# A label that begins or ends with such a word, such as "Oxide total".
_WITH_TOTAL = re.compile(rf"(?:{_TOTAL})[ :].*|.* (?:{_TOTAL}):?", re.IGNORECASE)
_SEPARATOR_CHARACTERS = "-=+_:*| ─═`"
_SEPARATOR_LINE = re.compile(r"[-=+_:*| ─═]*[-=_─═]{3}[-=+_:*| ─═]*|```")  # The last ends a block of Markdown.
_FOOTER = re.compile(
    r"[(*#\- ]*(?:\d+ (?:rows?|records?|items?|lots?|jobs?|entries)\b|end of (?:report|list|file|data)|page \d"
    r"|(?:printed|generated|exported|created|source|notes?)[ :])",
    re.IGNORECASE,
)
# Most constraints apply to only a few rows. A table of machines usually gives every capacity and speed.
_OFTEN_EMPTY_FIELDS = (
    "pinned",
    "status",
    "hours",
    "staffed_hours",
    "forbidden",
    "duration",
    *(CONSTRAINTS.keys() - {"capacity", "speed"}),
)
# A row of totals may hold the sum of any of these.
_SUMMABLE_FIELDS = ("processing_time", "size", "weight", "capacity", "time", "cost", "due", "release", "factor")
_SUM_TOLERANCE = 1e-3  # A total may differ from the exact sum by this share, since it may have been rounded.
_MAX_QUOTED_LENGTH = 60  # A message quotes this many characters of a footer.


def handle_hidden_rows(rows: list[Row], source: str, skip: bool | None) -> list[Row]:
    """Remove the hidden rows if ``skip`` is true. If it is None, keep them with a warning."""
    hidden = [str(number) for number, _ in rows if isinstance(number, HiddenRow)]
    if not hidden:
        return rows
    subject = f"row {hidden[0]} is" if len(hidden) == 1 else f"rows {short_list(hidden)} are"
    if skip:
        note(f"{source}: {subject} hidden or filtered out, and skipped")
        return [(number, row) for number, row in rows if not isinstance(number, HiddenRow)]
    if skip is None:
        warn(
            f"{source}: {subject} hidden or filtered out, and read all the same. Leave out such rows with "
            f"{argument('skip_hidden', True)}, or confirm {argument('skip_hidden', False)}"
        )
    return rows


def likely_records(rows: list[Row], header: Sequence[Any]) -> list[Sequence[Any]]:
    """Return the rows that look like data. This is a rough choice, for use before the columns are known."""

    def is_record(row: Sequence[Any]) -> bool:
        filled = [cell for cell in row if cell != ""]
        is_remark = len(filled) == 1 and len(header) > 1
        return not (is_remark or _total_label(row) or _is_separator_line(filled) or list(row) == list(header))

    return [row for _, row in rows if is_record(row)]


def select_data_rows(rows: list[Row], header: Sequence[Any], columns: Mapping[str, int], where: str) -> list[Row]:
    """Return the rows that hold data, leaving out separator lines, repeated headers, totals and footers.

    Each row must be as wide as the header. In messages, ``where`` is followed by a row's number.
    """
    first_column = min(columns.values(), default=0)
    suspects = {index for index, (_, row) in enumerate(rows) if _needs_closer_look(row, header, first_column)}
    if not suspects:
        return rows
    detector = _TotalsDetector(rows, columns, suspects)
    kept = []
    for index, (number, row) in enumerate(rows):
        if index not in suspects:
            kept.append((number, row))
            continue
        filled = [cell for cell in row if cell != ""]
        if _is_separator_line(filled) or _repeats_header(row, header, columns):
            continue
        if detector.is_total(index, kept):
            note(f"{where} {number} is a row of totals, and is skipped")
        elif len(filled) == 1 and len(columns) > 1 and _FOOTER.match(str(filled[0])):
            note(f"{where} {number} is a remark, and is skipped: {str(filled[0])[:_MAX_QUOTED_LENGTH]!r}")
        else:
            is_last = index == len(rows) - 1
            if is_last and "processing_time" in columns and _ONLY_TOTAL.fullmatch(str(filled[0])):
                warn(f"{where} {number}: {filled[0]!r} is read as a name. If it is a row of totals, remove it")
            kept.append((number, row))
    return kept


def _needs_closer_look(row: Sequence[Any], header: Sequence[Any], first_column: int) -> bool:
    """Return False for a row that clearly holds data. This runs for every row, so it must be fast."""
    cell = row[first_column]
    if cell == header[first_column] or "" in row:
        return True
    return isinstance(cell, str) and (cell[0] in "-=+_:─═`" or bool(_ONLY_TOTAL.match(cell)) or " " in cell)


def _is_separator_line(filled_cells: list[Any]) -> bool:
    """Return whether a row is only a drawn line, such as "-----+-----"."""
    if not all(isinstance(cell, str) and not cell.strip(_SEPARATOR_CHARACTERS) for cell in filled_cells):
        return False
    return bool(_SEPARATOR_LINE.fullmatch(filled_cells[0]))


def _repeats_header(row: Sequence[Any], header: Sequence[Any], columns: Mapping[str, int]) -> bool:
    return len(columns) > 1 and all(row[column] == header[column] for column in columns.values())


def _total_label(row: Sequence[Any]) -> str:
    """Return a row's first text if it may be the label of a total, and otherwise ""."""
    text = next((cell for cell in row if isinstance(cell, str) and cell), "")
    return text if _ONLY_TOTAL.fullmatch(text) or _WITH_TOTAL.fullmatch(text) else ""


def _rough_number(cell: Any) -> float:
    """Return a cell as a number that is good enough to compare sums, or NaN. A time such as 1:30 gives hours."""
    if isinstance(cell, time):
        return cell.hour + cell.minute / 60
    if isinstance(cell, timedelta):
        return cell.total_seconds() / SECONDS_IN["h"]
    hours, _, minutes = str(cell).replace(",", ".").partition(":")
    try:
        return float(hours) + float(minutes[:2] or 0) / 60
    except ValueError:
        return math.nan


class _TotalsDetector:
    """Recognises rows of totals and subtotals. It must be asked about the rows from top to bottom.

    A label alone proves nothing, since a job may be called Total. The row must also lack cells or hold the sums.
    """

    def __init__(self, rows: list[Row], columns: Mapping[str, int], suspects: set[int]) -> None:
        self.rows = rows
        self.labels = {index: label for index in suspects if (label := _total_label(rows[index][1]))}
        self.name_columns = [column for field, column in columns.items() if field in NAME_FIELDS]
        self.summable_columns = [column for field, column in columns.items() if field in _SUMMABLE_FIELDS]
        self.usually_filled_columns = self._find_usually_filled(columns) if self.labels else []
        self.group_start = 0  # The index of the first data row after the last subtotal.

    def _find_usually_filled(self, columns: Mapping[str, int]) -> list[int]:
        """Return the columns that should have a value, and do in more than half of the rows without a label."""
        unlabelled = [row for index, (_, row) in enumerate(self.rows) if index not in self.labels]
        expected = [column for field, column in columns.items() if field not in _OFTEN_EMPTY_FIELDS]
        return [column for column in expected if 2 * sum(row[column] != "" for row in unlabelled) > len(unlabelled)]

    def is_total(self, index: int, data_above: list[Row]) -> bool:
        """Return whether the row at ``index`` is a total, given the data rows above it."""
        _, row = self.rows[index]
        label = self.labels.get(index, "")
        is_unnamed = all(row[column] in ("", label) for column in self.name_columns)
        if not label:  # Without a label, only the last row can be a total.
            is_last = index == len(self.rows) - 1
            if not (is_last and len(data_above) > 1 and self.name_columns and is_unnamed):
                return False
            return any(self._compare_with_sums(row, data_above))

        is_sum = self._compare_with_sums(row, data_above)
        lacks_cells = any(row[column] == "" for column in self.usually_filled_columns)
        if _ONLY_TOTAL.fullmatch(label):
            holds_only_sums = bool(is_sum) and all(is_sum)
            is_total = (lacks_cells and (is_unnamed or any(is_sum))) or (is_unnamed and holds_only_sums)
        else:
            is_total = lacks_cells and is_unnamed and any(is_sum)
        if is_total:
            self.group_start = len(data_above)
        return is_total

    def _compare_with_sums(self, row: Sequence[Any], data_above: list[Row]) -> list[bool]:
        """Return, for each number in a row, whether it is the sum of all rows above or of those since a subtotal."""
        is_sum = []
        for column in self.summable_columns:
            value = _rough_number(row[column])
            if math.isnan(value):
                continue
            values_above = [_rough_number(cells[column] or 0) for _, cells in data_above]
            groups = (values_above, values_above[self.group_start :])
            is_sum.append(any(group and math.isclose(sum(group), value, rel_tol=_SUM_TOLERANCE) for group in groups))
        return is_sum
