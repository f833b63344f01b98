"""Phase 1 in a shop: the moves of ``slots``, and one that changes a slot's machine."""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import below, coin, one_in, random_bits
from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.shop.shop_slot_list import SlotList, SlotRules, change_of, make_move
from pbs.core.slots import slot_moves
from pbs.core.slots.annealing import NO_MOVE, Cutoff, Move, draw_threshold, estimate_slopes, is_move
from pbs.core.slots.slot_list import keep_if_best
from pbs.core.solution import ANY_MACHINE

MOVES_A_ROUND = 50  # about as long as a round of phase 2
_CHANGE_MACHINE_ONE_IN = 8


@inline
def _change_machine(shop: ShopProblem, state: SlotList, rng: np.ndarray) -> Move:
    """Name a slot's machine, or take the name away."""
    position = below(rng, state.status[0].length)
    state.trial[0] = state.slots[unsigned(position)]
    slot = state.trial[0]
    if slot.machine != ANY_MACHINE and coin(rng):
        slot.machine = ANY_MACHINE
    else:
        slot.machine = below(rng, len(shop.machine))
        if slot.machine == state.timing[unsigned(position)].machine or shop.capacity[slot.machine, slot.family] < 0:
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
    status = state.status[0]
    here = below(rng, status.length)
    for _ in range(rounds):
        estimate_slopes(state.timing, status.length, rules.fill.machines, 0.0)
        for _ in range(MOVES_A_ROUND):
            here = slot_moves.next_position(rules.fill, state, rng, here)
            if one_in(_CHANGE_MACHINE_ONE_IN, random_bits(rng)):
                lo, hi, count = _change_machine(shop, state, rng)
            else:
                state.trial[0].machine = ANY_MACHINE  # for a slot that is added
                lo, hi, count = slot_moves.propose(rules.fill, state, rng, kinds, here, reach)
            if not is_move(count):
                continue
            threshold = draw_threshold(rng, temperature)
            change = change_of(shop, rules, state, lo, hi, count, threshold, cutoff)
            if change < threshold:
                make_move(shop, rules, state, lo, hi, count)
                status.cost += change
                keep_if_best(state)
