"""Find a steady plan: one that costs a little more than the cheapest, but stays close to the earlier plan."""

from dataclasses import replace

import numpy as np

from pbs.algorithms.shop.least_disturbance import least_disturbing_schedule
from pbs.core.shop.disturbance import ANCHOR, UNASSIGNED
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.solution import Solution, as_arrays
from pbs.model.checker import checked
from pbs.model.result import Result
from pbs.planning.rescheduling.replan import EQUAL_COST_TOLERANCE, Replan
from pbs.search.search import Search

# The share of the time limit that goes to the first search, for the cheapest plan. The second search gets the rest.
CHEAPEST_PLAN_SHARE = 0.65


def find_steady_plan(search: Search, replan: Replan, cheapest: Result, percent: float) -> Result:
    """Search for the plan closest to the earlier one that costs at most ``percent`` more than the cheapest.

    ``cheapest``, the returned result and ``search``, which has a budget of its own, are all for ``replan.rest``.
    The percentage applies to the cost of the whole plan, with its fixed batches.
    """
    aligned = _aligned_solution(search, replan, cheapest)
    cost_limit = aligned.cost + percent / 100 * (aligned.cost + replan.frozen_cost)
    cost_limit *= 1 + EQUAL_COST_TOLERANCE
    anchors = _anchors(search, replan)
    earlier = replan.starting_solution(search)
    best = least_disturbing_schedule(search, anchors, earlier, aligned, cost_limit)
    runtime = cheapest.runtime + search.elapsed()
    # An iteration limit applies to each search by itself, and the result must not seem to exceed it.
    iterations = cheapest.iterations + (0 if search.repeatable else search.iterations)

    schedule = search.schedule_of(best)
    cost = checked(schedule).cost
    if search.interrupted:
        status = "interrupted"
    elif cheapest.optimal and cost > cheapest.cost * (1 + EQUAL_COST_TOLERANCE):
        status = "finished"
    else:
        status = cheapest.status
    # The costs of a trace only fall, so it drops the points that were cheaper than the steady plan.
    earlier_points = [(seconds, earlier_cost) for seconds, earlier_cost in cheapest.trace if earlier_cost > cost]
    trace = (*earlier_points, (runtime, cost))
    return replace(
        cheapest, schedule=schedule, cost=cost, runtime=runtime, iterations=iterations, status=status, trace=trace
    )


def _aligned_solution(search: Search, replan: Replan, cheapest: Result) -> Solution:
    """Return the cheapest plan as a solution, with its batches on their earlier machines where that costs nothing."""
    instance = search.instance
    batches = replan.with_stand_ins(replan.aligned_batches(cheapest.schedule))
    jobs, counts = as_arrays([[instance.job_index[name] for name in batch.jobs] for batch in batches])
    machines = np.array([instance.shop.machine_index[str(batch.machine)] for batch in batches])
    return shop_solution(search.shop, jobs, counts, machines)


def _anchors(search: Search, replan: Replan) -> np.ndarray:
    """Return each job's machine, batch and start in the earlier plan, which disturbance is measured from."""
    instance = search.instance
    anchors = np.array([(UNASSIGNED, UNASSIGNED, 0.0)] * len(instance), ANCHOR)
    for batch_index, batch in enumerate(replan.commitments.open):
        machine = instance.shop.machine_index.get(str(batch.machine), UNASSIGNED)
        jobs = [instance.job_index[name] for name in batch.jobs]
        anchors[jobs] = (machine, batch_index, batch.start)
    return anchors
