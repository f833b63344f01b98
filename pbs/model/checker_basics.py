"""What the parts of the checker share: a batch as it really runs, a fault, and comparing times with a tolerance."""

from typing import NamedTuple

from pbs.model.clock import Clock, file_rounding
from pbs.model.limits import TIME_PRECISION, TIME_SLACK
from pbs.model.schedule import Batch


class Run(NamedTuple):
    """A batch as it really runs: unless it has started, its end follows from its jobs, whatever the schedule says."""

    position: int  # among the schedule's batches, followed by its departed ones
    batch: Batch
    start: float
    cycle_end: float
    end: float  # when it is unloaded
    jobs: list[int]  # empty for a batch whose jobs have all left the instance
    family: str | None


class Fault(NamedTuple):
    """A violation within one batch. ``job`` is None if it concerns the whole batch."""

    kind: str
    reason: str
    amount: float | None = None
    job: int | None = None


class TimeComparer:
    """Compares times that may have been rounded, by a long sum or by being written to a file."""

    def __init__(self, clock: Clock | None) -> None:
        self.rounding = file_rounding(clock)

    def is_before(self, time: float, other: float) -> bool:
        """Return whether ``time`` is earlier than ``other`` by more than the rounding in a file can explain."""
        return time < other - self.rounding - TIME_PRECISION * abs(other)

    def is_past(self, time: float, limit: float) -> bool:
        """Return whether a time that results from a long sum exceeds a limit by more than its rounding errors."""
        return time > limit + self.rounding + 2 * TIME_SLACK * abs(time)

    def differ(self, time: float, other: float) -> bool:
        return self.is_before(time, other) or self.is_before(other, time)
