"""Gantt charts. ``content`` says what one shows; ``page`` makes a web page of it, and ``scene`` a picture."""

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
    if path.suffix.lower() not in (".svg", ".html", ".png"):
        raise InputError(f"cannot draw {path}: the name must end in .html, .svg or .png")
    if path.suffix.lower() == ".png":
        require_extra("plots", "matplotlib")


def write_gantt(schedule: Schedule | Result, path: FilePath) -> None:
    """Draw a schedule as .html, .svg or .png, with one row per machine and one colour per family.

    Late batches, set-ups, downtime and the freeze are marked. The web page has zoom and a search, and works offline.
    The chart of an infeasible schedule says so in its title, outlines the batches at fault, and lists the violations.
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
