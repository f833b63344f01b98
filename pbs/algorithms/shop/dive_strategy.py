"""How ``shop`` spends a budget on dives: free ones as parents, guided ones as children, and a polish of the best."""

from dataclasses import replace

from pbs.algorithms.annealing.budget import partial_deadline
from pbs.algorithms.annealing.evolution import Evolution
from pbs.algorithms.prices.dive_plan import DivePlan
from pbs.algorithms.shop.dive_operators import DiveOperators
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.core.solution import Solution, rank_of
from pbs.search.search import Search
from pbs.search.team import Team

# These constants are tuned.
_POLISH_START = 0.88  # The progress from which only the best schedule is polished.
_PARENTS_SHARE = 0.4  # The share of the dives that are free.
_SURVIVING_SHARE = 0.7  # The share of those that may have children.
_INITIAL_PLAN_SHARE = 0.08  # The share of the budget for polishing the user's own schedule.
# Factors on the first and the last temperature of phase 2. A dive's mistakes are too coarse for the usual ones.
_HOT = 1.5
_COLD = 4.0


def evolve_dives(search: Search, params: Params, start: Solution, plan: DivePlan) -> None:
    """Improve on a schedule by dives until the budget is used. Give up early if the free dives are all infeasible."""
    params = replace(params, hot=_HOT * params.hot, cold=_COLD * params.cold)
    with Team(search, params.threads) as team:
        operators = [DiveOperators(plan.grid, SequenceAnnealer(own, params), start) for own in team.searches]
        parent_steps = max(min(2, plan.dives), round(_PARENTS_SHARE * plan.dives))
        evolution = Evolution(team, operators, parent_steps * len(team))
        evolution.fit_to(start)
        if start is search.initial:
            start = min(start, operators[0].polish(start, _INITIAL_PLAN_SHARE), key=rank_of)
            search.offer(start)

        evolution.add_parents(partial_deadline(search, parent_steps / plan.dives, _POLISH_START))
        if evolution.best.violation:
            return
        evolution.add_member(start)
        evolution.population.shrink(max(2, round(_SURVIVING_SHARE * evolution.population.size)))
        evolution.add_children(plan.dives - parent_steps, _POLISH_START)
        evolution.polish_best(steps=1, deadline=1.0)
