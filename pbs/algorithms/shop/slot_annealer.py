"""Phase 1 of a cooling, over slots. It serves where tardiness or flow time is most of the cost."""

import numpy as np

from pbs.algorithms.annealing.pacer import Pacer
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.slots.slot_params import Params as SlotParams
from pbs.core.primitives.jit import with_arguments
from pbs.core.problem import JOB, Problem
from pbs.core.shop.interchangeable_machines import SLOT
from pbs.core.shop.shop_problem import ShopProblem, origin_of
from pbs.core.shop.shop_slot_list import decode, new_slot_list, slot_rules
from pbs.core.shop.shop_slot_phase import anneal_slots
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.keys import set_keys
from pbs.core.slots.slot_list import best_slots
from pbs.core.slots.slot_moves import slot_kinds
from pbs.core.slots.slot_tables import make_tables
from pbs.core.solution import ANY_MACHINE, Solution
from pbs.search.search import Search

_FILL_RULE = SlotParams()  # its look-ahead, noise and inheritance are those of slots
_MIN_REACH = 4
_LEAST_TEMPERATURES = 12  # in a cooling


def _as_problem(shop: ShopProblem, machines: int) -> Problem:
    """What the fill rule needs to know. A job's due date is when it begins to cost."""
    job = np.zeros(len(shop.job), JOB)
    for field in ("duration", "size", "release", "family"):
        job[field] = shop.job[field]
    job["weight"] = shop.job["tardy_rate"] + shop.job["flow_rate"] + shop.job["late_cost"] / shop.mean_duration
    due = np.where(shop.job["flow_rate"] > 0, job["release"], shop.job["due"])
    job["due"] = np.minimum(due, shop.job["latest_start"] + job["duration"])
    return Problem(job, np.zeros(machines), float(shop.capacity.max()))


class SlotAnnealer:
    def __init__(self, search: Search, params: Params, lines: SequenceAnnealer, start: Solution) -> None:
        shop = lines.shop
        self.search, self.params, self.lines = search, params, lines
        self.origin = origin_of(search.shop)
        machines = lines.machines_at_work(start)
        self.rules = slot_rules(shop, make_tables(_as_problem(shop, machines))[0], lines.deterrent_fine)
        self.state = new_slot_list(shop, self.rules)
        self.pacer = Pacer(search, len(shop.job), _LEAST_TEMPERATURES)
        reach = max(_MIN_REACH, round(_FILL_RULE.reach * machines))
        self.rounds = with_arguments(
            anneal_slots, shop, self.rules, self.state, search.rng, slot_kinds(self.rules.fill), reach
        )

    def slots_of(self, solution: Solution, named: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """A slot for each batch, in the order of their starts; and those starts."""
        job = self.search.shop.job
        first = solution.first[:-1]
        slots = np.empty(len(first), SLOT)
        slots["family"] = job["family"][solution.jobs[first]]
        slots["wait"] = np.maximum.reduceat(job["release"][solution.jobs], first) - self.origin
        slots["wait"] = np.maximum(slots["wait"], 0)
        slots["longest"] = np.maximum.reduceat(job["duration"][solution.jobs], first)
        slots["machine"] = np.where(
            named & (self.rules.twins["has_twin"][solution.machine] == 0), solution.machine, ANY_MACHINE
        )
        by_start = np.lexsort((solution.end, solution.start))
        return slots[by_start], solution.start[by_start]

    def anneal(self, slots: np.ndarray, hot: float, deadline: float, starts: np.ndarray | None = None) -> Solution:
        """The fill rule leans to the jobs' ``starts`` in their parents."""
        shop, order, cold = self.lines.shop, self.lines.order, self.params.slot_cold
        unit = self.lines.temperatures.size
        cutoff = Cutoff(gain_share=1.0, loss_share=0.15, margin=unit, postponed_job=0.25 * unit)
        starts = np.zeros(len(order)) if starts is None else starts[order] - self.origin
        set_keys(self.rules.fill, self.search.rng, _FILL_RULE.look_ahead, _FILL_RULE.noise, _FILL_RULE.inherit, starts)
        decode(shop, self.rules, self.state, slots)

        def chunk(share: float, _: float, rounds: int) -> None:
            self.rounds(cutoff, hot * (cold / hot) ** share * unit, rounds)

        self.pacer.cool(chunk, deadline)
        jobs, counts, machines = decode(shop, self.rules, self.state, best_slots(self.state))
        return shop_solution(self.search.shop, order[jobs], counts, machines)
