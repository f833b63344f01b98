"""What the user may say about a file. Each field is an argument of ``read_instance``."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo

from pbs.arguments import argument
from pbs.errors import InputError, unknown
from pbs.model.machine import Machines

_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?|24:00(:00)?")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    machines: Machines | str | None = None
    capacity: float | None = None
    shop: str | os.PathLike[str] | None = None
    objective: Mapping[str, float] | str | None = None
    index: int | None = None
    format: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    fill: Mapping[str, str | float] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_unit: str | None = None
    timezone: str | None = None
    start: str | float | datetime | None = None
    due_time: str | None = None
    priority: str | None = None
    skip_hidden: bool | None = None
    strict: bool = False
    is_continued: bool = False  # an earlier plan says when this one begins; the one field that is no argument

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("decimal", self.decimal, ("point", "comma", ".", ",")),
            ("date_order", self.date_order, ("dmy", "mdy")),
            ("priority", self.priority, ("1-first", "1-last")),
            ("format", self.format, ("table", "chiang", "queiroga", "orlib", "dzn")),
        ):
            if value is not None and value not in choices:
                raise unknown(argument(name), value, choices)
        if self.due_time is not None and not _TIME_OF_DAY.fullmatch(str(self.due_time)):
            raise InputError(f"{argument('due_time', self.due_time)}: give a time of day from 00:00 to 24:00")

    @property
    def changes_the_instance(self) -> bool:
        """Whether a benchmark file read with these is no longer the published instance."""
        return any(value is not None for value in (self.machines, self.capacity, self.start, self.shop, self.objective))

    @cached_property
    def zone(self) -> tzinfo | None:
        try:
            return ZoneInfo(self.timezone) if self.timezone else None
        except (KeyError, ValueError, OSError):
            given = argument("timezone", self.timezone)
            raise InputError(f"{given}: not a zone such as Europe/Berlin or UTC") from None
