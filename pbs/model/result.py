"""What a solver returns."""

from dataclasses import dataclass, field
from typing import Any

from pbs.model.changes import Changes
from pbs.model.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Result:
    """A checked schedule and how it was found.

    Attributes
    ----------
    cost
        The objective, by default total weighted tardiness, as the checker computed it.
    terms
        The value of each term of the objective, before its factor.
    runtime
        Seconds of search, without compilation.
    trace
        The pair (seconds, cost) at each improvement.
    counters
        What the algorithm counted, such as the tries and successes of each operator.
    lower_bound
        A cost that no schedule can beat, if one is known.
    optimal
        Whether the schedule is proven to be optimal.
    status
        Why the search ended: ``optimal``, ``time limit``, ``iteration limit``, ``interrupted`` or ``finished``.
        A result that ``on_best`` receives during the search has the status ``running``.
    """

    schedule: Schedule = field(repr=False)
    cost: float
    algorithm: str
    seed: int
    runtime: float
    iterations: int
    status: str
    lower_bound: float | None = None
    terms: dict[str, float] = field(default_factory=dict, repr=False)
    params: dict[str, Any] = field(default_factory=dict, repr=False)
    trace: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    counters: dict[str, int] = field(default_factory=dict, repr=False)

    @property
    def optimal(self) -> bool:
        return self.status == "optimal"

    @property
    def changes(self) -> Changes | None:
        """What differs from the initial schedule, if there was one."""
        return self.schedule.changes

    @property
    def gap(self) -> float | None:
        """The relative gap to the lower bound: the largest fraction of the cost that could still be saved."""
        if self.lower_bound is None:
            return None
        return 1 - self.lower_bound / self.cost if self.cost else 0.0
