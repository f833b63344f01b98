"""Phase 2: anneal the lines. To add a move, give it a kind, a share in each ``Mix``, and a call in ``propose``."""

import numpy as np

from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import below
from pbs.core.shop.choices import Choices, partner, random_machine, random_position
from pbs.core.shop.disturbance import Anchors, disturbance_change
from pbs.core.shop.editing import make_move, save_best
from pbs.core.shop.evaluation import change_of, is_surely_no_worse
from pbs.core.shop.job_moves import open_batch, pour, repartition, transfer
from pbs.core.shop.machine_sequences import EMPTY, MachineSequences, may_run
from pbs.core.shop.rescue import rescue
from pbs.core.shop.sequence_moves import exchange_runs, shift, swap
from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.slots.annealing import draw_kind, draw_threshold

MOVES_A_ROUND = 200
_MAX_CALMING = 3.0  # jobs: a move that brings more home is too rare to look for
TRANSFER, REPARTITION, OPEN, POUR, SHIFT, SWAP, EXCHANGE_RUNS, EXCHANGE_TAILS, RESCUE = range(9)


@inline
def propose(shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, threshold: float) -> bool:
    """List the edits of a random move around a random job, unless it is sure to cost more than the threshold."""
    state.status[0].drafts = state.status[0].edits = 0
    kind = draw_kind(rng, choices.kinds)
    job = choices.lottery[np.uint64(below(rng, len(choices.lottery)))]
    row = state.home[job]
    if kind == RESCUE:
        return rescue(shop, state, choices, rng, job)
    if kind == POUR:
        return pour(shop, state, choices, rng, job)
    if kind <= OPEN:
        other = partner(shop, state, choices, rng, job)
        if kind == OPEN:
            return open_batch(shop, state, choices, rng, job, other)
        if other == EMPTY:
            return False
        if kind == TRANSFER:
            return transfer(shop, state, choices, rng, job, other, threshold)
        return repartition(shop, state, rng, row, other)

    machine = random_machine(choices, rng, job)
    if not may_run(shop, state, row, machine):
        machine = np.int64(state.batch[row].machine)
    position = random_position(shop, state, rng, job, machine)
    if kind == SHIFT:
        return shift(shop, state, rng, row, machine, position)
    if kind == SWAP:
        return swap(shop, state, row, machine, position)
    return exchange_runs(shop, state, rng, row, machine, position, kind == EXCHANGE_TAILS)


@kernel
def anneal_lines(
    shop: ShopProblem,
    state: MachineSequences,
    choices: Choices,
    anchors: Anchors,
    rng: np.ndarray,
    fine: float,
    price: float,
    temperature: float,
    rounds: int,
) -> bool:
    """Returns whether the state keeps all limits. The ``fine`` is for each unit of excess.

    The ``price`` is for each unit of disturbance. With one, the state that is saved is the last, not the best.
    """
    status = state.status[0]
    for _ in range(rounds * MOVES_A_ROUND):
        threshold = draw_threshold(rng, temperature)
        if not propose(shop, state, choices, rng, threshold + _MAX_CALMING * price):
            continue
        if price > 0:
            threshold -= price * disturbance_change(state, anchors)
        change = change_of(shop, state, fine, threshold)
        if change < threshold:
            if not (status.best_is_saved or is_surely_no_worse(shop, state, change)):
                save_best(state)
            make_move(shop, state)
    if price > 0 or not status.best_is_saved:
        save_best(state)
    return status.faults == 0
