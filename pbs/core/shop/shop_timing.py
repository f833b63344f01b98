"""The start time and the cost of a batch on a machine of a shop.

All kernels for shops build on these functions. ``shop_solution`` applies them to a whole schedule, and gives the cost
and the violation by which the search compares schedules.
"""

from typing import Any, NamedTuple

import numpy as np

from pbs.core.job_cost import tardiness
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.shop.shop_problem import LOAD_TOLERANCE, NEVER, ShopProblem, first_openings
from pbs.core.solution import ANY_MACHINE, Solution, untimed_arrays

# A machine after the batches that it has run so far.
MACHINE_STATE = np.dtype(
    [
        ("end", "f8"),  # when the last batch is unloaded
        ("window", "u4"),  # the time window that holds that moment, as an index into ShopProblem.window
        ("setup_class", "u4"),  # its set-up class
    ]
)


class Changeover(NamedTuple):
    """What a batch's set-up adds to the cost and to the violation. Compiled code cannot return a SETUP in a tuple."""

    cost: float
    violation: float


def idle_machines(shop: ShopProblem) -> np.ndarray:
    """Return the MACHINE_STATE of each machine before its first batch."""
    machines = np.zeros(len(shop.machine), MACHINE_STATE)
    machines["end"] = first_openings(shop)
    machines["window"] = shop.machine["first_window"]
    machines["setup_class"] = shop.machine["initial_class"]
    return machines


@inline
def setup_between(shop: ShopProblem, machine: int, from_class: int, to_class: int) -> Any:
    """Return the SETUP that a machine needs between two set-up classes."""
    table = shop.machine[unsigned(machine)].setup_table
    return shop.setup[unsigned(table), np.uint64(from_class), np.uint64(to_class)]


@inline
def earliest_start(
    shop: ShopProblem, free: float, window: int, setup_time: float, release: float, duration: float
) -> tuple[float, int]:
    """Return a batch's earliest start, and the time window in which it is set up and loaded.

    The machine becomes free at the time ``free``, which lies in ``window``.
    """
    start = max(free + setup_time, release)
    while not _fits_window(shop.window[unsigned(window)], start, duration):
        window += 1
        setup_start = max(free, shop.window[unsigned(window)].opening)
        start = max(setup_start + setup_time, release)
    return start, window


@inline
def _fits_window(window: Any, start: float, duration: float) -> bool:
    return (start <= window.last_start) & (start + duration <= window.closing)


@inline
def time_batch(
    shop: ShopProblem, free: float, window: int, setup_time: float, release: float, duration: float
) -> tuple[float, float, int]:
    """Return a batch's earliest start, the time at which it is then unloaded, and the time window of the unloading."""
    start, window = earliest_start(shop, free, window, setup_time, release, duration)
    end = start + duration
    while end > shop.window[unsigned(window)].last_start:
        window += 1
        end = max(end, shop.window[unsigned(window)].opening)
    return start, end, window


@inline
def time_next_batch(shop: ShopProblem, machine: int, state: Any, family: int, release: float, duration: float) -> Any:
    """Return the start, end, time window and ``Changeover`` of a batch that follows a MACHINE_STATE.

    The ``duration`` is that at speed 1.
    """
    setup = setup_between(shop, machine, state.setup_class, shop.setup_class[np.uint64(family)])
    duration /= shop.machine[unsigned(machine)].speed
    start, end, window = time_batch(shop, state.end, np.int64(state.window), setup.time, release, duration)
    return start, end, window, Changeover(setup.cost, setup.violation)


@inline
def occupy(shop: ShopProblem, state: Any, family: int, end: float, window: int) -> None:
    """Advance a MACHINE_STATE past a batch."""
    state.end = end
    state.window = window
    state.setup_class = shop.setup_class[np.uint64(family)]


@inline
def limit_violation(shop: ShopProblem, time: float, limit: float) -> float:
    """Return the violation of a time limit: 1 for exceeding it at all, plus 1 per mean duration beyond it."""
    return 1 + (time - limit) / shop.mean_duration if time > limit else 0.0


@inline
def job_cost(job: Any, end: float) -> float:
    """Return the cost of a job that ends at a time, without the constant part of flow time, -flow_rate x release."""
    return job.tardy_rate * tardiness(end, job.due) + job.late_cost * (end > job.due) + job.flow_rate * end


@inline
def batch_overhead(shop: ShopProblem, duration: float, setup_cost: float) -> float:
    """Return the part of a batch's cost that does not depend on when it runs."""
    return shop.batch_cost + shop.run_time_rate * duration + setup_cost


def shop_solution(
    shop: ShopProblem, jobs: np.ndarray, counts: np.ndarray, machine: np.ndarray | None = None
) -> Solution:
    """Time and cost batches of ``counts`` jobs each. A batch without a machine goes to the one where it ends first."""
    solution = Solution(*untimed_arrays(jobs, counts, machine), cost=0.0)
    cost, violation = _time_batches(shop, solution, idle_machines(shop))
    return solution._replace(cost=cost, violation=violation)


@inline
def _is_valid_batch(shop: ShopProblem, solution: Solution, batch: int, machine: int, duration: float) -> bool:
    """Return whether the jobs of a batch may run together on a machine."""
    family = shop.job[solution.jobs[solution.first[batch]]].family
    load = 0.0
    for index in range(solution.first[batch], solution.first[batch + 1]):
        job = shop.job[solution.jobs[index]]
        load += job.size
        if job.family != family or job.max_duration < duration or not shop.fits[solution.jobs[index], machine]:
            return False
    return load <= shop.capacity[machine, family] * LOAD_TOLERANCE


@inline
def _earliest_machine(
    shop: ShopProblem,
    solution: Solution,
    machines: np.ndarray,
    batch: int,
    family: int,
    release: float,
    duration: float,
) -> int:
    """Return the machine on which a batch ends first, or machine 0 if none may run it.

    A machine that would pass its deadline, or need a forbidden changeover, comes after all that would not.
    """
    best = np.int64(0)
    best_rank = (True, NEVER)
    for machine in range(len(machines)):
        _, end, _, setup = time_next_batch(shop, machine, machines[machine], family, release, duration)
        rank = (end > shop.machine[machine].deadline or setup.violation > 0, end)
        if rank < best_rank and _is_valid_batch(shop, solution, batch, machine, duration):
            best = machine
            best_rank = rank
    return best


@kernel
def _time_batches(shop: ShopProblem, solution: Solution, machines: np.ndarray) -> tuple[float, float]:
    """Fill in the machine, start and end of each batch, and return the total cost and violation.

    A batch whose jobs may not run together on its machine adds 1 to the violation.
    """
    cost = 0.0
    violation = 0.0
    makespan = shop.least_makespan
    for batch in range(len(solution.machine)):
        members = range(solution.first[batch], solution.first[batch + 1])
        family = shop.job[solution.jobs[solution.first[batch]]].family
        release = 0.0
        duration = 0.0
        for index in members:
            job = shop.job[solution.jobs[index]]
            release = max(release, job.release)
            duration = max(duration, job.duration)

        machine = np.int64(solution.machine[batch])
        if machine == ANY_MACHINE:
            machine = _earliest_machine(shop, solution, machines, batch, family, release, duration)
        start, end, window, setup = time_next_batch(shop, machine, machines[machine], family, release, duration)
        occupy(shop, machines[machine], family, end, window)

        cost += batch_overhead(shop, duration / shop.machine[machine].speed, setup.cost)
        violation += limit_violation(shop, end, shop.machine[machine].deadline) + setup.violation
        if not _is_valid_batch(shop, solution, batch, machine, duration):
            violation += 1
        for index in members:
            job = shop.job[solution.jobs[index]]
            cost += job.tardy_rate * tardiness(end, job.due) + job.late_cost * (end > job.due)
            cost += job.flow_rate * (end - job.release)
            violation += limit_violation(shop, start, job.latest_start)

        makespan = max(makespan, end)
        solution.machine[batch] = machine
        solution.start[batch] = start
        solution.end[batch] = end
    return cost + shop.makespan_rate * makespan, violation
