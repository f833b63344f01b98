"""Turning a computed bound, with its rounding error, into a certain one."""

import math

from pbs.core.problem import cost_step
from pbs.search.search import Search


class Prover:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.cost_step = cost_step(search.problem)

    def claim(self, bound: float, error: float = 1e-10) -> None:
        """Allow for an ``error`` relative to the best cost, then round up to a cost that a schedule can have."""
        if not math.isfinite(bound):
            return
        cost = self.search.cost
        doubt = error * cost
        safe = max(0.0, bound - doubt)
        if self.cost_step > 4 * doubt:  # a finer step could not be told from the error
            safe = math.ceil(safe / self.cost_step - 1e-9) * self.cost_step
        meets_cost = max(safe, bound + doubt) >= cost
        self.search.raise_bound(cost if meets_cost else safe)
