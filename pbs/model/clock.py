"""The link between an instance's numbers and dates on the calendar."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pbs.arguments import argument
from pbs.errors import InputError

SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "d": 86400}


@dataclass(frozen=True)
class Clock:
    """Time 0 is ``origin``, and a time of 1 is one ``unit`` later. With a zone, that is elapsed time."""

    origin: datetime
    unit: str

    def number(self, moment: datetime) -> float:
        if moment.tzinfo is None and self.origin.tzinfo is not None:
            moment = moment.replace(tzinfo=self.origin.tzinfo)
        if self.origin.tzinfo is not None:
            elapsed = moment.astimezone(UTC) - self.origin.astimezone(UTC)
        elif moment.tzinfo is None:
            elapsed = moment - self.origin
        else:
            raise InputError(
                f"{moment} has a time zone and the job table has none: name its zone with {argument('timezone')}"
            )
        return elapsed.total_seconds() / SECONDS_IN[self.unit]

    def moment(self, number: float) -> datetime:
        try:
            elapsed = timedelta(seconds=round(number * SECONDS_IN[self.unit], 3))
            if self.origin.tzinfo is None:
                return self.origin + elapsed
            return (self.origin.astimezone(UTC) + elapsed).astimezone(self.origin.tzinfo)
        except OverflowError:
            raise InputError(
                f"{number:g} {self.unit} after {self.origin} is off the calendar: check {argument('time_unit')}"
            ) from None
