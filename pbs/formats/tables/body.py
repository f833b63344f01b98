"""The rows under a header that are not records: totals, rules, repeated headers and footers; and hidden rows."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import time, timedelta
from typing import Any

from pbs.arguments import argument
from pbs.errors import note, warn
from pbs.formats.tables.headers import NAME_FIELDS
from pbs.formats.tables.marks import HiddenRow, Row
from pbs.model.rules import CONSTRAINTS
from pbs.text import some

_TOTAL = r"(?:grand |sub-? ?|zwischen|gesamt)?(?:totals?|sum|summe|ergebnis)|gesamt|totale|totaal|[合总總小][计計]"
_ONLY_TOTAL = re.compile(rf"(?:{_TOTAL}|average|mean|count|σ)\s*(?:\(.*\))?:?", re.IGNORECASE)
_WITH_TOTAL = re.compile(rf"(?:{_TOTAL})[ :].*|.* (?:{_TOTAL}):?", re.IGNORECASE)
_RULE = re.compile(r"[-=+_:*| ─═]*[-=_─═]{3}[-=+_:*| ─═]*")
_FOOTER = re.compile(
    r"[(*#\- ]*(?:\d+ (?:rows?|records?|items?|lots?|jobs?|entries)\b|end of (?:report|list|file|data)|page \d"
    r"|(?:printed|generated|exported|created|source|notes?)[ :])",
    re.IGNORECASE,
)
# Most constraints apply to only a few rows. A table of machines usually gives every capacity and speed.
_OFTEN_EMPTY = ("pinned", "status", "hours", *(CONSTRAINTS.keys() - {"capacity", "speed"}))
_AMOUNTS = ("processing_time", "size", "weight", "capacity", "time", "cost", "due", "release", "factor")


def without_hidden(rows: list[Row], source: str, skip: bool | None) -> list[Row]:
    """With ``skip`` unsaid, they stay, and get a warning."""
    hidden = [str(number) for number, _ in rows if isinstance(number, HiddenRow)]
    which = f"row {hidden[0]} is" if len(hidden) == 1 else f"rows {some(hidden)} are"
    if hidden and skip:
        note(f"{source}: {which} hidden or filtered out, and skipped")
        return [row for row in rows if not isinstance(row[0], HiddenRow)]
    if hidden and skip is None:
        advice = (
            f"Leave out such rows with {argument('skip_hidden', True)}, or confirm {argument('skip_hidden', False)}"
        )
        warn(f"{source}: {which} hidden or filtered out, and read all the same. {advice}")
    return rows


def records(rows: list[Row], header: Sequence[Any], columns: Mapping[str, int], place: str) -> list[Row]:
    """The rows are as wide as the header. ``place`` is followed by a row's number in messages."""
    first = min(columns.values(), default=0)
    odd = {at for at, (_, row) in enumerate(rows) if _may_be_no_record(row, header, columns, first)}
    if not odd:
        return rows
    judge = _Totals(rows, columns, odd)
    kept = []
    for at, (number, row) in enumerate(rows):
        if at not in odd:
            kept.append((number, row))
            continue
        filled = [cell for cell in row if cell != ""]
        if all(isinstance(cell, str) and not cell.strip("-=+_:*| ─═") for cell in filled) and _is_rule(filled[0]):
            continue
        if len(columns) > 1 and all(row[column] == header[column] for column in columns.values()):
            continue
        if judge.is_total(at, len(kept), kept):
            note(f"{place} {number} is a row of totals, and is skipped")
        elif len(filled) == 1 < len(columns) and _FOOTER.match(str(filled[0])):
            note(f"{place} {number} is a remark, and is skipped: {str(filled[0])[:60]!r}")
        else:
            if "processing_time" in columns and at == len(rows) - 1 and _ONLY_TOTAL.fullmatch(str(filled[0])):
                warn(f"{place} {number}: {filled[0]!r} is read as a name. If it is a row of totals, remove it")
            kept.append((number, row))
    return kept


def _is_rule(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_RULE.fullmatch(cell))


def _may_be_no_record(row: Sequence[Any], header: Sequence[Any], columns: Mapping[str, int], first: int) -> bool:
    """Quick, since it runs for every row."""
    cell = row[first]
    if cell == header[first] or "" in row:
        return True
    return isinstance(cell, str) and (cell[0] in "-=+_:─═" or bool(_ONLY_TOTAL.match(cell) or " " in cell))


def _amount(cell: Any) -> float:
    if isinstance(cell, time):
        return cell.hour + cell.minute / 60
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 3600
    hours, _, minutes = str(cell).replace(",", ".").partition(":")
    try:
        return float(hours) + float(minutes[:2] or 0) / 60
    except ValueError:
        return math.nan


class _Totals:
    """A label alone is no proof, since a lot may be called Total. Its row must also lack cells, or hold the sums."""

    def __init__(self, rows: list[Row], columns: Mapping[str, int], odd: set[int]) -> None:
        self.rows, self.columns = rows, columns
        self.labels = {at: label for at in odd if (label := self._label(rows[at][1]))}
        others = [row for at, (_, row) in enumerate(rows) if at not in self.labels] if self.labels else []
        wanted = (column for field, column in columns.items() if field not in _OFTEN_EMPTY)
        self.mostly_filled = [at for at in wanted if 2 * sum(row[at] != "" for row in others) > len(others)]
        self.names = [column for field, column in columns.items() if field in NAME_FIELDS]
        self.group_begins = 0  # among the records, after the last subtotal

    @staticmethod
    def _label(row: Sequence[Any]) -> str:
        text = next((cell for cell in row if isinstance(cell, str) and cell), "")
        return text if _ONLY_TOTAL.fullmatch(text) or _WITH_TOTAL.fullmatch(text) else ""

    def is_total(self, at: int, count: int, above: list[Row]) -> bool:
        row, label = self.rows[at][1], self.labels.get(at, "")
        is_unnamed = all(row[column] in ("", label) for column in self.names)
        if not label:
            is_last = at == len(self.rows) - 1
            return is_last and count > 1 and is_unnamed and bool(self.names) and any(self._sums(row, above))
        sums = self._sums(row, above)
        lacks_cells = any(row[column] == "" for column in self.mostly_filled)
        if _ONLY_TOTAL.fullmatch(label):
            found = (lacks_cells and (is_unnamed or any(sums))) or (is_unnamed and bool(sums) and all(sums))
        else:
            found = lacks_cells and is_unnamed and any(sums)
        self.group_begins = count if found else self.group_begins
        return found

    def _sums(self, row: Sequence[Any], above: list[Row]) -> list[bool]:
        """For each of its numbers, whether that is the sum of all above, or of those since the last subtotal."""
        found = []
        for column in (column for field, column in self.columns.items() if field in _AMOUNTS):
            if not math.isnan(own := _amount(row[column])):
                amounts = [_amount(cells[column] or 0) for _, cells in above]
                groups = (amounts, amounts[self.group_begins :])
                found.append(any(group and math.isclose(sum(group), own, rel_tol=1e-3) for group in groups))
        return found
