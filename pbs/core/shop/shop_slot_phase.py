"""The annealing loop of phase 1 in a shop. It uses the moves of ``slots``, and one that changes a slot's machine."""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import coin_flip, one_in, random_below, random_bits
from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.shop.shop_slot_list import SlotList, SlotRules, apply_slot_move, evaluate_slot_move
from pbs.core.slots import slot_moves
from pbs.core.slots.annealing import NO_MOVE, Cutoff, Move, draw_threshold, estimate_slopes, is_move
from pbs.core.slots.slot_list import keep_if_best
from pbs.core.solution import ANY_MACHINE

MOVES_PER_ROUND = 50  # With this many, a round takes about as long as one of phase 2.
_CHANGE_MACHINE_ONE_IN = 8  # How rarely a move changes a slot's machine. It is tuned, and must be a power of two.


@inline
def _change_machine(shop: ShopProblem, state: SlotList, rng: np.ndarray) -> Move:
    """Assign a random slot to another machine, or remove its assignment."""
    position = random_below(rng, state.status[0].length)
    state.trial[0] = state.slots[unsigned(position)]
    slot = state.trial[0]
    if slot.machine != ANY_MACHINE and coin_flip(rng):
        slot.machine = ANY_MACHINE
    else:
        slot.machine = random_below(rng, len(shop.machine))
        is_unchanged = slot.machine == state.timing[unsigned(position)].source_machine
        if is_unchanged or shop.capacity[slot.machine, slot.family] < 0:
            return NO_MOVE
    return position, position + 1, 1


@kernel
def anneal_slots(
    shop: ShopProblem,
    rules: SlotRules,
    state: SlotList,
    rng: np.ndarray,
    kinds: np.ndarray,
    reach: int,
    cutoff: Cutoff,
    temperature: float,
    rounds: int,
) -> None:
    """Run rounds of moves at one temperature. Afterwards ``state.best`` holds the best list seen."""
    status = state.status[0]
    position = random_below(rng, status.length)
    for _ in range(rounds):
        estimate_slopes(state.timing, status.length, rules.fill.machines, 0.0)
        for _ in range(MOVES_PER_ROUND):
            position = slot_moves.next_position(rules.fill, state, rng, position)
            if one_in(_CHANGE_MACHINE_ONE_IN, random_bits(rng)):
                lo, hi, count = _change_machine(shop, state, rng)
            else:
                # The move that adds a slot builds it here, and does not know about this field.
                state.trial[0].machine = ANY_MACHINE
                lo, hi, count = slot_moves.propose(rules.fill, state, rng, kinds, position, reach)
            if not is_move(count):
                continue
            threshold = draw_threshold(rng, temperature)
            change = evaluate_slot_move(shop, rules, state, lo, hi, count, threshold, cutoff)
            if change < threshold:
                apply_slot_move(shop, rules, state, lo, hi, count)
                status.cost += change
                keep_if_best(state)
