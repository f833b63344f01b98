"""Lay a Gantt chart out as a scene of boxes and labels, which is then rendered as SVG or PNG.

Positions and sizes are in pixels, from the top left.
"""

import math
import textwrap
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from pbs.model.clock import SECONDS_IN, Clock, time_of_day_text
from pbs.planning.export.gantt.content import (
    GRID_COLOUR,
    LATE_COLOUR,
    MARK_STYLES,
    TEXT_COLOUR,
    TICK_SECONDS,
    VIOLATION_COLOUR,
    Bar,
    Content,
    Family,
    Mark,
    shorten,
)

FONT_SIZE = 12
_CHARACTER_WIDTH = 7.2  # a rough mean at that font size

# The picture and its axes.
_MIN_WIDTH = 1100
_MAX_AXIS_WIDTH = 6000
_MARGIN = 12  # to the left of the title, the legend and the list of violations
_RIGHT_MARGIN = 50
_TOP = 44  # of the first machine's row
_ROW_HEIGHTS = ((8, 44), (40, 26), (math.inf, 19))  # (the most machines, the height of a row)
_MIN_TICK_DISTANCE = 105
_MAX_MACHINE_NAME = 24  # characters
_FAMILY_NAME_ROOM = 8  # the picture widens until most batches have room for this many characters of a family's name

# Batches.
_BAR_HEIGHT_SHARE = 0.8  # of a row
_ROW_PADDING_SHARE = 0.1  # of a row, above its bars
_LATE_BAND_SHARE = 0.15  # of a bar, along its bottom
_STRIPE_SHARE = 0.2  # of a bar, along its top
_MIN_STRIPE_HEIGHT = 4.0
_MIN_BAR_WIDTH = 0.7
_OUTLINE = 3  # the thickness of the outline of a batch with a violation

# The legend and the list of violations.
_MAX_FAMILIES_IN_LEGEND = 200  # with more, the legend shows none
_MAX_LEGEND_TEXT = 32  # characters
_SWATCH_WIDTH = 14
_SWATCH_HEIGHT = 12.0
_MIN_SWATCH_HEIGHT = 5.0
_LEGEND_LINE_HEIGHT = 20
_MAX_VIOLATIONS_LISTED = 20
_MAX_LINES_PER_VIOLATION = 3
_VIOLATION_LINE_HEIGHT = 18

_SECONDS_PER_WEEK = 7 * SECONDS_IN["d"]


class Box(NamedTuple):
    """A filled rectangle. If it has a tooltip, ``kind`` becomes its class in SVG."""

    x: float
    y: float
    width: float
    height: float
    colour: str
    tooltip: str = ""
    kind: str = "batch"


class Label(NamedTuple):
    """A line of text. ``y`` is its middle, and ``anchor`` says whether ``x`` is its start, middle or end."""

    x: float
    y: float
    text: str
    anchor: str = "start"
    colour: str = TEXT_COLOUR


@dataclass
class Scene:
    """A picture. Its boxes are drawn in order, and its labels on top of them."""

    width: int = 0
    height: int = 0
    boxes: list[Box] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)


def scene_of(content: Content) -> Scene:
    """Lay out a chart."""
    builder = _SceneBuilder(content)
    builder.draw_title()
    builder.draw_axes()
    for mark in content.marks:
        builder.draw_mark(mark)
    for bar in content.bars:
        builder.draw_bar(bar)
    for bar in content.bars:  # after all bars, so that an overlapping one hides no outline
        if bar.has_violation:
            builder.draw_outline(bar)
    builder.draw_freeze_line()
    builder.draw_legend()
    builder.draw_violations()
    return builder.scene


def _number_ticks(begin: float, end: float, max_ticks: float) -> list[tuple[float, str]]:
    """Return the time and text of each tick, at multiples of 1, 2 or 5 times a power of ten."""
    min_step = (end - begin) / max_ticks
    power = 10.0 ** math.floor(math.log10(min_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= min_step)
    multiples = range(math.ceil(begin / step), math.floor(end / step) + 1)
    return [(multiple * step, f"{multiple * step:.12g}") for multiple in multiples]


def _tick_step(min_seconds: float) -> int:
    """Return the distance between ticks on an axis of dates or times of day, in seconds."""
    whole_weeks = math.ceil(min_seconds / _SECONDS_PER_WEEK) * _SECONDS_PER_WEEK
    return next((seconds for seconds in TICK_SECONDS if seconds >= min_seconds), whole_weeks)


def _time_of_day_ticks(seconds_per_unit: int, begin: float, end: float, max_ticks: float) -> list[tuple[float, str]]:
    """Return the time and text of each tick, at round times of day."""
    step = _tick_step((end - begin) / max_ticks * seconds_per_unit)
    multiples = range(math.ceil(begin * seconds_per_unit / step), math.floor(end * seconds_per_unit / step) + 1)
    return [(multiple * step / seconds_per_unit, time_of_day_text(multiple * step, "s")) for multiple in multiples]


def _clock_ticks(clock: Clock, begin: float, end: float, max_ticks: float) -> list[tuple[float, str]]:
    """Return the time and text of each tick, at round clock times counted from the first day's midnight."""
    step = _tick_step((end - begin) / max_ticks * SECONDS_IN[clock.unit])
    if step >= SECONDS_IN["d"]:
        time_format = "%Y-%m-%d"
    elif step >= SECONDS_IN["min"]:
        time_format = "%d %b %H:%M"
    else:
        time_format = "%H:%M:%S"

    first_moment = clock.moment(begin)
    midnight = first_moment.replace(hour=0, minute=0, second=0, microsecond=0)
    first_multiple = math.ceil((first_moment - midnight).total_seconds() / step)
    multiples = range(first_multiple, first_multiple + int(max_ticks) + 2)
    moments = [midnight + timedelta(seconds=step * multiple) for multiple in multiples]
    return [(clock.number(moment), f"{moment:{time_format}}") for moment in moments if clock.number(moment) <= end]


class _SceneBuilder:
    """Converts times and rows to pixels, and adds the parts of a chart to a scene."""

    def __init__(self, content: Content) -> None:
        self.content = content
        self.machine_names = [shorten(name, _MAX_MACHINE_NAME) for name in content.machines]
        machine_count = len(self.machine_names)
        longest_name = max(3, *map(len, self.machine_names))
        self.left = 2 * _MARGIN + _CHARACTER_WIDTH * longest_name
        self.row_height = next(height for max_machines, height in _ROW_HEIGHTS if machine_count <= max_machines)
        self.bar_height = _BAR_HEIGHT_SHARE * self.row_height
        self.bottom = _TOP + self.row_height * machine_count
        min_axis_width = _MIN_WIDTH - self.left - _RIGHT_MARGIN
        self.axis_width = min(max(min_axis_width, self._axis_width_for_labels()), _MAX_AXIS_WIDTH)
        self.scene = Scene(width=round(self.left + self.axis_width + _RIGHT_MARGIN))

    def _axis_width_for_labels(self) -> float:
        """Return the width of the time axis at which three quarters of the batches have room for a family's name."""
        content = self.content
        durations = sorted(bar.end - bar.start for bar in content.bars)
        lower_quartile = durations[len(durations) // 4] if durations else 0.0
        if not lower_quartile:
            return 0.0
        longest_name = max((len(family.name) for family in content.families), default=0)
        label_width = _CHARACTER_WIDTH * min(_FAMILY_NAME_ROOM, longest_name) + 8
        return label_width * (content.end - content.begin) / lower_quartile

    def x(self, time: float) -> float:
        """Return the horizontal position of a time."""
        return self.left + self.axis_width * (time - self.content.begin) / (self.content.end - self.content.begin)

    def y(self, row: int) -> float:
        """Return the top of the bars in a row."""
        return _TOP + self.row_height * (row + _ROW_PADDING_SHARE)

    def draw_title(self) -> None:
        colour = VIOLATION_COLOUR if self.content.violations else TEXT_COLOUR
        self.scene.labels.append(Label(_MARGIN, 18, self.content.title, colour=colour))

    def draw_axes(self) -> None:
        """Draw the grid lines with their times, and the machines' names."""
        content = self.content
        max_ticks = self.axis_width / _MIN_TICK_DISTANCE
        if content.seconds_per_unit:
            ticks = _time_of_day_ticks(content.seconds_per_unit, content.begin, content.end, max_ticks)
        elif content.clock is None:
            ticks = _number_ticks(content.begin, content.end, max_ticks)
        else:
            ticks = _clock_ticks(content.clock, content.begin, content.end, max_ticks)
        for time, text in ticks:
            self.scene.boxes.append(Box(self.x(time), _TOP - 4, 1, self.bottom - _TOP + 8, GRID_COLOUR))
            self.scene.labels.append(Label(self.x(time), self.bottom + 14, text, "middle"))
        for row, name in enumerate(self.machine_names):
            self.scene.labels.append(Label(self.left - 10, self.y(row) + self.bar_height / 2, name, "end"))

    def draw_mark(self, mark: Mark) -> None:
        colour, height_share = MARK_STYLES[mark.kind]
        x = self.x(mark.start)
        y = self.y(mark.row) + (1 - height_share) / 2 * self.bar_height
        width = max(1.0, self.x(mark.end) - x)
        self.scene.boxes.append(Box(x, y, width, height_share * self.bar_height, colour, mark.tooltip, "mark"))

    def draw_bar(self, bar: Bar) -> None:
        """Draw a batch, with a red band if it is late, and the longest label that fits."""
        family = self.content.families[bar.family]
        x = self.x(bar.start)
        y = self.y(bar.row)
        width = max(_MIN_BAR_WIDTH, self.x(bar.end) - x - 1)  # a gap of one pixel separates it from the next
        self._draw_striped_box(Box(x, y, width, self.bar_height, family.fill, bar.tooltip), family.stripe)
        if bar.is_late:
            band_top = y + (1 - _LATE_BAND_SHARE) * self.bar_height
            self.scene.boxes.append(Box(x, band_top, width, _LATE_BAND_SHARE * self.bar_height, LATE_COLOUR))
        for text in (f"{family.name} ×{len(bar.jobs)}", family.name):
            if _CHARACTER_WIDTH * len(text) + 4 < width:
                label = Label(x + width / 2, y + self.bar_height / 2, text, "middle", family.text_colour)
                self.scene.labels.append(label)
                break

    def _draw_striped_box(self, box: Box, stripe: str | None) -> None:
        self.scene.boxes.append(box)
        if stripe:
            height = max(_MIN_STRIPE_HEIGHT, _STRIPE_SHARE * box.height)
            self.scene.boxes.append(Box(box.x, box.y, box.width, height, stripe))

    def draw_outline(self, bar: Bar) -> None:
        """Draw a frame of four thin boxes around a batch."""
        left = self.x(bar.start) - _OUTLINE / 2
        top = self.y(bar.row) - _OUTLINE / 2
        width = self.x(bar.end) - self.x(bar.start)
        for y in (top, top + self.bar_height):
            self.scene.boxes.append(Box(left, y, width + _OUTLINE, _OUTLINE, VIOLATION_COLOUR))
        for x in (left, left + width):
            self.scene.boxes.append(Box(x, top, _OUTLINE, self.bar_height + _OUTLINE, VIOLATION_COLOUR))

    def draw_freeze_line(self) -> None:
        if self.content.frozen_until is not None:
            x = self.x(self.content.frozen_until)
            self.scene.boxes.append(Box(x - 1, _TOP - 6, 2, self.bottom - _TOP + 10, TEXT_COLOUR))
            self.scene.labels.append(Label(x + 5, _TOP - 7, "frozen until here"))

    def draw_legend(self) -> None:
        """Draw the legend under the chart, on as many lines as it needs, and set the scene's height."""
        x: float = _MARGIN
        y = self.bottom + 42
        for entry, swatch_height in self._legend_entries():
            text = shorten(entry.name, _MAX_LEGEND_TEXT)
            text_width = _CHARACTER_WIDTH * len(text)
            if x + _SWATCH_WIDTH + 6 + text_width > _MIN_WIDTH:
                x = _MARGIN
                y += _LEGEND_LINE_HEIGHT
            swatch = Box(x, y - swatch_height / 2, _SWATCH_WIDTH, swatch_height, entry.fill)
            self._draw_striped_box(swatch, entry.stripe)
            self.scene.labels.append(Label(x + _SWATCH_WIDTH + 5, y, text))
            x += _SWATCH_WIDTH + 20 + text_width
        self.scene.height = y + _LEGEND_LINE_HEIGHT

    def _legend_entries(self) -> list[tuple[Family, float]]:
        """Return each entry's text and colours, in the form of a family, with the height of its colour swatch."""
        content = self.content
        entries = [(Family("late batch", LATE_COLOUR, None, TEXT_COLOUR), _MIN_SWATCH_HEIGHT)]
        if content.violations:
            entries.append((Family("outline: breaks a constraint", VIOLATION_COLOUR, None, TEXT_COLOUR), _OUTLINE))
        kinds_shown = {mark.kind for mark in content.marks}
        for kind, (colour, height_share) in MARK_STYLES.items():
            if kind in kinds_shown:
                height = max(_MIN_SWATCH_HEIGHT, _SWATCH_HEIGHT * height_share)
                entries.append((Family(kind, colour, None, TEXT_COLOUR), height))
        if len(content.families) <= _MAX_FAMILIES_IN_LEGEND:
            entries += [(family._replace(name=f"family {family.name}"), _SWATCH_HEIGHT) for family in content.families]
        return entries

    def draw_violations(self) -> None:
        """List the violations under the legend. Some, such as an unscheduled job, have no batch to outline."""
        violations = self.content.violations
        listed = violations[:_MAX_VIOLATIONS_LISTED]
        if len(violations) > len(listed):
            listed.append(f"and {len(violations) - len(listed):,} more, which pbs check lists")
        line_length = int((self.scene.width - 2 * _MARGIN) / _CHARACTER_WIDTH)
        for violation in listed:
            for line in textwrap.wrap(f"• {violation}", line_length, max_lines=_MAX_LINES_PER_VIOLATION):
                self.scene.labels.append(Label(_MARGIN, self.scene.height + 4, line))
                self.scene.height += _VIOLATION_LINE_HEIGHT
