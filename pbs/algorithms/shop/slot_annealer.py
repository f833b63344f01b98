"""Phase 1 of a cooling: it anneals a list of slots. It is used where tardiness or flow time is most of the cost."""

import numpy as np

from pbs.algorithms.annealing.pacer import Pacer
from pbs.algorithms.shop.sequence_annealer import MIN_TEMPERATURE_STEPS, SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.slots.slot_params import Params as SlotParams
from pbs.core.primitives.jit import bind_arguments
from pbs.core.problem import JOB, Problem
from pbs.core.shop.interchangeable_machines import SLOT
from pbs.core.shop.shop_problem import ShopProblem, time_origin
from pbs.core.shop.shop_slot_list import decode, new_slot_list, slot_rules
from pbs.core.shop.shop_slot_phase import anneal_slots
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.keys import set_keys
from pbs.core.slots.slot_list import best_slots
from pbs.core.slots.slot_moves import slot_move_table
from pbs.core.slots.slot_tables import make_tables
from pbs.core.solution import ANY_MACHINE, Solution
from pbs.search.search import Search

_SLOTS_DEFAULTS = SlotParams()  # The settings of the fill rule, and the reach of moves, are those of `slots`.
_MIN_REACH = 4  # In positions: the lowest limit on the usual distance of a move.

# The tuned settings of the cut-off, which `Cutoff` explains. The last two are multiples of a move's typical change.
_GAIN_SHARE = 1.0
_LOSS_SHARE = 0.15
_CUTOFF_MARGIN = 1.0
_POSTPONED_JOB_COST = 0.25


def _fill_rule_problem(shop: ShopProblem, machine_count: int) -> Problem:
    """Return a weighted tardiness problem from which the fill rule can rank the shop's jobs.

    A job's weight combines its three costs, and its due date is the end at which it begins to cost or to break a limit.
    """
    job = np.zeros(len(shop.job), JOB)
    for field in ("duration", "size", "release", "family"):
        job[field] = shop.job[field]
    job["weight"] = shop.job["tardy_rate"] + shop.job["flow_rate"] + shop.job["late_cost"] / shop.mean_duration
    due = np.where(shop.job["flow_rate"] > 0, job["release"], shop.job["due"])
    job["due"] = np.minimum(due, shop.job["latest_start"] + job["duration"])
    return Problem(job, np.zeros(machine_count), float(shop.capacity.max()))


class SlotAnnealer:
    """Anneals lists of slots. It shares the problem, the job order and the cost scale of a ``SequenceAnnealer``.

    Attributes
    ----------
    run_rounds
        The kernel, called as ``run_rounds(cutoff, temperature, rounds)``.
    """

    def __init__(self, search: Search, params: Params, sequence_annealer: SequenceAnnealer, start: Solution) -> None:
        self.search = search
        self.params = params
        self.sequence_annealer = sequence_annealer
        self.origin = time_origin(search.shop)

        shop = sequence_annealer.shop
        machine_count = sequence_annealer.mean_available_machines(start)
        fill_tables = make_tables(_fill_rule_problem(shop, machine_count))[0]
        self.rules = slot_rules(shop, fill_tables, sequence_annealer.deterrent_penalty)
        self.state = new_slot_list(shop, self.rules)
        self.pacer = Pacer(search, len(shop.job), MIN_TEMPERATURE_STEPS)
        kinds = slot_move_table(self.rules.fill)
        reach = max(_MIN_REACH, round(_SLOTS_DEFAULTS.reach * machine_count))
        self.run_rounds = bind_arguments(anneal_slots, shop, self.rules, self.state, search.rng, kinds, reach)

    def slots_of(self, solution: Solution, keep_machines: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return a slot for each batch of a schedule, sorted by start time, and those start times.

        With ``keep_machines``, each slot is assigned to its batch's machine, unless that machine is interchangeable.
        """
        job = self.search.shop.job
        first = solution.first[:-1]
        release = np.maximum.reduceat(job["release"][solution.jobs], first)
        slots = np.empty(len(first), SLOT)
        slots["family"] = job["family"][solution.jobs[first]]
        slots["wait"] = np.maximum(release - self.origin, 0)
        slots["longest"] = np.maximum.reduceat(job["duration"][solution.jobs], first)
        slots["machine"] = ANY_MACHINE
        if keep_machines:
            is_interchangeable = self.rules.grouping["is_interchangeable"][solution.machine]
            slots["machine"] = np.where(is_interchangeable, ANY_MACHINE, solution.machine)
        by_start = np.lexsort((solution.end, solution.start))
        return slots[by_start], solution.start[by_start]

    def anneal(self, slots: np.ndarray, hot: float, deadline: float, job_starts: np.ndarray | None = None) -> Solution:
        """Cool a list of slots from the temperature ``hot`` until the deadline, and return the best schedule seen.

        For a child, ``job_starts`` has each job's start in its parent, and the fill rule favours that order.
        """
        shop = self.sequence_annealer.shop
        order = self.sequence_annealer.order
        typical_change = self.sequence_annealer.temperatures.typical_change
        cold = self.params.slot_cold
        cutoff = Cutoff(
            gain_share=_GAIN_SHARE,
            loss_share=_LOSS_SHARE,
            margin=_CUTOFF_MARGIN * typical_change,
            postponed_job=_POSTPONED_JOB_COST * typical_change,
        )
        starts = np.zeros(len(order)) if job_starts is None else job_starts[order] - self.origin
        defaults = _SLOTS_DEFAULTS
        set_keys(self.rules.fill, self.search.rng, defaults.look_ahead, defaults.noise, defaults.inherit, starts)
        decode(shop, self.rules, self.state, slots)

        def run_chunk(share: float, _end_share: float, rounds: int) -> None:
            temperature = hot * (cold / hot) ** share * typical_change
            self.run_rounds(cutoff, temperature, rounds)

        self.pacer.cool(run_chunk, deadline)
        jobs, counts, machines = decode(shop, self.rules, self.state, best_slots(self.state))
        return shop_solution(self.search.shop, order[jobs], counts, machines)
