"""What the corner of a set-up matrix and the titles above it say about its unit, its direction and its contents."""

import re
from collections.abc import Collection, Sequence
from enum import Enum
from typing import Any

from pbs.formats.shop.setup_headers import fields_named_in, unit_named_in, words_in
from pbs.formats.tables.headers import UNITS, text_before_brackets, text_in_brackets
from pbs.formats.tables.units import known_unit

_SIDES = ("from", "to")
_AXIS_OF_WORD = {
    **dict.fromkeys(("row", "rows", "zeile", "zeilen", "down", "vertical", "↓"), "row"),
    **dict.fromkeys(("column", "columns", "col", "cols", "spalte", "spalten", "across", "horizontal", "→"), "column"),
}
_OTHER_QUANTITY = re.compile(
    r"\b(?:levels?|scores?|points|rating|rank|scrap|waste|loss|energy|kwh|distance|factors?|percent"
    r"|clean\w* (?:type|class|code|category))\b"
)
_MAX_LABEL_WORDS = 2  # A label such as "Next recipe" has at most this many words. A longer text is a title.


class Direction(Enum):
    USUAL = "from the row's family to the column's"
    TRANSPOSED = "from the column's family to the row's"
    DOUBTFUL = "perhaps transposed"


class MatrixCaptions:
    """The texts around a matrix. ``rows`` end with its header, and its first families are in ``label_column``."""

    def __init__(self, rows: Sequence[Sequence[Any]], label_column: int) -> None:
        self.corner = str(rows[-1][label_column])
        self.at_left = [str(cell) for row in rows for cell in row[: label_column + 1] if cell != ""]
        self.over_columns = [str(cell) for row in rows[:-1] for cell in row[label_column + 1 :] if cell != ""]
        self.texts = self.at_left + self.over_columns
        self.words = {word for text in self.at_left for word in words_in(text)}

    @property
    def unit(self) -> str | None:
        """The unit of time. A text over the columns is often a remark, so it must name one outright."""
        units = [unit_named_in(text) or UNITS.get(text_in_brackets(text)) for text in self.at_left]
        units += [UNITS.get((text_in_brackets(text) or text).casefold()) for text in self.over_columns]
        return next(filter(None, units), None)

    @property
    def time_header(self) -> str:
        """The header that a column of these times would have. It keeps a unit such as (mm:ss) or (0.1 h) whole."""
        for brackets in map(text_in_brackets, self.at_left):
            has_factor = re.search(r"\d", brackets) and not UNITS.keys().isdisjoint(words_in(brackets))
            if has_factor or re.fullmatch(r"[dhms]+(?:[:.][dhms]+)+", brackets, re.IGNORECASE):
                return f"time ({brackets})"
        return f"time ({self.unit})" if self.unit else "time"

    @property
    def says_forbidden(self) -> bool:
        return any(fields_named_in(text)[:1] == ["forbidden"] for text in self.at_left)

    def direction(self) -> Direction:
        """Return which way the matrix is to be read."""
        votes = [_direction_in_corner(self.corner), *map(_direction_in_legend, self.texts)]
        over_columns = set(map(_side_in_label, self.over_columns))
        if "from" in over_columns:
            votes.append(Direction.TRANSPOSED if _side_in_label(self.corner) == "to" else Direction.DOUBTFUL)
        if Direction.TRANSPOSED in votes:
            return Direction.DOUBTFUL if Direction.USUAL in votes else Direction.TRANSPOSED
        return Direction.DOUBTFUL if Direction.DOUBTFUL in votes and Direction.USUAL not in votes else Direction.USUAL

    def other_quantity(self) -> str | None:
        """Return a text which says that the numbers are no times, or None."""
        if self.unit:
            return None
        speaks_of_time = any("time" in fields_named_in(text) for text in self.texts)
        for text in self.texts:
            fields = fields_named_in(text)
            is_measure = known_unit(text_in_brackets(text) or text) or _OTHER_QUANTITY.search(" ".join(words_in(text)))
            if ("cost" in fields and "time" not in fields) or (is_measure and not speaks_of_time):
                return text
        return None

    def questions(self) -> set[str]:
        """Return which of "allowed" and "forbidden" the texts ask, unless they speak of times."""
        fields = {field for text in self.texts for field in fields_named_in(text)}
        return set() if self.unit or "time" in fields else fields & {"allowed", "forbidden"}

    def one_means_yes(self) -> bool:
        """Return whether no legend gives 1 and 0 other meanings than yes and no."""
        legend = re.findall(r"\b([01]) ?(?:[=:]|is|means|if|for) ?(\w+)", " ".join(self.texts).casefold())
        return set(legend) <= {("1", "yes"), ("0", "no")}

    def machines_named(self, machines: Collection[str]) -> list[str]:
        """Return the machines that the texts name. A name of one letter or of digits must follow a word like "oven"."""
        text = "\n".join(self.texts)
        named = []
        for name in machines:
            prefix = r"(?:machine|oven|furnace|line) " if len(name) == 1 or name.isdigit() else ""
            if name.casefold() in text.casefold() and re.search(rf"(?<!\w){prefix}{re.escape(name)}(?!\w)", text, re.I):
                named.append(name)
        return named


def _side_of(word: str) -> str | None:
    return next((field for field in fields_named_in(word) if field in _SIDES), None)


def _side_in_label(text: str) -> str | None:
    """Return "from" or "to" for a label such as "Previous recipe" or "To (min)", and None for any other text."""
    words = [word for word in words_in(text_before_brackets(text)) if word not in UNITS]
    sides = set(map(_side_of, words)) - {None}
    return _side_of(words[0]) if len(sides) == 1 and len(words) <= _MAX_LABEL_WORDS else None


def _direction_in_corner(corner: str) -> Direction | None:
    """Read a corner. A backslash stands for its diagonal, which has the rows' label on its left."""
    if "↓" in corner or (_side_in_label(corner) and "→" in corner):  # The arrows make it a legend.
        return None
    sides = [side for side in map(_side_of, words_in(corner)) if side]
    if sides[-2:] == ["from", "to"]:
        return Direction.USUAL
    if sides == ["to", "from"]:
        return Direction.TRANSPOSED if "\\" in corner else Direction.DOUBTFUL
    return Direction.DOUBTFUL if _side_in_label(corner) == "to" else None


def _direction_in_legend(text: str) -> Direction | None:
    """Read a text such as "rows: next, columns: previous", "From ↓ To →" or "column to row"."""
    words = re.findall(r"[^\W_]+|[↓→]", text.casefold())
    if "↓" not in words and not _side_in_label(text):  # As in "from → to", the arrow is then no axis.
        words = [word for word in words if word != "→"]
    terms = list(filter(None, (_AXIS_OF_WORD.get(word) or _side_of(word) for word in words)))
    if terms[1:2] == ["to"] and len(terms) == len(("row", "to", "column")):
        terms.insert(0, "from")
    pairs = [_direction_of_pair(*terms[index : index + 2]) for index in range(len(terms) - 1)]
    agreed = {first for first, second in zip(pairs, pairs[2:], strict=False) if first and first == second}
    if len(agreed) == 1 and {"row", "column"} <= set(terms):
        return agreed.pop()
    return Direction.DOUBTFUL if Direction.TRANSPOSED in pairs else None


def _direction_of_pair(one: str, other: str) -> Direction | None:
    if {one, other} in ({"row", "from"}, {"column", "to"}):
        return Direction.USUAL
    return Direction.TRANSPOSED if {one, other} in ({"row", "to"}, {"column", "from"}) else None
