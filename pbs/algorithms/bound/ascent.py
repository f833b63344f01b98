"""Raising the bound on one grid, in rounds: new cuts, steps on a shortlist, and a pricing of all arcs."""

import math

import numpy as np

from pbs.algorithms.bound.cut_choice import choose_cuts
from pbs.algorithms.bound.listing import Listing
from pbs.algorithms.bound.prices import Prices, first_prices, job_scales
from pbs.core.bound.cuts import joined, some_cuts
from pbs.core.bound.grid import Grid
from pbs.core.bound.pricing import new_relaxation, relax
from pbs.core.bound.separation import broken_cuts
from pbs.core.bound.shortlist import Shortlist, step_work
from pbs.core.bound.shortlist_pricing import new_usage, new_workspace
from pbs.core.bound.volume import Volume, improve_prices, new_status
from pbs.core.primitives.jit import with_arguments
from pbs.search.proof import Prover

# All tuned. The first steps have no cuts and short rounds, since the prices still move fast.
_WARM_STEPS, _LEAST_ROUND, _ROUND = 2000, 50, 500
_EARLY_ROUND_SHARE = 0.25  # of the steps so far
_FIRST_PATIENCE, _PATIENCE = 20, 120
_FIRST_BLEND, _LAST_BLEND = 6e-4, 1e-4  # cuts need a long average
_OVER_COST = 1.05  # the steps' target: at the cost itself, they would vanish before the bound meets it

# New cuts need longer steps. The last rounds get none, so that the prices settle.
_LAST_CUTS = 0.9
_RESTART, _LEAST_RESTART, _MOST_RESTART = 3, 5e-4, 0.02
_IDLE_ROUNDS = 6  # without a price, after which a cut goes

# A shortlist was too short if the other arcs undo this much of the round's gain, and of the way to the target.
_UNDONE_GAIN, _UNDONE_GAP = 0.5, 0.002
_TAKEN_BACK = 0.02  # of that way: a round that loses more does not count
_IN_USE = 0.002  # batches on an arc, on average

_STALLED_ROUNDS, _STALLED_SHARE, _LEAST_GAIN = 20, 0.5, 0.002  # the gain is a share of the gap
_CHUNK_WORK = 5_000_000  # between two looks at the clock
_MAX_WEIGHT = 1e100  # the weights of the usage grow with every step, and are scaled down before they overflow


class Ascent:
    """``price`` and ``direction`` have the jobs, then the cuts. ``bound`` is the bound at ``price``."""

    def __init__(self, prover: Prover, grid: Grid, coarser: Prices | None) -> None:
        self.prover, self.search, self.grid = prover, prover.search, grid
        assert self.search.best is not None
        self.jobs = len(grid.job)
        self.state, self.work, self.usage = new_relaxation(grid), new_workspace(grid), new_usage(grid)
        self.status = new_status()
        self.job_scale = job_scales(grid, self.search.best)
        self.cuts, self.price = first_prices(prover.problem, self.search.best, grid, coarser)
        self.direction = np.zeros(len(self.price))
        self.idle_rounds = np.zeros(len(self.cuts.cut), int)
        self.best = Prices(-math.inf, grid, self.cuts, self.price)
        self.pricing_seconds = 0.0
        self.bound = self._price_all_arcs()
        self.listing = Listing(grid, self.state, is_warm=coarser is not None)

    def run(self) -> Prices:
        """Until the bound stalls, or the budget ends."""
        status = self.status[0]
        rounds = last_gain_round = 0
        last_gain_bound = self.bound
        while self._running():
            stalled = (rounds - last_gain_round) / max(_STALLED_ROUNDS, _STALLED_SHARE * rounds)
            if stalled >= 1:
                break
            progress = min(1.0, max(self.search.progress(), stalled))
            is_warm = status["steps"] >= _WARM_STEPS
            status["least_blend"] = _FIRST_BLEND * (_LAST_BLEND / _FIRST_BLEND) ** progress
            status["patience"] = _PATIENCE if is_warm else _FIRST_PATIENCE
            if is_warm and progress < _LAST_CUTS:
                self._renew_cuts()
                restart = np.clip(_RESTART * status["step_factor"] / (1 - progress), _LEAST_RESTART, _MOST_RESTART)
                status["step_factor"] = max(status["step_factor"], (1 - progress) * restart)
            early_round = max(_LEAST_ROUND, int(_EARLY_ROUND_SHARE * status["steps"]))
            self._round(_ROUND if is_warm else early_round)
            rounds += 1
            if self.best.bound > last_gain_bound + _LEAST_GAIN * (self.prover.avoidable - self.best.bound):
                last_gain_round, last_gain_bound = rounds, self.best.bound
        return self.best

    def _running(self) -> bool:
        """Steps count only once all arcs are priced, so there must be time left for that."""
        return self.search.running() and self.search.elapsed() + self.pricing_seconds < self.search.time_limit

    def _price_all_arcs(self) -> float:
        began = self.search.elapsed()
        bound, error = relax(self.grid, self.cuts, self.price, self.state)
        self.pricing_seconds = 0.0 if self.search.repeatable else self.search.elapsed() - began
        self.prover.claim(bound, error)
        if bound > self.best.bound:
            self.best = Prices(bound, self.grid, self.cuts, self.price.copy())
        return bound

    def _round(self, steps: int) -> None:
        status = self.status[0]
        old_price, old_bound = self.price.copy(), self.bound
        target = _OVER_COST * self.prover.avoidable
        job_price = self.price[: self.jobs]
        usual_price = max(job_price.mean(), self.prover.avoidable / self.jobs) * self.job_scale
        in_use = self.usage.batches > _IN_USE * status["weight"]
        self._take_steps(self.listing.shortlist(self.cuts, job_price, usual_price, in_use), target, steps)
        self.bound = self._price_all_arcs()

        undone = status["value"] - self.bound
        seeming_gain = status["value"] - old_bound
        self.listing.resize(undone > max(_UNDONE_GAIN * seeming_gain, _UNDONE_GAP * (target - self.bound)))
        if self.bound < old_bound - _TAKEN_BACK * (target - old_bound):
            self.price, self.bound = old_price, old_bound
            self.listing.also(self.state)
        else:
            self.listing.move_to(self.state)

    def _take_steps(self, shortlist: Shortlist, target: float, steps: int) -> None:
        search, grid, status = self.search, self.grid, self.status[0]
        if status["weight"] > _MAX_WEIGHT:
            for sums in self.usage:
                sums /= status["weight"]
            status["weight"] = 1.0
        ceiling = np.full(len(self.price), np.inf)
        ceiling[: self.jobs] = np.minimum(grid.job["postponed_cost"], self.listing.high_price)
        scale = np.concatenate((self.job_scale, 1 / (self.cuts.cut["size"] * grid.job["size"].mean())))
        trial, subgradient = np.zeros((2, len(scale)))
        volume = Volume(self.price, ceiling, self.direction, scale, trial, subgradient, self.status)
        improve = with_arguments(improve_prices, grid, self.cuts, shortlist, self.work, self.usage, volume, target)
        chunk = 1 + _CHUNK_WORK // step_work(grid, shortlist)
        status["value"] = -np.inf
        while steps and self._running() and status["value"] < target:
            taken = int(min(steps, chunk, search.max_iterations - search.iterations))
            improve(taken)
            search.iterations += taken
            steps -= taken

    def _renew_cuts(self) -> None:
        if self.grid.max_jobs == 1:
            return
        self.idle_rounds = np.where(self.price[self.jobs :] > 0, 0, self.idle_rounds + 1)
        kept = np.flatnonzero(self.idle_rounds < _IDLE_ROUNDS)
        held = some_cuts(self.cuts, kept)
        found, excess = broken_cuts(self.grid, self.usage, float(self.status["weight"][0]), self.search.rng)
        new = choose_cuts(self.grid, held, found, excess)
        self.cuts = joined(held, some_cuts(found, new))
        self.idle_rounds = np.concatenate((self.idle_rounds[kept], np.zeros(len(new), int)))
        old = np.concatenate((np.arange(self.jobs), self.jobs + kept))
        self.price = np.concatenate((self.price[old], np.zeros(len(new))))
        self.direction = np.concatenate((self.direction[old], excess[new]))
