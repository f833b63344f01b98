"""The dispatching rule for shops. With its defaults, it is the reference of RPI and of the gain on a shop."""

from dataclasses import dataclass

from pbs.core.shop.dispatch_rule import dispatch
from pbs.search.parameters import parameter, require_order
from pbs.search.registry import Algorithm
from pbs.search.search import Search


@dataclass(frozen=True)
class Params:
    kappa_min: float = parameter(0.25, "first look-ahead, in mean durations", low=0.001, high=1000)
    kappa_max: float = parameter(4.0, "it doubles up to this", low=0.001, high=1000)

    def __post_init__(self) -> None:
        require_order(self, "kappa_min", "kappa_max")

    def kappas(self) -> list[float]:
        """The likeliest first."""
        doubled = [self.kappa_min * 2**step for step in range(21)]
        return sorted((kappa for kappa in doubled if kappa <= self.kappa_max), key=lambda kappa: max(kappa, 1 / kappa))


def run(search: Search, params: Params) -> None:
    """An iteration is one construction."""
    for done, kappa in enumerate(params.kappas()):
        if done and not search.running():
            break
        search.offer(dispatch(search.shop, kappa, search.in_time))
        search.iterations += 1


ALGORITHM = Algorithm(run, Params, "a dispatching rule for shops: the best of 5 look-aheads", rehearsal=run)
