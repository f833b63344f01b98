"""Parsing weekly working hours, such as ``Mon-Fri 06:00-22:00; Sat 06:00-14:00``, and turning them into downtime."""

import math
import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from pbs.formats.tables.numbers import CellError
from pbs.model.clock import Clock

Shifts = list[tuple[timedelta, timedelta]]  # The start and end of each shift, measured from Monday 00:00.

WEEK = timedelta(weeks=1)
_DAY = timedelta(days=1)
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = range(len(_DAY_NAMES))
_MIN_DAY_NAME_LENGTH = 2  # One letter cannot tell Tuesday from Thursday.

_DASH_OR_TO = r"[\u2010-\u2015\u2212]|\bto\b"
_DAY_RANGE = r"(?P<first_day>[a-z]+)\.?(?:\s*-\s*(?P<last_day>[a-z]+)\.?)?"
_TIME = r"\d\d?(?:[:.][0-5]\d(?::00)?)?"
_TIME_RANGE = rf"(?P<start>{_TIME})\s*-\s*(?P<end>{_TIME})"
_TOKEN = re.compile(rf"[\s,;:]*(?:{_DAY_RANGE}|{_TIME_RANGE})[\s,;]*")
_NOT_WEEKLY_HOURS = "is not weekly hours, such as Mon-Fri 06:00-22:00; Sat 06:00-14:00"


def parse_weekly_hours(cell: object) -> Shifts:
    """Return the shifts that a cell describes.

    A range of times applies to the days before it, or to every day if there are none. Days without times are whole
    days. A shift whose end is not after its start ends on the next day.
    """
    text = re.sub(_DASH_OR_TO, "-", str(cell).casefold())
    text = text.replace("24/7", "daily")
    shifts: Shifts = []
    days: list[int] = []
    days_await_times = False
    position = 0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            raise CellError(_NOT_WEEKLY_HOURS)
        position = token.end()
        if token["first_day"]:
            if not days_await_times:
                days = []
            days += _parse_day_range(token["first_day"], token["last_day"])
            ends_group = position == len(text) or ";" in token[0].lstrip(" ,;")
            if ends_group:
                shifts += _shifts_on(days, timedelta(), _DAY)
            days_await_times = not ends_group
        else:
            shifts += _shifts_on(days or _EVERY_DAY, _parse_time(token["start"]), _parse_time(token["end"]))
            days_await_times = False
    return shifts


def _parse_day_range(first: str, last: str | None) -> list[int]:
    """Return the days from ``first`` to ``last``, with 0 for Monday. The range may wrap around, as Sat-Mon does."""
    if first in ("daily", "always") and last is None:
        return list(_EVERY_DAY)
    days = [_parse_day(first)]
    last_day = _parse_day(last or first)
    while days[-1] != last_day:
        days.append((days[-1] + 1) % len(_DAY_NAMES))
    return days


def _parse_day(word: str) -> int:
    for day, name in enumerate(_DAY_NAMES):
        if len(word) >= _MIN_DAY_NAME_LENGTH and name.startswith(word):
            return day
    raise CellError(f"{_NOT_WEEKLY_HOURS}: {word!r} is not a day")


def _parse_time(text: str) -> timedelta:
    """Return the time since midnight of a text that matches ``_TIME``."""
    parts = re.split(r"[:.]", text)
    minutes = int(parts[1]) if len(parts) > 1 else 0
    time = timedelta(hours=int(parts[0]), minutes=minutes)
    if time > _DAY:
        raise CellError(f"{_NOT_WEEKLY_HOURS}: a day has 24 hours")
    return time


def _shifts_on(days: Iterable[int], start: timedelta, end: timedelta) -> Shifts:
    if end <= start:
        end += _DAY
    return [(day * _DAY + start, day * _DAY + end) for day in days]


def downtime_between(shifts: Shifts, clock: Clock, weeks: int) -> list[tuple[float, float]]:
    """Return the downtime between shifts, in the week of time 0 and the following ``weeks``.

    After those the machine is down for good. A machine whose shifts leave no gap has no downtime at all.
    """
    first_day = clock.moment(0.0).replace(tzinfo=None, hour=0, minute=0, second=0, microsecond=0)
    monday = first_day - first_day.weekday() * _DAY
    closing = monday - WEEK  # A shift of the week before may last into the first week.
    downtime = []
    for week in range(-1, weeks + 1):
        week_start = monday + week * WEEK
        for start, end in sorted(shifts):
            opening = week_start + start
            if opening > closing:
                # Where a time is ambiguous, take the reading that makes the downtime longer.
                down_from = min(_possible_times(clock, closing))
                down_until = max(_possible_times(clock, opening))
                if down_until > 0:
                    downtime.append((down_from, down_until))
            closing = max(closing, week_start + end)
    if downtime:
        last_closing = min(_possible_times(clock, closing))
        downtime.append((last_closing, math.inf))
    return downtime


def _possible_times(clock: Clock, wall_time: datetime) -> list[float]:
    """Return both readings of a local time. They differ only when daylight saving time begins or ends."""
    return [clock.number(wall_time.replace(fold=fold)) for fold in (0, 1)]
