"""The link between an instance's numbers and dates on the calendar."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pbs.arguments import argument
from pbs.errors import InputError

SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_FILE_ROUNDING_SECONDS = 0.002  # files hold dates to the millisecond, and two such times may both be rounded


@dataclass(frozen=True)
class Clock:
    """Time 0 is ``origin``, and time 1 is one ``unit`` later. With a time zone, times count elapsed time."""

    origin: datetime
    unit: str

    def number(self, moment: datetime) -> float:
        """Convert a date to a time. A date without a zone is taken to be in the clock's zone."""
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
        """Convert a time to a date, rounded to the millisecond."""
        try:
            elapsed = timedelta(seconds=round(number * SECONDS_IN[self.unit], 3))
            if self.origin.tzinfo is None:
                return self.origin + elapsed
            return (self.origin.astimezone(UTC) + elapsed).astimezone(self.origin.tzinfo)
        except OverflowError:
            raise InputError(
                f"{number:g} {self.unit} after {self.origin} is not a valid date: check {argument('time_unit')}"
            ) from None


def file_rounding(clock: Clock | None) -> float:
    """Return by how much two equal times can differ after they were written as dates and read back."""
    return _FILE_ROUNDING_SECONDS / SECONDS_IN[clock.unit] if clock else 0.0


def time_of_day_text(time: float, unit: str) -> str:
    """Format a time that counts from a midnight without a date, as in "22:25", or "02:00 +1d" on the next day."""
    days, seconds = divmod(round(time * SECONDS_IN[unit]), SECONDS_IN["d"])
    text = (datetime.min + timedelta(seconds=seconds)).time().isoformat("seconds" if seconds % 60 else "minutes")
    return f"{text} {days:+}d" if days else text
