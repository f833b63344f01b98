"""Reading a time zone that is written as its offset from UTC, such as +01:00, UTC+8 or (GMT-03:30)."""

import re
from datetime import UTC, timedelta, timezone, tzinfo

_SIGN = r"[+\-\u2212\u2013]"  # A word processor writes a minus sign or a dash for the hyphen.
_NAMED_OFFSET = rf"(?:UTC|GMT|UT|Z)\s*{_SIGN}\s*\d\d?(?::?\d\d)?"
# Without a name, the hours need two digits. Otherwise 08:00-9 would be an offset and not a mistake.
ZONE_PATTERN = rf"{_NAMED_OFFSET}|\({_NAMED_OFFSET}\)|{_SIGN}\d\d(?::?\d\d)?|UTC|GMT|Z"
NAMED_OFFSET = re.compile(rf"\({_NAMED_OFFSET}\)|(?<![A-Z]){_NAMED_OFFSET}(?![\d:]|[.,]\d)", re.IGNORECASE)
_OFFSET_PARTS = re.compile(rf"({_SIGN})\s*(\d\d?):?(\d\d)?\)?$")


def read_zone(text: str) -> tzinfo:
    """Return the zone in a text that matches ``ZONE_PATTERN``. UTC+8 is eight hours ahead of UTC."""
    match = _OFFSET_PARTS.search(text)
    if not match:
        return UTC
    sign, hours, minutes = match[1], int(match[2]), int(match[3] or 0)
    if hours > 23 or minutes > 59:
        raise ValueError(f"{text} is not an offset from UTC")
    offset = timedelta(hours=hours, minutes=minutes)
    return timezone(offset if sign == "+" else -offset)
