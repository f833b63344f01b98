"""The parts that ILS and PILS share: random TWD settings, and an iteration of a perturbation and a descent."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pbs.algorithms.twd import STEP_COUNT_TOLERANCE
from pbs.core.sequences.descent import RELATIVE_TOLERANCE, RVND, SINGLE_SCAN, descend, new_descent
from pbs.core.sequences.perturbations import perturb
from pbs.core.sequences.state import decode_solution, encode, new_sequences
from pbs.core.solution import Solution
from pbs.model.operators import IDLE_BAND_ENDS, IDLE_BANDS, NEIGHBOURHOODS, PERTURBATIONS
from pbs.search.parameters import parameter, require_order
from pbs.search.search import Search

_KAPPA_STEPS_PER_UNIT = 10
KAPPA_STEP = 1 / _KAPPA_STEPS_PER_UNIT  # Random look-aheads are drawn from a grid with this spacing.
_DEFAULT_NEIGHBOURHOODS = ("job_insertion", "job_swap", "batch_insertion", "batch_swap", "batch_merge")


@dataclass(frozen=True)
class LocalSearchParams:
    """The parameters that ILS and PILS share. The defaults are the published ones."""

    thres_min: int = parameter(
        10, "Lowest number of candidate jobs per family (thres) in a random TWD start.", low=1, high=200
    )
    thres_max: int = parameter(
        20, "Highest number of candidate jobs per family (thres) in a random TWD start.", low=1, high=200
    )
    kappa_min: float = parameter(0.5, "Lowest look-ahead (kappa) in a random TWD start.", low=0.001, high=1000)
    kappa_max: float = parameter(2.5, "Highest look-ahead (kappa) in a random TWD start.", low=0.001, high=1000)
    i_mp: int = parameter(
        3, "Maximum number of perturbation moves per iteration (I_mp).", low=1, high=1000, tune=(1, 6)
    )
    perturbations: tuple[str, ...] = parameter(
        ("batch_split",), "Perturbations to use. Each iteration draws one at random.", choices=PERTURBATIONS
    )
    neighbourhoods: tuple[str, ...] = parameter(
        _DEFAULT_NEIGHBOURHOODS, "Neighbourhoods that the local search scans.", choices=NEIGHBOURHOODS
    )
    descent: str = parameter(
        "rvnd",
        "Local search: rvnd continues to a local optimum (Algorithm 6), and single scans one random neighbourhood.",
        choices=("rvnd", "single"),
    )

    def __post_init__(self) -> None:
        require_order(self, "thres_min", "thres_max")
        require_order(self, "kappa_min", "kappa_max")


class TwdSettings(NamedTuple):
    """The arguments of one TWD construction."""

    thres: int
    kappa: float


@dataclass(frozen=True)
class EncodedSolution:
    """A copy of the state's encoding, which later iterations do not overwrite, and its cost."""

    encoding: np.ndarray
    cost: float


class LocalSearch:
    """Runs iterations of a perturbation and a descent, and reports improvements and statistics to the search."""

    def __init__(self, search: Search, params: LocalSearchParams) -> None:
        self.search = search
        self.params = params
        self.state = new_sequences(search.problem)
        self.descent = new_descent(params.neighbourhoods, RVND if params.descent == "rvnd" else SINGLE_SCAN)
        self.iterations_since_best = 0

    def draw_twd_settings(self) -> TwdSettings:
        """Draw thres and kappa uniformly from the ranges in the parameters."""
        params = self.params
        random = self.search.random
        kappa_steps = int((params.kappa_max - params.kappa_min) * _KAPPA_STEPS_PER_UNIT + STEP_COUNT_TOLERANCE)
        thres = random.randint(params.thres_min, params.thres_max)
        kappa = params.kappa_min + KAPPA_STEP * random.randint(0, kappa_steps)
        return TwdSettings(thres, kappa)

    def encoded(self, solution: Solution) -> EncodedSolution:
        """Return a solution in the form that ``step`` takes."""
        cost = encode(self.search.problem, self.state, solution)
        return EncodedSolution(self.state.encoding.copy(), cost)

    def is_improvement(self, new_cost: float, old_cost: float) -> bool:
        """Return whether the new cost is lower than the old by more than a rounding error."""
        return new_cost < old_cost * (1 - RELATIVE_TOLERANCE) - self.state.tolerance

    def step(self, solution: EncodedSolution) -> EncodedSolution:
        """Run one iteration: perturb a copy of ``solution``, improve it by local search, and return it."""
        search = self.search
        state = self.state
        operator = search.random.choice(self.params.perturbations)
        perturb(search.problem, state, search.rng, solution.encoding, PERTURBATIONS.index(operator), self.params.i_mp)
        cost = descend(search.problem, state, self.descent, search.rng, search.in_time)
        search.iterations += 1

        # Table 5.2 groups an operator's success rate by the number of iterations since the last new best solution.
        band = IDLE_BANDS[bisect_left(IDLE_BAND_ENDS, self.iterations_since_best)]
        counter = f"perturbation/{operator}/{band}"
        search.counters[f"{counter}/tries"] += 1
        if self.is_improvement(cost, search.cost):
            search.offer(decode_solution(search.problem, state.encoding))
            search.counters[f"{counter}/successes"] += 1
            self.iterations_since_best = 0
        else:
            self.iterations_since_best += 1
        return EncodedSolution(state.encoding.copy(), cost)

    def record_scan_counts(self) -> None:
        """Copy each neighbourhood's numbers of scans and successes to the search's counters, for table 5.3."""
        for name in self.params.neighbourhoods:
            number = NEIGHBOURHOODS.index(name)
            self.search.counters[f"neighbourhood/{name}/tries"] = int(self.descent.scans[number])
            self.search.counters[f"neighbourhood/{name}/successes"] = int(self.descent.successes[number])
