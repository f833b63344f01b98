"""Which of its two methods ``shop`` uses: dives that follow job prices, or annealing alone.

Dives are far better on a large shop whose cost is mostly delay. Annealing is better at packing batches, and on
machines that are all alike. Where neither is sure to win, each gets a trial, and the winner gets the rest.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pbs.algorithms.prices.dive_plan import DivePlan, plan_dives
from pbs.algorithms.prices.step_choice import budget_seconds
from pbs.algorithms.shop.dive_strategy import evolve_dives
from pbs.algorithms.shop.relaxation import is_nearly_plain
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.shop_strategy import anneal_shop
from pbs.algorithms.shop.slack_constraints import solve_if_constraints_are_slack
from pbs.algorithms.shop.temperatures import delay_dominates, initial_bands
from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.solution import Solution, rank_of
from pbs.search.search import Search

Method = Callable[[Search, Params, Solution], None]

# These constants are tuned.
_MAX_JOBS_FOR_TRIALS = 300
_TRIAL_SHARE = 0.25  # of the budget, for each method
_SMALL_SETUP_SHARE = 0.05  # Set-up times that differ by less than this share of a batch's length hardly matter.


def solve_shop(search: Search, params: Params, start: Solution) -> None:
    """Improve a schedule until the budget is used, and offer the results to the search."""
    if slack_solution := solve_if_constraints_are_slack(search, params.threads):
        annealer = SequenceAnnealer(search, params)
        annealer.fit_to(slack_solution)
        search.offer(annealer.anneal(slack_solution, deadline=1.0))
        return
    is_mostly_delay = delay_dominates(initial_bands(search.shop))
    if not params.dives or not _may_gain_from_dives(search, is_mostly_delay):
        anneal_shop(search, params, start)
    elif is_mostly_delay and len(search.instance) > _MAX_JOBS_FOR_TRIALS:
        _dive_if_possible(search, params, start)
    else:
        _try_both(search, params, start)


def _may_gain_from_dives(search: Search, is_mostly_delay: bool) -> bool:
    shop = search.shop
    if is_nearly_plain(search.instance):
        setup_times = _setups_between_families(shop)
        return bool(
            np.ptp(setup_times["time"]) > _SMALL_SETUP_SHARE * shop.mean_duration or np.ptp(setup_times["cost"])
        )
    # Otherwise the run time depends on which jobs share a batch, of which the classes of lengths see too little.
    has_one_time_per_family = len(np.unique(shop.job[["family", "duration"]])) == len(np.unique(shop.job["family"]))
    return is_mostly_delay or has_one_time_per_family


def _setups_between_families(shop: ShopProblem) -> np.ndarray:
    classes = np.unique(shop.setup_class[shop.job["family"]])
    return shop.setup[np.ix_(np.unique(shop.machine["setup_table"]), classes, classes)]


def _plan(search: Search, params: Params, start: Solution, share: float) -> DivePlan | None:
    return plan_dives(search.shop, float(start.end.max()), share * budget_seconds(search), params.dives)


def _dive_if_possible(search: Search, params: Params, start: Solution) -> None:
    """Dive. Anneal instead if the budget is too small for dives, or if they find nothing feasible."""
    if plan := _plan(search, params, start, share=1.0):
        evolve_dives(search, params, start, plan)
    if search.running():
        _run_portion(anneal_shop, search, params, start, share=1.0)


def _try_both(search: Search, params: Params, start: Solution) -> None:
    plan = _plan(search, params, start, _TRIAL_SHARE)
    if plan is None:
        anneal_shop(search, params, start)
        return
    dived = _run_portion(partial(evolve_dives, plan=plan), search, params, start, _TRIAL_SHARE)
    annealed = _run_portion(anneal_shop, search, params, start, _TRIAL_SHARE / (1 - _TRIAL_SHARE))
    winner = _dive_if_possible if not dived.violation and rank_of(dived) < rank_of(annealed) else anneal_shop
    _run_portion(winner, search, params, min(dived, annealed, key=rank_of), share=1.0, is_good_start=True)


def _run_portion(
    method: Method, search: Search, params: Params, start: Solution, share: float, is_good_start: bool = False
) -> Solution:
    """Run a method on a share of the remaining budget, and return the best schedule of that run."""
    with search.portion(share) as portion:
        if is_good_start or start is search.initial:
            portion.start_from(start)
        else:
            portion.offer(start)
        if portion.running():
            method(portion, params, start)
    return portion.best or portion.least_infeasible or start
