"""Reading the jobs' weights, which may be written as numbers, as ranks or as words such as "urgent"."""

import re
from typing import Any

from pbs.arguments import argument
from pbs.errors import note, warn
from pbs.formats.jobs.header_hints import is_negated
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.cell_reader import CellReader, not_negative_cell
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import header_words, split_header, text_before_brackets
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import holds_flags, says_yes

_WORDS_BY_WEIGHT = {
    0.5: "lowest verylow",
    1.0: "low minor niedrig nonurgent noturgent stock filler",
    2.0: "normal medium med standard std regular routine ordinary default elective mittel",
    4.0: "high major important hoch",
    8.0: "highest veryhigh urgent hot rush expedite expedited express fasttrack asap dringend eilig",
    16.0: "critical superhot emergency immediate stat aog",
}
_WEIGHT_OF_WORD = {word: weight for weight, words in _WORDS_BY_WEIGHT.items() for word in words.split()}
_URGENT_HEADER = re.compile(r"urgent|\bhot\b|\brush|expedit|express|critical\b|important|\baog\b|\beil|dringend")


def choose_weight_column(table: Table, options: ReadOptions) -> None:
    """Decide which column gives the weights, if a table has both weights and priorities.

    The priorities are used only if the option ``priority`` is given. Otherwise they are ignored with a warning.
    """
    priority_header = next(
        (header for header in table.ignored if header not in table.left_out and _is_priority_header(header)), None
    )
    if priority_header is None or _user_named_weight_column(options):
        return
    if "weight" not in table.headers:  # The column "Weight" has turned out to hold masses.
        table.cells["weight"] = table.ignored.pop(priority_header)
        table.headers["weight"] = priority_header
        return
    weight_header = table.headers["weight"]
    if options.priority is None:
        warn(
            f"{table.source}: {weight_header!r} is read as urgency, and {priority_header!r} is ignored. Confirm with "
            f"{argument('columns', {'weight': weight_header})}, or use the priorities with {_priority_choices()}"
        )
        return
    priority_cells = table.ignored.pop(priority_header)
    table.ignored[weight_header] = table.cells["weight"]
    table.cells["weight"] = priority_cells
    table.headers["weight"] = priority_header
    del table.places["weight"]


def read_weights(table: Table, cells: CellReader, options: ReadOptions, if_empty: str) -> list[float]:
    """Return each job's weight. ``if_empty`` ends the error message for an empty cell."""
    header = table.headers.get("weight", "weight")
    flags = None if "weight" in options.fill else urgency_flags(ColumnContents(header, table.cells["weight"]))
    if flags is not None:
        urgent, normal = _WEIGHT_OF_WORD["urgent"], _WEIGHT_OF_WORD["normal"]
        note(f"{table.source}: the jobs that {header!r} marks have the weight {urgent:g}, and the others {normal:g}")
        table.ignored[header] = table.cells["weight"]
        return [urgent if flag else normal for flag in flags]

    is_priority = _is_priority_header(header)
    words = set(header_words(header))
    may_be_rank = is_priority or bool(words & {"priority", "prio", "rank", "ranking"} and "weight" not in words)
    word_weights: dict[str, float] = {}  # The weight of each cell that holds a word.

    def read_number_or_word(cell: Any) -> float | str:
        word = _priority_word(cell)
        if word in _WEIGHT_OF_WORD:
            word_weights[cell] = _WEIGHT_OF_WORD[word]
            return cell
        if word == "p":  # The cell is a rank such as P1.
            if options.priority is None:
                raise CellError(f"is a rank: say {_priority_choices()}")
            cell = cell[1:].strip()
        elif word and not re.search(r"\d", cell) and word not in ("nan", "inf"):
            raise CellError(f"is not a number, nor one of the words {', '.join(_WEIGHT_OF_WORD)}")
        return not_negative_cell(cells.numbers.number(cell))

    values = cells.column("weight", read_number_or_word, if_empty)
    numbers = [value for value in values if not isinstance(value, str)]
    if word_weights:
        listed = ", ".join(f"{word} {weight:g}" for word, weight in word_weights.items())
        note(f"{table.source}: {header!r} gives the weights {listed}")
        if numbers and "weight" not in options.fill:
            warn(
                f"{table.source}: {header!r} has numbers among its words. They are read as weights. "
                "Use only words or only numbers"
            )
    elif options.priority == "1-first" and (is_priority or _user_named_weight_column(options)):
        last_rank = max(numbers)
        note(f"{table.source}: each weight is {last_rank + 1:g} minus the value of {header!r}")
        values = [last_rank + 1 - rank for rank in numbers]
    elif options.priority == "1-first":
        advice = f"Name it with {argument('columns', {'weight': 'HEADER'})}"
        warn(f"{table.source} has no column of priorities for {argument('priority')}. {advice}")
    elif may_be_rank and options.priority is None and len(set(numbers)) > 1:
        warn(
            f"{table.source}: {header!r} is read as a weight, so {min(numbers):g} is the least urgent. "
            f"Say {argument('priority', '1-first')} if it is the most urgent, or {argument('priority', '1-last')}"
        )
    if is_priority:  # As an extra column, the priorities appear in the plan's workbook as they were written.
        table.ignored[header] = table.cells["weight"]
    return [word_weights[value] if isinstance(value, str) else value for value in values]


def urgency_flags(column: ColumnContents) -> list[bool] | None:
    """Return whether each job is marked in a column of flags such as "Rush", or None for any other column."""
    is_urgency = _URGENT_HEADER.search(" ".join(header_words(column.header))) is not None
    is_priority = column.has_word("priority prio") and not column.numbers  # Its 1 and 0 may be ranks.
    is_inverse = is_negated(text_before_brackets(column.header)) or column.has_word("low")
    if not (is_urgency or is_priority) or is_inverse or not column.filled or not holds_flags(column):
        return None
    return [says_yes(cell) for cell in column.cells]


def holds_priority_words(texts: list[str]) -> bool:
    """Return whether all the texts are words such as "urgent"."""
    return all(_priority_word(text) in _WEIGHT_OF_WORD for text in texts)


def _priority_word(cell: Any) -> str:
    """Return a cell's letters in lower case, without a final "priority": "1 - High Priority" gives "high"."""
    if not isinstance(cell, str):
        return ""
    letters = re.sub(r"[\W\d_]+", "", cell.casefold())
    return letters.removesuffix("priority")


def _is_priority_header(header: str) -> bool:
    name, _ = split_header(header)
    return name in ("priority", "prio")


def _user_named_weight_column(options: ReadOptions) -> bool:
    return "weight" in options.columns or "weight" in options.columns.values()


def _priority_choices() -> str:
    return f"{argument('priority', '1-first')} or {argument('priority', '1-last')}"
