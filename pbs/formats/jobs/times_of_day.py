"""Job tables whose releases and due dates are times of day without dates, such as 21:30."""

import re
from datetime import time, timedelta
from typing import Any

import numpy as np

from pbs.errors import warn
from pbs.formats.jobs.job_times import NO_DUE_DATE, TIME_FIELDS
from pbs.formats.tables.headers import unit_in
from pbs.formats.tables.table import Table
from pbs.model.clock import SECONDS_IN
from pbs.model.instance import Instance
from pbs.text import count_of

_CLOCK_TIME = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]\.?m\.?)?|\d\d? ?[ap]\.?m\.?", re.IGNORECASE)
_ADVICE = "Times without a date are all on the same day. Add the dates, or write 02:00 of the next day as 26:00"
_LONGEST_GAP_HOURS = 12  # After a longer gap, the early times of day may belong to the next day.


def has_times_of_day(table: Table) -> bool:
    """Return whether all points in time are written like 21:30, under headers that do not make them durations."""
    fields = [field for field in TIME_FIELDS if field in table.cells]
    if any(unit_in(table.headers.get(field, "")) for field in fields):
        return False
    cells = (cell for field in fields for cell in table.cells[field] if cell not in ("", NO_DUE_DATE, 0, "0"))
    first = next(cells, None)
    return _is_clock_time(first) and all(map(_is_clock_time, cells))


def _is_clock_time(cell: Any) -> bool:
    return isinstance(cell, time | timedelta) or (isinstance(cell, str) and bool(_CLOCK_TIME.fullmatch(cell)))


def warn_of_midnight_crossings(table: Table, instance: Instance) -> None:
    """Warn if some times of day seem to be meant for the next day."""
    assert instance.time_unit
    show = instance.show_time
    hour = SECONDS_IN["h"] / SECONDS_IN[instance.time_unit]
    for field, limits in (("due", instance.due_or_never), ("latest_start", instance.latest_start)):
        is_past = (limits < instance.release) | (limits < instance.source.start - _LONGEST_GAP_HOURS * hour)
        if is_past.any():
            row = int(is_past.argmax())
            earliest = max(instance.release[row], instance.source.start)
            more = f", as in {count_of(is_past.sum() - 1, 'more row')}" if is_past.sum() > 1 else ""
            warn(
                f"{table.cell(row, field)}: {table.headers.get(field, field)!r} is {show(limits[row])}, and the job "
                f"cannot start before {show(earliest)}{more}. {_ADVICE}"
            )
            return

    field = "release" if "release" in table.cells else "due"
    times = np.sort(getattr(instance, "release" if field == "release" else "due_or_never"))
    times = times[np.isfinite(times)]
    gaps = np.diff(times)
    if len(gaps) and gaps.max() > _LONGEST_GAP_HOURS * hour and times[-1] < 24 * hour:
        early, late = times[gaps.argmax()], times[gaps.argmax() + 1]
        header = table.headers.get(field, field)
        warn(f"{table.source}: {header!r} has both {show(early)} and {show(late)}, and nothing between. {_ADVICE}")
