"""What differs between a plan and the one before it."""

from dataclasses import dataclass
from typing import NamedTuple


class Place(NamedTuple):
    machine: str
    batch: int | None
    start: float


@dataclass(frozen=True)
class Changes:
    """Jobs by name. A job that is back for another step is both ``gone`` and ``new``.

    Attributes
    ----------
    moved
        Those with another machine, batch or start; ``changed_machine`` are some of them.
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
        return {kind: names for kind, names in vars(self).items() if kind != "before"}
