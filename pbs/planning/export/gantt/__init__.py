"""Gantt charts.

``content`` collects what a chart shows. ``html_chart`` turns that into an interactive web page. For a static image,
``scene`` lays it out, and ``pictures`` renders it as SVG or PNG.
"""

import logging
from pathlib import Path

from pbs.errors import InputError, require_extra
from pbs.formats.files import FilePath, write_bytes
from pbs.model.result import Result
from pbs.model.schedule import Schedule, schedule_in
from pbs.planning.export.gantt.content import content_of
from pbs.planning.export.gantt.html_chart import as_html
from pbs.planning.export.gantt.pictures import as_png, as_svg
from pbs.planning.export.gantt.scene import scene_of

__all__: list[str] = []
log = logging.getLogger("pbs")


def require_gantt_ending(path: Path) -> None:
    """Raise an InputError unless the file's ending names a format that can be drawn with the installed packages."""
    if path.suffix.lower() not in (".svg", ".html", ".png"):
        raise InputError(f"cannot draw {path}: the name must end in .html, .svg or .png")
    if path.suffix.lower() == ".png":
        require_extra("plots", "matplotlib")


def write_gantt(schedule: Schedule | Result, path: FilePath) -> None:
    """Draw a schedule as .html, .svg or .png, with one row per machine and one colour per family.

    Late batches, set-ups, downtime, unstaffed time, loads that wait to be unloaded and the freeze time are marked. The
    web page can be zoomed and searched, and works offline. The chart of an infeasible schedule says so in its title,
    outlines the batches at fault, and lists the violations.
    """
    path = Path(path)
    require_gantt_ending(path)
    content = content_of(schedule_in(schedule))
    if content.violations:
        log.warning("Warning: %s shows an infeasible schedule, with its violations marked", path)
    if path.suffix.lower() == ".png":
        write_bytes(path, as_png(scene_of(content)))
    elif path.suffix.lower() == ".svg":
        write_bytes(path, as_svg(scene_of(content)).encode())
    else:
        write_bytes(path, as_html(content).encode())
