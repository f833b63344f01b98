"""``solve`` and ``lower_bound``."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from pbs.api.requests import (
    default_algorithm,
    make_request,
    replan_of,
    require_instance,
    require_steadiness,
    with_islands,
    with_threads,
)
from pbs.api.running import Progress, run
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.schedule import Schedule
from pbs.search.registry import BOUND


def solve(
    instance: Instance,
    algo: str | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 1,
    params: Mapping[str, Any] | None = None,
    initial: Schedule | Result | str | None = None,
    freeze_until: float | datetime | str | None = None,
    steady: float | None = None,
    threads: int | None = None,
    islands: int | None = None,
    bound: bool = False,
    address: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find a schedule, and check it. Ctrl-C returns the best so far, with the status ``interrupted``.

    Parameters
    ----------
    instance
        The jobs and machines.
    algo
        The algorithm's name; ``pbs algos`` lists them. By default ``slots`` where that applies, and else ``shop``.
    time_limit, iterations
        The search ends at whichever comes first. With neither, it takes 0.02 seconds a job, from 1 to 30 seconds
        (60 for ``mip`` and ``exact``). The same ``seed``, ``iterations`` and ``threads`` give the same schedule.
    seed
        Of the random numbers.
    params
        The algorithm's parameters by name; ``pbs algos NAME`` lists them.
    initial
        An earlier schedule, or its file, to start from. Jobs are matched by name. Its pinned batches stay.
    freeze_until
        Batches of ``initial`` that start before this time stay as they are, and no other starts before it.
    steady
        The percentage of the cost that may be given up to keep jobs on their machines, with their batch mates and near
        their times.
    threads
        How many cores of this machine ``slots`` or ``shop`` uses; by default one. Each makes all the ``iterations``.
    islands, address
        How many cores to use through Ray, and the cluster that has them if not this machine.
    bound
        Spend up to a quarter of the time on a lower bound, and stop if the cost meets it.
    progress
        Called a few times a second with the seconds so far and the best cost.

    Raises
    ------
    InputError
        For an unknown name, a bad value, or an instance that the algorithm cannot hold.
    InfeasibleError
        If no feasible schedule is found for a shop. It names the jobs, and the rules in their way.
    RunError
        If HiGHS, Ray or every island fails.
    """
    require_instance(instance)
    require_steadiness(steady, initial is not None)
    replan = replan_of(instance, initial, freeze_until)
    algo = default_algorithm(instance, replan) if algo is None else algo
    values = with_threads(algo, with_islands(algo, params or {}, islands), threads)
    request = make_request(instance, algo, seed, time_limit, iterations, values)
    return run(instance, request, replan, bound, address, progress, steady)


def lower_bound(instance: Instance, time_limit: float = 5.0) -> float:
    """A cost that no schedule can be under. It is valid whenever it is stopped."""
    request = make_request(instance, BOUND, 1, time_limit, None, {})
    return run(instance, request).lower_bound or 0.0
