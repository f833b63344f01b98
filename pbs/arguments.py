"""How a message names an argument: as Python spells it, unless the caller has another way, such as a flag."""

from collections.abc import Callable
from typing import Any

Spelling = Callable[[str, Any], str]


def in_python(name: str, value: Any) -> str:
    return name if value is None else f"{name}={value!r}"


_spelling: Spelling = in_python


def argument(name: str, value: Any = None) -> str:
    """A Python argument or a task file's key, alone or with a value, for use in a message."""
    return _spelling(name, value)


def current_spelling() -> Spelling:
    return _spelling


def set_spelling(spelling: Spelling) -> None:
    """For the whole process, since it follows from who started the process."""
    global _spelling
    _spelling = spelling
