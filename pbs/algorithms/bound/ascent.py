"""Raise the Lagrangian bound on one grid, in rounds.

A round updates the cuts, runs the volume algorithm on a shortlist, and then prices all arcs. Only that last step gives
a valid bound. The constants that steer this are tuned.
"""

import math

import numpy as np

from pbs.algorithms.bound.multipliers import DualSolution, initial_multipliers, job_step_scales
from pbs.algorithms.bound.shortlist_policy import ShortlistPolicy
from pbs.core.bound.cuts import concatenate_cuts, take_cuts
from pbs.core.bound.grid import Grid
from pbs.core.bound.pricing import new_relaxation, solve_relaxation
from pbs.core.bound.separation import find_violated_cuts, select_cuts
from pbs.core.bound.shortlist import Shortlist, shortlist_work
from pbs.core.bound.shortlist_pricing import new_usage, new_workspace
from pbs.core.bound.volume import Volume, improve_multipliers, new_status
from pbs.core.primitives.jit import bind_arguments
from pbs.search.proof import Prover

# The multipliers move fast during this many first iterations, so this early phase has short rounds and adds no cuts.
_EARLY_ITERATIONS = 2000
# An early round has this share of the iterations so far, but at least the minimum.
_EARLY_ROUND_SHARE = 0.25
_MIN_ROUND_ITERATIONS = 50
# The length of each later round.
_ROUND_ITERATIONS = 500
# The number of failed iterations after which the step factor shrinks, in the early phase and after it.
_EARLY_PATIENCE = 20
_PATIENCE = 120

# The newest subgradient's minimum share of the average falls geometrically between these. Cuts need a long average.
_INITIAL_MIN_BLEND = 6e-4
_FINAL_MIN_BLEND = 1e-4
# The steps aim at this multiple of the best cost. Aimed at the cost itself, they would vanish before the bound met it.
_TARGET_FACTOR = 1.05

# The cuts are not updated after this much progress, so that the multipliers can settle.
_LAST_CUT_PROGRESS = 0.9
# New cuts need longer steps, so an update multiplies the step factor by this.
_STEP_BOOST = 3
# The boosted step factor is kept within this range, which shrinks in proportion to the remaining progress.
_MIN_BOOSTED_STEP_FACTOR = 5e-4
_MAX_BOOSTED_STEP_FACTOR = 0.02
# A cut is dropped once its multiplier has been 0 after this many rounds in a row.
_MAX_IDLE_ROUNDS = 6

# A shortlist was too short if its value overestimates the bound by more than this share of the round's apparent gain,
_MAX_OVERESTIMATE_OF_GAIN = 0.5
# and also by more than this share of the distance to the target.
_MAX_OVERESTIMATE_OF_DISTANCE = 0.002
# A round is undone if it lowers the bound by more than this share of the distance to the target.
_MAX_SETBACK = 0.02
# An arc stays on the shortlist while the average solution has more than this many batches on it.
_MIN_BATCHES_IN_USE = 0.002

# The bound counts as improved once it has risen by this share of the remaining gap.
_MIN_IMPROVEMENT = 0.002
# The ascent has stalled if the bound has not improved for this many rounds, and for this share of all rounds.
_STALL_ROUNDS = 20
_STALL_SHARE = 0.5

# The `shortlist_work` of one kernel call, after which the clock is checked.
_WORK_PER_CHUNK = 5_000_000
# The weights in the usage grow with every iteration. Above this total they are scaled down, before they overflow.
_MAX_USAGE_WEIGHT = 1e100


class Ascent:
    """The search for the best multipliers and cuts on one grid.

    Between rounds, ``bound`` is the bound at ``multipliers``, and ``best`` holds the highest bound so far.
    ``multipliers`` and ``direction`` have one entry per job and then one per cut, and ``idle_rounds`` has one per cut.
    """

    def __init__(self, prover: Prover, grid: Grid, coarser: DualSolution | None) -> None:
        self.prover = prover
        self.search = prover.search
        self.grid = grid
        self.job_count = len(grid.job)
        self.relaxation = new_relaxation(grid)
        self.workspace = new_workspace(grid)
        self.usage = new_usage(grid)
        self.status = new_status()

        schedule = self.search.best
        assert schedule is not None
        self.job_scale = job_step_scales(grid, schedule)
        self.cuts, self.multipliers = initial_multipliers(prover.problem, schedule, grid, coarser)
        self.direction = np.zeros(len(self.multipliers))
        self.idle_rounds = np.zeros(len(self.cuts.cut), int)

        self.best = DualSolution(-math.inf, grid, self.cuts, self.multipliers)
        self.pricing_seconds = 0.0
        self.bound = self._price_all_arcs()
        self.policy = ShortlistPolicy(grid, self.relaxation, is_warm_start=coarser is not None)

    def run(self) -> DualSolution:
        """Run rounds until the bound stalls or the budget ends, and return the best dual solution."""
        rounds = 0
        last_improved_round = 0
        last_improved_bound = self.bound
        while self._running():
            stall_progress = (rounds - last_improved_round) / max(_STALL_ROUNDS, _STALL_SHARE * rounds)
            if stall_progress >= 1:
                break
            # Progress measures whichever end is nearer: that of the budget, or a stall.
            progress = min(1.0, max(self.search.progress(), stall_progress))
            iterations = self._prepare_round(progress)
            self._run_round(iterations)
            rounds += 1

            gap = self.prover.avoidable_cost - self.best.bound
            if self.best.bound > last_improved_bound + _MIN_IMPROVEMENT * gap:
                last_improved_round = rounds
                last_improved_bound = self.best.bound
        return self.best

    def _running(self) -> bool:
        """Return whether to go on. Iterations pay off only once all arcs are priced, so time must be left for that."""
        return self.search.running() and self.search.elapsed() + self.pricing_seconds < self.search.time_limit

    def _prepare_round(self, progress: float) -> int:
        """Set the volume algorithm's parameters and the cuts for the next round, and return its iterations."""
        status = self.status[0]
        status["min_blend"] = _INITIAL_MIN_BLEND * (_FINAL_MIN_BLEND / _INITIAL_MIN_BLEND) ** progress
        if status["iterations"] < _EARLY_ITERATIONS:
            status["patience"] = _EARLY_PATIENCE
            return max(_MIN_ROUND_ITERATIONS, int(_EARLY_ROUND_SHARE * status["iterations"]))

        status["patience"] = _PATIENCE
        if progress < _LAST_CUT_PROGRESS:
            self._update_cuts()
            remaining = 1 - progress
            boosted = _STEP_BOOST * status["step_factor"] / remaining
            boosted = remaining * np.clip(boosted, _MIN_BOOSTED_STEP_FACTOR, _MAX_BOOSTED_STEP_FACTOR)
            status["step_factor"] = max(status["step_factor"], boosted)
        return _ROUND_ITERATIONS

    def _run_round(self, iterations: int) -> None:
        """Improve the multipliers on a new shortlist, then price all arcs and adapt the shortlist to the result."""
        old_multipliers = self.multipliers.copy()
        old_bound = self.bound
        target = _TARGET_FACTOR * self.prover.avoidable_cost
        self._iterate(self._next_shortlist(), target, iterations)
        self.bound = self._price_all_arcs()

        shortlist_value = self.status[0]["value"]
        apparent_gain = shortlist_value - old_bound
        max_overestimate = max(
            _MAX_OVERESTIMATE_OF_GAIN * apparent_gain, _MAX_OVERESTIMATE_OF_DISTANCE * (target - self.bound)
        )
        self.policy.resize(was_too_short=shortlist_value - self.bound > max_overestimate)

        if self.bound < old_bound - _MAX_SETBACK * (target - old_bound):
            # The round is undone, and the next shortlist also considers the arcs that caused the setback.
            self.multipliers = old_multipliers
            self.bound = old_bound
            self.policy.extend_to(self.relaxation)
        else:
            self.policy.centre_on(self.relaxation)

    def _price_all_arcs(self) -> float:
        """Compute the bound at the current multipliers, submit it to the prover, and return it."""
        began = self.search.elapsed()
        bound, error = solve_relaxation(self.grid, self.cuts, self.multipliers, self.relaxation)
        self.pricing_seconds = 0.0 if self.search.repeatable else self.search.elapsed() - began
        self.prover.submit_bound(bound, error)
        if bound > self.best.bound:
            self.best = DualSolution(bound, self.grid, self.cuts, self.multipliers.copy())
        return bound

    def _next_shortlist(self) -> Shortlist:
        job_multipliers = self.multipliers[: self.job_count]
        cost_per_job = self.prover.avoidable_cost / self.job_count
        typical_multipliers = max(job_multipliers.mean(), cost_per_job) * self.job_scale
        is_in_use = self.usage.batches > _MIN_BATCHES_IN_USE * self.status[0]["usage_weight"]
        return self.policy.next_shortlist(self.cuts, job_multipliers, typical_multipliers, is_in_use)

    def _iterate(self, shortlist: Shortlist, target: float, iterations: int) -> None:
        """Run the volume algorithm on a shortlist, in chunks between which the budget is checked."""
        search = self.search
        status = self.status[0]
        if status["usage_weight"] > _MAX_USAGE_WEIGHT:
            for weighted_sums in self.usage:
                weighted_sums /= status["usage_weight"]
            status["usage_weight"] = 1.0

        improve = bind_arguments(
            improve_multipliers, self.grid, self.cuts, shortlist, self.workspace, self.usage, self._new_volume(), target
        )
        chunk_iterations = 1 + _WORK_PER_CHUNK // shortlist_work(self.grid, shortlist)
        status["value"] = -np.inf
        while iterations and self._running() and status["value"] < target:
            count = int(min(iterations, chunk_iterations, search.max_iterations - search.iterations))
            improve(count)
            search.iterations += count
            iterations -= count

    def _new_volume(self) -> Volume:
        """Return the kernel's state for one round. It updates this object's multipliers and direction in place."""
        count = len(self.multipliers)
        upper_limit = np.full(count, np.inf)
        upper_limit[: self.job_count] = np.minimum(self.grid.job["postponed_cost"], self.policy.multiplier_limit)
        cut_scale = 1 / (self.cuts.cut["size"] * self.grid.job["size"].mean())
        return Volume(
            multipliers=self.multipliers,
            upper_limit=upper_limit,
            direction=self.direction,
            scale=np.concatenate((self.job_scale, cut_scale)),
            trial=np.zeros(count),
            subgradient=np.zeros(count),
            status=self.status,
        )

    def _update_cuts(self) -> None:
        """Drop the cuts that have long been idle, and add those that the average solution violates most."""
        if self.grid.max_batch_jobs == 1:
            return
        is_binding = self.multipliers[self.job_count :] > 0
        self.idle_rounds = np.where(is_binding, 0, self.idle_rounds + 1)
        kept = np.flatnonzero(self.idle_rounds < _MAX_IDLE_ROUNDS)
        kept_cuts = take_cuts(self.cuts, kept)

        usage_weight = float(self.status[0]["usage_weight"])
        candidates, violations = find_violated_cuts(self.grid, self.usage, usage_weight, self.search.rng)
        added = select_cuts(self.grid, kept_cuts, candidates, violations)

        # A new cut starts with a multiplier of 0. Its violation by the average solution is its average subgradient.
        self.cuts = concatenate_cuts(kept_cuts, take_cuts(candidates, added))
        self.idle_rounds = np.concatenate((self.idle_rounds[kept], np.zeros(len(added), int)))
        kept_entries = np.concatenate((np.arange(self.job_count), self.job_count + kept))
        self.multipliers = np.concatenate((self.multipliers[kept_entries], np.zeros(len(added))))
        self.direction = np.concatenate((self.direction[kept_entries], violations[added]))
