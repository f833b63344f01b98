"""Run a single solve on islands: Ray workers that each search on their own core, and exchange schedules."""

import dataclasses
import logging
import math
from typing import Any

from pbs.algorithms.twd import thres_for_full_batches
from pbs.core.primitives.stopwatch import now
from pbs.errors import RunError
from pbs.runner.connection import connect
from pbs.runner.run import core_demand_of
from pbs.search.execution import Request
from pbs.search.registry import REFERENCE
from pbs.search.search import Search

log = logging.getLogger("pbs")

_POLL_SECONDS = 0.05  # between two requests for the islands' best schedules
_STOP_TIMEOUT_SECONDS = 5.0  # how long to wait for an island that was told to stop
_FALLBACK_LOOK_AHEAD = 1.5  # the dispatching rule's kappa for the schedule that is built before Ray starts


def execute_on_islands(search: Search, request: Request, address: str | None) -> None:
    """Run a request on islands, and collect their best schedule, iterations and counters in ``search``.

    Starting and stopping Ray do not count as run time.
    """
    demand = core_demand_of(request.algorithm, dataclasses.asdict(request.settings()))
    # With this schedule, there is something to return if Ctrl-C comes while Ray is starting.
    search.construct(thres_for_full_batches(search.problem), _FALLBACK_LOOK_AHEAD)
    run_time = search.elapsed()
    with connect(address, None, [demand]) as cluster:
        from pbs.runner.worker_group import WorkerGroup

        group = WorkerGroup(demand, cluster, [REFERENCE, request.algorithm])
        try:
            _wait_until_ready(search, group)
            search.began = now() - run_time
            if search.in_time():
                time_left = None if search.time_limit == math.inf else search.time_limit - run_time
                _run_islands(search, dataclasses.replace(request, time_limit=time_left), group)
            run_time = search.elapsed()
        finally:
            group.shut_down()
    search.began = now() - run_time


def _wait_until_ready(search: Search, group: Any) -> None:
    """Wait until every worker has started, or the search is interrupted."""
    import ray

    starting = [worker.ready.remote() for worker in group.actors]
    while starting and not search.is_interrupted():
        _, starting = ray.wait(starting, num_returns=len(starting), timeout=_POLL_SECONDS)


def _run_islands(search: Search, request: Request, group: Any) -> None:
    """Start an island on each worker, and poll them until they have all ended.

    Better schedules are fetched as they are found, so only the last moments of a lost island's work are lost with it.
    """
    import ray

    from pbs.runner.worker_group import describe_error

    # Both map a pending Ray call to its worker: the islands' runs, and the requests for a better schedule.
    runs = {
        worker.explore.remote(search.instance, request, island, search.initial): worker
        for worker, island in zip(group.actors, group.islands(), strict=True)
    }
    polls: dict[Any, Any] = {}
    failures = []
    stop_deadline = math.inf
    while runs and now() < stop_deadline:
        if stop_deadline == math.inf and not search.in_time():
            stop_deadline = now() + _STOP_TIMEOUT_SECONDS
            for worker in runs.values():
                worker.stop.remote()
        for worker in set(runs.values()) - set(polls.values()):
            polls[worker.best_under.remote(search.cost)] = worker
        ended_runs, _ = ray.wait(list(runs), timeout=_POLL_SECONDS)
        answered_polls, _ = ray.wait(list(polls), num_returns=len(polls), timeout=0)

        for poll in answered_polls:
            del polls[poll]
            try:
                best = ray.get(poll)
            except ray.exceptions.RayError:
                continue  # a lost island is reported once, when its run ends
            if best:
                search.offer(best)
        for run in ended_runs:
            del runs[run]
            try:
                best, iterations, counters = ray.get(run)
            except ray.exceptions.RayError as error:
                failures.append(describe_error(error))
                log.warning("An island was lost: %s. Its best schedule is kept.", failures[-1])
                continue
            search.iterations += iterations
            search.counters.update(counters)
            if best:
                search.offer(best)

    if failures:
        search.counters["islands/lost"] = len(failures)
    has_improved = len(search.trace) > 1
    if len(failures) == len(group.actors) and not has_improved:
        raise RunError(f"every island failed: {failures[0]}")
