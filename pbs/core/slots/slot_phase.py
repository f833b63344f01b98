"""Phase 1: anneal the slots."""

import numpy as np

from pbs.core.primitives.jit import kernel
from pbs.core.slots.annealing import Cutoff, draw_threshold, estimate_slopes, is_move
from pbs.core.slots.slot_list import SlotList, change_of, keep_if_best, make_move
from pbs.core.slots.slot_moves import propose
from pbs.core.slots.tables import Tables

MOVES_A_ROUND = 100  # the slopes are estimated once a round


@kernel
def anneal_slots(
    tables: Tables, state: SlotList, rng: np.ndarray, cutoff: Cutoff, reach: int, temperature: float, rounds: int
) -> None:
    status = state.status[0]
    for _ in range(rounds):
        estimate_slopes(state.timing, status.length, tables.machines, tables.tail_price)
        for _ in range(MOVES_A_ROUND):
            lo, hi, count = propose(tables, state, rng, reach)
            if not is_move(count):
                continue
            threshold = draw_threshold(rng, temperature)
            change = change_of(tables, state, lo, hi, count, threshold, cutoff)
            if change < threshold:
                make_move(tables, state, lo, hi, count)
                status.cost += change
                keep_if_best(state)
