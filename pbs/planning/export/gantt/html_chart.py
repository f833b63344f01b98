"""Render a chart as a self-contained web page, from the template page.html and the script page.js."""

import json
from datetime import UTC
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from pbs.model.clock import SECONDS_IN, Clock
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
        "clock": content.clock and _clock_data(content.clock),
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


def _clock_data(clock: Clock) -> dict[str, Any]:
    """Describe a clock for the script, with all times in seconds.

    A time zone without a name is given by its fixed offset, and dates without a time zone are treated as UTC.
    """
    origin = clock.origin if clock.origin.tzinfo else clock.origin.replace(tzinfo=UTC)
    offset = origin.utcoffset()
    return {
        "origin": origin.timestamp(),
        "unit": SECONDS_IN[clock.unit],
        "zone": getattr(origin.tzinfo, "key", None),
        "offset": offset.total_seconds() if offset else 0,
        "steps": TICK_SECONDS,
    }
