"""Phase 2 of a cooling, over the machines' lines."""

import math
from typing import NamedTuple

import numpy as np

from pbs.algorithms.annealing.pacer import Pacer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.temperatures import Band, Temperatures, bands_at_stake, bands_of, delay_scale
from pbs.core.primitives.jit import with_arguments
from pbs.core.problem import by_family
from pbs.core.shop import sequence_phase as moves
from pbs.core.shop.choices import Choices, new_choices
from pbs.core.shop.disturbance import ANCHOR, new_anchors
from pbs.core.shop.editing import start_from
from pbs.core.shop.machine_sequences import best_lines, new_lines
from pbs.core.shop.shop_problem import for_annealing, origin_of
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.slots.annealing import move_table
from pbs.core.solution import Solution, ends_of, pick_batches
from pbs.search.search import Search


class Mix(NamedTuple):
    """Which moves suit what is being decided."""

    shares: tuple[int, ...]  # of _KINDS
    by_time_share: int  # of 16 partners
    focus: float  # how much more often, in all, a move is around a job whose lateness is at stake


_KINDS = (
    *(moves.TRANSFER, moves.REPARTITION, moves.OPEN, moves.POUR),
    *(moves.SHIFT, moves.SWAP, moves.EXCHANGE_RUNS, moves.EXCHANGE_TAILS, moves.RESCUE),
)
_FOR_PACKING = Mix((35, 12, 13, 10, 13, 10, 6, 1, 10), by_time_share=4, focus=0)
_FOR_LATE_JOBS = Mix((35, 12, 13, 10, 13, 10, 6, 1, 100), by_time_share=11, focus=1)
_FOR_DELAY = Mix((35, 12, 5, 1, 20, 20, 10, 8, 5), by_time_share=14, focus=0)
_LATE_MIX_RANGE = (0.5, 3.0)  # factors on the ends of the band of late jobs
_LEAST_TEMPERATURES = 12  # in a cooling
_REHEAT = 3.5  # on the first temperature for delay, where phase 2 has more to do than to mend

# While limits are broken the fine grows, by this factor in a whole cooling; while they are kept it falls as fast.
_FINE_GROWTH = 1e30
_MAX_FINE = 1e7  # times the least


class SequenceAnnealer:
    """Anneals the schedules of one shop, on the budget of a search.

    Attributes
    ----------
    order, number
        The instance's index of each job of ``shop``, and the other way round.
    is_about_delay
        Whether tardiness and flow time are most of what a typical move changes.
    """

    def __init__(self, search: Search, params: Params, anchors: np.ndarray | None = None) -> None:
        self.search, self.params = search, params
        self.order = by_family(search.problem)[0]
        self.number = np.argsort(self.order).astype(np.int32)
        self.shop = for_annealing(search.shop, self.order)
        self.state = new_lines(self.shop)

        bands = bands_of(self.shop)
        self._use(bands)
        delay = bands["delay"].size if "delay" in bands else 0.0
        self.is_about_delay = delay > self.temperatures.size / 2
        # One batch in overtime may spare every job after it a delay.
        self.deterrent_fine = self.least_fine + params.fine * delay * len(self.order)
        self.pacer = Pacer(search, len(self.order), _LEAST_TEMPERATURES)
        self._stale_under = math.inf

        self.choices = self._choices(_FOR_DELAY if self.is_about_delay else _FOR_PACKING)
        held = new_anchors(np.zeros(0, ANCHOR) if anchors is None else anchors[self.order])
        self.rounds = with_arguments(moves.anneal_lines, self.shop, self.state, self.choices, held, search.rng)
        for_late_jobs = self._choices(_FOR_LATE_JOBS) if self.late_band and not self.is_about_delay else self.choices
        self.late_rounds = with_arguments(moves.anneal_lines, self.shop, self.state, for_late_jobs, held, search.rng)

    def _use(self, bands: dict[str, Band]) -> None:
        params = self.params
        self.temperatures = Temperatures(bands, params.hot, params.cold)
        reheated = {name: band._replace(hot=_REHEAT * band.hot) for name, band in bands.items() if name == "delay"}
        self.reheated = Temperatures(bands | reheated, params.hot, params.cold)
        self.least_fine = params.fine * self.temperatures.size
        self.late_band = bands.get("late")

    def fit_to(self, solution: Solution) -> None:
        """Take the temperatures from the jobs that are late in a schedule, if it is much better than the last such."""
        if solution.excess or solution.cost >= self._stale_under:
            return
        end = ends_of(solution)[self.order] - origin_of(self.search.shop)
        scale = delay_scale(self.shop, end)
        self._use(bands_at_stake(self.shop, end, scale))
        self._stale_under = scale.stale_under(solution.cost)

    def _choices(self, mix: Mix) -> Choices:
        shares = dict(zip(_KINDS, mix.shares, strict=True)) | ({} if self.late_band else {moves.RESCUE: 0})
        return new_choices(self.shop, move_table(shares), mix.by_time_share, mix.focus)

    def machines_at_work(self, solution: Solution) -> int:
        """How many machines are up at once, on average over the time that a schedule takes."""
        shop = self.shop
        until = float(solution.end.max()) - origin_of(self.search.shop)
        closing = shop.window["closing"].copy()
        closing[np.isinf(closing)] = shop.machine["deadline"]
        up = np.clip(closing, 0, until) - np.clip(shop.window["opening"], 0, until)
        return max(1, round(np.maximum(up, 0).sum() / (until or 1.0)))

    def start_from(self, solution: Solution) -> None:
        by_machine = np.argsort(solution.machine, kind="stable")
        jobs, counts = pick_batches(solution, by_machine)
        start_from(self.shop, self.state, self.number[jobs], counts.astype(np.int64), solution.machine[by_machine])

    def anneal(self, solution: Solution, deadline: float, first_share: float = 0.0, reheat: bool = False) -> Solution:
        """Through the temperatures from a share of a whole cooling on. Returns the best schedule seen."""
        self.start_from(solution)
        # A low fine anneals the excess too, which finds a way out where a high one would get stuck.
        fine = least_fine = self.least_fine if solution.excess else self.deterrent_fine
        temperatures = self.reheated if reheat else self.temperatures
        last_share = 0.0

        def chunk(share: float, _: float, rounds: int) -> None:
            nonlocal fine, last_share
            temperature = temperatures.at(first_share + share * (1 - first_share))
            anneal = self.late_rounds if self._decides_late_jobs(temperature) else self.rounds
            feasible = anneal(fine, 0.0, temperature, rounds)
            fine *= _FINE_GROWTH ** (last_share - share if feasible else share - last_share)
            fine = min(max(least_fine, fine), _MAX_FINE * least_fine)
            last_share = share

        self.pacer.cool(chunk, deadline)
        return self.saved()

    def saved(self) -> Solution:
        jobs, counts, machines = best_lines(self.state)
        return shop_solution(self.search.shop, self.order[jobs], counts, machines)

    def _decides_late_jobs(self, temperature: float) -> bool:
        band = self.late_band
        return band is not None and _LATE_MIX_RANGE[0] * band.cold < temperature < _LATE_MIX_RANGE[1] * band.hot
