"""The options that control how a file is read."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pbs.arguments import argument
from pbs.errors import InputError, unknown_name_error
from pbs.model.machine import Machines

_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?|24:00(:00)?")
# The values that are allowed for each option with a fixed set of them.
_CHOICES = {
    "decimal": ("point", "comma", ".", ","),
    "date_order": ("dmy", "mdy"),
    "priority": ("1-first", "1-last"),
    "format": ("table", "chiang", "queiroga", "orlib", "dzn"),
}


@dataclass(frozen=True)
class Settings:
    """The arguments of a run, after those that were given have been completed from settings files."""

    values: Mapping[str, Any]  # Every reading or planning argument that has a value, from whichever source.
    files: tuple[Path, ...]  # The files that were read. Each overrides those after it.
    origins: Mapping[str, Path]  # The file of each value that was not given as an argument.
    is_chosen: bool  # Whether the user has said which settings to read or to save, or asked for none.


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The arguments of ``read_instance``, which describes them. Only ``is_continued`` is not such an argument."""

    machines: Machines | str | None = None
    capacity: float | str | None = None  # A number, or a text with a unit.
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
    ignore: Sequence[str] = ()
    strict: bool | None = None
    settings: str | os.PathLike[str] | bool | Settings | None = None  # It is a Settings once the files have been read.
    is_continued: bool = False  # Whether this plan continues an earlier one, which then decides when it begins.

    def __post_init__(self) -> None:
        names = [self.ignore] if isinstance(self.ignore, str | os.PathLike) else self.ignore or ()
        object.__setattr__(self, "ignore", tuple(map(str, names)))
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise unknown_name_error(argument(name), value, choices)
        if self.due_time is not None and not _TIME_OF_DAY.fullmatch(str(self.due_time)):
            raise InputError(f"{argument('due_time', self.due_time)}: give a time of day from 00:00 to 24:00")

    @property
    def changes_the_instance(self) -> bool:
        """Return whether these options override anything that a benchmark file specifies."""
        return any(value is not None for value in (self.machines, self.capacity, self.start, self.shop, self.objective))

    @cached_property
    def zone(self) -> tzinfo | None:
        """Return the time zone that the option ``timezone`` names, or None if it is not given."""
        try:
            return ZoneInfo(self.timezone) if self.timezone else None
        except (KeyError, ValueError, OSError):
            given = argument("timezone", self.timezone)
            raise InputError(f"{given}: not a zone such as Europe/Berlin or UTC") from None
