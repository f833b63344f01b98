"""A scene as SVG and as PNG."""

import io
import warnings
from html import escape

from pbs.planning.export.gantt.content import INK
from pbs.planning.export.gantt.scene import FONT_SIZE, Scene


def as_svg(scene: Scene) -> str:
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
    for x, y, text, anchor, ink in scene.labels:
        place = f'x="{x:.1f}" y="{y + 0.35 * FONT_SIZE:.1f}" text-anchor="{anchor}"'
        parts.append(f'<text {place} fill="{ink}">{escape(text)}</text>')
    return "\n".join([*parts, "</svg>\n"])


def as_png(scene: Scene) -> bytes:
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure

    figure = Figure(figsize=(scene.width / 72, scene.height / 72))  # so that a point is a pixel of the scene
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
    axes.set_axis_off()
    corners = [[(x, y), (x + w, y), (x + w, y + h), (x, y + h)] for x, y, w, h, *_ in scene.boxes]
    axes.add_collection(PolyCollection(corners, facecolors=[box.colour for box in scene.boxes], linewidths=0))
    sides = {"start": "left", "middle": "center", "end": "right"}
    for x, y, text, anchor, ink in scene.labels:
        axes.text(x, y, text, ha=sides[anchor], va="center", size=FONT_SIZE, color=ink, parse_math=False)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a letter that the font lacks
        figure.savefig(buffer, format="png", dpi=72 * min(1.5, 12_000 / max(scene.width, scene.height)))
    return buffer.getvalue()
