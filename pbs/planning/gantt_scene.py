"""A Gantt chart as boxes and labels, in pixels from the top left. SVG and PNG both draw this."""

import colorsys
import math
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from pbs.model.clock import SECONDS_IN
from pbs.model.instance import Instance
from pbs.model.objective import ON_TIME, PLAIN
from pbs.model.records import Machine
from pbs.model.schedule import Batch, Schedule, tardiness_in
from pbs.text import printable

INK, LATE, FONT_SIZE = "#1c2430", "#c1121f", 12
_GRID, _BUSY = "#dde2e8", "#c4c9d0"
_MARKS = {"machine not free": (_BUSY, 0.2), "downtime": ("#9aa3ad", 1.0), "set-up": ("#39424e", 0.45)}  # thickness too
_ROW_HEIGHTS = ((8, 44), (40, 26), (math.inf, 15))  # for up to so many machines
_PALETTE = (
    "#8ecae6",
    "#ffc971",
    "#a7d7a0",
    "#cdb4db",
    "#f4acb7",
    "#80ded9",
    "#d4b996",
    "#e9e97e",
    "#a3b3f0",
    "#c9d6a3",
)
_CHAR = 7.2  # a letter's width, roughly
_WIDTH, _MOST_WIDTH, _TOP = 1100, 6000, 44
_MOST_IN_LEGEND = 40
_CLOCK_STEPS = (1, 5, 15, 60, 300, 900, 1800, *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 168)))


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


@dataclass
class Scene:
    title: str
    width: int = 0
    height: int = 0
    boxes: list[Box] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)


def _colour(family: int) -> str:
    if family < len(_PALETTE):
        return _PALETTE[family]
    shade = colorsys.hls_to_rgb(family * 0.381966 % 1, (0.62, 0.8, 0.7)[family % 3], 0.5)
    return "#" + "".join(f"{round(255 * part):02x}" for part in shade)


def _short(text: str, most: float) -> str:
    text = printable(text)
    return text if len(text) <= most else text[: int(most) - 1] + "…"


def _ticks(instance: Instance, begin: float, end: float, most: float) -> list[tuple[float, str]]:
    clock, least = instance.clock, (end - begin) / most
    if clock is None:
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
        return [(at * step, f"{at * step:.12g}") for at in range(math.ceil(begin / step), math.floor(end / step) + 1)]
    least *= SECONDS_IN[clock.unit]
    step = next((step for step in _CLOCK_STEPS if step >= least), math.ceil(least / 604800) * 604800)
    first = clock.moment(begin)
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    skipped = math.ceil((first - midnight).total_seconds() / step)
    moments = [midnight + timedelta(seconds=step * at) for at in range(skipped, skipped + int(most) + 2)]
    form = "%Y-%m-%d" if step >= 86400 else "%d %b %H:%M" if step >= 60 else "%H:%M:%S"
    return [(clock.number(moment), f"{moment:{form}}") for moment in moments if clock.number(moment) <= end]


def _hover(instance: Instance, batch: Batch, tardiness: list[float]) -> str:
    family, unit = instance.families[instance.job_index[batch.jobs[0]]], f" {instance.time_unit or ''}".rstrip()
    lines = [
        f"{batch.machine}: family {family}",
        f"{instance.show_time(batch.start)} to {instance.show_time(batch.end)}",
    ]
    lines += [
        f"{name}: {late:.6g}{unit} late" if late > ON_TIME else name
        for name, late in zip(batch.jobs, tardiness, strict=True)
    ]
    return "\n".join(map(printable, lines))


def scene_of(schedule: Schedule, cost: float) -> Scene:
    instance = schedule.instance
    measure = "weighted tardiness" if instance.objective == PLAIN else "cost"
    chart = _Chart(schedule, f"{_short(instance.name, 60)}: {measure} {cost:,.2f}, {len(instance):,} jobs")
    chart.draw_axis()
    for at, machine in enumerate(instance.machines):
        chart.draw_machine(at, machine)
    for batch, setup_time in chart.batches:
        chart.draw_batch(batch, setup_time)
    chart.draw_freeze(schedule.frozen_until)
    families = [(f"family {name}", _colour(code)) for code, name in enumerate(dict.fromkeys(instance.families))]
    legend = [*chart.marks.items(), *(families if len(families) <= _MOST_IN_LEGEND else [])]
    chart.scene.height = _legend(chart.scene, legend, chart.bottom + 42)
    return chart.scene


class _Chart:
    """The scales of a scene, and the marks that its legend has to explain."""

    def __init__(self, schedule: Schedule, title: str) -> None:
        self.instance = schedule.instance
        self.batches = schedule.with_setups()
        self.scene = Scene(title, labels=[Label(12, 18, title)])
        self.marks = {"late batch": LATE}
        self.begin = min(batch.start - setup_time for batch, setup_time in self.batches)
        self.end = max(*(batch.end for batch in schedule.batches), self.begin + max(1e-6, 1e-9 * self.begin))

        self.names = [_short(str(machine.name), 24) for machine in self.instance.machines]
        self.left = 24 + _CHAR * max(3, *map(len, self.names))
        self.row = next(height for machines, height in _ROW_HEIGHTS if len(self.names) <= machines)
        self.height = 0.8 * self.row  # of a batch
        self.bottom = _TOP + self.row * len(self.names)
        short = sorted(batch.end - batch.start for batch in schedule.batches)[len(self.batches) // 4]
        wanted = 4 * (self.end - self.begin) / (short or math.inf)  # most batches get 4 pixels
        self.span = min(max(_WIDTH - self.left - 50, wanted), _MOST_WIDTH)
        self.scene.width = round(self.left + self.span + 50)

    def x(self, time: float) -> float:
        return self.left + self.span * (time - self.begin) / (self.end - self.begin)

    def y(self, machine: int) -> float:
        return _TOP + self.row * (machine + 0.1)

    def _mark(self, name: str, machine: int, start: float, end: float, hover: str = "") -> None:
        """A stretch of time in which a machine runs no batch, as far as it is in the picture."""
        colour, thickness = _MARKS[name]
        left, right = self.x(max(start, self.begin)), self.x(min(end, self.end))
        y = self.y(machine) + (1 - thickness) / 2 * self.height
        self.scene.boxes.append(Box(left, y, max(1.0, right - left), thickness * self.height, colour, hover, "mark"))
        self.marks[name] = colour

    def draw_axis(self) -> None:
        for time, text in _ticks(self.instance, self.begin, self.end, self.span / 105):
            self.scene.boxes.append(Box(self.x(time), _TOP - 4, 1, self.bottom - _TOP + 8, _GRID))
            self.scene.labels.append(Label(self.x(time), self.bottom + 14, text, "middle"))

    def draw_machine(self, at: int, machine: Machine) -> None:
        show = self.instance.show_time
        self.scene.labels.append(Label(self.left - 10, self.y(at) + self.height / 2, self.names[at], "end"))
        if machine.free_at > self.begin:
            self._mark("machine not free", at, self.begin, machine.free_at)
        for start, end in machine.downtime:
            if start < self.end and end > self.begin:
                until = f"to {show(end)}" if end < math.inf else "on"
                self._mark("downtime", at, start, end, printable(f"{machine.name}: down from {show(start)} {until}"))

    def draw_batch(self, batch: Batch, setup_time: float) -> None:
        instance, scene = self.instance, self.scene
        machine = instance.shop.machine_index[str(batch.machine)]
        first_job = instance.job_index[batch.jobs[0]]
        family = printable(instance.families[first_job])
        if setup_time:
            hover = f"set-up for {family} from {instance.show_time(batch.start - setup_time)}"
            self._mark("set-up", machine, batch.start - setup_time, batch.start, hover)

        x, y = self.x(batch.start), self.y(machine)
        width = max(0.7, self.x(batch.end) - x - 1)
        tardiness = tardiness_in(instance, batch)
        colour = _colour(instance.family_codes[first_job])
        scene.boxes.append(Box(x, y, width, self.height, colour, _hover(instance, batch, tardiness)))
        if max(tardiness) > ON_TIME:
            scene.boxes.append(Box(x, y + 0.85 * self.height, width, 0.15 * self.height, LATE))
        for text in (f"{family} ×{len(batch.jobs)}", family) if self.row > 20 else ():
            if _CHAR * len(text) + 6 < width:
                scene.labels.append(Label(x + width / 2, y + 0.45 * self.height, text, "middle"))
                break

    def draw_freeze(self, until: float) -> None:
        if self.begin < until < self.end:
            self.scene.boxes.append(Box(self.x(until) - 1, _TOP - 6, 2, self.bottom - _TOP + 10, INK))
            self.scene.labels.append(Label(self.x(until) + 5, _TOP - 7, "frozen until here"))


def _legend(scene: Scene, entries: list[tuple[str, str]], y: int) -> int:
    """Returns the height of the picture."""
    x = 12.0
    for name, colour in entries:
        text = _short(name, 32)
        if x + 20 + _CHAR * len(text) > _WIDTH:
            x, y = 12, y + 20
        height = 5 if colour in (LATE, _BUSY) else 12
        scene.boxes.append(Box(x, y - height / 2, 14, height, colour))
        scene.labels.append(Label(x + 19, y, text))
        x += 34 + _CHAR * len(text)
    return y + 20
