"""The dispatching rule as an algorithm: time window decomposition (TWD), run once for each of a range of look-aheads.

Its result with the default parameters is the reference against which reports measure the relative percentage
improvement (RPI) of other algorithms. ``pbs.core.twd_builder`` implements the rule itself.
"""

import math
from dataclasses import dataclass

from pbs.core.problem import Problem, max_batch_jobs
from pbs.core.solution import Solution
from pbs.search.algorithm import Algorithm
from pbs.search.parameters import parameter, require_order
from pbs.search.search import Search

DEFAULT_THRES = 15  # The number of candidate jobs per family that section 5.1 of the dissertation chooses.
STEP_COUNT_TOLERANCE = 1e-9  # Keeps a rounding error from dropping the last step of a range of look-aheads.
_KAPPA_DECIMALS = 9  # Rounding to this many decimals turns a look-ahead such as 0.1 + 0.2 into exactly 0.3.
_CANDIDATES_PER_BATCH_JOB = 1.5  # With more candidates than a batch can hold, the rule still has a choice.


@dataclass(frozen=True)
class Params:
    """The parameters of TWD. The defaults give the published 50 look-aheads."""

    thres: int = parameter(
        DEFAULT_THRES,
        "Number of candidate jobs per family from which a batch is formed.",
        low=1,
        high=10**6,
        tune=(5, 30),
    )
    kappa_min: float = parameter(0.1, "Lowest look-ahead (kappa) to try.", low=0.001, high=1000)
    kappa_max: float = parameter(5.0, "Highest look-ahead (kappa) to try.", low=0.001, high=1000)
    kappa_step: float = parameter(0.1, "Difference between consecutive look-aheads.", low=0.001, high=1000)

    def __post_init__(self) -> None:
        require_order(self, "kappa_min", "kappa_max")

    def kappas(self) -> list[float]:
        """Return the look-aheads to try, in increasing order."""
        steps = int((self.kappa_max - self.kappa_min) / self.kappa_step + STEP_COUNT_TOLERANCE)
        return [round(self.kappa_min + step * self.kappa_step, _KAPPA_DECIMALS) for step in range(steps + 1)]


def thres_for_full_batches(problem: Problem) -> int:
    """Return a ``thres`` that lets TWD fill its batches, which never have more than ``thres`` jobs."""
    return max(DEFAULT_THRES, math.ceil(_CANDIDATES_PER_BATCH_JOB * max_batch_jobs(problem)))


def run(search: Search, params: Params) -> None:
    """An iteration builds one schedule, with one look-ahead."""
    cost_by_kappa: dict[float, float] = {}
    for kappa in params.kappas():
        if cost_by_kappa and not search.running():  # The first schedule is built however small the budget is.
            break
        cost_by_kappa[kappa] = search.construct(params.thres, kappa).cost
        search.iterations += 1
    best_kappa = min(cost_by_kappa, key=cost_by_kappa.__getitem__)
    search.counters[f"best_kappa/{best_kappa:g}"] = 1


def initial_or_twd_solution(search: Search) -> Solution:
    """Return a starting solution: the user's initial schedule if there is one, and otherwise the TWD reference.

    Building the reference counts against the search's time limit, but not against its iteration limit.
    """
    if search.initial is None:
        with search.stage(search.time_limit, math.inf):
            run(search, Params())
    assert search.best is not None
    return search.best


ALGORITHM = Algorithm(
    run, Params, "time window decomposition with BATC-II: the best of 50 look-aheads", supports=(), rehearsal=run
)
