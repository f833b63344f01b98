"""Reading what a header says about its dates: the order of their parts, and their time zone."""

import re
from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo

from pbs.formats.tables.utc_offsets import NAMED_OFFSET, read_zone

# The letters for day and year are those of English, German, French and Spanish.
_ORDERS = {
    "ymd": re.compile(r"(?<![a-z])(yy|jj|aa)[./-]mm?[./-](dd?|tt|jj)(?![a-z])"),
    "dmy": re.compile(r"(?<![a-z])(dd?|tt|jj)[./-]mm?[./-](yy|jj|aa)"),
    "mdy": re.compile(r"(?<![a-z])mm?[./-]dd?[./-]yy"),
}
_UNIVERSAL = re.compile(
    r"(?<![A-Za-z])(UTC|GMT|Zulu)(?![A-Za-z])|(?<=\()Z(?=\))|(?<=[a-z])(?-i:Utc|UTC)$", re.IGNORECASE
)
_REGIONS = "Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US"
# Most abbreviations have several meanings, or are used all year for a zone that has two offsets.
_OTHER_ZONE = re.compile(
    rf"(?:{_REGIONS})/[\w/-]+|(?<![A-Za-z])(?:[ECMP][SD]T|[CEW]ES?T|MES?Z|A[ECW][SD]T|NZ[SD]T|[BIJK]ST|SGT|HKT)(?![A-Za-z])"
    r"|(?<=\()[+-]\d\d:\d\d(?=\))"
)


def date_order_in(header: str) -> str | None:
    """Return "dmy", "mdy" or "ymd" for a header such as "Due (DD/MM/YYYY)", and None for any other."""
    return next((order for order, pattern in _ORDERS.items() if pattern.search(header.casefold())), None)


def zone_name_in(text: str) -> str:
    """Return the time zone that a header or a cell names, or ""."""
    if match := NAMED_OFFSET.search(text) or _UNIVERSAL.search(text):
        return match[0].strip("()").upper()
    match = _OTHER_ZONE.search(text)
    return match[0] if match else ""


def zone_named(name: str, local_zone: tzinfo | None) -> tzinfo | None:
    """Return the zone of a result of ``zone_name_in``, or None if it is not certain which that is."""
    if local_zone and name in _names_of(local_zone):
        return local_zone
    try:
        if "/" in name:
            return ZoneInfo(name)
        return read_zone(name) if _UNIVERSAL.fullmatch(name) or name == "Z" or name[-1:].isdigit() else None
    except (KeyError, ValueError, OSError):
        return None


def _names_of(zone: tzinfo) -> set[str | None]:
    """Return a zone's name, and its abbreviations in winter and in summer."""
    year = datetime.now(zone).year
    names = {str(zone), *(datetime(year, month, 1, tzinfo=zone).tzname() for month in (1, 7))}
    return names | {"MEZ", "MESZ"} if "CET" in names else names
