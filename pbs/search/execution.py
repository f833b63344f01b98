"""One run, from a request to a checked result. ``solve`` and the workers of a sweep both come through here."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

from pbs.core.solution import batches_of
from pbs.errors import InfeasibleError
from pbs.model.checker import checked_cost
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.schedule import earliest_schedule
from pbs.search.parameters import make_params
from pbs.search.registry import find
from pbs.search.search import Search


@dataclass(frozen=True)
class Request:
    algorithm: str
    seed: int
    time_limit: float | None
    iterations: int | None
    params: dict[str, Any] = field(default_factory=dict)

    def settings(self) -> Any:
        """The algorithm's parameter dataclass."""
        return make_params(find(self.algorithm).params, self.params, self.algorithm)

    def new_search(self, instance: Instance) -> Search:
        return Search(instance, self.seed, self.time_limit, self.iterations)


def execute(search: Search, request: Request) -> None:
    """Run the algorithm on what is left of the search's time."""
    algorithm = find(request.algorithm)
    algorithm.require_installed()
    settings = request.settings()
    with search.stage(search.time_limit, search.max_iterations):
        algorithm.run(search, settings)
        iterations = search.iterations
    search.iterations += iterations


def conclude(search: Search, request: Request) -> Result:
    """Time the best solution afresh, and pass it through the checker."""
    runtime = search.elapsed()
    if search.best is None:
        raise InfeasibleError(f"{request.algorithm} ended without a schedule")
    schedule = earliest_schedule(search.instance, batches_of(search.best))
    cost = checked_cost(schedule)
    return Result(
        schedule=schedule,
        cost=cost,
        algorithm=request.algorithm,
        seed=request.seed,
        runtime=runtime,
        iterations=search.iterations,
        status=_status(search, runtime),
        lower_bound=_lower_bound(search, cost),
        params=dataclasses.asdict(request.settings()),
        trace=tuple(search.trace),
        counters=dict(search.counters),
    )


def _lower_bound(search: Search, cost: float) -> float | None:
    if search.proven():
        return cost
    if search.lower_bound is None:
        return None
    return min(search.lower_bound, cost)


def _status(search: Search, runtime: float) -> str:
    if search.proven():
        return "optimal"
    if search.interrupted:
        return "interrupted"
    if search.max_iterations <= search.iterations < math.inf:
        return "iteration limit"
    return "time limit" if runtime >= 0.99 * search.time_limit else "finished"
