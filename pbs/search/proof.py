"""Turning a computed bound, with its error, into a certain one; and the alarm for one that is wrong all the same."""

import math

from pbs.core.problem import least_weight
from pbs.core.rounding import EPSILON, cost_step, time_error, without_unavoidable
from pbs.errors import RunError
from pbs.search.search import Search

# Without a step between costs, no bound with an error could prove anything. So an error is forgiven that is both a
# small part of the cost, and less than the lightest job pays for this share of the shortest processing time.
_FORGIVEN_SHARE, _FORGIVEN_DELAY = 2e-6, 1e-3
_FINEST_STEP = 1e-3  # of an error
_OWN_ERROR = 8 * EPSILON  # relative: of adding the unavoidable cost, and of dividing by a rounded step
_SUM_ERROR = 1e-11  # relative: the checker adds up costs in another order than the kernels


class Prover:
    """Bounds are computed for ``problem``, whose costs are those of the search less ``unavoidable``."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.problem, self.unavoidable = without_unavoidable(search.problem)
        self.cost_step = cost_step(search.problem)
        duration = search.problem.job["duration"]
        shortest = float(duration.min(where=duration > 0, initial=duration.max()))
        self._forgiven = _FORGIVEN_DELAY * least_weight(search.problem) * shortest
        self.claim(0.0, 0.0)

    @property
    def avoidable(self) -> float:
        """Of the best cost."""
        return self.search.cost - self.unavoidable

    @property
    def next_better(self) -> float:
        """The most avoidable cost that a better schedule than the best can have."""
        return self.avoidable - self.cost_step + _rounding_of_cost(self.search)

    def claim(self, bound: float, error: float) -> None:
        """Take off the most that ``bound`` can be too high by, then round up to a cost that a schedule can have."""
        if not math.isfinite(bound - error):
            return
        safe = (self.unavoidable + max(0.0, bound - error)) * (1 - _OWN_ERROR)
        if self.cost_step:
            safe = math.ceil(safe / self.cost_step) * self.cost_step
        self.search.raise_bound(safe)
        is_forgiven = error <= min(self._forgiven, _FORGIVEN_SHARE * self.avoidable)
        # The computed bound must itself rule out the next lower cost, unless the steps are far finer than its error.
        shortfall = min(error, self.cost_step / 2) if self.cost_step > _FINEST_STEP * error else error
        if is_forgiven and bound + shortfall >= self.avoidable:
            self.search.raise_bound(self.search.cost)


def _rounding_of_cost(search: Search) -> float:
    return _SUM_ERROR * search.cost + search.cost_of_delay(2 * time_error(search.problem))


def require_bound_under(search: Search, cost: float) -> None:
    """A bound over the ``cost`` that the checker has found is a fault, and must never pass for a proof."""
    if search.lower_bound is None or search.lower_bound <= cost:
        return
    if search.lower_bound > cost + _rounding_of_cost(search):
        raise false_bound(search.instance.name, search.lower_bound, cost)


def false_bound(name: str, bound: float, cost: float) -> RunError:
    return RunError(
        f"{name}: the lower bound {bound:.15g} is over the cost {cost:.15g} of a checked schedule, so it is wrong. "
        "That is a fault in pbs or HiGHS: please report it"
    )
