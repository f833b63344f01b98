"""Warnings about time zones that a table names but that are not applied, or that it may not mean to name."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta, tzinfo
from typing import Any

from pbs.arguments import argument
from pbs.errors import warn
from pbs.formats.tables.cell_reader import dates_among
from pbs.formats.tables.date_headers import zone_name_in, zone_named
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import confirm, unused_columns

_TIME_WINDOW = re.compile(r" (\d\d?:\d\d) ?[-–] ?(\d\d:\d\d)$")
_FURTHEST_WEST = timedelta(hours=-11)
_SUMMER_TIME = timedelta(hours=1)


def warn_of_zones(table: Table, times: Mapping[str, list[Any]], zone: tzinfo | None, usual_name: str | None) -> None:
    """Check the fields that have dates among their ``times``. ``zone`` is that of the option ``timezone``.

    Without it, dates are compared as they are written. That is right if all headers name the zone ``usual_name``. For
    None, any zone will do on which they agree.
    """
    dates = {field: moments for field, values in times.items() if (moments := dates_among(values))}
    names = {field: zone_name_in(table.headers.get(field, "")) for field in dates}
    all_agree = len({*names.values(), *([] if usual_name is None else [usual_name])}) == 1
    for field, name in names.items():
        _warn_of_time_windows(table, field, times[field], zone)
        where = f"{table.source}: the time zone in {table.headers.get(field)!r}"
        if name and zone and zone_named(name, zone) is None:
            warn(f"{where} is not clear, so its dates are read in {zone}. Write one like UTC-5 or America/New_York")
        elif name and not all_agree and any(moment.tzinfo is None for moment in dates[field]):
            warn(f"{where} is ignored, since that of the other dates is unknown. Give it with {argument('timezone')}")
    if dates and not all(names.values()):
        _warn_of_zone_columns(table, zone)


def _warn_of_zone_columns(table: Table, zone: tzinfo | None) -> None:
    """Warn of an unused column of time zones, unless it only repeats the zone of all the dates."""
    for column in unused_columns(table):
        if not all(zone_name_in(text) == text or zone_name_in(text) == text.upper() for text in column.texts):
            continue
        differs = any(zone_named(zone_name_in(text), zone) is not zone for text in column.texts)
        if differs if zone else len(column.texts) > 1:
            warn(
                f"{table.source}: ignored the time zones in {column.header!r}. If they are those of the dates, add "
                f"the offset to each date, or one zone to its header, as in 'Due (UTC)'. {confirm(column)}"
            )


def _warn_of_time_windows(table: Table, field: str, values: list[Any], zone: tzinfo | None) -> None:
    """Warn if cells like "2026-03-23 08:00-12:00" seem to give a window, and not an offset from UTC."""
    offsets = {}
    for row, (cell, value) in enumerate(zip(table.cells[field], values, strict=True)):
        if not isinstance(value, datetime) or not isinstance(cell, str):
            continue
        match = _TIME_WINDOW.search(cell)
        if match and match[1].zfill(5) >= match[2]:  # This is no window, so the column has real offsets.
            return
        if match and not (zone and value.astimezone(zone).utcoffset() == value.utcoffset()):
            offsets[row] = value.utcoffset() or timedelta()
    if not offsets:
        return
    least = min(offsets.values())
    if zone or least < _FURTHEST_WEST or max(offsets.values()) - least > _SUMMER_TIME:
        row = next(iter(offsets))
        warn(
            f"{table.cell(row, field)}: the end of {table.cells[field][row]!r} is read as an offset from UTC. If it is "
            "a window, keep one of its times. Otherwise add the seconds, as in 08:00:00-10:00"
        )
