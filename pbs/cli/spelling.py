"""Spell the Python arguments that the library's messages name as command-line flags."""

from typing import Any

# The arguments whose flag is not simply their name with hyphens.
_IRREGULAR_FLAGS = {"columns": "--column", "labels": "--label", "source": "--from"}
_NEGATIVE_FLAGS = {"skip_hidden": "--keep-hidden", "strict": "--no-strict", "settings": "--no-settings"}


def as_flag(name: str, value: Any) -> str:
    """Return an argument and its value as they are typed on the command line.

    ``date_order="dmy"`` becomes ``--date-order dmy``, and ``fill={"due": 9}`` becomes ``--fill due=9``.
    """
    flag = _IRREGULAR_FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is False and name in _NEGATIVE_FLAGS:
        return _NEGATIVE_FLAGS[name]
    if value is None or value is True:
        return flag
    if isinstance(value, dict):
        settings = [_quote_for_shell(f"{key}={entry}") for key, entry in value.items()]
        return " ".join(f"{flag} {setting}" for setting in settings)
    if isinstance(value, list) and name == "ignore":
        return " ".join(f"{flag} {_quote_for_shell(entry)}" for entry in value)
    if name in ("settings", "shop"):
        return f"{flag} {_quote_for_shell(str(value))}"
    return f"{flag} {value}"


def _quote_for_shell(text: str) -> str:
    """Quote a text where needed, so that a message's advice works when it is pasted into a shell."""
    return f'"{text}"' if any(character in text for character in " ()[]&;|<>'*?#^") else text
