"""The part of the checker for downtime and staffed hours. It shares no code with the solver's time windows."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any

from pbs.model.checker_basics import Fault, Run, TimeComparer
from pbs.model.instance import Instance
from pbs.model.machine import Machine
from pbs.model.schedule import Batch

Period = tuple[float, float]


class _PeriodLookup:
    """Finds the periods near a batch without going through all of them."""

    def __init__(self, periods: Iterable[Period], join: bool) -> None:
        """With ``join``, periods that overlap or touch count as one, so that the moment between them is inside."""
        self.periods: list[Period] = []
        for start, end in sorted(periods):
            if join and self.periods and start <= self.periods[-1][1]:
                start, earlier_end = self.periods.pop()
                end = max(end, earlier_end)
            self.periods.append((start, end))
        self.latest_end_so_far = list(accumulate((end for _, end in self.periods), max))

    def near(self, begin: float, until: float) -> Iterator[Period]:
        """Yield, in order, the periods that start before ``until`` and do not end before ``begin``."""
        for index in range(bisect_left(self.latest_end_so_far, begin), len(self.periods)):
            start, end = self.periods[index]
            if start >= until:
                return
            if end >= begin:
                yield start, end


class CalendarChecker:
    """Judges batches against their machines' calendars."""

    def __init__(self, instance: Instance) -> None:
        self.show = instance.show_time
        self.times = TimeComparer(instance.clock)
        self.lookups: dict[tuple[int, bool], _PeriodLookup] = {}

    def _lookup(self, periods: Any, join: bool) -> _PeriodLookup:
        key = (id(periods), join)  # machines often share their calendar
        if key not in self.lookups:
            self.lookups[key] = _PeriodLookup(periods, join)
        return self.lookups[key]

    def unloading(self, machine: Machine | None, batch: Batch, cycle_end: float) -> float:
        """Return the first staffed moment at or after the end of a batch's cycle. It is infinite if there is none."""
        if machine is None or not machine.unstaffed:
            return cycle_end
        for leaving, arrival in self._lookup(machine.unstaffed, join=True).near(cycle_end, cycle_end):
            # If only rounding puts the cycle's end after the shift's, either reading is right, and the plan decides.
            plan_has_waited = arrival < math.inf and not self.times.differ(batch.end, arrival)
            if self.times.is_past(cycle_end, leaving) or plan_has_waited:
                return arrival
        return cycle_end

    def _first_overlap(
        self, lookup: _PeriodLookup, start: float, setup_time: float, until: float
    ) -> tuple[float, float] | None:
        """Return the first period that overlaps the time from the beginning of a set-up to ``until``, or None."""
        for period_start, period_end in lookup.near(start - setup_time, until):
            is_over = period_end < math.inf and not self.times.is_before(start, period_end + setup_time)
            if not is_over and self.times.is_past(until, period_start):
                return period_start, period_end
        return None

    def _describe_period(self, start: float, end: float) -> str:
        return f"from {self.show(start)} " + (f"to {self.show(end)}" if end < math.inf else "on")

    def downtime_faults(self, machine: Machine, run: Run, setup_time: float) -> Iterator[Fault]:
        """Yield the first downtime that the cycle or its set-up overlaps, with the length of the overlap."""
        show = self.show
        lookup = self._lookup(machine.downtime, join=False)
        if period := self._first_overlap(lookup, run.start, setup_time, run.cycle_end):
            down_start, down_end = period
            begin = run.start - setup_time
            begins = f"its set-up begins at {show(begin)}" if setup_time else f"starts at {show(begin)}"
            ends = f"{'it' if run.cycle_end == run.end else 'its cycle'} ends at {show(run.cycle_end)}"
            reason = f"{begins} and {ends}, overlapping the downtime {self._describe_period(*period)}"
            yield Fault("downtime", reason, min(run.cycle_end, down_end) - max(begin, down_start))

    def staffing_faults(self, machine: Machine, run: Run, setup_time: float) -> Iterator[Fault]:
        """Yield a fault if the set-up and the start do not lie in one staffed period, with the shift that mends it."""
        lookup = self._lookup(machine.unstaffed, join=True)
        period = self._first_overlap(lookup, run.start, setup_time, run.start)
        if period is None and not self.times.is_past(run.start, 0.0):  # there is no shift that could end at time 0
            period = next(((start, end) for start, end in lookup.near(0.0, math.inf) if start == 0 < end), None)
        if period:
            leaving, arrival = period
            begin = run.start - setup_time
            starts = f"starts at {self.show(run.start)}"
            if setup_time:
                starts = f"its set-up begins at {self.show(begin)} and it {starts}"
            reason = f"{starts}, but the machine is unstaffed {self._describe_period(*period)}"
            advance = run.start - leaving if leaving > 0 else math.inf
            yield Fault("unstaffed", reason, min(advance, arrival - begin))
