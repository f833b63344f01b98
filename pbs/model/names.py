"""Names of jobs, families and machines. They are always compared as text."""

from collections.abc import Iterable
from typing import Any

ANY_FAMILY = "*"


def name_of(given: Any) -> str:
    """Return a name as text. A whole number is the same name whether it comes as 7 or as 7.0."""
    if isinstance(given, float) and given.is_integer():
        return str(int(given))
    return str(given)


def names_of(given: Any) -> tuple[str, ...] | None:
    """Return one name, or several, as a tuple. A string is one name and not a list of letters."""
    if given is None:
        return None
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(name_of, given))
    return (name_of(given),)
