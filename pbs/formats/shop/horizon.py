"""Deciding for how many weeks a machine's weekly hours are laid out. After those, the machine stops for good."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

from pbs.errors import InputError
from pbs.formats.shop.shifts import WEEK, Shifts, gaps_in, outside_all
from pbs.model.clock import SECONDS_IN, Clock
from pbs.model.machine import Machine
from pbs.model.names import ANY_FAMILY
from pbs.model.setup import Setup

_SPARE_WEEKS = 52  # Weekly hours are repeated for this long beyond the estimated end of the work.
_MAX_WEEKS = 1040  # They are never repeated for more than 20 years.
_WORK_SAFETY_FACTOR = 2  # The estimate allows each machine this many times its share of the work, without batching.
_WEEKS_STEP = 4  # A horizon is rounded up to a multiple of this, so that more machines can share their periods.


class Horizon:
    """Estimates how long the jobs in ``columns`` can keep a machine busy."""

    def __init__(
        self, columns: Mapping[str, Any], machines: Sequence[Machine], setups: Sequence[Setup], clock: Clock
    ) -> None:
        self.columns = columns
        self.machines = machines
        self.seconds_per_unit = SECONDS_IN[clock.unit]
        self.week = WEEK / self.seconds_per_unit
        self.longest_setup = max((setup.time for setup in setups), default=0.0)
        self.last_release = max(columns.get("release", ()), default=0.0)
        times = columns["processing_time"]
        self.longest_time = max(times)
        self.total_work = sum(times) + self.longest_setup * len(times)

    def weeks_for_hours(self, machine: Machine, shifts: Shifts, downtime: Iterable[tuple[float, float]]) -> int:
        """Return the horizon of a machine whose calendar has only working hours and single stops.

        The result is part of the content hash of shops that release 0.2.0 could read, so it must not change.
        """
        open_share = sum(end - start for start, end in shifts) / WEEK
        last_downtime_end = max((end for _, end in downtime if end < math.inf), default=0.0)
        all_ready_at = max(machine.free_at, last_downtime_end, self.last_release)
        time_for_work = _WORK_SAFETY_FACTOR * self.total_work / machine.speed / open_share / len(self.machines)
        return min(_SPARE_WEEKS + math.ceil((all_ready_at + time_for_work) / self.week), _MAX_WEEKS)

    def weeks(self, machine: Machine, running: Shifts, staffed: Shifts, stops: Iterable[tuple[float, float]]) -> int:
        """Return the horizon of any other machine. ``stops`` are its holidays and all its single periods.

        A batch uses up no more staffed time than it lasts, however long its load then waits for the staff.
        """
        all_ready_at = max(machine.free_at, self.last_release)
        if all_ready_at > (_MAX_WEEKS - _SPARE_WEEKS) * self.week:
            raise InputError(
                f"weekly hours are laid out for at most 20 years, but the last release, or the time at which "
                f"{machine.name} is free, is {all_ready_at / self.week / _SPARE_WEEKS:.0f} years after the first date"
            )
        longest_batch = (self.longest_time / machine.speed + self.longest_setup) * self.seconds_per_unit
        usable_share = _usable_seconds(running, staffed, math.ceil(longest_batch)) / WEEK
        work = self._work_per_machine / min(machine.speed, 1.0)
        end = all_ready_at + _WORK_SAFETY_FACTOR * work / usable_share + _SPARE_WEEKS * self.week

        # Only the stops that begin within the horizon delay the work, so a far holiday does not lengthen it.
        counted_until = all_ready_at
        for stop_start, stop_end in sorted(stops):
            if stop_start < end and counted_until < stop_end < math.inf:
                end += stop_end - max(stop_start, counted_until)
                counted_until = stop_end
        return min(math.ceil(end / self.week / _WEEKS_STEP) * _WEEKS_STEP, _MAX_WEEKS)

    @cached_property
    def _work_per_machine(self) -> float:
        """Return the work of one machine, if each job is shared among the machines that may run it."""
        lists = [machine.families for machine in self.machines]
        restricted = [names for names in lists if names is not None and ANY_FAMILY not in names]
        listing_family = Counter(str(name) for names in restricted for name in names)
        capacities = sorted(machine.capacity or math.inf for machine in self.machines)

        times = self.columns["processing_time"]
        absent = [None] * len(times)
        others = (self.columns.get(field, absent) for field in ("family", "size", "eligible_machines"))
        work = 0.0
        for time, family, size, eligible in zip(times, *others, strict=True):
            for_family = len(lists) - len(restricted) + listing_family[str(family)]
            large_enough = len(capacities) - bisect_left(capacities, size or 1.0)
            sharing = min(for_family, large_enough, len(eligible or lists))
            work += (time + self.longest_setup) / max(sharing, 1)
        return work


@lru_cache(maxsize=256)
def _usable_seconds(running: Shifts, staffed: Shifts, longest_batch: int) -> int:
    """Return a week's staffed time in the windows that the longest batch fits, or else in the longest ones."""
    windows = gaps_in(gaps_in(running))
    if gaps_in(running):
        needed = min(longest_batch, max((end - start for start, end in windows), default=0))
        windows = tuple((start, end) for start, end in windows if end - start >= needed)
    usable = outside_all(gaps_in(windows), gaps_in(staffed))
    return sum(end - start for start, end in usable) or WEEK  # A machine that never works needs no long horizon.
