"""What the user may say about a file. Each field is an argument of ``read_instance``."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo

from pbs.arguments import argument
from pbs.errors import InputError, unknown
from pbs.model.instance import Machines


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    machines: Machines | str | None = None
    capacity: float | None = None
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

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("decimal", self.decimal, ("point", "comma", ".", ",")),
            ("date_order", self.date_order, ("dmy", "mdy")),
            ("format", self.format, ("table", "chiang", "queiroga", "orlib")),
        ):
            if value is not None and value not in choices:
                raise unknown(argument(name), value, choices)

    @cached_property
    def zone(self) -> tzinfo | None:
        try:
            return ZoneInfo(self.timezone) if self.timezone else None
        except (KeyError, ValueError, OSError):
            given = argument("timezone", self.timezone)
            raise InputError(f"{given}: not a zone such as Europe/Berlin or UTC") from None
