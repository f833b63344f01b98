"""The algorithm ``dispatch``: the best schedule of the dispatching rule for shops, over several look-aheads.

With its default parameters, it gives the reference cost against which improvements on a shop are reported.
"""

from collections.abc import Callable
from dataclasses import dataclass

from pbs.algorithms.changeover_repair import without_forbidden_changeovers
from pbs.core.shop.dispatch_rule import dispatch
from pbs.core.solution import Solution, rank_of
from pbs.model.rules import FORBIDDEN, RULES_OF_0_2_0
from pbs.search.algorithm import Algorithm
from pbs.search.parameters import parameter, require_order
from pbs.search.search import Search

_MAX_DOUBLINGS = 20  # Enough to get from the lowest look-ahead that is allowed to the highest.


@dataclass(frozen=True)
class Params:
    """The range of look-aheads. The smaller a look-ahead, the more a job's slack counts in its priority."""

    kappa_min: float = parameter(0.25, "Smallest look-ahead, in mean processing times.", low=0.001, high=1000)
    kappa_max: float = parameter(
        4.0, "Largest look-ahead. The values tried double from kappa_min up to this.", low=0.001, high=1000
    )

    def __post_init__(self) -> None:
        require_order(self, "kappa_min", "kappa_max")

    def kappas(self) -> list[float]:
        """Return the look-aheads to try. Those closest to 1 come first, since they are the most likely to be best."""
        doubled = [self.kappa_min * 2**doublings for doublings in range(_MAX_DOUBLINGS + 1)]
        in_range = [kappa for kappa in doubled if kappa <= self.kappa_max]
        return sorted(in_range, key=lambda kappa: max(kappa, 1 / kappa))


def construct(search: Search, look_ahead: float, unhurried: Callable[[], bool]) -> Solution:
    """Build one schedule. With forbidden changeovers, build it with and without campaigns, and repair each.

    Once ``unhurried`` returns False, the rule examines fewer jobs, so that it ends soon.
    """
    shop = search.shop
    if FORBIDDEN not in search.instance.rules:
        return dispatch(shop, look_ahead, unhurried)
    built = [dispatch(shop, look_ahead, unhurried, in_campaigns) for in_campaigns in (False, True)]
    repaired = [without_forbidden_changeovers(shop, solution, search.in_time) for solution in built]
    return min(repaired, key=rank_of)


def run(search: Search, params: Params) -> None:
    """Build a schedule for each look-ahead, and keep the best. An iteration is one construction."""
    for index, kappa in enumerate(params.kappas()):
        # The first schedule is built even without any budget, so that there is a result.
        if index > 0 and not search.running():
            break
        search.offer(construct(search, kappa, search.in_time))
        search.iterations += 1


ALGORITHM = Algorithm(
    run,
    Params,
    "a dispatching rule for shops: the best of 5 look-aheads",
    supports=(*RULES_OF_0_2_0, "unstaffed", "forbidden"),
    rehearsal=run,
)
