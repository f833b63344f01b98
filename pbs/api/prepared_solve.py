"""One solve from start to end: the fixed batches, the lower bound, and the search in this process or on islands."""

import math
from dataclasses import dataclass, replace

from pbs.api.observer import Observer
from pbs.errors import InfeasibleError, InputError
from pbs.model.impossible_jobs import require_possible_jobs
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.rules import FORBIDDEN
from pbs.model.schedule import Schedule
from pbs.planning.rescheduling.replan import Replan
from pbs.search.execution import Request, conclude, execute
from pbs.search.interruption import interruptible
from pbs.search.registry import BOUND, SHOP_DEFAULT, find, require_support, subject_for
from pbs.search.warm_up import warm_up_algorithm

_WARM_UP_BELOW_SECONDS = 10  # with a longer time limit, the cost of imports and first calls does not show in a result
_ADVICE_ON_LAST_FAMILY = (
    "A machine's last family is that of its last started batch. If it has been cleaned since, delete its finished "
    "batches from the plan and their jobs from the job table: then initial_family applies"
)
_ADVICE_ON_PINS = "A pinned batch counts as downtime, or as a job with a latest_start. Clearing a pin may help"


@dataclass(frozen=True)
class PreparedSolve:
    """A solve whose arguments have been checked. The library and the command line both run one of these."""

    instance: Instance
    request: Request
    replan: Replan | None
    bound: bool = False
    address: str | None = None
    steady: float | None = None

    def run(self, observer: Observer) -> Result:
        """Return the checked result for the whole instance."""
        open_jobs = self.replan.rest if self.replan else self.instance
        result = self._empty_result() if open_jobs is None else self._solve(open_jobs, observer)
        result = self._for_whole_instance(result)
        observer.finish(result)
        return result

    def _for_whole_instance(self, result: Result) -> Result:
        return self.replan.complete(result) if self.replan else result

    def _solve(self, open_jobs: Instance, observer: Observer) -> Result:
        has_pins = bool(self.replan and self.replan.commitments.pinned)
        if has_pins:
            self._require_support_for_pins(open_jobs)
        try:
            require_possible_jobs(open_jobs)
            if self.replan and self.steady is not None:
                return self._search_for_steady_plan(open_jobs, observer, self.replan, self.steady)
            return self._search(open_jobs, observer, self.request)
        except InfeasibleError as error:
            advice = []
            if self.replan and self.replan.earlier.frozen_until > -math.inf and FORBIDDEN in open_jobs.rules:
                advice.append(_ADVICE_ON_LAST_FAMILY)
            if has_pins:
                advice.append(_ADVICE_ON_PINS)
            if not advice:
                raise
            raise type(error)("\n".join([str(error), *advice])) from None

    def _require_support_for_pins(self, open_jobs: Instance) -> None:
        """Pins become constraints that the user has not written, so a refusal has to name the pins instead."""
        names = [self.request.algorithm, BOUND] if self.bound else [self.request.algorithm]
        for name in names:
            require_support(name, self.instance)
            if find(name).unsupported(open_jobs):
                raise InputError(
                    f"{subject_for(name)} does not support pinned batches. The algorithm {SHOP_DEFAULT} does"
                )

    def _search(self, open_jobs: Instance, observer: Observer, request: Request) -> Result:
        adds_bound = self.bound and not find(request.algorithm).brings_bound
        if adds_bound:
            require_support(BOUND, open_jobs)
        if request.time_limit is not None and request.time_limit < _WARM_UP_BELOW_SECONDS:
            # The bound of a shop uses the kernels of `shop`, and none of the plain bound's.
            is_shop_bound = request.algorithm == BOUND and open_jobs.rules
            warm_up_algorithm(SHOP_DEFAULT if is_shop_bound else request.algorithm)
            if adds_bound and not open_jobs.rules:
                warm_up_algorithm(BOUND)

        search = request.new_search(open_jobs)
        fixed_cost = self.replan.frozen_cost if self.replan else 0.0
        observer.watch(search, fixed_cost, lambda: self._for_whole_instance(conclude(search, request)))
        with interruptible(search):
            if self.replan:
                search.start_from(self.replan.starting_solution(search))
            if adds_bound:
                from pbs.algorithms.bound import add_lower_bound

                add_lower_bound(search)
            if request.islands > 1:
                from pbs.runner.islands import execute_on_islands

                execute_on_islands(search, request, self.address)
            else:
                execute(search, request)
        return conclude(search, request)

    def _search_for_steady_plan(
        self, open_jobs: Instance, observer: Observer, replan: Replan, percent: float
    ) -> Result:
        """Find the cheapest plan first, and then the one nearest to the earlier plan at up to ``percent`` more.

        The two searches share the time limit, and each may make all the iterations.
        """
        from pbs.planning.rescheduling.steady_plan import CHEAPEST_PLAN_SHARE, find_steady_plan

        warm_up_algorithm(SHOP_DEFAULT)
        cheapest = self._search(open_jobs, observer, self._with_share_of_time(CHEAPEST_PLAN_SHARE))
        if cheapest.status == "interrupted":
            return cheapest
        search = self._with_share_of_time(1 - CHEAPEST_PLAN_SHARE).new_search(open_jobs)
        observer.watch_after(search, cheapest.runtime, cheapest.cost + replan.frozen_cost)
        with interruptible(search):
            return find_steady_plan(search, replan, cheapest, percent)

    def _with_share_of_time(self, share: float) -> Request:
        seconds = self.request.time_limit
        return replace(self.request, time_limit=None if seconds is None else share * seconds)

    def _empty_result(self) -> Result:
        """Return the result of a search that has no jobs left to schedule."""
        return Result(
            schedule=Schedule(self.instance, ()),
            cost=0.0,
            algorithm=self.request.algorithm,
            seed=self.request.seed,
            runtime=0.0,
            iterations=0,
            status="optimal",
            lower_bound=0.0,
        )
