"""Phase 1: simulated annealing of a list of slots. ``slot_list`` describes the state."""

import numpy as np

from pbs.core.primitives.jit import kernel
from pbs.core.primitives.rng import random_below
from pbs.core.slots.annealing import Cutoff, draw_threshold, estimate_slopes, is_move
from pbs.core.slots.slot_evaluation import apply_move, evaluate_move
from pbs.core.slots.slot_list import SlotList, keep_if_best
from pbs.core.slots.slot_moves import next_position, propose
from pbs.core.slots.slot_tables import Tables

MOVES_PER_ROUND = 100  # The slopes and the temperature are updated once per round.


@kernel
def load_slots(tables: Tables, state: SlotList, slots: np.ndarray, jobs: np.ndarray, counts: np.ndarray) -> int:
    """Decode ``slots``, make them the current and the best list, and return the number of batches.

    ``jobs`` receives the jobs, batch after batch, and ``counts`` the number of jobs in each batch.
    """
    # The slots are loaded as a move that inserts all of them into an empty list.
    status = state.status[0]
    for position in range(len(slots)):
        state.trial[position] = slots[position]
    status.length = 0
    unused_cutoff = Cutoff(0.0, 0.0, 0.0, 0.0)
    evaluate_move(tables, state, np.int64(0), np.int64(0), len(slots), np.inf, unused_cutoff)
    apply_move(tables, state, np.int64(0))

    status.cost = 0.0
    for index in range(len(jobs)):
        jobs[index] = state.draft.jobs[index]
        status.cost += state.job_costs[index]
    for position in range(status.length):
        counts[position] = state.draft.slots[position].job_count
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
    cooling_factor: float,
    rounds: int,
) -> None:
    """Run ``rounds`` rounds of moves, and multiply the temperature by ``cooling_factor`` after each."""
    status = state.status[0]
    position = random_below(rng, status.length)
    for _ in range(rounds):
        estimate_slopes(state.timing, status.length, tables.machines, tables.tail_penalty)
        for _ in range(MOVES_PER_ROUND):
            position = next_position(tables, state, rng, position)
            lo, hi, count = propose(tables, state, rng, kinds, position, reach)
            if not is_move(count):
                continue
            threshold = draw_threshold(rng, temperature)
            change = evaluate_move(tables, state, lo, hi, count, threshold, cutoff)
            if change < threshold:
                apply_move(tables, state, lo)
                status.cost += change
                keep_if_best(state)
        temperature *= cooling_factor
