"""Helpers that parse what users type and format what they read."""

import re
from collections.abc import Iterable

from pbs.errors import InputError


def parse_settings(name: str, settings: list[str] | None) -> dict[str, str]:
    """Parse settings of the form NAME=VALUE. ``name`` is the flag or variant that an error message blames."""
    values = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"{name} takes NAME=VALUE, not {setting!r}")
        values[key.strip()] = value.strip()
    return values


def short_list(names: Iterable[str], limit: int = 5) -> str:
    """Join the first ``limit`` names with commas, and say how many more there are."""
    listed = list(names)
    shown = ", ".join(listed[:limit])
    if len(listed) > limit:
        return f"{shown} and {len(listed) - limit} more"
    return shown


def count_of(count: int, noun: str) -> str:
    """Return a count with its noun in the singular or plural, as in "1 job" and "1,200 jobs"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def safe_file_name(text: str) -> str:
    """Turn text into a file name that has no special characters and is not hidden."""
    return re.sub(r"[^\w.+-]", "_", text).lstrip(".") or "_"


def one_line_error(error: str) -> str:
    """Shorten an error to its first line. If that line introduces a log with a colon, add the log's last line."""
    first, *rest = error.splitlines() or [""]
    if rest and first.endswith(":"):
        return f"{first} {rest[-1]}"
    return first


def printable(text: str) -> str:
    """Replace control characters, such as line ends and terminal escapes, with spaces."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def format_cost(cost: float) -> str:
    """Format a cost with two decimals, or with four significant digits if it is below 1."""
    if cost >= 1 or cost == 0:
        return f"{cost:,.2f}"
    return f"{cost:.4g}"
