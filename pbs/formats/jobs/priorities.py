"""A column of priorities as weights."""

import re
from typing import Any

from pbs.arguments import argument
from pbs.errors import note, warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.cells import Cells
from pbs.formats.tables.headers import split_header
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.table import Table

_HEADERS = ("priority", "prio")
_WORDS = {
    0.5: "lowest verylow",
    1.0: "low minor niedrig",
    2.0: "normal medium med standard regular mittel",
    4.0: "high major hoch",
    8.0: "highest veryhigh urgent hot rush expedite dringend",
    16.0: "critical superhot emergency",
}
_WEIGHT_OF = {word: weight for weight, words in _WORDS.items() for word in words.split()}


def choose_column(table: Table, options: ReadOptions) -> None:
    """Beside a column of weights, one of priorities counts only if ``priority`` is given."""
    other = next((header for header in table.ignored if split_header(header)[0] in _HEADERS), None)
    if other is None or "weight" not in table.headers or "weight" in {*options.columns, *options.columns.values()}:
        return
    own = table.headers["weight"]
    if options.priority is None:
        warn(
            f"{table.source}: {own!r} is read as urgency, and {other!r} is ignored. Confirm with "
            f"{argument('columns', {'weight': own})}, or use the priorities with {_both_ways()}"
        )
        return
    table.ignored[own], table.cells["weight"] = table.cells["weight"], table.ignored.pop(other)
    table.headers["weight"] = other
    del table.places["weight"]


def _both_ways() -> str:
    return f"{argument('priority', '1-first')} or {argument('priority', '1-last')}"


def read_weights(table: Table, cells: Cells, options: ReadOptions, if_empty: str) -> list[float]:
    header = table.headers.get("weight", "weight")
    is_named = "weight" in {*options.columns, *options.columns.values()}
    is_priority = split_header(header)[0] in _HEADERS
    words: dict[str, float] = {}

    def read(cell: Any) -> float | str:
        word = re.sub(r"[\W\d_]+", "", cell.casefold()).removesuffix("priority") if isinstance(cell, str) else ""
        if word in _WEIGHT_OF:
            words[cell] = _WEIGHT_OF[word]
            return cell
        if word == "p" and options.priority is None:
            raise CellError(f"is a rank: say {_both_ways()}")
        return cells.numbers.number(cell[1:].strip() if word == "p" else cell)

    values = cells.column("weight", read, if_empty)
    numbers = [value for value in values if not isinstance(value, str)]
    if words:
        note(f"{table.source}: {header!r} gives the weights {', '.join(f'{word} {words[word]:g}' for word in words)}")
        if numbers and "weight" not in options.fill:
            warn(f"{table.source}: {header!r} has numbers among its words. They are read as weights: write all alike")
    elif options.priority == "1-first" and (is_priority or is_named):
        last = max(numbers)
        note(f"{table.source}: the weight is {last + 1:g} less {header!r}")
        values = [last + 1 - number for number in numbers]
    elif options.priority == "1-first":
        advice = f"Name it with {argument('columns', {'weight': 'HEADER'})}"
        warn(f"{table.source} has no column of priorities for {argument('priority')}. {advice}")
    elif is_priority and options.priority is None and len(set(numbers)) > 1:
        warn(
            f"{table.source}: {header!r} is read as a weight, so {min(numbers):g} is the least urgent. "
            f"Say {argument('priority', '1-first')} if it is the most urgent, or {argument('priority', '1-last')}"
        )
    if is_priority:  # the planner's workbook shows them as they were written
        table.ignored[header] = table.cells["weight"]
    return [words[value] if isinstance(value, str) else value for value in values]
