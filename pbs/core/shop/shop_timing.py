"""When a batch runs on a machine of a shop, and what it costs."""

from typing import Any

import numpy as np

from pbs.core.job_cost import tardiness
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.shop.shop_problem import NEVER, ShopProblem, openings
from pbs.core.solution import ANY_MACHINE, Solution

# A machine after its batches so far: when they end, in which of its windows, and the set-up class of the last.
MACHINE_STATE = np.dtype([("end", "f8"), ("window", "u4"), ("setup_class", "u4")])


def idle_machines(shop: ShopProblem) -> np.ndarray:
    machines = np.zeros(len(shop.machine), MACHINE_STATE)
    machines["end"] = openings(shop)
    machines["window"] = shop.machine["first_window"]
    machines["setup_class"] = shop.machine["initial_class"]
    return machines


@inline
def setup_between(shop: ShopProblem, machine: int, before: int, after: int) -> Any:
    """The SETUP between two classes."""
    return shop.setup[unsigned(shop.machine[unsigned(machine)].setup_table), np.uint64(before), np.uint64(after)]


@inline
def earliest_start(
    shop: ShopProblem, free: float, window: int, setup_time: float, release: float, duration: float
) -> tuple[float, int]:
    """With the window that holds the batch and its set-up, on a machine that is free at a time of ``window``."""
    start = max(free + setup_time, release)
    while start + duration > shop.window[unsigned(window)].closing:
        window += 1
        start = max(max(free, shop.window[unsigned(window)].opening) + setup_time, release)
    return start, window


@inline
def next_run(shop: ShopProblem, machine: int, state: Any, family: int, release: float, duration: float) -> Any:
    """The start, end, window and set-up cost of a batch after a MACHINE_STATE. ``duration`` is at speed 1."""
    setup = setup_between(shop, machine, state.setup_class, shop.setup_class[np.uint64(family)])
    duration /= shop.machine[unsigned(machine)].speed
    start, window = earliest_start(shop, state.end, np.int64(state.window), setup.time, release, duration)
    return start, start + duration, window, setup.cost


@inline
def occupy(shop: ShopProblem, state: Any, family: int, end: float, window: int) -> None:
    state.end = end
    state.window = window
    state.setup_class = shop.setup_class[np.uint64(family)]


@inline
def excess_of(shop: ShopProblem, time: float, limit: float) -> float:
    """1 for breaking a limit at all, and 1 more for each mean duration beyond it."""
    return 1 + (time - limit) / shop.mean_duration if time > limit else 0.0


@inline
def job_cost(job: Any, end: float) -> float:
    """Without the constant part of flow time, -flow_rate x release."""
    return job.tardy_rate * tardiness(end, job.due) + job.late_cost * (end > job.due) + job.flow_rate * end


@inline
def overhead(shop: ShopProblem, duration: float, setup_cost: float) -> float:
    """What a batch costs whenever it runs."""
    return shop.batch_cost + shop.run_time_rate * duration + setup_cost


def shop_solution(
    shop: ShopProblem, jobs: np.ndarray, counts: np.ndarray, machine: np.ndarray | None = None
) -> Solution:
    """Time and cost batches of ``counts`` jobs each. One without a machine goes where it ends first."""
    batches = len(counts)
    first = np.zeros(batches + 1, np.int32)
    np.cumsum(counts, out=first[1:])
    machine = np.full(batches, ANY_MACHINE, np.int32) if machine is None else machine.astype(np.int32)
    solution = Solution(jobs.astype(np.int32), first, machine, np.empty(batches), np.empty(batches), 0.0)
    cost, excess = _time_batches(shop, solution, idle_machines(shop))
    return solution._replace(cost=cost, excess=excess)


@inline
def _may_run(shop: ShopProblem, solution: Solution, batch: int, machine: int, duration: float) -> bool:
    """Whether the jobs may be together, and on this machine."""
    family = shop.job[solution.jobs[solution.first[batch]]].family
    load = 0.0
    for at in range(solution.first[batch], solution.first[batch + 1]):
        job = shop.job[solution.jobs[at]]
        load += job.size
        if job.family != family or job.max_duration < duration or not shop.fits[solution.jobs[at], machine]:
            return False
    return load <= shop.capacity[machine, family] * (1 + 1e-12)  # sums in another order round otherwise


@kernel
def _time_batches(shop: ShopProblem, solution: Solution, machines: np.ndarray) -> tuple[float, float]:
    cost = excess = 0.0
    makespan = shop.least_makespan
    for batch in range(len(solution.machine)):
        members = range(solution.first[batch], solution.first[batch + 1])
        family = shop.job[solution.jobs[solution.first[batch]]].family
        release = duration = 0.0
        for at in members:
            release = max(release, shop.job[solution.jobs[at]].release)
            duration = max(duration, shop.job[solution.jobs[at]].duration)

        machine = np.int64(solution.machine[batch])
        if machine == ANY_MACHINE:
            machine = np.int64(0)
            least = (True, NEVER)
            for other in range(len(machines)):
                end = next_run(shop, other, machines[other], family, release, duration)[1]
                rank = (end > shop.machine[other].deadline, end)
                if rank < least and _may_run(shop, solution, batch, other, duration):
                    machine, least = other, rank

        start, end, window, setup_cost = next_run(shop, machine, machines[machine], family, release, duration)
        occupy(shop, machines[machine], family, end, window)
        cost += overhead(shop, duration / shop.machine[machine].speed, setup_cost)
        excess += excess_of(shop, end, shop.machine[machine].deadline)
        excess += not _may_run(shop, solution, batch, machine, duration)
        for at in members:
            job = shop.job[solution.jobs[at]]
            cost += job.tardy_rate * tardiness(end, job.due) + job.late_cost * (end > job.due)
            cost += job.flow_rate * (end - job.release)
            excess += excess_of(shop, start, job.latest_start)
        makespan = max(makespan, end)
        solution.machine[batch] = machine
        solution.start[batch] = start
        solution.end[batch] = end
    return cost + shop.makespan_rate * makespan, excess
