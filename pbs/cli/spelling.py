"""The flag for each argument that the library's messages name."""

from typing import Any

_OTHER_FLAGS = {"columns": "--column", "labels": "--label", "source": "--from"}


def as_flag(name: str, value: Any) -> str:
    """``date_order="dmy"`` is ``--date-order dmy``, and ``fill={"due": 9}`` is ``--fill due=9``."""
    flag = _OTHER_FLAGS.get(name, "--" + name.replace("_", "-"))
    if (name, value) == ("skip_hidden", False):
        return "--keep-hidden"
    if value is None or value is True:
        return flag
    if isinstance(value, dict):
        return " ".join(f"{flag} {_quoted(f'{key}={entry}')}" for key, entry in value.items())
    return f"{flag} {value}"


def _quoted(text: str) -> str:
    """Advice must work when it is pasted into a shell."""
    return f'"{text}"' if any(letter in text for letter in " ()[]&;|<>'") else text
