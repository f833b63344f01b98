"""The meaning of weekly hours, such as ``Mon-Fri 06:00-22:00; Sat 06:00-14:00``, and checks of their sense."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise, product
from typing import NamedTuple

from pbs.formats.shop.hours_grammar import (
    DAY_NAMES,
    EVERY_DAY,
    NOT_WEEKLY_HOURS,
    WHOLE_DAY,
    Entry,
    TimeOfDay,
    TimeRange,
    parse_entries,
)
from pbs.formats.shop.shifts import DAY, HOUR, MINUTE, WEEK, Shift, Shifts
from pbs.formats.tables.numbers import CellError

MAX_LENGTH = 1000  # The longest text of weekly hours, in characters.

_HALF_DAY = 12 * HOUR
_EARLIEST_DAY_SHIFT = 4 * HOUR  # A shift that would begin before this is not a likely reading of a time without am/pm.
_LAST_MINUTE = 59
_DAYS_IN_A_WORKING_WEEK = (5, 6, 7)


class WeeklyHours(NamedTuple):
    """The shifts that a text describes, and the reasons to doubt them. Each reason follows the text in a warning."""

    shifts: Shifts
    doubts: tuple[str, ...]


def parse_weekly_hours(cell: object) -> WeeklyHours:
    """Return the shifts that a cell describes, or raise ``CellError``.

    Times without days apply to the days before them, or to every day if there are none. Days without times are whole
    days. A shift whose end is not after its start ends on the next day.
    """
    if not isinstance(cell, str):  # A spreadsheet turns 6-22 into a date.
        raise CellError(f"{NOT_WEEKLY_HOURS}. If a spreadsheet has changed it, type it again with its days")
    if len(cell) > MAX_LENGTH:
        raise CellError(f"is longer than the limit of {MAX_LENGTH:,} characters")
    written = parse_entries(cell)
    doubts = [*_doubts_about_days(written), *_doubts_about_other_notations(written)]
    entries = _without_closed_days(_with_days_and_times(written))

    shifts_by_entry = []
    for entry in entries:
        doubts += _doubts_about_clock(entry)
        shifts_by_entry.append(_shifts_of(entry))
    doubts += _doubts_about_overlaps(entries, shifts_by_entry)
    shifts = [shift for entry_shifts in shifts_by_entry for shift in entry_shifts]
    return WeeklyHours(_with_inclusive_ends(shifts), tuple(dict.fromkeys(doubts)))


def _with_days_and_times(written: list[Entry]) -> list[Entry]:
    """Complete the entries that lack days or times. Refuse times that could belong to other days as well."""
    has_times_first = any(entry.has_times_first for entry in written)
    entries: list[Entry] = []
    for index, entry in enumerate(written):
        previous = written[index - 1] if index else None
        if entry.days:
            entries.append(replace(entry, times=entry.times or (WHOLE_DAY,)))
        elif has_times_first or (previous and (not previous.times or previous.last_day is not None)):
            raise CellError(f"{NOT_WEEKLY_HOURS}: some of its times have no days")
        elif previous:
            entries[-1] = replace(entries[-1], times=entries[-1].times + entry.times)
        else:
            entries.append(replace(entry, days=EVERY_DAY))
    return entries


def _without_closed_days(entries: list[Entry]) -> list[Entry]:
    """Return the open entries, without the shifts that begin on a day that is said to be closed."""
    closed_days = {day for entry in entries if entry.is_closed for day in entry.days}
    open_entries = []
    for entry in entries:
        if entry.is_closed:
            continue
        open_days = tuple(day for day in entry.days if day not in closed_days)
        days_inside = set(_days_inside_span(entry))
        if not open_days or days_inside & closed_days:
            day = min(closed_days & {*entry.days, *days_inside})
            raise CellError(f"says that {DAY_NAMES[day]} is both open and closed")
        open_entries.append(replace(entry, days=open_days))
    if not open_entries:
        raise CellError("has no open hours. Give those too, or enter a machine that never works as downtime")
    return open_entries


def _days_inside_span(entry: Entry) -> list[int]:
    if entry.last_day is None:
        return []
    ((start, end),) = _shifts_of(entry)
    return [day % len(EVERY_DAY) for day in range(start // DAY + 1, end // DAY)]


def _shifts_of(entry: Entry) -> list[Shift]:
    if entry.last_day is not None:
        start, end = map(_seconds, entry.times[0])
        start += entry.days[0] * DAY
        end += entry.last_day * DAY
        return [(start, end if end > start else end + WEEK)]
    ranges = [_readings(times)[0] for times in entry.times]
    return [(day * DAY + start, day * DAY + end) for start, end in ranges for day in entry.days]


def _seconds(time: TimeOfDay) -> int:
    """Return the seconds since midnight. A time such as 11:59:59 is an inclusive end, and means 12:00."""
    hour = time.hour
    if time.half:
        if not 1 <= hour <= 12:
            raise CellError(f"{NOT_WEEKLY_HOURS}: the hour {hour} does not go with am or pm")
        hour = hour % 12 + (12 if time.half == "p" else 0)
    seconds = hour * HOUR + time.minute * MINUTE + (MINUTE if time.second == MINUTE - 1 else time.second)
    if seconds > DAY:
        raise CellError(f"{NOT_WEEKLY_HOURS}: a day has 24 hours")
    return seconds


def _may_be_either_half(time: TimeOfDay) -> bool:
    return time.half is None and 1 <= time.hour <= 12


def _readings(times: TimeRange) -> list[Shift]:
    """Return the readings of a range, the shortest first. There are two if only one end has am or pm."""
    choices = []
    for time, other in (times, times[::-1]):
        has_leading_zero = time.is_padded and time.hour < 10
        lacks_half = other.half and _may_be_either_half(time) and not has_leading_zero
        choices.append([time._replace(half=half) for half in "ap"] if lacks_half else [time])
    pairs = [(_seconds(start), _seconds(end)) for start, end in product(*choices)]
    readings = [(start, end if end > start else end + DAY) for start, end in pairs]
    return sorted(readings, key=lambda reading: reading[1] - reading[0])


def _with_inclusive_ends(shifts: list[Shift]) -> Shifts:
    """Close the gaps of a minute that inclusive times leave, as in 00:00-23:59 or 06:00-13:59, 14:00-21:59."""
    starts = {start % WEEK for start, _ in shifts}
    ends_are_inclusive = any(
        _is_last_minute(end) and ((end + MINUTE) % WEEK in starts or end - start == DAY - MINUTE)
        for start, end in shifts
    )
    closed = []
    for start, end in shifts:
        if (end + MINUTE) % WEEK in starts or (ends_are_inclusive and _is_last_minute(end)):
            end += MINUTE
        closed.append((start, end))
    return tuple(sorted(closed))


def _is_last_minute(seconds: int) -> bool:
    return seconds % HOUR == _LAST_MINUTE * MINUTE


def _clock_time(seconds: int) -> str:
    return f"{seconds % DAY // HOUR:02}:{seconds % HOUR // MINUTE:02}"


def _show(shift: Shift) -> str:
    return "-".join(map(_clock_time, shift))


def _show_with_halves(shift: Shift) -> str:
    """Return a range of times with am and pm, which leaves no doubt."""
    return "-".join(
        f"{time % _HALF_DAY // HOUR or 12}:{time % HOUR // MINUTE:02}{'am' if time % DAY < _HALF_DAY else 'pm'}"
        for time in shift
    )


def _doubts_about_days(written: list[Entry]) -> Iterator[str]:
    """Yield a doubt for each day that could be a whole day, or could share the times of the next entry."""
    for entry, following in pairwise([*written, Entry()]):
        day = DAY_NAMES[entry.days[0]] if entry.days else ""
        if entry.has_days_on_several_lines and entry.times:
            yield (
                f"gives {day} the times on another line. Put days that share times on one line, "
                "and write 'all day' after a whole day"
            )
        elif len(entry.days) == len(following.days) == 1 and following.times and not (entry.times or entry.is_closed):
            yield f"has no times for {day}, so that is a whole day. Give its times, or write 'all day' after it"


def _doubts_about_other_notations(written: list[Entry]) -> Iterator[str]:
    """Yield a doubt for each range of times that means something else in another common notation."""
    has_days = any(entry.days for entry in written)
    ranges = [times for entry in written if entry.last_day is None for times in entry.times]
    for start, end in ranges:
        if start.half or end.half or start.minute or end.minute:
            continue
        as_times = f"{start.hour % 24:02}:00-{end.hour:02}:00"
        if start.hour == 24 and end.hour in _DAYS_IN_A_WORKING_WEEK and not end.is_padded:
            yield f"has a shift of {as_times}. Write 24/{end.hour} for whole days, or {as_times} to confirm it"
        elif start.hour < end.hour <= len(EVERY_DAY) and not (has_days or start.is_padded or end.is_padded):
            yield (
                f"has a shift of {as_times} on every day. If these numbers are days, write their names, as in "
                f"Mon-Fri. Otherwise write {as_times}"
            )
        elif start.hour == end.hour == 0 and has_days and len(set(ranges)) > 1:
            yield "has 00:00-00:00, which is read as the whole day. Write 'closed' or 'all day' in its place"


def _doubts_about_clock(entry: Entry) -> Iterator[str]:
    """Yield a doubt for each range of times that may be meant on a 12-hour clock."""
    if entry.last_day is not None:
        if len(_readings(entry.times[0])) > 1:
            yield "has am or pm at only one end of a span. Give it at both"
        return
    previous_end = 0
    for times in entry.times:
        shift, *others = _readings(times)
        start, end = shift
        other = None
        if others:
            if others[0][0] >= _EARLIEST_DAY_SHIFT and others[0][1] <= DAY:
                other = others[0]
        elif all(map(_may_be_either_half, times)):
            is_round_the_clock = end - start == DAY and times.start.is_padded
            if end - start > _HALF_DAY and not is_round_the_clock:  # As in 9-5.
                other = (start, end - _HALF_DAY)
            elif not times.start.is_padded and end <= previous_end <= start + _HALF_DAY:  # As in 8-12, 1-5.
                other = (start + _HALF_DAY, end + _HALF_DAY)
        if other:
            yield (
                f"has a shift of {(end - start) / HOUR:.3g} hours, {_show(shift)}. "
                f"Write {_show(other)} if that is meant, or {_show_with_halves(shift)} to confirm it"
            )
        previous_end = end


def _doubts_about_overlaps(entries: list[Entry], shifts_by_entry: list[list[Shift]]) -> Iterator[str]:
    """Yield a doubt if one entry may be meant to replace another, or one range to be a break in another.

    Shifts that only overlap for a handover, or that run into the next day's first shift, leave no doubt.
    """
    days = set()
    for entry, shifts in zip(entries, shifts_by_entry, strict=True):
        if len(entry.times) > 1:
            days |= {one[0] // DAY for one, other in _pairs_on_a_day(shifts, shifts) if _contains(one, other)}
    for (first, first_shifts), (second, second_shifts) in combinations(zip(entries, shifts_by_entry, strict=True), 2):
        if first.last_day is not None or second.last_day is not None:
            for one, (start, end), offset in product(first_shifts, second_shifts, (-WEEK, 0, WEEK)):
                other = (start + offset, end + offset)
                if _contains(one, other) or _contains(other, one):
                    days.add(max(one[0], other[0]) // DAY)
            continue
        has_same_days = set(first.days) == set(second.days)
        have_same_times = first.times == second.times
        for one, other in _pairs_on_a_day(first_shifts, second_shifts):
            overlap = max(one[0], other[0]) < min(one[1], other[1])
            is_handover = has_same_days and not (_contains(one, other) or _contains(other, one))
            if overlap and not is_handover and not have_same_times:
                days.add(one[0] // DAY)
    if days:
        day = DAY_NAMES[min(days) % len(DAY_NAMES)]
        yield (
            f"gives {day} times that overlap, and all of them count. "
            "If one is an exception or a break, give each day its times only once"
        )


def _pairs_on_a_day(first: list[Shift], second: list[Shift]) -> Iterator[tuple[Shift, Shift]]:
    """Yield the pairs of one shift from each list that begin on the same day."""
    return ((one, other) for one, other in product(first, second) if one[0] // DAY == other[0] // DAY)


def _contains(outer: Shift, inner: Shift) -> bool:
    return outer != inner and outer[0] <= inner[0] and inner[1] <= outer[1]
