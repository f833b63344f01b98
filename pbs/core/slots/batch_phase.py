"""Phase 2: simulated annealing of a list of explicit batches. ``batch_list`` describes the state."""

import numpy as np

from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import random_below
from pbs.core.slots.annealing import Cutoff, draw_threshold, estimate_slopes, is_move
from pbs.core.slots.batch_list import BatchList, apply_move, evaluate_move, keep_if_best
from pbs.core.slots.batch_moves import propose
from pbs.core.slots.slot_tables import Tables

# The slopes and the temperature are updated once per round. A round has more moves than in phase 1, because these
# moves take less time.
MOVES_PER_ROUND = 500


@inline
def _update_late_weights(state: BatchList) -> None:
    """Set each position's ``late_weight`` to the total weight of its late jobs."""
    for position in range(state.status[0].length):
        timing = state.timing[position]
        late_weight = 0.0
        for index in range(state.batch[timing.row].count):
            is_late = timing.end > state.due[timing.row, index]
            late_weight += state.weight[timing.row, index] * is_late
        timing.late_weight = late_weight


@kernel
def anneal_batches(
    tables: Tables,
    state: BatchList,
    rng: np.ndarray,
    kinds: np.ndarray,
    reach: int,
    cutoff: Cutoff,
    temperature: float,
    cooling_factor: float,
    rounds: int,
) -> None:
    """Run ``rounds`` rounds of moves, and multiply the temperature by ``cooling_factor`` after each."""
    status = state.status[0]
    position = random_below(rng, status.length)
    for _ in range(rounds):
        _update_late_weights(state)
        estimate_slopes(state.timing, status.length, tables.machines, tables.tail_penalty)
        for _ in range(MOVES_PER_ROUND):
            # The positions are visited in order, since random draws would miss some batches.
            position = position + 1 if position + 1 < status.length else 0
            status.draft_count = 0  # This releases the drafts of a rejected move.
            threshold = draw_threshold(rng, temperature)
            lo, hi, count = propose(tables, state, rng, kinds, position, reach, threshold)
            if not is_move(count):
                continue
            change = evaluate_move(tables, state, lo, hi, count, threshold, cutoff)
            if change < threshold:
                apply_move(tables, state, lo, hi, count)
                status.cost += change
                if change < 0:
                    keep_if_best(state)
        temperature *= cooling_factor
