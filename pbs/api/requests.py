"""A caller's arguments, checked and completed, before any work."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from pbs.arguments import argument
from pbs.cores import local_cores
from pbs.errors import InputError
from pbs.formats.read_options import ReadOptions
from pbs.formats.schedules.read_schedule import read, read_time
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE
from pbs.model.run_limits import require_seconds, require_whole
from pbs.model.schedule import schedule_in
from pbs.planning.rescheduling.replan import Replan
from pbs.search.execution import Request
from pbs.search.registry import BUILT_IN, default_for, find, require_able, require_listed

_MOST_DEFAULT_THREADS = 8


def default_algorithm(instance: Instance, replan: Replan | None) -> str:
    """A set-up may matter only after a frozen batch, so the open jobs can be a shop though the whole is plain."""
    return default_for(replan.rest if replan and replan.rest and not instance.rules else instance)


def require_instance(instance: Any) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}: read it with pbs.read_instance")


def with_islands(algo: str, params: Mapping[str, Any], islands: int | None) -> dict[str, Any]:
    require_listed(algo)
    if islands is not None and find(algo).has_islands:
        return {**params, "islands": islands}
    if islands not in (None, 1):
        able = " or ".join(name for name in BUILT_IN if find(name).has_islands)
        raise InputError(f"{algo} has no population, so it cannot run on islands: use {able}")
    return dict(params)


def with_threads(algo: str, params: Mapping[str, Any], threads: int | None) -> dict[str, Any]:
    require_whole("the number of threads", threads, 1)
    if threads is not None and find(algo).has_threads:
        return {**params, "threads": threads}
    if threads not in (None, 1):
        able = " or ".join(name for name in BUILT_IN if find(name).has_threads)
        raise InputError(f"{algo} runs on one thread: for more, use {able}")
    return dict(params)


def on_free_cores(request: Request) -> Request:
    """A planner who waits for a time limit gets the machine's cores, unless threads or islands are already chosen."""
    is_chosen = "threads" in request.params or getattr(request.settings(), "islands", 1) > 1
    if is_chosen or request.iterations is not None or not find(request.algorithm).has_threads:
        return request
    return replace(request, params=request.params | {"threads": min(local_cores(), _MOST_DEFAULT_THREADS)})


def make_request(
    instance: Instance, algo: str, seed: int, time_limit: float | None, iterations: int | None, params: dict[str, Any]
) -> Request:
    require_instance(instance)
    require_able(algo, instance)
    require_seconds("the time limit", time_limit)
    require_whole("the iteration limit", iterations)
    require_whole("the seed", seed)
    if time_limit is None and iterations is None:
        time_limit = find(algo).default_seconds(instance)
    request = Request(algo, int(seed or 0), time_limit, iterations, params)
    request.settings()  # raises for a bad parameter
    return request


def replan_of(instance: Instance, initial: Any, freeze_until: Any) -> Replan | None:
    if initial is None:
        if freeze_until is not None:
            raise InputError(
                f"{argument('freeze_until')} needs {argument('initial')}: the schedule whose first batches are to stay"
            )
        return None
    until = None if freeze_until is None else read_time("freeze_until", freeze_until, instance, ReadOptions())
    if isinstance(initial, str | PathLike):
        initial = read(Path(initial), instance, ReadOptions(is_continued=until is not None))
    return Replan(instance, schedule_in(initial).as_record().on_clock_of(instance), until)


def require_steadiness(steady: Any, has_initial: bool) -> None:
    if steady is None:
        return
    if isinstance(steady, bool) or not isinstance(steady, Real) or not 0 <= float(steady) <= MAX_VALUE:
        raise InputError(f"{argument('steady', steady)}: give a percentage of the cost, 0 or more")
    if not has_initial:
        raise InputError(f"{argument('steady')} needs {argument('initial')}: the schedule to stay near")
