"""Reading and writing lines of numbers, which the text formats of the benchmarks consist of."""

from itertools import chain

import numpy as np

from pbs.errors import InputError
from pbs.model.limits import MAX_JOBS

_MAX_QUOTED_LENGTH = 40  # An error message quotes this many characters of a bad word.


class NumericText:
    """A text file as lines of words, with errors that name the line.

    ``lines`` leaves out the blank lines. Every method takes an index into ``lines``, and not a line number of the file.
    """

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.all_lines = [line.split() for line in text.split("\n")]
        self.lines = [words for words in self.all_lines if words]

    def where(self, line: int) -> str:
        """Return the file name and line number for a message. An index past the end gives the last line."""
        line_numbers = [number for number, words in enumerate(self.all_lines, 1) if words] or [1]
        index = min(line, len(line_numbers) - 1)
        return f"{self.source}, line {line_numbers[index]}"

    def rows(self, first: int, count: int, width: int, meaning: str) -> np.ndarray:
        """Return ``count`` lines of ``width`` numbers each as a matrix. ``meaning`` describes a line in messages."""
        lines = self.lines[first : first + count]
        wrong_widths = set(map(len, lines)) - {width}
        if wrong_widths:
            line = next(line for line, words in enumerate(lines, first) if len(words) != width)
            hint = "; the file may be truncated" if line == len(self.lines) - 1 else ""
            raise InputError(
                f"{self.where(line)}: expected {width} numbers ({meaning}), found {len(self.lines[line])}{hint}"
            )
        if len(lines) < count:
            raise InputError(
                f"{self.where(len(self.lines))}: the file is truncated: it ends after {len(lines):,} of "
                f"{count:,} lines of {meaning}"
            )
        return self.numbers(first, count).reshape(count, width)

    def numbers(self, first: int, count: int) -> np.ndarray:
        """Return all the numbers on ``count`` lines as a flat array."""
        lines = self.lines[first : first + count]
        try:
            return np.array(list(map(float, chain.from_iterable(lines))))
        except ValueError:
            numbered_words = ((line, word) for line, words in enumerate(lines, first) for word in words)
            line, word = next((line, word) for line, word in numbered_words if not is_number(word))
            raise InputError(f"{self.where(line)}: {word[:_MAX_QUOTED_LENGTH]!r} is not a number") from None

    def count(self, value: float, line: int, meaning: str) -> int:
        """Check a count that the file declares, before any memory is allocated for it, and return it as an integer."""
        if not (1 <= value <= MAX_JOBS and value == int(value)):
            raise InputError(
                f"{self.where(line)}: the number of {meaning} must be a whole number from 1 to the limit of "
                f"{MAX_JOBS:,}, not {value:,.15g}"
            )
        return int(value)


def is_number(word: str) -> bool:
    """Return whether ``float`` accepts the word."""
    try:
        float(word)
    except ValueError:
        return False
    return True


def format_line(*values: float) -> str:
    """Format numbers as one line, with enough digits that they read back exactly."""
    return " ".join(repr(float(value)).removesuffix(".0") for value in values)
