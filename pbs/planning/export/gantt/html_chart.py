"""Render a chart as a self-contained web page, from the template page.html and the script page.js."""

import json
from datetime import UTC
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from pbs.model.clock import SECONDS_IN
from pbs.planning.export.gantt.content import (
    GRID_COLOUR,
    LATE_COLOUR,
    MARK_STYLES,
    TEXT_COLOUR,
    TICK_SECONDS,
    VIOLATION_COLOUR,
    Content,
)


def as_html(content: Content) -> str:
    """Return the web page, with the chart's content embedded as JSON."""
    data = vars(content) | {
        "families": [family._asdict() for family in content.families],
        "bars": [bar._asdict() for bar in content.bars],
        "marks": [mark._asdict() for mark in content.marks],
        "clock": _clock_data(content),
        "mark_styles": MARK_STYLES,
        "late_colour": LATE_COLOUR,
        "violation_colour": VIOLATION_COLOUR,
    }
    data_json = json.dumps(data, ensure_ascii=False, separators=(",", ":"), default=float)
    # With every < escaped, no name can end the script element or open a comment.
    data_json = data_json.replace("<", "\\u003c")
    folder = files(__package__)
    template = Template(folder.joinpath("page.html").read_text("utf-8"))
    return template.substitute(
        title=escape(content.title),
        data=data_json,
        script=folder.joinpath("page.js").read_text("utf-8"),
        text_colour=TEXT_COLOUR,
        late_colour=LATE_COLOUR,
        violation_colour=VIOLATION_COLOUR,
        grid_colour=GRID_COLOUR,
    )


def _clock_data(content: Content) -> dict[str, Any] | None:
    """Describe the chart's clock for the script, with all times in seconds. Return None for plain numbers.

    A time zone without a name is given by its fixed offset, and dates without a time zone are treated as UTC.
    """
    clock = content.clock
    if content.seconds_per_unit:
        return {"origin": 0, "unit": content.seconds_per_unit, "offset": 0, "steps": TICK_SECONDS, "has_dates": False}
    if clock is None:
        return None
    origin = clock.origin if clock.origin.tzinfo else clock.origin.replace(tzinfo=UTC)
    offset = origin.utcoffset()
    return {
        "origin": origin.timestamp(),
        "unit": SECONDS_IN[clock.unit],
        "zone": getattr(origin.tzinfo, "key", None),
        "offset": offset.total_seconds() if offset else 0,
        "steps": TICK_SECONDS,
        "has_dates": True,
    }
