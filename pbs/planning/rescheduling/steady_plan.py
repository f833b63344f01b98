"""Giving up some cost to keep a new plan near the earlier one."""

from dataclasses import replace

import numpy as np

from pbs.algorithms.shop.least_disturbance import steadiest
from pbs.core.shop.disturbance import ANCHOR, NEW
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.solution import Solution, as_arrays
from pbs.model.checker import checked
from pbs.model.result import Result
from pbs.planning.rescheduling.replan import Replan
from pbs.search.search import Search

FREE_SHARE = 0.65  # of the time, for the free plan that the allowance is measured from


def steadied(search: Search, replan: Replan, free: Result, percent: float) -> Result:
    """From the free result for the rest, and on the budget of a search of its own."""
    rest = search.instance
    batches = replan.with_stand_ins(replan.aligned(free.schedule))
    jobs, counts = as_arrays([[rest.job_index[name] for name in batch.jobs] for batch in batches])
    machines = np.array([rest.shop.machine_index[str(batch.machine)] for batch in batches])
    aligned: Solution = shop_solution(search.shop, jobs, counts, machines)
    limit = aligned.cost + percent / 100 * (aligned.cost + replan.frozen_cost)
    best = steadiest(search, _anchors(search, replan), replan.starting_solution(search), aligned, limit * (1 + 1e-12))

    schedule = search.schedule_of(best)
    cost = checked(schedule).cost
    runtime = free.runtime + search.elapsed()
    status = "finished" if free.optimal and cost > free.cost * (1 + 1e-12) else free.status
    trace = (*(point for point in free.trace if point[1] > cost), (runtime, cost))
    status = "interrupted" if search.interrupted else status
    return replace(free, schedule=schedule, cost=cost, runtime=runtime, status=status, trace=trace)


def _anchors(search: Search, replan: Replan) -> np.ndarray:
    rest = search.instance
    anchors = np.array([(NEW, NEW, 0.0)] * len(rest), ANCHOR)
    for at, batch in enumerate(replan.commitments.open):
        machine = rest.shop.machine_index.get(str(batch.machine), NEW)
        anchors[[rest.job_index[name] for name in batch.jobs]] = (machine, at, batch.start)
    return anchors
