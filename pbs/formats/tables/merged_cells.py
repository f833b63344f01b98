"""Copying the value of a merged range into the cells that it covers, so that rows read as they look."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from pbs.formats.tables.raw_cells import Row, Rows


class MergedRange(NamedTuple):
    """A rectangle of merged cells. Rows count from 1 and columns from 0, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


def unmerge(rows: Iterable[Row], ranges: Iterable[MergedRange]) -> Rows:
    """Yield the rows with the value of each merged range filled in.

    The value is repeated in every covered row that has a value of its own, so an otherwise empty row stays empty.
    Across columns, text stays in the first one, because such text is usually a title. Other values are repeated.
    """
    upcoming = sorted(ranges, reverse=True)
    active: list[tuple[MergedRange, Any]] = []  # These ranges cover the current row. Each comes with its value.
    for number, row in rows:
        active = [(merged, value) for merged, value in active if merged.bottom >= number]
        while upcoming and upcoming[-1].top <= number:
            merged = upcoming.pop()
            if merged.top == number and merged.left < len(row):
                active.append((merged, row[merged.left]))
        if active:
            row = _fill_row(number, list(row), active)
        yield number, row


def _fill_row(number: int, row: list[Any], active: list[tuple[MergedRange, Any]]) -> list[Any]:
    """Write the values of the ranges that cover a row into it, and return it."""
    width = max(merged.right for merged, _ in active) + 1
    row += [None] * (width - len(row))

    # A covered cell may still hold a value from before it was merged. Only the top left cell keeps its value.
    for merged, _ in active:
        first = merged.left + 1 if number == merged.top else merged.left
        row[first : merged.right + 1] = [None] * (merged.right + 1 - first)

    if any(cell not in (None, "") for cell in row):
        for merged, value in active:
            last = merged.left if isinstance(value, str) else merged.right
            row[merged.left : last + 1] = [value] * (last + 1 - merged.left)
    return row
