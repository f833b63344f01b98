"""The 25 shakes and the balancing step of VNS."""

import numpy as np

from pbs.core.jit import helper, kernel
from pbs.core.perturbations import (
    line_of,
    machine_of,
    move_batch,
    other_machine,
    random_batch,
    random_gap,
    split_batch,
    swap_batches,
)
from pbs.core.plan import Plan, copy_genes, put, refresh, take
from pbs.core.problem import Problem
from pbs.core.rng import below

SPLIT, MOVE, MOVE_RUN, SWAP, SWAP_RUNS = range(5)
SHAKES = tuple(
    (kind, first + 3 * step)
    for kind, first in ((SPLIT, 1), (MOVE, 3), (MOVE_RUN, 1), (SWAP, 3), (SWAP_RUNS, 1))
    for step in range(5)
)


@helper
def _run_length(plan: Plan, rng: np.ndarray, batch: int, most: int) -> int:
    return 1 + below(rng, min(most, line_of(plan, machine_of(plan, batch))[1] - batch))


@helper
def _carry(plan: Plan, batch: int, count: int, gap: int) -> None:
    """Move ``count`` consecutive batches to a gap outside them."""
    for done in range(count):
        held = take(plan, batch if gap > batch else batch + done, np.int64(0))
        put(plan, gap - 1 if gap > batch else gap + done, np.int64(0), held)


@helper
def _move_run(plan: Plan, rng: np.ndarray, most: int) -> None:
    batch = random_batch(plan, rng)
    count = _run_length(plan, rng, batch, most)
    gap = random_gap(plan, rng, other_machine(plan, rng, machine_of(plan, batch)))
    if not batch <= gap <= batch + count:
        _carry(plan, batch, count, gap)


@helper
def _swap_runs(plan: Plan, rng: np.ndarray, most: int) -> None:
    one, other = random_batch(plan, rng), random_batch(plan, rng)
    one, other = min(one, other), max(one, other)
    if one < other:
        count, other_count = _run_length(plan, rng, one, min(most, other - one)), _run_length(plan, rng, other, most)
        _carry(plan, other, other_count, one)
        _carry(plan, one + other_count, count, other + other_count)


@helper
def _balance(problem: Problem, plan: Plan) -> None:
    """While the batch that ends last starts after another machine has finished, move it there."""
    for _ in range(plan.count[0]):
        refresh(problem, plan)
        latest, earliest = -1, plan.line[1] - 1
        for machine in range(len(problem.free)):
            end = plan.line[machine + 1] - 1
            if plan.batch[end].ready < plan.batch[earliest].ready:
                earliest = end
            if end > plan.line[machine] and (latest < 0 or plan.batch[end].ready > plan.batch[latest].ready):
                latest = end
        last = plan.batch[latest - 1]
        # A batch that waits for its release would wait anywhere, and go to and fro.
        if last.ready <= max(last.release, plan.batch[earliest].ready):
            return
        _carry(plan, latest - 1, np.int64(1), earliest)


@kernel
def shake(problem: Problem, plan: Plan, rng: np.ndarray, genes: np.ndarray, kind: int, strength: int) -> None:
    """The plan becomes ``genes``, shaken and balanced."""
    copy_genes(genes, plan.genes)
    if kind == MOVE_RUN:
        _move_run(plan, rng, strength)
    elif kind == SWAP_RUNS:
        _swap_runs(plan, rng, strength)
    else:
        for _ in range(strength):
            if kind == SPLIT:
                split_batch(plan, rng, np.bool_(False))
            elif kind == MOVE:
                move_batch(plan, rng, np.bool_(True))
            else:
                swap_batches(plan, random_batch(plan, rng), random_batch(plan, rng))
    _balance(problem, plan)
