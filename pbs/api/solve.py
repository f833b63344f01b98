"""``solve`` and ``lower_bound``."""

import threading
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from pbs.api.observer import Observer, OnBest, Progress
from pbs.api.solve_arguments import prepare_bound, prepare_solve
from pbs.errors import InfeasibleError
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.schedule import Schedule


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
    stop: threading.Event | None = None,
    on_best: OnBest | None = None,
) -> Result:
    """Find a good schedule, and check it. This function may be called from any thread.

    Ctrl-C or ``stop`` ends the search early. The best schedule so far is then returned with the status ``interrupted``.

    Parameters
    ----------
    instance
        The jobs and machines.
    algo
        The algorithm's name; ``pbs algos`` lists them. The default is ``slots``, or ``shop`` for a shop.
    time_limit, iterations
        The search ends at whichever limit comes first. With neither, it takes 0.02 seconds per job, from 1 to 30
        seconds (60 for ``mip`` and ``exact``). The same ``seed``, ``iterations`` and ``threads`` give the same
        schedule.
    seed
        The random seed.
    params
        The algorithm's parameters by name; ``pbs algos NAME`` lists them.
    initial
        An earlier schedule, or its file, to start from. Jobs are matched by name. Its pinned batches stay.
    freeze_until
        Batches of ``initial`` that start before this time stay as they are, and no other batch starts before it.
    steady
        Accept a cost up to this many percent higher, in order to keep jobs on their machines, in their batches and
        near their times in ``initial``.
    threads
        How many cores of this machine ``slots`` or ``shop`` uses. The default is one. Each thread makes all the
        ``iterations``.
    islands, address
        How many cores to use through Ray, and the address of the cluster if they are not on this machine.
    bound
        Spend up to a quarter of the time on a lower bound, and stop early if the cost reaches it.
    progress
        A function that is called a few times per second with the seconds so far and the best cost.
    stop
        An event that another thread, or a callback, can set to end the search. It does not interrupt compilation.
    on_best
        A function that is called with a checked ``Result`` for the whole instance when the cost has improved, at most
        a few times per second. The last call has the final cost. Both callbacks run on the thread that called
        ``solve``, and their time counts towards the time limit.

    Raises
    ------
    InputError
        For an unknown name, a bad value, or a constraint that the algorithm does not support.
    InfeasibleError
        If no feasible schedule is found for a shop. The message names the jobs and the constraints that they break.
    RunError
        If HiGHS, Ray or every island fails.
    """
    observer = Observer(stop, progress, on_best)
    prepared = prepare_solve(
        instance,
        algo,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        params=params,
        initial=initial,
        freeze_until=freeze_until,
        steady=steady,
        threads=threads,
        islands=islands,
        bound=bound,
        address=address,
    )
    return prepared.run(observer)


def lower_bound(instance: Instance, time_limit: float = 5.0, *, stop: threading.Event | None = None) -> float:
    """Return a cost that no schedule can beat. The bound is valid even if Ctrl-C or ``stop`` ends the work early."""
    try:
        return prepare_bound(instance, time_limit).run(Observer(stop)).lower_bound or 0.0
    except InfeasibleError as error:
        # The short search that goes with the bound of a shop may miss its feasible schedules.
        if error._lower_bound is None:
            raise
        return error._lower_bound
