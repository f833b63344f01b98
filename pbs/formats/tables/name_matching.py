"""Matching names that look the same to a reader, or that a spreadsheet has respelled."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

from pbs.errors import note
from pbs.formats.tables.raw_cells import TrimmedText

_INVISIBLE_CHARACTERS = "\u00ad\u200b\u200e\u200f\u2060\ufeff"
_NO_BREAK_SPACES = "\xa0\u202f"
_TO_VISIBLE = str.maketrans(_NO_BREAK_SPACES, " " * len(_NO_BREAK_SPACES), _INVISIBLE_CHARACTERS)
_MAX_NOTES = 5  # This many respelled names are pointed out. The others follow the same pattern.
_NUMBER = re.compile(r"[+-]?\d{1,15}(?:[.,]\d{1,15})?(?:[eE][+-]?\d\d?)?")


def normalise_name(name: str) -> str:
    """Return one spelling for all names that look the same.

    Accents are joined to their letters, invisible characters are removed, and no-break spaces become plain ones.
    A name with nothing visible in it stays as it is.
    """
    if name.isascii():
        return name
    visible = unicodedata.normalize("NFC", name).translate(_TO_VISIBLE).strip()
    return visible or name


def normalise_numeric_name(name: str) -> str:
    """Return one spelling for names that are the same number, such as 7, 007 and 7.0. Other names stay as they are."""
    if _NUMBER.fullmatch(name):
        return repr(float(name.replace(",", ".")))
    return name


class NameMatcher:
    """Finds which of the ``known`` names a cell refers to, even if the cell spells it differently.

    ``taken`` has the names that other cells spell exactly. An inexact spelling never matches one of those.
    """

    def __init__(self, known: Iterable[Any], taken: Iterable[str] = ()) -> None:
        self.known = {str(name): name for name in known}
        self.taken = set(taken)
        self._indexes: dict[Callable[[str], str], dict[str, list[Any]]] = {}  # Each is built when it is first needed.
        self._noted: set[str] = set()

    def find(self, cell: str) -> Any:
        """Return the name that the cell refers to, or the cell's own text if it matches no name or several."""
        if isinstance(cell, TrimmedText) and cell.as_written in self.known:
            return self.known[cell.as_written]
        if cell in self.known:
            return self.known[cell]
        matches = self._matches(cell, _matching_key)
        if not matches:
            matches = self._matches(cell, loose_key)
            if len(matches) == 1 and cell not in self._noted and len(self._noted) < _MAX_NOTES:
                self._noted.add(cell)
                note(f"{str(cell)!r} is read as {str(matches[0])!r}")
        return matches[0] if len(matches) == 1 else str(cell)

    def knows(self, cell: str) -> bool:
        """Return whether the cell refers to one of the names."""
        return str(self.find(cell)) in self.known

    def _matches(self, cell: str, key: Callable[[str], str]) -> list[Any]:
        if key not in self._indexes:
            self._indexes[key] = {}
            for text in self.known.keys() - self.taken:
                self._indexes[key].setdefault(key(text), []).append(self.known[text])
        return self._indexes[key].get(key(cell), [])


def _matching_key(name: str) -> str:
    """Return a key that is equal for all the spellings of a name."""
    single_spaced = " ".join(normalise_name(name).split())
    return normalise_numeric_name(single_spaced)


def loose_key(name: str) -> str:
    """Return a key that also ignores letter case, the width of letters and final punctuation."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return _matching_key(folded.strip().rstrip(".,;") or folded)
