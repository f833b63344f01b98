"""What ILS and PILS share: random TWD starts, and a perturbation followed by a descent."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from pbs.algorithms.parameters import parameter, require_order
from pbs.algorithms.search import Search
from pbs.core.descent import RVND, SINGLE, descend, new_descent
from pbs.core.layout import Layout
from pbs.core.perturbations import perturb
from pbs.core.plan import layout_of, load, new_plan
from pbs.model.operators import IDLE_BAND_ENDS, IDLE_BANDS, NEIGHBOURHOODS, PERTURBATIONS


@dataclass(frozen=True)
class LocalSearchParams:
    thres_min: int = parameter(10, "least TWD thres", low=1, high=200)
    thres_max: int = parameter(20, "greatest TWD thres", low=1, high=200)
    kappa_min: float = parameter(0.5, "least TWD look-ahead", low=0.001, high=1000)
    kappa_max: float = parameter(2.5, "greatest TWD look-ahead", low=0.001, high=1000)
    i_mp: int = parameter(3, "I_mp: most perturbation moves an iteration", low=1, high=1000, tune=(1, 6))
    perturbations: tuple[str, ...] = parameter(
        ("batch_split",), "one is drawn for each iteration", choices=PERTURBATIONS
    )
    neighbourhoods: tuple[str, ...] = parameter(NEIGHBOURHOODS[:5], "of the local search", choices=NEIGHBOURHOODS)
    descent: str = parameter("rvnd", "Algorithm 6, or one scan of one neighbourhood", choices=("rvnd", "single"))

    def __post_init__(self) -> None:
        require_order(self, "thres_min", "thres_max")
        require_order(self, "kappa_min", "kappa_max")


@dataclass(frozen=True)
class Solution:
    genes: np.ndarray
    cost: float


class LocalSearch:
    def __init__(self, search: Search, params: LocalSearchParams) -> None:
        self.search, self.params = search, params
        self.plan = new_plan(search.problem)
        self.descent = new_descent(params.neighbourhoods, RVND if params.descent == "rvnd" else SINGLE)
        self.failures = 0  # iterations since the best solution improved

    def draw_twd_settings(self) -> tuple[int, float]:
        """A random thres, and a random look-ahead in steps of 0.1."""
        params, random = self.params, self.search.random
        steps = int((params.kappa_max - params.kappa_min) * 10 + 1e-9)
        return random.randint(params.thres_min, params.thres_max), params.kappa_min + 0.1 * random.randint(0, steps)

    def adopt(self, layout: Layout) -> Solution:
        cost = load(self.search.problem, self.plan, layout)
        return Solution(self.plan.genes.copy(), cost)

    def better(self, cost: float, other: float) -> bool:
        return cost < other * (1 - 1e-12) - self.plan.tolerance

    def step(self, solution: Solution) -> Solution:
        """One iteration: perturb a copy of ``solution`` and descend."""
        search, plan = self.search, self.plan
        operator = search.random.choice(self.params.perturbations)
        perturb(search.problem, plan, search.rng, solution.genes, PERTURBATIONS.index(operator), self.params.i_mp)
        cost = descend(search.problem, plan, self.descent, search.rng, search.in_time)
        search.iterations += 1

        counter = f"perturbation/{operator}/{IDLE_BANDS[bisect_left(IDLE_BAND_ENDS, self.failures)]}"
        search.counters[f"{counter}/tries"] += 1
        self.failures += 1
        if self.better(cost, search.cost):
            search.offer(layout_of(search.problem, plan.genes))
            search.counters[f"{counter}/successes"] += 1
            self.failures = 0
        return Solution(plan.genes.copy(), cost)

    def count_scans(self) -> None:
        for name in self.params.neighbourhoods:
            kind = NEIGHBOURHOODS.index(name)
            self.search.counters[f"neighbourhood/{name}/tries"] = int(self.descent.scans[kind])
            self.search.counters[f"neighbourhood/{name}/successes"] = int(self.descent.successes[kind])
