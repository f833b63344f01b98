"""A Gantt chart as boxes and labels, in pixels from the top left. SVG and PNG both draw this."""

import math
import textwrap
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from pbs.model.clock import SECONDS_IN, Clock
from pbs.planning.export.gantt.content import (
    CLOCK_STEPS,
    GRID,
    INK,
    LATE,
    MARKS,
    VIOLATION,
    Bar,
    Content,
    Family,
    Mark,
    short,
)

FONT_SIZE = 12
_ROW_HEIGHTS = ((8, 44), (40, 26), (math.inf, 19))  # for up to so many machines
_LETTER = 7.2  # its width, roughly
_WIDTH, _MAX_WIDTH, _TOP = 1100, 6000, 44
_LABEL_LETTERS = 8  # the picture grows until most batches have room for their family's name, if it is no longer
_MAX_IN_LEGEND = 200
_MAX_VIOLATIONS_LISTED = 20
_OUTLINE = 3  # the thickness of the outline of a batch with a violation


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str
    hover: str = ""
    kind: str = "batch"  # of a box with a text on hover


class Label(NamedTuple):
    x: float
    y: float  # its middle
    text: str
    anchor: str = "start"
    ink: str = INK


@dataclass
class Scene:
    width: int = 0
    height: int = 0
    boxes: list[Box] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)


def _ticks(clock: Clock | None, begin: float, end: float, most: float) -> list[tuple[float, str]]:
    least = (end - begin) / most
    if clock is None:
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
        return [(at * step, f"{at * step:.12g}") for at in range(math.ceil(begin / step), math.floor(end / step) + 1)]
    least *= SECONDS_IN[clock.unit]
    step = next((step for step in CLOCK_STEPS if step >= least), math.ceil(least / 604800) * 604800)
    first = clock.moment(begin)
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    skipped = math.ceil((first - midnight).total_seconds() / step)
    moments = [midnight + timedelta(seconds=step * at) for at in range(skipped, skipped + int(most) + 2)]
    form = "%Y-%m-%d" if step >= 86400 else "%d %b %H:%M" if step >= 60 else "%H:%M:%S"
    return [(clock.number(moment), f"{moment:{form}}") for moment in moments if clock.number(moment) <= end]


def scene_of(content: Content) -> Scene:
    chart = _Chart(content)
    chart.draw_axes()
    for mark in content.marks:
        chart.draw_mark(mark)
    for bar in content.bars:
        chart.draw_bar(bar)
    for bar in content.bars:  # after all bars, so that an overlapping one hides no outline
        if bar.has_violation:
            chart.draw_outline(bar)
    chart.draw_freeze()
    chart.draw_legend()
    chart.draw_violations()
    return chart.scene


class _Chart:
    """The scales of a scene."""

    def __init__(self, content: Content) -> None:
        self.content = content
        self.scene = Scene(labels=[Label(12, 18, content.title, ink=VIOLATION if content.violations else INK)])
        self.names = [short(name, 24) for name in content.machines]
        self.left = 24 + _LETTER * max(3, *map(len, self.names))
        self.row = next(height for machines, height in _ROW_HEIGHTS if len(self.names) <= machines)
        self.height = 0.8 * self.row  # of a batch
        self.bottom = _TOP + self.row * len(self.names)
        durations = sorted(bar.end - bar.start for bar in content.bars)
        brief = durations[len(durations) // 4] if durations else 0.0
        letters = min(_LABEL_LETTERS, max((len(family.name) for family in content.families), default=0))
        wanted = (_LETTER * letters + 8) * (content.end - content.begin) / (brief or math.inf)
        self.span = min(max(_WIDTH - self.left - 50, wanted), _MAX_WIDTH)
        self.scene.width = round(self.left + self.span + 50)

    def x(self, time: float) -> float:
        return self.left + self.span * (time - self.content.begin) / (self.content.end - self.content.begin)

    def y(self, row: int) -> float:
        return _TOP + self.row * (row + 0.1)

    def draw_axes(self) -> None:
        content = self.content
        for time, text in _ticks(content.clock, content.begin, content.end, self.span / 105):
            self.scene.boxes.append(Box(self.x(time), _TOP - 4, 1, self.bottom - _TOP + 8, GRID))
            self.scene.labels.append(Label(self.x(time), self.bottom + 14, text, "middle"))
        for row, name in enumerate(self.names):
            self.scene.labels.append(Label(self.left - 10, self.y(row) + self.height / 2, name, "end"))

    def draw_mark(self, mark: Mark) -> None:
        colour, thickness = MARKS[mark.kind]
        x, y = self.x(mark.start), self.y(mark.row) + (1 - thickness) / 2 * self.height
        width = max(1.0, self.x(mark.end) - x)
        self.scene.boxes.append(Box(x, y, width, thickness * self.height, colour, mark.hover, "mark"))

    def draw_bar(self, bar: Bar) -> None:
        family = self.content.families[bar.family]
        x, y = self.x(bar.start), self.y(bar.row)
        width = max(0.7, self.x(bar.end) - x - 1)
        self._fill(Box(x, y, width, self.height, family.fill, bar.hover), family)
        if bar.is_late:
            self.scene.boxes.append(Box(x, y + 0.85 * self.height, width, 0.15 * self.height, LATE))
        for text in (f"{family.name} ×{len(bar.jobs)}", family.name):
            if _LETTER * len(text) + 4 < width:
                self.scene.labels.append(Label(x + width / 2, y + 0.5 * self.height, text, "middle", family.ink))
                break

    def draw_outline(self, bar: Bar) -> None:
        left = self.x(bar.start) - _OUTLINE / 2
        top = self.y(bar.row) - _OUTLINE / 2
        width = self.x(bar.end) - self.x(bar.start)
        for y in (top, top + self.height):
            self.scene.boxes.append(Box(left, y, width + _OUTLINE, _OUTLINE, VIOLATION))
        for x in (left, left + width):
            self.scene.boxes.append(Box(x, top, _OUTLINE, self.height + _OUTLINE, VIOLATION))

    def draw_violations(self) -> None:
        """List the violations under the legend. Some, such as an unscheduled job, have no batch to outline."""
        violations = self.content.violations
        lines = violations[:_MAX_VIOLATIONS_LISTED]
        if len(violations) > len(lines):
            lines.append(f"and {len(violations) - len(lines):,} more, which pbs check lists")
        for line in lines:
            for text in textwrap.wrap(f"• {line}", int((self.scene.width - 24) / _LETTER), max_lines=3):
                self.scene.labels.append(Label(12, self.scene.height + 4, text))
                self.scene.height += 18

    def _fill(self, box: Box, family: Family) -> None:
        self.scene.boxes.append(box)
        if family.stripe:
            self.scene.boxes.append(Box(box.x, box.y, box.width, max(4.0, 0.2 * box.height), family.stripe))

    def draw_freeze(self) -> None:
        if (until := self.content.frozen_until) is not None:
            self.scene.boxes.append(Box(self.x(until) - 1, _TOP - 6, 2, self.bottom - _TOP + 10, INK))
            self.scene.labels.append(Label(self.x(until) + 5, _TOP - 7, "frozen until here"))

    def draw_legend(self) -> None:
        kinds = {mark.kind for mark in self.content.marks}
        entries = [(Family("late batch", LATE, None, INK), 5.0)]
        if self.content.violations:
            entries.append((Family("outline: breaks a constraint", VIOLATION, None, INK), _OUTLINE))
        for kind, (colour, thickness) in MARKS.items():
            entries += [(Family(kind, colour, None, INK), max(5, 12 * thickness))] * (kind in kinds)
        families = self.content.families if len(self.content.families) <= _MAX_IN_LEGEND else []
        entries += [(family._replace(name=f"family {family.name}"), 12.0) for family in families]
        x, y = 12.0, self.bottom + 42
        for entry, height in entries:
            text = short(entry.name, 32)
            if x + 20 + _LETTER * len(text) > _WIDTH:
                x, y = 12, y + 20
            self._fill(Box(x, y - height / 2, 14, height, entry.fill), entry)
            self.scene.labels.append(Label(x + 19, y, text))
            x += 34 + _LETTER * len(text)
        self.scene.height = y + 20
