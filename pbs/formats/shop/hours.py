"""Weekly working hours, such as ``Mon-Fri 06:00-22:00; Sat 06:00-14:00``, and the downtime between them."""

import math
import re
from datetime import datetime, timedelta

from pbs.formats.tables.numbers import CellError
from pbs.model.clock import Clock

WEEK = timedelta(weeks=1)
_DAY = timedelta(days=1)
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME = r"(\d\d?)(?:[:.]([0-5]\d)(?::00)?)?"
_TOKEN = re.compile(rf"[\s,;:]*(?:([a-z]+)\.?(?:\s*-\s*([a-z]+)\.?)?|{_TIME}\s*-\s*{_TIME})[\s,;]*")
_FORM = "is not weekly hours, such as Mon-Fri 06:00-22:00; Sat 06:00-14:00"
Shifts = list[tuple[timedelta, timedelta]]  # from Monday 00:00


def read_hours(cell: object) -> Shifts:
    """Times apply to the days before them, or to every day. A shift that ends before its start ends the next day."""
    text = re.sub(r"[\u2010-\u2015\u2212]|\bto\b", "-", str(cell).casefold()).replace("24/7", "daily")
    shifts: Shifts = []
    days: list[int] = []
    has_times = True  # whether the days so far have had theirs
    at = 0
    while at < len(text):
        token = _TOKEN.match(text, at)
        if token is None:
            raise CellError(_FORM)
        if token[1]:
            days = ([] if has_times else days) + _days(token[1], token[2])
            has_times = False
        else:
            shifts += _shifts(days or range(7), _time(token[3], token[4]), _time(token[5], token[6]))
            has_times = True
        at = token.end()
        if not has_times and (at == len(text) or ";" in token[0].lstrip(" ,;")):  # whole days
            shifts += _shifts(days, timedelta(), _DAY)
            has_times = True
    return shifts


def _days(first: str, last: str | None) -> list[int]:
    if first in ("daily", "always") and last is None:
        return list(range(7))
    begin, end = _day(first), _day(last or first)
    return [(begin + step) % 7 for step in range((end - begin) % 7 + 1)]


def _day(word: str) -> int:
    for number, name in enumerate(_DAYS):
        if len(word) >= 2 and name.startswith(word):
            return number
    raise CellError(f"{_FORM}: {word!r} is no day")


def _time(hours: str, minutes: str | None) -> timedelta:
    time = timedelta(hours=int(hours), minutes=int(minutes or 0))
    if time > _DAY:
        raise CellError(f"{_FORM}: a day has 24 hours")
    return time


def _shifts(days: range | list[int], begin: timedelta, end: timedelta) -> Shifts:
    return [(day * _DAY + begin, day * _DAY + end + _DAY * (end <= begin)) for day in days]


def downtime_between(shifts: Shifts, clock: Clock, first: float, weeks: int) -> list[tuple[float, float]]:
    """From the week before the time ``first`` on. After so many weeks the machine is down for good."""
    today = clock.moment(first).replace(tzinfo=None, hour=0, minute=0, second=0, microsecond=0)
    monday = today - today.weekday() * _DAY - WEEK
    stops = []
    closed = monday
    for week in range(weeks + 2):
        for begin, end in sorted(shifts):
            opening = monday + week * WEEK + begin
            if opening > closed:
                stops.append((min(_readings(clock, closed)), max(_readings(clock, opening))))
            closed = max(closed, monday + week * WEEK + end)
    if all(end <= first for _, end in stops):  # it never closes
        return []
    return [*(stop for stop in stops if stop[1] > first), (min(_readings(clock, closed)), math.inf)]


def _readings(clock: Clock, wall_time: datetime) -> list[float]:
    """When the clocks change, a time on the wall has two readings. A stop takes the one that makes it longer."""
    return [clock.number(wall_time.replace(fold=fold)) for fold in (0, 1)]
