"""Gantt charts as SVG, HTML and PNG."""

import io
import warnings
from html import escape
from pathlib import Path

from pbs.errors import InputError, require_extra
from pbs.formats.files import FilePath, write_bytes
from pbs.model.checker import checked_cost
from pbs.model.schedule import Schedule
from pbs.planning.gantt_scene import FONT_SIZE, INK, Scene, scene_of

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<style>
body {{ margin: 1rem; font: 13px system-ui, sans-serif; }}
.batch:hover {{ stroke: {ink}; stroke-width: 2; }}
#tip {{ position: fixed; padding: .4rem .6rem; white-space: pre; background: {ink}; color: white;
  pointer-events: none; }}
</style></head>
<body>{svg}<div id="tip" hidden></div>
<script>
const tip = document.getElementById("tip");
for (const title of document.querySelectorAll("rect title")) {{
  title.parentNode.dataset.jobs = title.textContent;
  title.remove();
}}
document.addEventListener("mousemove", (event) => {{
  tip.textContent = event.target.dataset?.jobs ?? "";
  tip.hidden = !tip.textContent;
  tip.style.left = Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)) + "px";
  tip.style.top = Math.max(0, Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 20)) + "px";
}});
</script></body></html>
"""


def require_gantt_ending(path: Path) -> None:
    if path.suffix.lower() not in (".svg", ".html", ".png"):
        raise InputError(f"cannot draw {path}: the name must end in .html, .svg or .png")
    if path.suffix.lower() == ".png":
        require_extra("plots", "matplotlib")


def write_gantt(schedule: Schedule, path: FilePath) -> None:
    """Draw a feasible schedule as .html, .svg or .png: one row a machine, coloured by family.

    Late batches, set-ups and downtime are marked.
    """
    path = Path(path)
    require_gantt_ending(path)
    scene = scene_of(schedule, checked_cost(schedule))
    if path.suffix.lower() == ".png":
        write_bytes(path, _png(scene))
    elif path.suffix.lower() == ".svg":
        write_bytes(path, _svg(scene).encode())
    else:
        write_bytes(path, _PAGE.format(title=escape(scene.title), svg=_svg(scene), ink=INK).encode())


def _svg(scene: Scene) -> str:
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{scene.width}" height="{scene.height}" fill="{INK}" '
        f'viewBox="0 0 {scene.width} {scene.height}" font-family="sans-serif" font-size="{FONT_SIZE}" '
        'pointer-events="none"><rect width="100%" height="100%" fill="white"/>'
    ]
    for x, y, width, height, colour, hover, kind in scene.boxes:
        box = f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{colour}"'
        parts.append(
            f'{box} class="{kind}" pointer-events="all"><title>{escape(hover)}</title></rect>' if hover else f"{box}/>"
        )
    for x, y, text, anchor in scene.labels:
        parts.append(f'<text x="{x:.1f}" y="{y + 0.35 * FONT_SIZE:.1f}" text-anchor="{anchor}">{escape(text)}</text>')
    return "\n".join([*parts, "</svg>\n"])


def _png(scene: Scene) -> bytes:
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure

    figure = Figure(figsize=(scene.width / 72, scene.height / 72))  # so that a point is a pixel of the scene
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
    axes.set_axis_off()
    corners = [[(x, y), (x + w, y), (x + w, y + h), (x, y + h)] for x, y, w, h, *_ in scene.boxes]
    axes.add_collection(PolyCollection(corners, facecolors=[box.colour for box in scene.boxes], linewidths=0))
    sides = {"start": "left", "middle": "center", "end": "right"}
    for x, y, text, anchor in scene.labels:
        axes.text(x, y, text, ha=sides[anchor], va="center", size=FONT_SIZE, color=INK, parse_math=False)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a letter that the font lacks
        figure.savefig(buffer, format="png", dpi=72 * min(1.5, 12_000 / max(scene.width, scene.height)))
    return buffer.getvalue()
