"""Phase 1: anneal the slots."""

import numpy as np

from pbs.core.primitives.jit import kernel
from pbs.core.primitives.rng import below
from pbs.core.slots.annealing import Cutoff, draw_threshold, estimate_slopes, is_move
from pbs.core.slots.slot_changes import change_of, make_move
from pbs.core.slots.slot_list import SlotList, keep_if_best
from pbs.core.slots.slot_moves import next_position, propose
from pbs.core.slots.slot_tables import Tables

MOVES_A_ROUND = 100  # the slopes are estimated once a round


@kernel
def decode(tables: Tables, state: SlotList, slots: np.ndarray, jobs: np.ndarray, counts: np.ndarray) -> int:
    """Start from ``slots``. Writes the jobs of the batches that they give, and their counts; returns how many."""
    status = state.status[0]
    for at in range(len(slots)):
        state.trial[at] = slots[at]
    status.length = 0
    change_of(tables, state, np.int64(0), np.int64(0), len(slots), np.inf, Cutoff(0.0, 0.0, 0.0, 0.0))
    make_move(tables, state, np.int64(0))
    status.cost = 0.0
    for at in range(len(jobs)):
        jobs[at] = state.draft.job[at]
        status.cost += state.cost_of[at]
    for at in range(status.length):
        counts[at] = state.draft.step[at].taken
    status.best_cost = np.inf
    keep_if_best(state)
    return status.length


@kernel
def anneal_slots(
    tables: Tables,
    state: SlotList,
    rng: np.ndarray,
    kinds: np.ndarray,
    reach: int,
    cutoff: Cutoff,
    temperature: float,
    cooling: float,
    rounds: int,
) -> None:
    """Each round multiplies the temperature by ``cooling``."""
    status = state.status[0]
    here = below(rng, status.length)
    for _ in range(rounds):
        estimate_slopes(state.timing, status.length, tables.machines, tables.tail_price)
        for _ in range(MOVES_A_ROUND):
            here = next_position(tables, state, rng, here)
            lo, hi, count = propose(tables, state, rng, kinds, here, reach)
            if not is_move(count):
                continue
            threshold = draw_threshold(rng, temperature)
            change = change_of(tables, state, lo, hi, count, threshold, cutoff)
            if change < threshold:
                make_move(tables, state, lo)
                status.cost += change
                keep_if_best(state)
        temperature *= cooling
