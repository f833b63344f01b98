"""What the checker finds."""

from dataclasses import dataclass, field

from pbs.model.violation import Violation


@dataclass(frozen=True)
class Verdict:
    """The cost of a schedule, and every constraint that it breaks.

    Attributes
    ----------
    cost
        The value of the objective, over the jobs that the schedule holds.
    violations
        One sentence for each broken constraint.
    details
        The same as ``Violation`` objects, in the same order.
    terms
        The value of each term of the objective, before its factor.
    excused, excused_details
        The constraints that are broken by batches which have already started, for example by an overrun. These can
        no longer be changed, so they do not make the schedule infeasible.
    """

    cost: float
    violations: tuple[str, ...]
    terms: dict[str, float] = field(default_factory=dict, compare=False)
    excused: tuple[str, ...] = field(default=(), compare=False)
    details: tuple[Violation, ...] = field(default=(), compare=False, repr=False)
    excused_details: tuple[Violation, ...] = field(default=(), compare=False, repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations
