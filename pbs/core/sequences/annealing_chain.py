"""The steps of the algorithm ``sa``: draw six random neighbours, and apply the Metropolis rule to the best of them.

Between two steps, the solutions are kept in the ``Chain``. The ``Sequences`` state is only scratch space in which each
neighbour is built and evaluated.
"""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import kernel
from pbs.core.primitives.rng import uniform
from pbs.core.problem import Problem
from pbs.core.sequences.perturbations import (
    BATCH_INSERTION,
    BATCH_MERGE,
    BATCH_SPLIT,
    BATCH_SWAP_FIDELIS,
    JOB_INSERTION,
    JOB_SWAP,
    perturb_once,
)
from pbs.core.sequences.state import Sequences, copy_encoding, refresh

# Each of these gives one neighbour per step.
_PERTURBATIONS = (BATCH_SWAP_FIDELIS, BATCH_INSERTION, BATCH_MERGE, BATCH_SPLIT, JOB_SWAP, JOB_INSERTION)
_COSTS = np.dtype([("current", "f8"), ("best", "f8")])


@by_reference
class Chain(NamedTuple):
    """The solutions of an annealing run, as encodings."""

    current: np.ndarray
    candidate: np.ndarray  # the best neighbour in the current step
    best: np.ndarray  # the best solution so far
    costs: np.ndarray  # (1,) of _COSTS


def new_chain(encoding: np.ndarray, cost: float) -> Chain:
    """Return a chain that starts at the given solution."""
    costs = np.array([(cost, cost)], _COSTS)
    return Chain(encoding.copy(), encoding.copy(), encoding.copy(), costs)


@kernel
def take_steps(
    problem: Problem, state: Sequences, chain: Chain, rng: np.ndarray, temperature: float, steps: int
) -> None:
    """Advance the chain by ``steps`` steps at a constant temperature."""
    costs = chain.costs[0]
    for _ in range(steps):
        candidate_cost = math.inf
        for perturbation in _PERTURBATIONS:
            copy_encoding(chain.current, state.encoding)
            perturb_once(problem, state, rng, perturbation)
            cost = refresh(problem, state)
            if cost < candidate_cost:
                candidate_cost = cost
                copy_encoding(state.encoding, chain.candidate)
        if candidate_cost <= costs.current or uniform(rng) < math.exp((costs.current - candidate_cost) / temperature):
            costs.current = candidate_cost
            copy_encoding(chain.candidate, chain.current)
            if candidate_cost < costs.best - state.tolerance:
                costs.best = candidate_cost
                copy_encoding(chain.candidate, chain.best)
