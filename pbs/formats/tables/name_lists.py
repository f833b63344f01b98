"""Splitting a cell that lists machines or families."""

import re
from collections.abc import Collection

from pbs.formats.tables.name_matching import NameMatcher

# The marks between the names of a list, in the order in which they are tried. A later one may well be part of a name.
_SEPARATORS = (r"[;；\r\n]", "[,，、]", r"\|", r"\t")
_DOUBTFUL_SEPARATORS = r"[/+&]|\s(?:and|or)\s"


def split_names(text: str | None, known: Collection[str]) -> tuple[str, ...] | None:
    """Return the distinct names that a cell lists, or None if it stands for all names.

    Names are separated by semicolons, commas, bars or line breaks, but a ``known`` name that contains a separator
    stays whole. A slash, a plus, "and" or a space separates only known names. An empty cell, "*", "all" and "any" stand
    for all names, and "none" stands for the empty list.
    """
    if text is None:
        return None
    if text in known:
        return (text,)
    keyword = text.casefold()
    if keyword in ("*", "all", "any"):
        return None
    if keyword == "none":
        return ()

    names = [text]
    for separator in _SEPARATORS:
        names = [part for name in names for part in _split_unless_known(name, separator, known)]
    if all(name in known for name in names):  # This is the usual case, and needs no index of the known names.
        return tuple(dict.fromkeys(names))
    matcher = NameMatcher(known)
    for separator in (_DOUBTFUL_SEPARATORS, " "):
        names = [part for name in names for part in _split_into_known(name, separator, matcher)]
    return tuple(dict.fromkeys(map(matcher.find, names)))


def _split_unless_known(text: str, separator: str, known: Collection[str]) -> list[str]:
    if text in known:
        return [text]
    return [part for part in map(str.strip, re.split(separator, text)) if part]


def _split_into_known(text: str, separator: str, matcher: NameMatcher) -> list[str]:
    """Split a text only if it is no known name, and each of its parts is one."""
    parts = _split_unless_known(text, separator, matcher.known)
    if len(parts) < 2 or matcher.knows(text):
        return [text]
    return parts if all(map(matcher.knows, parts)) else [text]
