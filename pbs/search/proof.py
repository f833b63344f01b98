"""Turn a computed bound and its error into a safe lower bound, and detect a bound that is wrong nevertheless."""

import math
from collections.abc import Iterator

from pbs.core.problem import smallest_positive_weight
from pbs.core.rounding import EPSILON, cost_step, split_off_unavoidable_cost, time_error
from pbs.errors import RunError
from pbs.search.search import Search

# If costs are not multiples of a common step, a bound with any error could never prove optimality. An error is
# therefore treated as negligible if it is at most this share of the avoidable cost,
_NEGLIGIBLE_COST_SHARE = 2e-6
# and also at most the cost of delaying the lightest job by this share of the shortest processing time.
_NEGLIGIBLE_DELAY_SHARE = 1e-3
# A cost step of at most this share of a bound's error is too fine to matter in the test for optimality.
_MIN_STEP_PER_ERROR = 1e-3
# The relative error of the prover's own arithmetic: adding the unavoidable cost, and dividing by a rounded cost step.
_ARITHMETIC_ERROR = 8 * EPSILON
# The relative difference that is allowed between two sums of one cost. The checker adds in another order than kernels.
_SUMMATION_ERROR = 1e-11


class Prover:
    """Converts bounds on the avoidable cost into lower bounds of a search.

    Bounds must be computed for ``problem``, in which every schedule costs ``unavoidable_cost`` less than in the search.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self.problem, self.unavoidable_cost = split_off_unavoidable_cost(search.problem)
        self.cost_step = cost_step(search.problem)
        duration = search.problem.job["duration"]
        shortest_duration = float(duration.min(where=duration > 0, initial=duration.max()))
        self._negligible_delay_cost = (
            _NEGLIGIBLE_DELAY_SHARE * smallest_positive_weight(search.problem) * shortest_duration
        )
        self.submit_bound(0.0, 0.0)  # The unavoidable cost is a bound by itself.

    @property
    def avoidable_cost(self) -> float:
        """The cost of the best schedule so far, minus the unavoidable cost."""
        return self.search.cost - self.unavoidable_cost

    @property
    def improvement_cutoff(self) -> float:
        """The highest avoidable cost that a schedule can have if it is better than the best so far."""
        return self.avoidable_cost - self.cost_step + _cost_error(self.search)

    def cost_scales(self) -> Iterator[float]:
        """Yield the avoidable cost, and yield it again whenever the caller has at least halved it since.

        A MIP solver's error is proportional to the cost to which its model is scaled. Once that cost has halved, it is
        worth building the model again on the new scale. Nothing is yielded after the search has ended.
        """
        while self.search.running():
            scale = self.avoidable_cost
            yield scale
            if self.avoidable_cost > scale / 2:
                return

    def submit_bound(self, bound: float, error: float) -> None:
        """Raise the search's lower bound, given a bound on the avoidable cost that may be too high by ``error``."""
        if not math.isfinite(bound - error):
            return
        safe_bound = (self.unavoidable_cost + max(0.0, bound - error)) * (1 - _ARITHMETIC_ERROR)
        if self.cost_step:
            safe_bound = math.ceil(safe_bound / self.cost_step) * self.cost_step
        self.search.raise_bound(safe_bound)
        if self._proves_optimality(bound, error):
            self.search.raise_bound(self.search.cost)

    def _proves_optimality(self, bound: float, error: float) -> bool:
        """Return whether the bound meets the best cost, apart from a negligible error."""
        is_negligible = error <= min(self._negligible_delay_cost, _NEGLIGIBLE_COST_SHARE * self.avoidable_cost)
        allowed_shortfall = error
        if self.cost_step > _MIN_STEP_PER_ERROR * error:
            # The computed bound must itself rule out the next lower cost.
            allowed_shortfall = min(error, self.cost_step / 2)
        return is_negligible and bound + allowed_shortfall >= self.avoidable_cost


def _cost_error(search: Search) -> float:
    """Return the most by which rounding can separate the best cost from a bound that meets it."""
    return _SUMMATION_ERROR * search.cost + search.cost_of_delay(2 * time_error(search.problem))


def check_bound_against_cost(search: Search, cost: float) -> None:
    """Raise an error if the search's lower bound exceeds the checked ``cost`` by more than rounding can explain.

    Such a bound is wrong, and must never pass for a proof of optimality.
    """
    if search.lower_bound is None or search.lower_bound <= cost:
        return
    if search.lower_bound > cost + _cost_error(search):
        raise invalid_bound_error(search.instance.name, search.lower_bound, cost)


def invalid_bound_error(name: str, bound: float, cost: float) -> RunError:
    """Return the error to raise when a lower bound for the instance ``name`` exceeds the cost of a schedule."""
    return RunError(
        f"{name}: the lower bound {bound:.15g} is over the cost {cost:.15g} of a checked schedule, so it is wrong. "
        "That is a fault in pbs or HiGHS: please report it"
    )
