"""The dispatching rule: TWD for a range of look-aheads. With its defaults, it is the reference of every RPI."""

import math
from dataclasses import dataclass

from pbs.core.problem import Problem, max_batch_jobs
from pbs.core.solution import Solution
from pbs.search.parameters import parameter, require_order
from pbs.search.registry import Algorithm
from pbs.search.search import Search

THRES = 15  # the dissertation's choice, in section 5.1
_CHOICE = 1.5  # candidates for each place of a large batch


@dataclass(frozen=True)
class Params:
    thres: int = parameter(THRES, "jobs of a family among which a batch is chosen", low=1, high=10**6, tune=(5, 30))
    kappa_min: float = parameter(0.1, "first look-ahead", low=0.001, high=1000)
    kappa_max: float = parameter(5.0, "last look-ahead", low=0.001, high=1000)
    kappa_step: float = parameter(0.1, "step between look-aheads", low=0.001, high=1000)

    def __post_init__(self) -> None:
        require_order(self, "kappa_min", "kappa_max")

    def kappas(self) -> list[float]:
        steps = int((self.kappa_max - self.kappa_min) / self.kappa_step + 1e-9)
        return [round(self.kappa_min + step * self.kappa_step, 9) for step in range(steps + 1)]


def filling_thres(problem: Problem) -> int:
    """No batch has more jobs than ``thres``, so large batches need a higher one."""
    return max(THRES, math.ceil(_CHOICE * max_batch_jobs(problem)))


def run(search: Search, params: Params) -> None:
    """An iteration is one construction."""
    costs: dict[float, float] = {}
    for kappa in params.kappas():
        if costs and not search.running():
            break
        costs[kappa] = search.construct(params.thres, kappa).cost
        search.iterations += 1
    search.counters[f"best_kappa/{min(costs, key=costs.__getitem__):g}"] = 1


def reference(search: Search) -> Solution:
    """Where the rivals start: the user's schedule, or the best of the 50 runs."""
    if search.initial is None:
        with search.stage(search.time_limit, float("inf")):
            run(search, Params())
    assert search.best is not None
    return search.best


ALGORITHM = Algorithm(
    run, Params, "time window decomposition with BATC-II: the best of 50 look-aheads", holds=(), rehearsal=run
)
