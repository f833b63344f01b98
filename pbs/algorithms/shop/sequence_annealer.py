"""Phase 2 of a cooling: it anneals the machine sequences, and controls the temperature, the penalty and the moves."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pbs.algorithms.annealing.pacer import Pacer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.temperatures import (
    Band,
    Temperatures,
    bands_for_schedule,
    delay_dominates,
    delay_scale,
    initial_bands,
)
from pbs.core.primitives.jit import bind_arguments
from pbs.core.problem import sort_by_family
from pbs.core.shop import sequence_phase as moves
from pbs.core.shop.choices import Choices, new_choices
from pbs.core.shop.disturbance import ANCHOR, new_anchors
from pbs.core.shop.editing import load_batches
from pbs.core.shop.machine_sequences import new_sequences, saved_batches
from pbs.core.shop.shop_problem import prepare_for_annealing, time_origin
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.slots.annealing import move_table
from pbs.core.solution import Solution, ends_of, pick_batches
from pbs.search.search import Search


class MoveMix(NamedTuple):
    """How moves are drawn. The best mix depends on which objective terms are being decided."""

    shares: dict[int, int]  # the relative frequency of each kind of move
    by_time_share: int  # how many of 16 partner batches are chosen by time; the others are chosen by duration
    critical_focus: float  # how strongly moves favour jobs that may count as late or miss a latest start


# The three mixes are tuned. This one is the default.
_PACKING_MIX = MoveMix(
    shares={
        moves.TRANSFER: 35,
        moves.REPARTITION: 12,
        moves.OPEN: 13,
        moves.SPREAD: 10,
        moves.SHIFT: 13,
        moves.SWAP: 10,
        moves.EXCHANGE_SEGMENTS: 6,
        moves.EXCHANGE_TAILS: 1,
        moves.RESCUE: 10,
    },
    by_time_share=4,
    critical_focus=0,
)
# This one replaces it at the temperatures that decide which jobs are late.
_LATE_JOBS_MIX = MoveMix(shares=_PACKING_MIX.shares | {moves.RESCUE: 100}, by_time_share=11, critical_focus=1)
# This one replaces both where tardiness and flow time are most of the cost.
_DELAY_MIX = MoveMix(
    shares={
        moves.TRANSFER: 35,
        moves.REPARTITION: 12,
        moves.OPEN: 5,
        moves.SPREAD: 1,
        moves.SHIFT: 20,
        moves.SWAP: 20,
        moves.EXCHANGE_SEGMENTS: 10,
        moves.EXCHANGE_TAILS: 8,
        moves.RESCUE: 5,
    },
    by_time_share=14,
    critical_focus=0,
)

MIN_TEMPERATURE_STEPS = 12  # The fewest temperatures that a phase goes through, if its budget allows.

# These constants are tuned.
_LATE_MIX_COLD = 0.5  # _LATE_JOBS_MIX applies above this multiple of the cold end of the late jobs' band.
_LATE_MIX_HOT = 3.0  # It applies below this multiple of that band's hot end.
_REHEAT = 3.5  # A factor on the hot end of the delay band, for when phase 2 has to do more than repair a schedule.
# The penalty rises while the state has a violation, and falls at the same rate while it has none.
_PENALTY_GROWTH = 1e30  # The factor by which it would change if it moved one way for a whole cooling.
_MAX_PENALTY = 1e7  # In multiples of the cooling's first penalty.

# Forbidden changeovers and nights without staff make deep local optima: every way to a better schedule leads through
# far worse ones. In a small shop with such rules, some coolings therefore *explore*. They begin so hot, and with so low
# a penalty, that they escape. A large shop would not find its way back to a good schedule in time.
_RULES_WITH_DEEP_OPTIMA = {"forbidden", "unstaffed"}
_MAX_JOBS_TO_EXPLORE = 24
_EXPLORING_SHARE = 0.6  # The share of the coolings that explore.
_EXPLORING_HEAT = 30.0  # A factor on the first temperature. It falls to 1 in the course of the cooling.
_EXPLORING_PENALTY = 2.0  # The low penalty, as a multiple of the temperature.
_LOW_PENALTY_SHARE = 0.5  # The share of the cooling for which it applies.


class SequenceAnnealer:
    """Anneals the machine sequences of one shop, on the budget of a search.

    With ``anchors``, an array of ANCHOR, ``run_rounds`` can also charge for disturbing an earlier plan.

    Attributes
    ----------
    shop
        The copy of the problem that the kernels work on, with its jobs sorted by family and release date.
    order, kernel_index
        The instance's index of each job of ``shop``, and the inverse of that permutation.
    delay_dominates
        Whether tardiness and flow time are most of what a typical move changes.
    min_penalty
        The first penalty per unit of violation in a cooling that starts from an infeasible schedule.
    deterrent_penalty
        The higher one for a cooling that starts from a feasible schedule.
    run_rounds
        The kernel, called as ``run_rounds(penalty, disturbance_price, temperature, rounds)``.
    """

    def __init__(self, search: Search, params: Params, anchors: np.ndarray | None = None) -> None:
        self.search = search
        self.params = params
        self.order = sort_by_family(search.problem)[0]
        self.kernel_index = np.argsort(self.order).astype(np.int32)
        self.shop = prepare_for_annealing(search.shop, self.order)
        self.state = new_sequences(self.shop)
        self.pacer = Pacer(search, len(self.order), MIN_TEMPERATURE_STEPS)
        has_deep_optima = not _RULES_WITH_DEEP_OPTIMA.isdisjoint(search.instance.rules)
        self._may_explore = has_deep_optima and len(self.order) <= _MAX_JOBS_TO_EXPLORE
        self._anchors = new_anchors(np.zeros(0, ANCHOR) if anchors is None else anchors[self.order])

        bands = initial_bands(self.shop)
        self._use_bands(bands)
        self._refit_below_cost = math.inf
        delay_change = bands["delay"].typical_change if "delay" in bands else 0.0
        self.delay_dominates = delay_dominates(bands)
        # One batch that breaks a limit may spare every job after it a delay, so the penalty has to outweigh that.
        self.deterrent_penalty = self.min_penalty + params.fine * delay_change * len(self.order)

        self.choices = self._choices_for(_DELAY_MIX if self.delay_dominates else _PACKING_MIX)
        self.run_rounds = self._kernel_with(self.choices)
        uses_late_jobs_mix = self.late_band is not None and not self.delay_dominates
        late_jobs_choices = self._choices_for(_LATE_JOBS_MIX) if uses_late_jobs_mix else self.choices
        self._run_late_jobs_rounds = self._kernel_with(late_jobs_choices)

    def anneal(
        self, solution: Solution, deadline: float, first_share: float = 0.0, reheat: bool = False, heat: float = 1.0
    ) -> Solution:
        """Run one cooling from a schedule until the deadline, and return the best schedule seen.

        ``first_share`` skips that share of the temperatures at the hot end. ``reheat`` makes the delay band hotter,
        and ``heat`` is a factor on the hot ends of all bands.
        """
        self.load(solution)
        # A low penalty lets the violation be annealed too, which finds a way out where a high one would get stuck.
        first_penalty = self.min_penalty if solution.violation else self.deterrent_penalty
        penalty = first_penalty
        temperatures = self._temperatures_for(reheat, heat)
        previous_share = 0.0
        explores = self._may_explore and self.search.random.random() < _EXPLORING_SHARE

        def run_chunk(share: float, _end_share: float, rounds: int) -> None:
            nonlocal penalty, previous_share
            temperature = temperatures.at(first_share + share * (1 - first_share))
            run_rounds = self._run_late_jobs_rounds if self._decides_late_jobs(temperature) else self.run_rounds
            if explores:
                temperature *= _EXPLORING_HEAT ** (1 - share)
                if share < _LOW_PENALTY_SHARE:
                    penalty = _EXPLORING_PENALTY * temperature
            disturbance_price = 0.0
            is_feasible = run_rounds(penalty, disturbance_price, temperature, rounds)
            elapsed = share - previous_share
            penalty *= _PENALTY_GROWTH ** (-elapsed if is_feasible else elapsed)
            penalty = min(max(first_penalty, penalty), _MAX_PENALTY * first_penalty)
            previous_share = share

        self.pacer.cool(run_chunk, deadline)
        return self.saved_solution()

    def load(self, solution: Solution) -> None:
        """Make a schedule the current state of the kernels."""
        by_machine = np.argsort(solution.machine, kind="stable")
        jobs, counts = pick_batches(solution, by_machine)
        machines = solution.machine[by_machine]
        load_batches(self.shop, self.state, self.kernel_index[jobs], counts.astype(np.int64), machines)

    def saved_solution(self) -> Solution:
        """Return the schedule that the kernels saved last, with the instance's job indices and times."""
        jobs, counts, machines = saved_batches(self.state)
        return shop_solution(self.search.shop, self.order[jobs], counts, machines)

    def fit_to(self, solution: Solution) -> None:
        """Adapt the temperatures to the late jobs of a feasible schedule that is much better than the last one used."""
        if solution.violation or solution.cost >= self._refit_below_cost:
            return
        end = ends_of(solution)[self.order] - time_origin(self.search.shop)
        scale = delay_scale(self.shop, end)
        self._use_bands(bands_for_schedule(self.shop, end, scale))
        self._refit_below_cost = scale.refit_threshold(solution.cost)

    def mean_available_machines(self, solution: Solution) -> int:
        """Return how many machines are available at once, on average until a schedule ends. It is at least 1."""
        window = self.shop.window
        horizon = float(solution.end.max()) - time_origin(self.search.shop)
        last_windows = np.flatnonzero(np.isinf(window["closing"]) & np.isinf(window["last_start"]))
        calendars = np.unique(self.shop.machine["first_window"], return_index=True, return_counts=True)
        available_time = 0.0
        for first, machine, machine_count, last in zip(*calendars, last_windows, strict=True):
            openings = window["opening"][first : last + 1]
            # A machine can run on unattended until its next window opens.
            closings = np.minimum(window["closing"][first:last], openings[1:])
            closings = np.append(closings, self.shop.machine["deadline"][machine])
            lengths = np.clip(closings, 0, horizon) - np.clip(openings, 0, horizon)
            available_time += machine_count * np.maximum(lengths, 0).sum()
        return max(1, round(available_time / (horizon or 1.0)))

    def _use_bands(self, bands: dict[str, Band]) -> None:
        """Set the temperatures, and the lowest penalty, from the bands of the objective terms."""
        params = self.params
        self._bands = bands
        self.temperatures = Temperatures(bands, params.hot, params.cold)
        self.min_penalty = params.fine * self.temperatures.typical_change
        self.late_band = bands.get("late")

    def _temperatures_for(self, reheat: bool, heat: float) -> Temperatures:
        bands = dict(self._bands)
        if reheat and "delay" in bands:
            bands["delay"] = bands["delay"]._replace(hot=_REHEAT * bands["delay"].hot)
        elif heat == 1:
            return self.temperatures
        return Temperatures(bands, heat * self.params.hot, self.params.cold)

    def _choices_for(self, mix: MoveMix) -> Choices:
        shares = dict(mix.shares)
        if self.late_band is None:
            shares[moves.RESCUE] = 0
        return new_choices(self.shop, move_table(shares), mix.by_time_share, mix.critical_focus)

    def _kernel_with(self, choices: Choices) -> Callable[..., bool]:
        return bind_arguments(moves.anneal_sequences, self.shop, self.state, choices, self._anchors, self.search.rng)

    def _decides_late_jobs(self, temperature: float) -> bool:
        band = self.late_band
        return band is not None and _LATE_MIX_COLD * band.cold < temperature < _LATE_MIX_HOT * band.hot
