"""A Gantt chart as boxes and labels, in pixels from the top left. SVG and PNG both draw this."""

import colorsys
import math
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from pbs.model.clock import SECONDS_IN
from pbs.model.instance import Instance
from pbs.model.objective import ON_TIME
from pbs.model.schedule import Batch, Schedule, tardiness_in
from pbs.text import printable

INK, LATE, FONT_SIZE = "#1c2430", "#c1121f", 12
_GRID, _BUSY = "#dde2e8", "#c4c9d0"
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
    instance, batches = schedule.instance, schedule.batches
    scene = Scene(f"{_short(instance.name, 60)}: weighted tardiness {cost:,.2f}, {len(instance):,} jobs")
    begin, end = min(batch.start for batch in batches), max(batch.end for batch in batches)
    end = max(end, begin + max(1e-6, 1e-9 * begin))
    names = [_short(str(machine.name), 24) for machine in instance.machines]
    left, row = 24 + _CHAR * max(3, *map(len, names)), 44 if len(names) <= 8 else 26 if len(names) <= 40 else 15
    short = sorted(batch.end - batch.start for batch in batches)[len(batches) // 4]
    span = min(
        max(_WIDTH - left - 50, 4 * (end - begin) / (short or math.inf)), _MOST_WIDTH
    )  # most batches get 4 pixels
    scene.width, bottom = round(left + span + 50), _TOP + row * len(names)

    def x(time: float) -> float:
        return left + span * (time - begin) / (end - begin)

    scene.labels.append(Label(12, 18, scene.title))
    for time, text in _ticks(instance, begin, end, span / 105):
        scene.boxes.append(Box(x(time), _TOP - 4, 1, bottom - _TOP + 8, _GRID))
        scene.labels.append(Label(x(time), bottom + 14, text, "middle"))
    top, height = {}, 0.8 * row
    key = [("late batch", LATE)]
    for at, machine in enumerate(instance.machines):
        top[str(machine.name)] = y = _TOP + row * (at + 0.1)
        scene.labels.append(Label(left - 10, y + height / 2, names[at], "end"))
        if machine.free_at > begin:
            scene.boxes.append(Box(left, y + 0.4 * height, x(min(machine.free_at, end)) - left, 0.2 * height, _BUSY))
            key[1:] = [("machine not free", _BUSY)]
    for batch in batches:
        jobs = [instance.job_index[name] for name in batch.jobs]
        tardiness = tardiness_in(instance, batch)
        y = top[str(batch.machine)]
        width = max(0.7, x(batch.end) - x(batch.start) - 1)
        colour = _colour(instance.family_codes[jobs[0]])
        scene.boxes.append(Box(x(batch.start), y, width, height, colour, _hover(instance, batch, tardiness)))
        if max(tardiness) > ON_TIME:
            scene.boxes.append(Box(x(batch.start), y + 0.85 * height, width, 0.15 * height, LATE))
        family = printable(instance.families[jobs[0]])
        fitting = [text for text in (f"{family} ×{len(jobs)}", family) if _CHAR * len(text) + 6 < width and row > 20]
        scene.labels += [Label(x(batch.start) + width / 2, y + 0.45 * height, text, "middle") for text in fitting[:1]]
    if begin < schedule.frozen_until < end:
        scene.boxes.append(Box(x(schedule.frozen_until) - 1, _TOP - 6, 2, bottom - _TOP + 10, INK))
        scene.labels.append(Label(x(schedule.frozen_until) + 5, _TOP - 7, "frozen until here"))
    families = [(f"family {name}", _colour(code)) for code, name in enumerate(dict.fromkeys(instance.families))]
    scene.height = _legend(scene, key + (families if len(families) <= _MOST_IN_LEGEND else []), bottom + 42)
    return scene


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
