"""What differs between a plan and the one before it."""

from dataclasses import dataclass
from typing import NamedTuple


class Place(NamedTuple):
    """Where and when a job runs: its machine, its batch's number and its start."""

    machine: str
    batch: int | None
    start: float


@dataclass(frozen=True)
class Changes:
    """The names of the jobs that changed. A job that is back for another step is both ``gone`` and ``new``.

    Attributes
    ----------
    new, gone
        The jobs that are only in the new plan, and only in the earlier one.
    moved, changed_machine
        The jobs with another machine, batch or start, and those among them with another machine.
    became_late, became_on_time
        The jobs that are late in only one of the two plans.
    before
        The earlier machine, batch and start of each job that had one.
    """

    new: tuple[str, ...]
    gone: tuple[str, ...]
    moved: tuple[str, ...]
    changed_machine: tuple[str, ...]
    became_late: tuple[str, ...]
    became_on_time: tuple[str, ...]
    before: dict[str, Place]

    def lists(self) -> dict[str, tuple[str, ...]]:
        """Return the six lists of names, by attribute."""
        return {kind: names for kind, names in vars(self).items() if kind != "before"}
