"""The step of SA: six random neighbours, and the Metropolis rule for the best of them."""

import math
from typing import NamedTuple

import numpy as np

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

_KINDS = (BATCH_SWAP_FIDELIS, BATCH_INSERTION, BATCH_MERGE, BATCH_SPLIT, JOB_SWAP, JOB_INSERTION)


class Chain(NamedTuple):
    """The encodings of an annealing run. The state itself is only a place to try each neighbour in."""

    current: np.ndarray
    chosen: np.ndarray  # the best neighbour in this step
    best: np.ndarray  # the best solution seen
    costs: np.ndarray  # (1,) of current and best


def new_chain(encoding: np.ndarray, cost: float) -> Chain:
    costs = np.array([(cost, cost)], [("current", "f8"), ("best", "f8")])
    return Chain(encoding.copy(), encoding.copy(), encoding.copy(), costs)


@kernel
def take_steps(
    problem: Problem, state: Sequences, chain: Chain, rng: np.ndarray, temperature: float, steps: int
) -> None:
    costs = chain.costs[0]
    for _ in range(steps):
        chosen_cost = math.inf
        for kind in _KINDS:
            copy_encoding(chain.current, state.encoding)
            perturb_once(problem, state, rng, kind)
            cost = refresh(problem, state)
            if cost < chosen_cost:
                chosen_cost = cost
                copy_encoding(state.encoding, chain.chosen)
        if chosen_cost <= costs.current or uniform(rng) < math.exp((costs.current - chosen_cost) / temperature):
            costs.current = chosen_cost
            copy_encoding(chain.chosen, chain.current)
            if chosen_cost < costs.best - state.tolerance:
                costs.best = chosen_cost
                copy_encoding(chain.chosen, chain.best)
