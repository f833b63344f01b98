"""Phase 2: anneal explicit batches."""

import numpy as np

from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import below
from pbs.core.slots.annealing import Cutoff, draw_threshold, estimate_slopes, is_move
from pbs.core.slots.batch_list import BatchList, change_of, keep_if_best, make_move
from pbs.core.slots.batch_moves import propose
from pbs.core.slots.slot_tables import Tables

MOVES_A_ROUND = 500  # the slopes are estimated once a round; these moves are cheaper than those of slots


@inline
def _weigh_late_jobs(state: BatchList) -> None:
    for position in range(state.status[0].length):
        timing = state.timing[position]
        late = 0.0
        for at in range(state.batch[timing.row].count):
            late += state.weight[timing.row, at] * (timing.end > state.due[timing.row, at])
        timing.late_weight = late


@kernel
def anneal_batches(
    tables: Tables,
    state: BatchList,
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
        _weigh_late_jobs(state)
        estimate_slopes(state.timing, status.length, tables.machines, tables.tail_price)
        for _ in range(MOVES_A_ROUND):
            here = here + 1 if here + 1 < status.length else 0  # passes, since random draws would miss some batches
            status.drafts = 0  # those of a rejected move are spare again
            threshold = draw_threshold(rng, temperature)
            lo, hi, count = propose(tables, state, rng, kinds, here, reach, threshold)
            if not is_move(count):
                continue
            change = change_of(tables, state, lo, hi, count, threshold, cutoff)
            if change < threshold:
                make_move(tables, state, lo, hi, count)
                status.cost += change
                if change < 0:
                    keep_if_best(state)
        temperature *= cooling
