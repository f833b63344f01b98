"""How messages name an argument.

The same message serves Python and the command line. It says ``time_unit='h'`` by default, and names the flag once
the command line has set its own spelling.
"""

from collections.abc import Callable
from typing import Any

# A spelling takes an argument's name and its value (or None), and returns the text for a message.
Spelling = Callable[[str, Any], str]


def python_spelling(name: str, value: Any) -> str:
    """Spell an argument as a Python call would."""
    return name if value is None else f"{name}={value!r}"


_spelling: Spelling = python_spelling


def argument(name: str, value: Any = None) -> str:
    """Spell a Python argument or a task file's key for use in a message, alone or with a value."""
    return _spelling(name, value)


def current_spelling() -> Spelling:
    """Return the spelling in use, so that it can be passed on to worker processes."""
    return _spelling


def set_spelling(spelling: Spelling) -> None:
    """Set the spelling for the whole process, since it depends only on how the process was started."""
    global _spelling
    _spelling = spelling
