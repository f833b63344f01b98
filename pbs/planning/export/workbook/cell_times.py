"""Times as a spreadsheet holds them. Its dates have no zone, so they are what the plant's clocks show."""

import math
from datetime import datetime, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from pbs.model.instance import Instance


def zone_of(instance: Instance) -> tzinfo | None:
    """One whose ``str`` can be read back."""
    zone = instance.clock.origin.tzinfo if instance.clock else None
    if instance.clock is None or zone is None or (isinstance(zone, ZoneInfo) and zone.key):
        return zone
    offset = instance.clock.origin.utcoffset()
    assert offset is not None
    return timezone(offset)


def on_the_wall(time: Any, zone: tzinfo | None) -> Any:
    return time.astimezone(zone).replace(tzinfo=None) if zone and isinstance(time, datetime) else time


def cell_for(instance: Instance, time: float) -> Any:
    """Empty for a time that never comes."""
    if not math.isfinite(time):
        return ""
    return on_the_wall(instance.clock.moment(time), zone_of(instance)) if instance.clock else float(time)
