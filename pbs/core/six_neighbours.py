"""The step of SA: six random neighbours, and the Metropolis rule for the best of them."""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.jit import kernel
from pbs.core.perturbations import (
    BATCH_INSERTION,
    BATCH_MERGE,
    BATCH_SPLIT,
    BATCH_SWAP_FIDELIS,
    JOB_INSERTION,
    JOB_SWAP,
    perturb_once,
)
from pbs.core.plan import Plan, copy_genes, refresh
from pbs.core.problem import Problem
from pbs.core.rng import uniform

_KINDS = (BATCH_SWAP_FIDELIS, BATCH_INSERTION, BATCH_MERGE, BATCH_SPLIT, JOB_SWAP, JOB_INSERTION)


class Walk(NamedTuple):
    current: np.ndarray  # genes
    chosen: np.ndarray  # of the best neighbour in this step
    best: np.ndarray  # of the best solution seen
    costs: np.ndarray  # (1,) of current and best


def new_walk(genes: np.ndarray, cost: float) -> Walk:
    return Walk(genes.copy(), genes.copy(), genes.copy(), np.array([(cost, cost)], [("current", "f8"), ("best", "f8")]))


@kernel
def take_steps(problem: Problem, plan: Plan, walk: Walk, rng: np.ndarray, temperature: float, steps: int) -> None:
    costs = walk.costs[0]
    for _ in range(steps):
        least = math.inf
        for kind in _KINDS:
            copy_genes(walk.current, plan.genes)
            perturb_once(problem, plan, rng, kind)
            cost = refresh(problem, plan)
            if cost < least:
                least = cost
                copy_genes(plan.genes, walk.chosen)
        if least <= costs.current or uniform(rng) < math.exp((costs.current - least) / temperature):
            costs.current = least
            copy_genes(walk.chosen, walk.current)
            if least < costs.best - plan.tolerance:
                costs.best = least
                copy_genes(walk.chosen, walk.best)
