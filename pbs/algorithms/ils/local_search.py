"""What ILS and PILS share: random TWD starts, and a perturbation followed by a descent."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from pbs.core.sequences.descent import RVND, SINGLE, descend, new_descent
from pbs.core.sequences.perturbations import perturb
from pbs.core.sequences.state import encode, new_sequences, solution_of
from pbs.core.solution import Solution
from pbs.model.operators import IDLE_BAND_ENDS, IDLE_BANDS, NEIGHBOURHOODS, PERTURBATIONS
from pbs.search.parameters import parameter, require_order
from pbs.search.search import Search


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
class Encoded:
    """A copy of the state's encoding, which the next step does not overwrite."""

    encoding: np.ndarray
    cost: float


class LocalSearch:
    def __init__(self, search: Search, params: LocalSearchParams) -> None:
        self.search, self.params = search, params
        self.state = new_sequences(search.problem)
        self.descent = new_descent(params.neighbourhoods, RVND if params.descent == "rvnd" else SINGLE)
        self.failures = 0  # iterations since the best solution improved

    def draw_twd_settings(self) -> tuple[int, float]:
        """A random thres, and a random look-ahead in steps of 0.1."""
        params, random = self.params, self.search.random
        steps = int((params.kappa_max - params.kappa_min) * 10 + 1e-9)
        thres = random.randint(params.thres_min, params.thres_max)
        kappa = params.kappa_min + 0.1 * random.randint(0, steps)
        return thres, kappa

    def encoded(self, solution: Solution) -> Encoded:
        cost = encode(self.search.problem, self.state, solution)
        return Encoded(self.state.encoding.copy(), cost)

    def better(self, cost: float, other: float) -> bool:
        return cost < other * (1 - 1e-12) - self.state.tolerance

    def step(self, solution: Encoded) -> Encoded:
        """One iteration: perturb a copy of ``solution`` and descend."""
        search, state = self.search, self.state
        operator = search.random.choice(self.params.perturbations)
        kind = PERTURBATIONS.index(operator)
        perturb(search.problem, state, search.rng, solution.encoding, kind, self.params.i_mp)
        cost = descend(search.problem, state, self.descent, search.rng, search.in_time)
        search.iterations += 1

        counter = f"perturbation/{operator}/{IDLE_BANDS[bisect_left(IDLE_BAND_ENDS, self.failures)]}"
        search.counters[f"{counter}/tries"] += 1
        self.failures += 1
        if self.better(cost, search.cost):
            search.offer(solution_of(search.problem, state.encoding))
            search.counters[f"{counter}/successes"] += 1
            self.failures = 0
        return Encoded(state.encoding.copy(), cost)

    def count_scans(self) -> None:
        for name in self.params.neighbourhoods:
            kind = NEIGHBOURHOODS.index(name)
            self.search.counters[f"neighbourhood/{name}/tries"] = int(self.descent.scans[kind])
            self.search.counters[f"neighbourhood/{name}/successes"] = int(self.descent.successes[kind])
