"""Merged cells, as a reader sees them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from pbs.formats.tables.marks import Row, Rows


class Merge(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


def unmerged(rows: Iterable[Row], merges: Iterable[Merge]) -> Rows:
    """A merged value counts in each of its rows that has cells of its own. Across, text stays in its first column,
    since it is mostly a title."""
    waiting = sorted(merges, reverse=True)
    active: list[tuple[Merge, Any]] = []
    for number, row in rows:
        active = [entry for entry in active if entry[0].bottom >= number]
        while waiting and waiting[-1].top <= number:
            merge = waiting.pop()
            if merge.top == number and merge.left < len(row):
                active.append((merge, row[merge.left]))
        yield number, _with_merges(number, list(row), active) if active else row


def _with_merges(number: int, row: list[Any], active: list[tuple[Merge, Any]]) -> list[Any]:
    row += [None] * (max(merge.right for merge, _ in active) + 1 - len(row))
    for merge, _ in active:  # a covered cell may still hold an old value
        first = merge.left + (merge.top == number)
        row[first : merge.right + 1] = [None] * (merge.right + 1 - first)
    if any(cell not in (None, "") for cell in row):
        for merge, value in active:
            last = merge.left if isinstance(value, str) else merge.right
            row[merge.left : last + 1] = [value] * (last + 1 - merge.left)
    return row
