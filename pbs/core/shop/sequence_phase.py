"""The annealing loop of phase 2, over the machine sequences.

To add a move, give it a kind here and a call in ``propose_move``. Then give it a share in each ``MoveMix`` of
``pbs.algorithms.shop.sequence_annealer``.
"""

import numpy as np

from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import random_below
from pbs.core.shop.choices import Choices, random_machine, random_partner, random_position
from pbs.core.shop.disturbance import Anchors, disturbance_change
from pbs.core.shop.editing import apply_move, save_best
from pbs.core.shop.evaluation import evaluate_move, is_surely_no_worse
from pbs.core.shop.job_moves import open_batch, repartition, spread_batch, transfer_job
from pbs.core.shop.machine_sequences import EMPTY, MachineSequences, machine_of, may_run
from pbs.core.shop.rescue import rescue_late_jobs
from pbs.core.shop.sequence_moves import exchange_segments, shift_batch, swap_batches
from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.slots.annealing import draw_move_kind, draw_threshold

MOVES_PER_ROUND = 200  # A round is one iteration of the search.
# A move is assumed to lower the disturbance by at most this much. One that saves more is too rare to look for.
_MAX_DISTURBANCE_SAVED = 3.0

# The kinds of move. Those up to OPEN need a partner batch.
TRANSFER = 0
REPARTITION = 1
OPEN = 2
SPREAD = 3
SHIFT = 4
SWAP = 5
EXCHANGE_SEGMENTS = 6
EXCHANGE_TAILS = 7
RESCUE = 8


@inline
def propose_move(
    shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, threshold: float
) -> bool:
    """Record the edits of a random move around a random job, and return whether they are worth evaluating.

    A move may be dropped here if it is certain to cost at least the threshold.
    """
    state.status[0].draft_count = 0
    state.status[0].edit_count = 0
    kind = draw_move_kind(rng, choices.kinds)
    job = choices.job_pool[np.uint64(random_below(rng, len(choices.job_pool)))]
    row = state.row_of[job]
    if kind == RESCUE:
        return rescue_late_jobs(shop, state, choices, rng, job)
    if kind == SPREAD:
        return spread_batch(shop, state, choices, rng, job)

    if kind <= OPEN:
        partner = random_partner(shop, state, choices, rng, job)
        if kind == OPEN:
            return open_batch(shop, state, choices, rng, job, partner)
        if partner == EMPTY:
            return False
        if kind == TRANSFER:
            return transfer_job(shop, state, choices, rng, job, partner, threshold)
        return repartition(shop, state, rng, row, partner)

    # The other kinds take the job's whole batch to a target machine and position.
    machine = random_machine(choices, rng, job)
    if not may_run(shop, state, row, machine):
        machine = machine_of(state, row)
    position = random_position(shop, state, rng, job, machine)
    if kind == SHIFT:
        return shift_batch(state, rng, row, machine, position)
    if kind == SWAP:
        return swap_batches(shop, state, row, machine, position)
    return exchange_segments(shop, state, rng, row, machine, position, kind == EXCHANGE_TAILS)


@kernel
def anneal_sequences(
    shop: ShopProblem,
    state: MachineSequences,
    choices: Choices,
    anchors: Anchors,
    rng: np.ndarray,
    penalty: float,
    disturbance_price: float,
    temperature: float,
    rounds: int,
) -> bool:
    """Run rounds of moves at one temperature, and return whether the final state is free of violations.

    ``penalty`` is the cost per unit of violation, and ``disturbance_price`` the cost per unit of disturbance.
    Afterwards ``state.best`` holds the best state seen or, if disturbance has a price, the final state.
    """
    status = state.status[0]
    for _ in range(rounds * MOVES_PER_ROUND):
        threshold = draw_threshold(rng, temperature)
        if not propose_move(shop, state, choices, rng, threshold + _MAX_DISTURBANCE_SAVED * disturbance_price):
            continue
        if disturbance_price > 0:
            threshold -= disturbance_price * disturbance_change(state, anchors)
        change = evaluate_move(shop, state, penalty, threshold)
        if change < threshold:
            if not (status.best_is_saved or is_surely_no_worse(shop, state, change)):
                save_best(state)
            apply_move(shop, state)
    if disturbance_price > 0 or not status.best_is_saved:
        save_best(state)
    return status.violating_batches == 0
