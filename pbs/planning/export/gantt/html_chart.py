"""A chart as one web page, which needs no other file."""

import json
from datetime import UTC
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from pbs.model.clock import SECONDS_IN, Clock
from pbs.planning.export.gantt.content import CLOCK_STEPS, GRID, INK, LATE, MARKS, VIOLATION, Content


def as_html(content: Content) -> str:
    data = vars(content) | {
        "families": [family._asdict() for family in content.families],
        "bars": [bar._asdict() for bar in content.bars],
        "marks": [mark._asdict() for mark in content.marks],
        "clock": content.clock and _clock(content.clock),
        "kinds": MARKS,
        "late": LATE,
        "violation": VIOLATION,
    }
    # Without a <, no name can end the script or open a comment.
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"), default=float).replace("<", "\\u003c")
    page, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "page.js"))
    return Template(page).substitute(
        title=escape(content.title), data=text, script=script, ink=INK, late=LATE, violation=VIOLATION, grid=GRID
    )


def _clock(clock: Clock) -> dict[str, Any]:
    """In seconds. A zone without a name has a fixed offset, and dates without a zone count as UTC."""
    origin = clock.origin if clock.origin.tzinfo else clock.origin.replace(tzinfo=UTC)
    offset = origin.utcoffset()
    return {
        "origin": origin.timestamp(),
        "unit": SECONDS_IN[clock.unit],
        "zone": getattr(origin.tzinfo, "key", None),
        "offset": offset.total_seconds() if offset else 0,
        "steps": CLOCK_STEPS,
    }
