"""Checking and completing the arguments of a solve, before any work is done."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from pbs.api.prepared_solve import PreparedSolve
from pbs.arguments import argument
from pbs.cores import local_cores
from pbs.errors import InputError
from pbs.formats.read_options import ReadOptions
from pbs.formats.schedules.read_schedule import read_schedule_file, read_time_argument
from pbs.model.instance import Instance
from pbs.model.job_matching import for_instance
from pbs.model.limits import MAX_VALUE
from pbs.model.run_limits import require_seconds, require_whole
from pbs.model.schedule import schedule_in
from pbs.planning.rescheduling.replan import Replan
from pbs.search.execution import Request
from pbs.search.registry import BOUND, BUILT_IN, default_for, find, require_listed, require_support

_MAX_DEFAULT_THREADS = 8


def prepare_solve(
    instance: Instance,
    algo: str | None,
    *,
    time_limit: float | None,
    iterations: int | None,
    seed: int,
    params: Mapping[str, Any] | None,
    initial: Any,
    freeze_until: Any,
    steady: float | None,
    threads: int | None,
    islands: int | None,
    bound: bool,
    address: str | None,
    use_free_cores: bool = False,
) -> PreparedSolve:
    """Check the arguments of ``pbs.solve``, and fill in their defaults. ``pbs solve`` comes through here too.

    With ``use_free_cores``, a run to a time limit gets this machine's cores, unless threads or islands are given.
    """
    _require_instance(instance)
    _require_steady_percentage(steady, has_initial=initial is not None)
    replan = _replan_of(instance, initial, freeze_until)
    if algo is None:
        algo = _default_algorithm(instance, replan)
    require_listed(algo)
    values = {**(params or {}), **_island_params(algo, islands), **_thread_params(algo, threads)}
    request = _request(instance, algo, seed, time_limit, iterations, values)
    if use_free_cores:
        request = _on_free_cores(request)
    return PreparedSolve(instance, request, replan, bound=bound, address=address, steady=steady)


def prepare_bound(
    instance: Instance, time_limit: float, initial: Any = None, freeze_until: Any = None
) -> PreparedSolve:
    """Check the arguments of ``pbs.lower_bound`` or ``pbs bound``."""
    _require_instance(instance)
    request = _request(instance, BOUND, seed=1, time_limit=time_limit, iterations=None, params={})
    return PreparedSolve(instance, request, _replan_of(instance, initial, freeze_until))


def _require_instance(instance: Any) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}: read it with pbs.read_instance")


def _require_steady_percentage(steady: Any, has_initial: bool) -> None:
    if steady is None:
        return
    if isinstance(steady, bool) or not isinstance(steady, Real) or not 0 <= float(steady) <= MAX_VALUE:
        raise InputError(f"{argument('steady', steady)}: give a percentage of the cost, 0 or more")
    if not has_initial:
        raise InputError(f"{argument('steady')} needs {argument('initial')}: the schedule to stay near")


def _replan_of(instance: Instance, initial: Any, freeze_until: Any) -> Replan | None:
    if initial is None:
        if freeze_until is not None:
            raise InputError(
                f"{argument('freeze_until')} needs {argument('initial')}: the schedule whose first batches are to stay"
            )
        return None
    until = None if freeze_until is None else read_time_argument("freeze_until", freeze_until, instance, ReadOptions())
    if until is not None and instance.source.default_free_at:  # The plan began before today's earliest release.
        instance = instance.with_source(default_free_at={})
    if isinstance(initial, str | PathLike):
        initial = read_schedule_file(Path(initial), instance, ReadOptions(is_continued=until is not None))
    return Replan(instance, for_instance(schedule_in(initial).as_record(), instance), until)


def _default_algorithm(instance: Instance, replan: Replan | None) -> str:
    # The open jobs can be a shop although the whole instance is not: through a pin, or a set-up after a frozen batch.
    if not instance.rules and replan and replan.rest:
        return default_for(replan.rest)
    return default_for(instance)


def _island_params(algo: str, islands: int | None) -> dict[str, int]:
    if islands is not None and find(algo).has_islands:
        return {"islands": islands}
    if islands not in (None, 1):
        alternatives = " or ".join(name for name in BUILT_IN if find(name).has_islands)
        raise InputError(f"{algo} has no population, so it cannot run on islands: use {alternatives}")
    return {}


def _thread_params(algo: str, threads: int | None) -> dict[str, int]:
    require_whole("the number of threads", threads, 1)
    if threads is not None and find(algo).has_threads:
        return {"threads": threads}
    if threads not in (None, 1):
        alternatives = " or ".join(name for name in BUILT_IN if find(name).has_threads)
        raise InputError(f"{algo} runs on one thread: for more, use {alternatives}")
    return {}


def _request(
    instance: Instance, algo: str, seed: int, time_limit: float | None, iterations: int | None, params: dict[str, Any]
) -> Request:
    require_support(algo, instance)
    require_seconds("the time limit", time_limit)
    require_whole("the iteration limit", iterations)
    require_whole("the seed", seed)
    if time_limit is None and iterations is None:
        time_limit = find(algo).default_seconds(instance)
    request = Request(algo, int(seed or 0), time_limit, iterations, params)
    request.settings()  # raises an error for a bad parameter
    return request


def _on_free_cores(request: Request) -> Request:
    """Add threads, except to a run with an iteration limit: its result must not depend on the machine."""
    cores_are_chosen = "threads" in request.params or request.islands > 1
    if cores_are_chosen or request.iterations is not None or not find(request.algorithm).has_threads:
        return request
    return replace(request, params=request.params | {"threads": min(local_cores(), _MAX_DEFAULT_THREADS)})
