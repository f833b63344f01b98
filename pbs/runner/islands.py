"""``solve`` on several cores."""

import dataclasses
import logging
import math
from typing import Any

from pbs.algorithms.twd import filling_thres
from pbs.core.primitives.stopwatch import now
from pbs.errors import RunError
from pbs.runner.connection import connect
from pbs.runner.run import crew_of
from pbs.search.execution import Request
from pbs.search.registry import REFERENCE
from pbs.search.search import Search

log = logging.getLogger("pbs")
_POLL_SECONDS = 0.05
_PATIENCE_SECONDS = 5.0  # for an island that was told to stop


def execute_on_islands(search: Search, request: Request, address: str | None) -> None:
    """Starting Ray is not counted as run time. The best schedule is fetched as it improves, so a lost island costs
    at most its last moments."""
    crew = crew_of(request.algorithm, dataclasses.asdict(request.settings()))
    search.construct(filling_thres(search.problem), 1.5)  # so that Ctrl-C has something to return while Ray starts
    spent = search.elapsed()
    with connect(address, None, [crew]) as cluster:
        import ray

        from pbs.runner.group import WorkerGroup

        group = WorkerGroup(crew, cluster, [REFERENCE, request.algorithm])
        try:
            starting = [worker.ready.remote() for worker in group.actors]
            while starting and not search.is_interrupted():
                starting = ray.wait(starting, num_returns=len(starting), timeout=_POLL_SECONDS)[1]
            search.began = now() - spent
            if search.in_time():
                left = None if search.time_limit == math.inf else search.time_limit - spent
                _follow(search, dataclasses.replace(request, time_limit=left), group)
            spent = search.elapsed()
        finally:
            group.shut_down()
    search.began = now() - spent


def _follow(search: Search, request: Request, group: Any) -> None:
    import ray

    from pbs.runner.group import describe

    exploring = {
        worker.explore.remote(search.instance, request, island, search.initial): worker
        for worker, island in zip(group.actors, group.islands(), strict=True)
    }
    asking: dict[Any, Any] = {}
    losses, give_up_at = [], math.inf
    while exploring and now() < give_up_at:
        if give_up_at == math.inf and not search.in_time():
            give_up_at = now() + _PATIENCE_SECONDS
            for worker in exploring.values():
                worker.stop.remote()
        for worker in set(exploring.values()) - set(asking.values()):
            asking[worker.best_under.remote(search.cost)] = worker
        ended = ray.wait(list(exploring), timeout=_POLL_SECONDS)[0]
        for answer in ray.wait(list(asking), num_returns=len(asking), timeout=0)[0] + ended:
            (exploring if answer in ended else asking).pop(answer)
            try:
                best = ray.get(answer)
            except ray.exceptions.RayError as error:
                if answer in ended:
                    losses.append(describe(error))
                    log.warning("An island was lost: %s. Its best schedule is kept.", losses[-1])
                continue
            if answer in ended:
                best, iterations, counters = best
                search.iterations += iterations
                search.counters.update(counters)
            if best:
                search.offer(best)
    if losses:
        search.counters["islands/lost"] = len(losses)
    if len(losses) == len(group.actors) and len(search.trace) < 2:
        raise RunError(f"every island failed: {losses[0]}")
