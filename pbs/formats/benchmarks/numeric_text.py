"""Lines of numbers, as the benchmark formats have them."""

from itertools import chain

import numpy as np

from pbs.errors import InputError
from pbs.model.limits import MAX_JOBS


class NumericText:
    """The lines of a file that are not blank, split into words."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.all_lines = [line.split() for line in text.split("\n")]
        self.lines = [words for words in self.all_lines if words]

    def where(self, line: int) -> str:
        """The place in the file of a line that is not blank."""
        numbers = [number for number, words in enumerate(self.all_lines, 1) if words] or [1]
        return f"{self.source}, line {numbers[min(line, len(numbers) - 1)]}"

    def rows(self, first: int, count: int, width: int, meaning: str) -> np.ndarray:
        """``count`` lines of ``width`` numbers each."""
        lines = self.lines[first : first + count]
        if set(map(len, lines)) - {width}:
            at = next(at for at, words in enumerate(lines) if len(words) != width)
            hint = "; the file may be truncated" if first + at == len(self.lines) - 1 else ""
            raise InputError(
                f"{self.where(first + at)}: expected {width} numbers ({meaning}), found {len(lines[at])}{hint}"
            )
        if len(lines) < count:
            raise InputError(
                f"{self.where(len(self.lines))}: the file is truncated: it ends after {len(lines):,} of "
                f"{count:,} lines of {meaning}"
            )
        return self.numbers(first, count).reshape(count, width)

    def numbers(self, first: int, count: int) -> np.ndarray:
        lines = self.lines[first : first + count]
        try:
            return np.array(list(map(float, chain.from_iterable(lines))))
        except ValueError:
            at, word = next((at, word) for at, words in enumerate(lines) for word in words if not is_number(word))
            raise InputError(f"{self.where(first + at)}: {word[:40]!r} is not a number") from None

    def count(self, value: float, line: int, meaning: str) -> int:
        """A declared number of things, refused before any memory is spent on it."""
        if not (1 <= value <= MAX_JOBS and value == int(value)):
            raise InputError(
                f"{self.where(line)}: the number of {meaning} must be a whole number from 1 to the limit of "
                f"{MAX_JOBS:,}, not {value:,.15g}"
            )
        return int(value)


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def show(*values: float) -> str:
    """One line of numbers that read back exactly."""
    return " ".join(repr(float(value)).removesuffix(".0") for value in values)
