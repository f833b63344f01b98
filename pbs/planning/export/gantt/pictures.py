"""Render a scene as SVG or as PNG."""

import io
import warnings
from html import escape

from pbs.planning.export.gantt.content import TEXT_COLOUR
from pbs.planning.export.gantt.scene import FONT_SIZE, Scene

_BASELINE_OFFSET = 0.35 * FONT_SIZE  # from the middle of a line of text down to its baseline
_POINTS_PER_INCH = 72
_PNG_SCALE = 1.5  # pixels of the PNG per pixel of the scene
_MAX_PNG_PIXELS = 12_000  # on the longer side; a larger scene gets a lower scale
_ALIGNMENT_OF_ANCHOR = {"start": "left", "middle": "center", "end": "right"}


def as_svg(scene: Scene) -> str:
    """Return the scene as an SVG document, in which a box shows its tooltip on hover."""
    elements = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{scene.width}" height="{scene.height}" fill="{TEXT_COLOUR}" '
        f'viewBox="0 0 {scene.width} {scene.height}" font-family="sans-serif" font-size="{FONT_SIZE}" '
        'pointer-events="none"><rect width="100%" height="100%" fill="white"/>'
    ]
    for x, y, width, height, colour, tooltip, kind in scene.boxes:
        rect = f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{colour}"'
        if tooltip:
            elements.append(f'{rect} class="{kind}" pointer-events="all"><title>{escape(tooltip)}</title></rect>')
        else:
            elements.append(f"{rect}/>")
    for x, y, text, anchor, colour in scene.labels:
        position = f'x="{x:.1f}" y="{y + _BASELINE_OFFSET:.1f}" text-anchor="{anchor}"'
        elements.append(f'<text {position} fill="{colour}">{escape(text)}</text>')
    return "\n".join([*elements, "</svg>\n"])


def as_png(scene: Scene) -> bytes:
    """Return the scene as a PNG image, drawn by matplotlib."""
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure

    # At this size, one point of a font is one pixel of the scene.
    figure = Figure(figsize=(scene.width / _POINTS_PER_INCH, scene.height / _POINTS_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
    axes.set_axis_off()
    corners = [
        [(x, y), (x + width, y), (x + width, y + height), (x, y + height)] for x, y, width, height, *_ in scene.boxes
    ]
    axes.add_collection(PolyCollection(corners, facecolors=[box.colour for box in scene.boxes], linewidths=0))
    for x, y, text, anchor, colour in scene.labels:
        alignment = _ALIGNMENT_OF_ANCHOR[anchor]
        axes.text(x, y, text, ha=alignment, va="center", size=FONT_SIZE, color=colour, parse_math=False)
    scale = min(_PNG_SCALE, _MAX_PNG_PIXELS / max(scene.width, scene.height))
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # matplotlib warns of each character that its font lacks
        figure.savefig(buffer, format="png", dpi=_POINTS_PER_INCH * scale)
    return buffer.getvalue()
