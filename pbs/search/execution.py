"""One run, from a request to a checked result. ``solve`` and the workers of a sweep both come through here."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

from pbs.errors import InfeasibleError
from pbs.model.checker import check, checked
from pbs.model.impossible_jobs import batches_without_window, require_possible_jobs
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.schedule import Schedule
from pbs.search.parameters import make_params
from pbs.search.proof import check_bound_against_cost
from pbs.search.registry import find, is_plugin, reference_for, require_support
from pbs.search.search import Search
from pbs.text import printable

_VIOLATIONS_SHOWN = 20
_TIME_LIMIT_SHARE = 0.99  # a search that has used this much of its time limit was ended by it


@dataclass(frozen=True)
class Request:
    """Which algorithm to run, with which seed, limits and parameters."""

    algorithm: str
    seed: int
    time_limit: float | None
    iterations: int | None
    params: dict[str, Any] = field(default_factory=dict)

    def settings(self) -> Any:
        """Return the algorithm's parameter dataclass, with the values of ``params``."""
        return make_params(find(self.algorithm).params, self.params, self.algorithm)

    @property
    def islands(self) -> int:
        return getattr(self.settings(), "islands", 1)

    def new_search(self, instance: Instance) -> Search:
        return Search(instance, self.seed, self.time_limit, self.iterations)


def execute(search: Search, request: Request) -> None:
    """Run the algorithm for what is left of the search's time."""
    algorithm = find(request.algorithm)
    algorithm.require_installed()
    require_support(request.algorithm, search.instance)
    settings = request.settings()
    with search.stage(search.time_limit, search.max_iterations):
        try:
            algorithm.run(search, settings)
        except Exception as error:
            if is_plugin(request.algorithm):  # an error with a note is shown with its traceback, whatever its kind
                error.add_note(f"Raised in the plug-in {request.algorithm}.")
            raise
        iterations = search.iterations
    search.iterations += iterations


def conclude(search: Search, request: Request) -> Result:
    """Turn the best solution into a schedule, check it, and return the result."""
    runtime = search.elapsed()
    if search.best is None:
        error = InfeasibleError(_why_no_schedule(search, request))
        error._lower_bound = search.lower_bound
        raise error
    schedule = search.schedule_of(search.best)
    verdict = checked(schedule)
    cost = verdict.cost
    check_bound_against_cost(search, cost)
    return Result(
        schedule=schedule,
        cost=cost,
        terms=verdict.terms,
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


def _why_no_schedule(search: Search, request: Request) -> str:
    early = " before it was stopped" if search.interrupted else ""
    if search.least_infeasible is None:
        return f"{request.algorithm} ended without a schedule" + (", since it was stopped" if early else "")
    try:
        require_possible_jobs(search.instance)
    except InfeasibleError as error:
        return str(error)
    violations = _describe_violations(search.schedule_of(search.least_infeasible))
    lines = [f"{request.algorithm} found no feasible schedule{early}. The best attempt breaks these constraints:"]
    lines += [f"- {printable(violation)}" for violation in violations[:_VIOLATIONS_SHOWN]]
    if len(violations) > _VIOLATIONS_SHOWN:
        lines.append(f"- and {len(violations) - _VIOLATIONS_SHOWN:,} more")
    return "\n".join(lines)


def _describe_violations(attempt: Schedule) -> list[str]:
    """Describe what is wrong with an infeasible schedule.

    A batch that fits no time window has been put at the end of the calendar, and the dates there would only mislead.
    """
    without_window = batches_without_window(attempt)
    details = check(attempt.instance, attempt).details
    others = [
        str(violation)
        for violation in details
        if not (violation.jobs in without_window and violation.kind in ("downtime", "unstaffed"))
    ]
    return [*without_window.values(), *others]


def _lower_bound(search: Search, cost: float) -> float | None:
    if search.proven():
        return cost
    if search.lower_bound is None:
        return None
    return min(search.lower_bound, cost)  # the bound can exceed the cost, but only by a rounding error


def _status(search: Search, runtime: float) -> str:
    if search.proven():
        return "optimal"
    if search.interrupted:
        return "interrupted"
    if search.max_iterations <= search.iterations < math.inf:
        return "iteration limit"
    return "time limit" if runtime >= _TIME_LIMIT_SHARE * search.time_limit else "finished"


def reference_cost(instance: Instance) -> float | None:
    """Return the cost of the dispatching rule, which RPI is relative to, or None if it finds no feasible schedule."""
    request = Request(reference_for(instance), 0, None, None)
    search = request.new_search(instance)
    execute(search, request)
    return conclude(search, request).cost if search.best else None
