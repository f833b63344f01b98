"""Names that are the same to a reader, or that a spreadsheet has respelled."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from pbs.formats.tables.marks import Trimmed

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff")) | dict.fromkeys(
    map(ord, "\xa0\u202f"), " "
)
_NUMBER = re.compile(r"[+-]?\d{1,15}(?:[.,]\d{1,15})?(?:[eE][+-]?\d\d?)?")


def as_seen(name: str) -> str:
    """One spelling for text that looks the same: an accent may be a character of its own, and a space may not break."""
    return name if name.isascii() else unicodedata.normalize("NFC", name).translate(_INVISIBLE).strip() or name


def as_number(name: str) -> str:
    """One spelling for 7, 007 and 7.0."""
    return repr(float(name.replace(",", "."))) if _NUMBER.fullmatch(name) else name


class Names:
    """Finds which of the ``known`` names a cell means. ``taken`` are those that other cells spell exactly."""

    def __init__(self, known: Iterable[Any], taken: Iterable[str] = ()) -> None:
        self.known = {str(name): name for name in known}
        self.taken = set(taken)
        self._alike: dict[str, list[Any]] | None = None

    def find(self, cell: str) -> Any:
        """The cell itself if it means none, or could mean several."""
        for spelling in (cell.as_written if isinstance(cell, Trimmed) else cell, cell):
            if spelling in self.known:
                return self.known[spelling]
        if self._alike is None:
            self._alike = {}
            for text in self.known.keys() - self.taken:
                self._alike.setdefault(self._key(text), []).append(self.known[text])
        alike = self._alike.get(self._key(cell), [])
        return alike[0] if len(alike) == 1 else str(cell)

    @staticmethod
    def _key(name: str) -> str:
        return as_number(" ".join(as_seen(name).split()))
