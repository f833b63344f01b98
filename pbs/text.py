"""Small pieces of the text that users type and read."""

import re
from collections.abc import Iterable

from pbs.errors import InputError


def pairs(name: str, settings: list[str] | None) -> dict[str, str]:
    """NAME=VALUE, as flags and variants give it."""
    values = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"{name} takes NAME=VALUE, not {setting!r}")
        values[key.strip()] = value.strip()
    return values


def some(names: Iterable[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def file_name(text: str) -> str:
    """Safe on any system, and not hidden."""
    return re.sub(r"[^\w.+-]", "_", text).lstrip(".") or "_"


def in_one_line(error: str) -> str:
    """An error without its traceback, or with only the last line of its log."""
    first, *more = error.splitlines() or [""]
    return f"{first} {more[-1]}" if more and first.endswith(":") else first


def printable(text: str) -> str:
    """Without line ends and terminal escapes."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def amount(cost: float) -> str:
    """Two decimals, or four digits of a cost under 1."""
    return f"{cost:,.2f}" if cost >= 1 or cost == 0 else f"{cost:.4g}"
