"""Convert times for a spreadsheet. Its dates have no time zone, so they hold the plant's local time."""

import math
from datetime import datetime, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from pbs.formats.schedules import schedule_rows
from pbs.model.instance import Instance


def zone_of(instance: Instance) -> tzinfo | None:
    """Return the instance's time zone, if any, in a form whose ``str`` can be read back: a name or a fixed offset."""
    if instance.clock is None:
        return None
    zone = instance.clock.origin.tzinfo
    if zone is None or (isinstance(zone, ZoneInfo) and zone.key):
        return zone
    offset = instance.clock.origin.utcoffset()
    assert offset is not None
    return timezone(offset)


def to_local_time(time: Any, zone: tzinfo | None) -> Any:
    """Return a datetime as the zone's local time, without the zone. Any other value is returned unchanged."""
    if zone and isinstance(time, datetime):
        return time.astimezone(zone).replace(tzinfo=None)
    return time


def time_cell(instance: Instance, time: float) -> Any:
    """Return the cell for a time: a local date, a time of day or a number. Infinity is left empty."""
    if not math.isfinite(time):
        return ""
    return to_local_time(schedule_rows.time_cell(time, instance), zone_of(instance))
