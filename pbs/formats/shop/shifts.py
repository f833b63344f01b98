"""The shifts of one week, and repeating them on an instance's time axis."""

import math
from datetime import date, datetime, time, timedelta

from pbs.model.clock import SECONDS_IN, Clock
from pbs.model.periods import Periods

Shift = tuple[int, int]  # A start and an end, in seconds on the wall clock from Monday 00:00.
Shifts = tuple[Shift, ...]  # Sorted by start. They may overlap, and may last into the next week.

MINUTE = SECONDS_IN["min"]
HOUR = SECONDS_IN["h"]
DAY = SECONDS_IN["d"]
WEEK = 7 * DAY
WHOLE_WEEK: Shifts = ((0, WEEK),)


def gaps_in(shifts: Shifts) -> Shifts:
    """Return the parts of the week that no shift covers. The last may continue into the next week."""
    gaps = []
    covered_until = max((end for _, end in shifts), default=0) - WEEK
    for start, end in shifts:
        if start > covered_until:
            shift_back = covered_until // WEEK * WEEK
            gaps.append((covered_until - shift_back, start - shift_back))
        covered_until = max(covered_until, end)
    return tuple(sorted(gaps)) if shifts else WHOLE_WEEK


def outside_all(*patterns: Shifts) -> Shifts:
    """Return the parts of the week that none of the patterns covers."""
    return gaps_in(tuple(sorted(shift for shifts in patterns for shift in shifts)))


class WallClock:
    """Converts local times to an instance's time axis. Each result is computed once, and shared by all who ask."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        first_day = clock.moment(0.0).date()
        self.monday = datetime.combine(first_day - timedelta(days=first_day.weekday()), time())
        self._readings: dict[int, tuple[float, float]] = {}
        self._laid_out: dict[tuple[Shifts, int, bool], Periods] = {}

    def whole_days(self, first: date, last: date) -> tuple[float, float]:
        """Return the period from the beginning of one day to the end of another."""
        start, last_start = ((day - self.monday.date()).days * DAY for day in (first, last))
        return self._exact_period(start, last_start + DAY)

    def between_shifts(self, shifts: Shifts, weeks: int, widen: bool = False) -> Periods:
        """Return the periods between shifts, in the week of time 0 and the following ``weeks``, and all time after.

        Shifts that leave no gap give no periods at all. With ``widen``, a period also takes in the hour of doubt if it
        begins or ends at a time that a change of the clocks skips or repeats.
        """
        key = (shifts, weeks, widen)
        if key not in self._laid_out:
            self._laid_out[key] = Periods(self._lay_out(shifts, weeks, widen))
        return self._laid_out[key]

    def _lay_out(self, shifts: Shifts, weeks: int, widen: bool) -> list[tuple[float, float]]:
        if not shifts:
            return [(0.0, math.inf)]
        to_period = self._widest_period if widen else self._exact_period
        periods = []
        closing = -WEEK  # A shift of the week before may last into the first week.
        for week_start in range(-WEEK, (weeks + 1) * WEEK, WEEK):
            for start, end in shifts:
                if week_start + start > closing:
                    period = to_period(closing, week_start + start)
                    if period[1] > 0:
                        periods.append(period)
                closing = max(closing, week_start + end)
        if periods:
            periods.append((min(self._both_readings(closing)), math.inf))
        return periods

    def _both_readings(self, seconds: int) -> tuple[float, float]:
        """Return a local time as read before and after a change of the clocks. They differ only during that change."""
        if seconds not in self._readings:
            local = self.monday + timedelta(seconds=seconds)
            self._readings[seconds] = self.clock.number(local), self.clock.number(local.replace(fold=1))
        return self._readings[seconds]

    def _widest_period(self, start: int, end: int) -> tuple[float, float]:
        return min(self._both_readings(start)), max(self._both_readings(end))

    def _exact_period(self, start: int, end: int) -> tuple[float, float]:
        """Return the period between two local times. One that the clocks skip entirely takes place just after that."""
        period = self._first_reached(start), self._first_reached(end)
        if period[0] == period[1]:
            return self._both_readings(start)[0], self._both_readings(end)[0]
        return period

    def _first_reached(self, seconds: int) -> float:
        """Return the first moment at which the wall clock shows a time, or jumps over it."""
        before, after = self._both_readings(seconds)
        while before > after:  # The time is skipped. The jump lands on the next whole minute that is not.
            seconds += MINUTE - seconds % MINUTE
            before, after = self._both_readings(seconds)
        return before
