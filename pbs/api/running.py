"""One solve from start to end: frozen batches, the bound, and the search in this process or on islands."""

from collections.abc import Callable
from dataclasses import replace

from pbs.errors import InfeasibleError, InputError
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.schedule import Schedule
from pbs.planning.rescheduling.replan import Replan
from pbs.search.execution import Request, conclude, execute
from pbs.search.interruption import interruptible
from pbs.search.registry import BOUND, SHOP_DEFAULT, find, require_able
from pbs.search.search import Search
from pbs.search.warm_up import rehearse

Progress = Callable[[float, float], None]
_SHORT_SECONDS = 10  # over this, the cost of first calls does not show in a result


def run(
    instance: Instance,
    request: Request,
    replan: Replan | None = None,
    bound: bool = False,
    address: str | None = None,
    progress: Progress | None = None,
    steady: float | None = None,
) -> Result:
    open_jobs = replan.rest if replan else instance
    if open_jobs is None:
        assert replan
        return replan.complete(_nothing_to_do(instance, request))
    pins = replan.commitments.pinned if replan else []
    if pins:
        _require_pins_held(request.algorithm, bound, instance, open_jobs)
    try:
        if replan and steady is not None:
            result = _search_steadily(open_jobs, request, replan, bound, address, progress, steady)
        else:
            result = _search(open_jobs, request, replan, bound, address, progress)
    except InfeasibleError as error:
        if not pins:
            raise
        advice = "A pinned batch counts as downtime, or as a job with a latest_start. Clearing a pin may help"
        raise InfeasibleError(f"{error}\n{advice}") from None
    return replan.complete(result) if replan else result


def _require_pins_held(algorithm: str, bound: bool, instance: Instance, open_jobs: Instance) -> None:
    """Pins make a shop of the open jobs, by rules that the user has not written."""
    for name in (algorithm, BOUND) if bound else (algorithm,):
        require_able(name, instance)
        if not set(open_jobs.rules) <= set(find(name).holds):
            subject = "the lower bound" if name == BOUND else name
            raise InputError(f"{subject} cannot hold pinned batches. The algorithm {SHOP_DEFAULT} can, without a bound")


def _search_steadily(
    open_jobs: Instance,
    request: Request,
    replan: Replan,
    bound: bool,
    address: str | None,
    progress: Progress | None,
    percent: float,
) -> Result:
    """The two stages share a time limit, and each has all the iterations."""
    from pbs.planning.rescheduling.steady_plan import FREE_SHARE, steadied

    rehearse(SHOP_DEFAULT)
    seconds = request.time_limit
    free_request = replace(request, time_limit=None if seconds is None else FREE_SHARE * seconds)
    free = _search(open_jobs, free_request, replan, bound, address, progress)
    if free.status == "interrupted":
        return free
    search = replace(request, time_limit=None if seconds is None else (1 - FREE_SHARE) * seconds).new_search(open_jobs)
    if progress:
        search.watch = lambda _: progress(free.runtime + search.elapsed(), free.cost + replan.frozen_cost)
    with interruptible(search):
        return steadied(search, replan, free, percent)


def _search(
    open_jobs: Instance,
    request: Request,
    replan: Replan | None,
    bound: bool,
    address: str | None,
    progress: Progress | None,
) -> Result:
    adds_bound = bound and not find(request.algorithm).brings_bound
    if adds_bound:
        require_able(BOUND, open_jobs)
    if request.time_limit is not None and request.time_limit < _SHORT_SECONDS:
        rehearse(request.algorithm)
        if adds_bound:
            rehearse(BOUND)

    search = request.new_search(open_jobs)
    if progress:
        _report_progress(search, progress, replan.frozen_cost if replan else 0.0)
    with interruptible(search):
        if replan:
            search.start_from(replan.starting_solution(search))
        if adds_bound:
            from pbs.algorithms.bound import bound_beside

            bound_beside(search)
        if getattr(request.settings(), "islands", 1) > 1:
            from pbs.runner.islands import execute_on_islands

            execute_on_islands(search, request, address)
        else:
            execute(search, request)
    return conclude(search, request)


def _report_progress(search: Search, progress: Progress, frozen_cost: float) -> None:
    began = search.began  # each stage of the search has a beginning of its own

    def report(_: Search) -> None:
        progress(search.elapsed() + search.began - began, search.cost + frozen_cost)

    search.watch = report


def _nothing_to_do(instance: Instance, request: Request) -> Result:
    return Result(
        schedule=Schedule(instance, ()),
        cost=0.0,
        algorithm=request.algorithm,
        seed=request.seed,
        runtime=0.0,
        iterations=0,
        status="optimal",
        lower_bound=0.0,
    )
