"""A doubt about a schedule that matters only if certain jobs have started, are pinned, or are still open."""

from enum import Flag, auto
from typing import NamedTuple


class Stage(Flag):
    """How firmly a batch is fixed."""

    STARTED = auto()
    PINNED = auto()
    OPEN = auto()


class Caveat(NamedTuple):
    """A warning or an error that applies if one of the ``jobs`` is in a batch at one of the ``stages``.

    A schedule is read before the freeze time is known, so its reader cannot decide that.
    """

    jobs: tuple[str, ...]
    stages: Stage
    message: str
    is_error: bool = False
