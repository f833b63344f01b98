"""``solve`` and ``lower_bound``."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from pbs.algorithms.execution import Request, conclude, execute
from pbs.algorithms.interruption import interruptible
from pbs.algorithms.parameters import IslandParams
from pbs.algorithms.registry import BOUND, DEFAULT, find, require_listed
from pbs.algorithms.replanning import Replan
from pbs.algorithms.warm_up import rehearse
from pbs.errors import InputError
from pbs.formats.options import ReadOptions
from pbs.formats.schedules import read_schedule, read_time
from pbs.model.budget import require_seconds, require_whole
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.schedule import Schedule

Progress = Callable[[float, float], None]
_SHORT_SECONDS = 10


def solve(
    instance: Instance,
    algo: str = DEFAULT,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 1,
    params: Mapping[str, Any] | None = None,
    initial: Schedule | Result | str | None = None,
    freeze_until: float | datetime | str | None = None,
    islands: int | None = None,
    bound: bool = False,
    address: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find a schedule, and check it. Ctrl-C returns the best so far, with the status ``interrupted``.

    Parameters
    ----------
    time_limit, iterations
        The search ends at whichever comes first. With neither, it takes 0.02 seconds a job, from 1 to 30 seconds
        (60 for ``mip`` and ``exact``). The same ``seed`` and ``iterations`` give the same schedule.
    params
        The algorithm's parameters by name; ``pbs algos NAME`` lists them.
    initial
        An earlier schedule, or its file, to start from. Jobs are matched by name.
    freeze_until
        Batches of ``initial`` that start before this time stay as they are, and no other starts before it.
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
    """
    request = make_request(instance, algo, seed, time_limit, iterations, with_islands(algo, params or {}, islands))
    return run(instance, request, replan_of(instance, initial, freeze_until), bound, address, progress)


def lower_bound(instance: Instance, time_limit: float = 5.0) -> float:
    """A cost that no schedule can be under. It is valid whenever it is stopped."""
    return run(instance, make_request(instance, BOUND, 1, time_limit, None, {})).lower_bound or 0.0


def with_islands(algo: str, params: Mapping[str, Any], islands: int | None) -> dict[str, Any]:
    require_listed(algo)
    if islands is not None and issubclass(find(algo).params, IslandParams):
        return {**params, "islands": islands}
    if islands not in (None, 1):
        raise InputError(f"{algo} has no population, so it cannot run on islands: use slots or pils")
    return dict(params)


def make_request(
    instance: Instance, algo: str, seed: int, time_limit: float | None, iterations: int | None, params: dict[str, Any]
) -> Request:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}: read it with pbs.read_instance")
    require_seconds("the time limit", time_limit)
    require_whole("the iteration limit", iterations)
    require_whole("the seed", seed)
    if time_limit is None and iterations is None:
        time_limit = 60.0 if algo in ("mip", "exact") else min(max(0.02 * len(instance), 1.0), 30.0)
    request = Request(algo, int(seed or 0), time_limit, iterations, params)
    request.settings()
    return request


def replan_of(instance: Instance, initial: Any, freeze_until: Any) -> Replan | None:
    if initial is None:
        if freeze_until is not None:
            raise InputError("--freeze-until needs --initial: the schedule whose first batches are to stay")
        return None
    schedule = initial.schedule if isinstance(initial, Result) else initial
    schedule = schedule.on_clock_of(instance) if isinstance(schedule, Schedule) else read_schedule(schedule, instance)
    until = None if freeze_until is None else read_time("--freeze-until", freeze_until, instance, ReadOptions())
    return Replan(instance, schedule, until)


def run(
    instance: Instance,
    request: Request,
    replan: Replan | None = None,
    bound: bool = False,
    address: str | None = None,
    progress: Progress | None = None,
) -> Result:
    rest = replan.rest if replan else instance
    if rest is None:
        assert replan
        nothing: dict[str, Any] = {"cost": 0.0, "runtime": 0.0, "iterations": 0, "lower_bound": 0.0}
        named: dict[str, Any] = {"algorithm": request.algorithm, "seed": request.seed, "status": "optimal"}
        return replan.complete(Result(schedule=Schedule(instance, ()), **nothing, **named))
    if request.time_limit is not None and request.time_limit < _SHORT_SECONDS:
        rehearse(request.algorithm)
        if bound:
            rehearse(BOUND)
    search = request.new_search(rest)
    if progress:
        frozen_cost, began = replan.frozen_cost if replan else 0.0, search.began
        search.watch = lambda _: progress(search.elapsed() + search.began - began, search.cost + frozen_cost)
    with interruptible(search):
        if replan:
            search.initial = replan.starting_layout(search)
            search.offer(search.initial)
        if bound and request.algorithm != "exact":
            from pbs.algorithms.lagrangian import bound_beside

            bound_beside(search)
        if getattr(request.settings(), "islands", 1) > 1:
            from pbs.runner.islands import execute_on_islands

            execute_on_islands(search, request, address)
        else:
            execute(search, request)
    result = conclude(search, request)
    return replan.complete(result) if replan else result
