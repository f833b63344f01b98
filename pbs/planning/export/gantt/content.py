"""What a Gantt chart shows, in terms of machines and times. Nothing here is measured in pixels."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from pbs.formats.schedules.entries import ABORTED
from pbs.model.checker import check
from pbs.model.clock import SECONDS_IN, Clock
from pbs.model.instance import Instance
from pbs.model.objective import ON_TIME, PLAIN
from pbs.model.periods import Periods
from pbs.model.schedule import Batch, Schedule, tardiness_in
from pbs.model.verdict import Verdict
from pbs.model.violation import Violation
from pbs.planning.colours import colours_of, fill_of, is_dark, stripe_of
from pbs.planning.summary_lines import unit_suffix
from pbs.text import count_of, printable

TEXT_COLOUR = "#1c2430"
GRID_COLOUR = "#dde2e8"
LATE_COLOUR = "#c1121f"
VIOLATION_COLOUR = "#d6008f"  # no family has this colour, and it differs from that of late batches

# For each kind of mark, its colour and its height as a share of a batch's height.
MARK_STYLES = {
    "unstaffed": ("#f6eed8", 1.19),  # a pale background, since batches run on through it
    "machine not free": ("#c4c9d0", 0.2),
    "downtime": ("#9aa3ad", 1.0),
    "set-up": ("#39424e", 0.45),
    "waiting to be unloaded": ("#8a5a00", 0.25),
}
# The distances that the ticks of an axis of dates can have, from a second to a week.
TICK_SECONDS = (1, 5, 15, 60, 300, 900, 1800, *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 168)))

_MAX_NAME_IN_TITLE = 60  # characters
# The time axis needs a length even if all batches take no time: at least this much, and this share of its start.
_MIN_AXIS_LENGTH = 1e-6
_MIN_RELATIVE_AXIS_LENGTH = 1e-9
_SORTED_DIGITS = 20  # numbers in names are padded to this length, so that they sort by value


class Family(NamedTuple):
    """A family's name, and the colours of its batches and of the labels on them."""

    name: str
    fill: str
    stripe: str | None
    text_colour: str


class Bar(NamedTuple):
    """A batch's cycle. ``row`` is an index into the chart's machines, and ``family`` into its families."""

    row: int
    start: float
    end: float
    family: int
    jobs: list[str]
    is_late: bool
    has_violation: bool
    tooltip: str


class Mark(NamedTuple):
    """A period in which a machine cannot start a batch. ``kind`` is a key of ``MARK_STYLES``."""

    row: int
    start: float
    end: float
    kind: str
    tooltip: str


@dataclass
class Content:
    """All that a chart shows. Its time axis runs from ``begin`` to ``end``. The web page reads these fields as JSON.

    If the times are times of day without dates, ``seconds_per_unit`` is the length of their unit.
    """

    title: str
    machines: list[str]
    families: list[Family]
    bars: list[Bar]
    marks: list[Mark]
    begin: float
    end: float
    frozen_until: float | None
    clock: Clock | None
    seconds_per_unit: int | None
    violations: list[str]


def shorten(text: str, max_length: int) -> str:
    """Make a text printable, and cut it off with an ellipsis if it is too long."""
    text = printable(text)
    return text if len(text) <= max_length else text[: max_length - 1] + "…"


def content_of(schedule: Schedule) -> Content:
    """Check a schedule, and collect what its chart shows. An infeasible one is drawn as it is written."""
    instance = schedule.instance
    verdict = check(instance, schedule)
    violations_of_batch: dict[int | None, list[Violation]] = defaultdict(list)
    for violation in verdict.details:
        violations_of_batch[violation.batch].append(violation)
    shown, begin, end = _shown_batches_and_period(schedule)

    row_of = dict(instance.shop.machine_index)
    for batch, _ in shown:
        row_of.setdefault(str(batch.machine), len(row_of))
    unknown_machines = {violation.machine for violation in verdict.details if violation.kind == "unknown_machine"}
    colours = colours_of(schedule)
    family_names = sorted({schedule.family_of(batch) or "" for batch, _ in shown}, key=_natural_order)
    family_index = {name: index for index, name in enumerate(family_names)}

    bars = []
    marks = list(_unavailable_periods(instance, begin, end))
    for batch, setup_time in shown:
        row = row_of[str(batch.machine)]
        family = schedule.family_of(batch) or ""
        known_jobs = tuple(name for name in batch.jobs if name in instance.job_index)
        tardiness = dict(zip(known_jobs, tardiness_in(instance, replace(batch, jobs=known_jobs)), strict=True))
        violations = violations_of_batch.get(batch.number, [])
        jobs = [printable(name) for name in (*batch.jobs, *batch.gone)]
        is_late = max(tardiness.values(), default=0.0) > ON_TIME
        tooltip = _batch_tooltip(schedule, batch, family, tardiness, violations)
        cycle_end = schedule.cycle_end(batch)
        bars.append(Bar(row, batch.start, cycle_end, family_index[family], jobs, is_late, bool(violations), tooltip))
        if cycle_end < batch.end:
            marks.append(Mark(row, cycle_end, batch.end, "waiting to be unloaded", tooltip))
        if setup_time:
            setup_start = batch.start - setup_time
            tooltip = printable(f"set-up for {family} from {instance.show_time(setup_start)}")
            marks.append(Mark(row, setup_start, batch.start, "set-up", tooltip))

    return Content(
        title=_title(instance, verdict),
        machines=[_machine_label(instance, name, unknown_machines) for name in row_of],
        families=[_family_with_colours(name, colours.get(name)) for name in family_names],
        bars=bars,
        marks=marks,
        begin=begin,
        end=end,
        frozen_until=schedule.frozen_until if begin <= schedule.frozen_until <= end else None,
        clock=instance.clock,
        seconds_per_unit=SECONDS_IN[str(instance.time_unit)] if instance.source.has_times_of_day else None,
        violations=[printable(violation) for violation in verdict.violations],
    )


def _title(instance: Instance, verdict: Verdict) -> str:
    measure = "weighted tardiness" if instance.objective == PLAIN else "cost"
    title = f"{shorten(instance.name, _MAX_NAME_IN_TITLE)}: {measure} {verdict.cost:,.2f}, {len(instance):,} jobs"
    if verdict.feasible:
        return title
    return f"INFEASIBLE, {count_of(len(verdict.violations), 'violation')}. {title}"


def _shown_batches_and_period(schedule: Schedule) -> tuple[list[tuple[Batch, float]], float, float]:
    """Return the batches to draw, each with its set-up time, and the two ends of the time axis."""
    instance = schedule.instance
    batches, departed = schedule.numbered()
    # A batch without finite times has no place on the axis. The list of violations names it.
    drawable = [batch for batch in batches if math.isfinite(batch.start + batch.end)]
    drawable = [replace(batch, end=max(batch.start, batch.end)) for batch in drawable]
    shown = Schedule(instance, tuple(drawable), schedule.frozen_until, tuple(departed)).with_setups()

    begin = min((batch.start - setup_time for batch, setup_time in shown), default=float(instance.release.min()))
    if math.isfinite(schedule.frozen_until):
        begin = min(begin, schedule.frozen_until)
    # Older departed batches are left out, because days of history would crowd out the plan.
    shown += [(batch, 0.0) for batch in departed if batch.end > begin]
    begin = min([begin, *(batch.start for batch, _ in shown)])

    last_end = max((batch.end for batch, _ in shown), default=begin + 1.0)
    min_length = max(_MIN_AXIS_LENGTH, _MIN_RELATIVE_AXIS_LENGTH * abs(begin))
    return shown, begin, max(last_end, begin + min_length)


def _machine_label(instance: Instance, name: str, unknown_machines: set[str | None]) -> str:
    if name in instance.shop.machine_index:
        return printable(name)
    remark = "unknown" if name in unknown_machines else "removed"
    return f"{printable(name)} ({remark})"


def _natural_order(name: str) -> tuple[str, str]:
    """Return a sort key that ignores letter case, and puts f2 before f10."""
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(_SORTED_DIGITS), name.casefold())
    return padded, name


def _family_with_colours(name: str, colour: int | None) -> Family:
    if colour is None:  # the batch's jobs are gone, and the earlier plan did not record its family
        return Family("unknown", GRID_COLOUR, None, TEXT_COLOUR)
    fill = fill_of(colour)
    text_colour = "#ffffff" if is_dark(fill) else TEXT_COLOUR
    return Family(printable(name), fill, stripe_of(colour), text_colour)


def _unavailable_periods(instance: Instance, begin: float, end: float) -> Iterator[Mark]:
    """Yield marks for the time before each machine is free and for its calendar, cut to the time axis."""
    show = cache(instance.show_time)  # machines often share their calendar

    def marks_of(row: int, periods: Iterable[tuple[float, float]], kind: str, subject: str) -> Iterator[Mark]:
        for since, until in Periods(periods).overlapping(begin, end):
            ending = f"to {show(until)}" if until < math.inf else "on"
            tooltip = printable(f"{subject} from {show(since)} {ending}")
            yield Mark(row, max(since, begin), min(until, end), kind, tooltip)

    for row, machine in enumerate(instance.machines):
        yield from marks_of(row, machine.unstaffed, "unstaffed", f"{machine.name}: unstaffed")
        if machine.free_at > begin:
            yield Mark(row, begin, min(machine.free_at, end), "machine not free", "")
        yield from marks_of(row, machine.downtime, "downtime", f"{machine.name}: down")


def _batch_tooltip(
    schedule: Schedule, batch: Batch, family: str, tardiness: dict[str, float], violations: list[Violation]
) -> str:
    instance = schedule.instance
    heading = f"{batch.machine}: family {family}, batch {batch.number}"
    if batch.status == ABORTED:
        heading += f" ({ABORTED})"
    elif batch.start < schedule.frozen_until:
        heading += " (started)"
    elif batch.pinned:
        heading += " (pinned)"
    cycle_end = schedule.cycle_end(batch)
    lines = [heading, f"{instance.show_time(batch.start)} to {instance.show_time(cycle_end)}"]
    if cycle_end < batch.end:
        lines.append(f"waits to be unloaded at {instance.show_time(batch.end)}")
    unit = unit_suffix(instance)
    for name in batch.jobs:
        late_by = tardiness.get(name, 0.0)
        lines.append(f"{name}: {late_by:.6g}{unit} late" if late_by > ON_TIME else name)
    lines += [name if batch.status == ABORTED else f"{name} (gone)" for name in batch.gone]
    lines += [f"Violation: {violation}" for violation in violations]
    return "\n".join(map(printable, lines))
