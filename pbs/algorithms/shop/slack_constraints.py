"""A short cut for shops with very heavy jobs whose constraints turn out not to bind.

``slots`` finds its way around very heavy jobs more reliably than the kernels for shops do. Some constraints, such as a
generous latest start, may not affect a good schedule at all. A short trial on the plain instance shows whether they do.
"""

from pbs.algorithms.annealing.soft_weights import has_very_heavy_jobs
from pbs.algorithms.shop.relaxation import solve_as_plain
from pbs.core.solution import Solution, in_start_order
from pbs.search.search import Search

_RULES_THAT_MAY_BE_SLACK = {"downtime", "latest_start", "max_processing_time", "tardiness"}
_TRIAL_SHARE = 0.03  # The share of the budget for the trial.
_PLAIN_END = 0.95  # The progress at which the full run on the plain instance ends.
_COST_TOLERANCE = 1e-3  # The constraints count as slack if they add at most this fraction to the cost.


def solve_if_constraints_are_slack(search: Search, threads: int) -> Solution | None:
    """Spend most of the budget on ``slots`` if the shop's constraints cost nothing, and return the best schedule.

    Return None if they do cost something, or if the shop is not of the kind that gains from this.
    """
    instance = search.instance
    may_be_slack = "tardiness" in instance.objective and set(instance.rules) <= _RULES_THAT_MAY_BE_SLACK
    if not (may_be_slack and has_very_heavy_jobs(instance.weight)):
        return None
    machine_count = len(instance.machines)
    trial = solve_as_plain(search, machine_count, _TRIAL_SHARE, threads)[0]
    search.offer(trial)
    plain_cost = instance.objective["tardiness"] * in_start_order(search.problem, trial).cost
    if trial.violation or trial.cost > (1 + _COST_TOLERANCE) * plain_cost:
        return None

    share = _PLAIN_END - search.progress()
    if share > 0 and search.running():
        for solution in solve_as_plain(search, machine_count, share, threads):
            search.offer(solution)
    return search.best
