"""What is known about an instance besides its scheduling problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from pbs.model.clock import Clock
from pbs.model.frozen_dict import FrozenDict


class WrittenPeriods(NamedTuple):
    """How the tables gave a machine's downtime, or its unstaffed periods, apart from holidays."""

    open_hours: str = ""  # the weekly hours outside which these periods lie
    recurring: tuple[str, ...] = ()  # weekly hours that are such periods
    single: Sequence[tuple[float, float]] = ()


class WrittenCalendar(NamedTuple):
    """A machine's calendar as the tables gave it. The machine holds the same, laid out as pairs of times."""

    downtime: WrittenPeriods
    unstaffed: WrittenPeriods
    holidays: tuple[tuple[date, date], ...] = ()  # the first and the last day of each


@dataclass(frozen=True)
class SourceInfo:
    """What was learnt from an instance's files, or from its generator. None of it is part of the content hash.

    Attributes
    ----------
    clock
        The link between times and dates, if the job table has dates.
    time_unit
        The unit of all times, if it is known.
    has_times_of_day
        Whether the job table has times of day without dates, such as 21:30. Time 0 is then the first day's midnight.
    date_order
        ``"dmy"`` or ``"mdy"``, if the job table's dates have shown it. Dates in arguments are then read likewise.
    size_unit
        The unit of all sizes and capacities, such as ``"kg"``, if it is known.
    start
        When the plan begins, if the user has said so. No machine is free before then.
    default_free_at
        When the plan begins if the user has not said so, for each machine that could otherwise be set up before then.
        It applies to the times that pbs chooses. A given plan may have begun earlier, so the checker does not use it.
    factors
        Design factors that the jobs themselves do not show, such as the generator's alpha and beta.
    warnings
        What was guessed or left unused in reading the files.
    extra_columns
        The job table's columns that pbs does not use, by header, with one cell per job. A plan workbook repeats them.
    is_numbered
        Whether the jobs had no names, and were numbered by row.
    weekly_hours
        The calendars of the machines that have weekly hours or holidays, by machine name, for writing them back.
    """

    clock: Clock | None = None
    time_unit: str | None = None
    has_times_of_day: bool = False
    date_order: str | None = None
    size_unit: str | None = None
    start: float = 0.0
    default_free_at: Mapping[str, float] = FrozenDict()
    factors: Mapping[str, float] = FrozenDict()
    warnings: tuple[str, ...] = ()
    extra_columns: Mapping[str, Sequence[Any]] = FrozenDict()
    is_numbered: bool = False
    weekly_hours: Mapping[str, WrittenCalendar] = FrozenDict()

    def __post_init__(self) -> None:
        columns = {header: tuple(cells) for header, cells in self.extra_columns.items()}
        object.__setattr__(self, "extra_columns", FrozenDict(columns))
        object.__setattr__(self, "default_free_at", FrozenDict(self.default_free_at))
        object.__setattr__(self, "factors", FrozenDict(self.factors))
        object.__setattr__(self, "warnings", tuple(self.warnings))
        object.__setattr__(self, "weekly_hours", FrozenDict(self.weekly_hours))
