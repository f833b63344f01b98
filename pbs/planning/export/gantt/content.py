"""What a chart shows, by machine and time, before it is laid out."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from pbs.model.checker import check
from pbs.model.clock import Clock
from pbs.model.instance import Instance
from pbs.model.objective import ON_TIME, PLAIN
from pbs.model.schedule import Batch, Schedule, tardiness_in
from pbs.model.violation import Violation
from pbs.planning.colours import colours_of, fill_of, is_dark, stripe_of
from pbs.text import count_of, printable

INK, LATE, GRID = "#1c2430", "#c1121f", "#dde2e8"
VIOLATION = "#d6008f"  # no family has this colour, and it differs from that of late batches
# The colour of each, and its share of a batch's height.
MARKS = {"machine not free": ("#c4c9d0", 0.2), "downtime": ("#9aa3ad", 1.0), "set-up": ("#39424e", 0.45)}
# Between the ticks of an axis of dates, in seconds.
CLOCK_STEPS = (1, 5, 15, 60, 300, 900, 1800, *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 168)))


class Family(NamedTuple):
    name: str
    fill: str
    stripe: str | None
    ink: str  # of a label on it


class Bar(NamedTuple):
    """A batch."""

    row: int
    start: float
    end: float
    family: int
    jobs: list[str]
    is_late: bool
    has_violation: bool
    hover: str


class Mark(NamedTuple):
    """A stretch of time in which a machine runs no batch."""

    row: int
    start: float
    end: float
    kind: str
    hover: str


@dataclass
class Content:
    title: str
    machines: list[str]
    families: list[Family]
    bars: list[Bar]
    marks: list[Mark]
    begin: float
    end: float
    frozen_until: float | None
    clock: Clock | None
    violations: list[str]


def short(text: str, most: float) -> str:
    text = printable(text)
    return text if len(text) <= most else text[: int(most) - 1] + "…"


def content_of(schedule: Schedule) -> Content:
    """Check a schedule, and collect what its chart shows. An infeasible one is drawn as it is written."""
    instance = schedule.instance
    until = schedule.frozen_until
    verdict = check(instance, schedule)
    measure = "weighted tardiness" if instance.objective == PLAIN else "cost"
    title = f"{short(instance.name, 60)}: {measure} {verdict.cost:,.2f}, {len(instance):,} jobs"
    if not verdict.feasible:
        title = f"INFEASIBLE, {count_of(len(verdict.violations), 'violation')}. {title}"
    violations_of: dict[int | None, list[Violation]] = defaultdict(list)
    for violation in verdict.details:
        violations_of[violation.batch].append(violation)

    batches, departed = schedule.numbered()
    # The list of violations names the batches that have no place on a time axis.
    drawable = [batch for batch in batches if math.isfinite(batch.start + batch.end)]
    drawable = [replace(batch, end=max(batch.start, batch.end)) for batch in drawable]
    timed = Schedule(instance, tuple(drawable), until, tuple(departed)).with_setups()
    begin = min((batch.start - setup_time for batch, setup_time in timed), default=float(instance.release.min()))
    begin = min(begin, until) if math.isfinite(until) else begin
    timed += [(batch, 0.0) for batch in departed if batch.end > begin]  # days of history would crowd out the plan
    begin = min([begin, *(batch.start for batch, _ in timed)])
    last_end = max((batch.end for batch, _ in timed), default=begin + 1.0)
    end = max(last_end, begin + max(1e-6, 1e-9 * abs(begin)))

    rows = dict(instance.shop.machine_index)
    for batch, _ in timed:
        rows.setdefault(str(batch.machine), len(rows))
    unknown = {violation.machine for violation in verdict.details if violation.kind == "unknown_machine"}
    machines = [_machine_label(instance, name, unknown) for name in rows]
    colours = colours_of(schedule)
    names = sorted({schedule.family_of(batch) or "" for batch, _ in timed}, key=_in_natural_order)
    place = {name: at for at, name in enumerate(names)}

    bars, marks = [], list(_idle_marks(instance, begin, end))
    for batch, setup_time in timed:
        row, family = rows[str(batch.machine)], schedule.family_of(batch) or ""
        known_jobs = tuple(name for name in batch.jobs if name in instance.job_index)
        tardiness = dict(zip(known_jobs, tardiness_in(instance, replace(batch, jobs=known_jobs)), strict=True))
        violations = violations_of.get(batch.number, [])
        jobs = [printable(name) for name in (*batch.jobs, *batch.gone)]
        is_late = max(tardiness.values(), default=0.0) > ON_TIME
        hover = _hover(schedule, batch, family, tardiness, violations)
        bars.append(Bar(row, batch.start, batch.end, place[family], jobs, is_late, bool(violations), hover))
        if setup_time:
            hover = printable(f"set-up for {family} from {instance.show_time(batch.start - setup_time)}")
            marks.append(Mark(row, batch.start - setup_time, batch.start, "set-up", hover))
    families = [_family(name, colours.get(name)) for name in names]
    frozen_until = until if begin <= until <= end else None
    listed = [printable(violation) for violation in verdict.violations]
    return Content(title, machines, families, bars, marks, begin, end, frozen_until, instance.clock, listed)


def _machine_label(instance: Instance, name: str, unknown: set[str | None]) -> str:
    if name in instance.shop.machine_index:
        return printable(name)
    return f"{printable(name)} ({'unknown' if name in unknown else 'removed'})"


def _in_natural_order(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()), name


def _family(name: str, colour: int | None) -> Family:
    if colour is None:  # its jobs are gone, and the earlier plan did not name it
        return Family("unknown", GRID, None, INK)
    fill = fill_of(colour)
    return Family(printable(name), fill, stripe_of(colour), "#ffffff" if is_dark(fill) else INK)


def _idle_marks(instance: Instance, begin: float, end: float) -> Iterator[Mark]:
    show = instance.show_time
    for row, machine in enumerate(instance.machines):
        if machine.free_at > begin:
            yield Mark(row, begin, min(machine.free_at, end), "machine not free", "")
        for start, stop in machine.downtime:
            if start < end and stop > begin:
                until = f"to {show(stop)}" if stop < math.inf else "on"
                hover = printable(f"{machine.name}: down from {show(start)} {until}")
                yield Mark(row, max(start, begin), min(stop, end), "downtime", hover)


def _hover(
    schedule: Schedule, batch: Batch, family: str, tardiness: dict[str, float], violations: list[Violation]
) -> str:
    instance = schedule.instance
    unit = f" {instance.time_unit or ''}".rstrip()
    state = " (started)" if batch.start < schedule.frozen_until else " (pinned)" * batch.pinned
    lines = [
        f"{batch.machine}: family {family}, batch {batch.number}{state}",
        f"{instance.show_time(batch.start)} to {instance.show_time(batch.end)}",
    ]
    for name in batch.jobs:
        late = tardiness.get(name, 0.0)
        lines.append(f"{name}: {late:.6g}{unit} late" if late > ON_TIME else name)
    lines += [f"{name} (gone)" for name in batch.gone]
    lines += [f"Violation: {violation}" for violation in violations]
    return "\n".join(map(printable, lines))
