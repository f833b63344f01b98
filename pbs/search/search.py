"""What an algorithm is given: the problem, the budget, and a place for its best solution."""

import copy
import math
import random
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Protocol

import numpy as np

from pbs.core.primitives.rng import new_rng
from pbs.core.primitives.stopwatch import now
from pbs.core.problem import problem_of
from pbs.core.rounding import time_error
from pbs.core.solution import Solution, as_arrays, batches_of, ends_of, make_solution, rank_of
from pbs.core.twd_builder import Twd
from pbs.errors import InfeasibleError
from pbs.model.checker import check
from pbs.model.instance import Instance
from pbs.model.limits import COST_SLACK
from pbs.model.objective import tardiness
from pbs.model.schedule import Schedule
from pbs.model.timing import earliest_schedule

if TYPE_CHECKING:
    from pbs.core.shop.shop_problem import ShopProblem

_WATCH_SECONDS = 0.1  # between two calls of Search.watch


class Migration(Protocol):
    """An island's link to its neighbours."""

    def exchange(self, search: "Search", elite: Callable[[int], list[Solution]]) -> list[Solution]: ...


class Search:
    """One run of an algorithm. A plug-in uses the attributes below, ``running`` and ``submit``.

    Attributes
    ----------
    instance
        The jobs to schedule. Frozen batches have been taken out, and show in the machines' free times.
    seed, random
        The run's seed, and a ``random.Random`` made from it.
    iterations
        The algorithm counts its iterations here, and ``running`` compares them with the iteration limit.
    counters
        A ``Counter`` for the algorithm's own statistics, which go into the result.
    cost
        The cost of the best schedule so far.
    """

    def __init__(self, instance: Instance, seed: int, time_limit: float | None, max_iterations: int | None) -> None:
        self.began = now()
        self.instance = instance
        self.problem = problem_of(instance)
        self.seed = seed
        self.random = random.Random(seed)
        self.rng = new_rng(self.random.getrandbits(64))  # for the kernels
        self.time_limit = math.inf if time_limit is None else time_limit
        self.max_iterations = math.inf if max_iterations is None else max_iterations
        self.iterations = 0
        self.counters: Counter[str] = Counter()
        self.initial: Solution | None = None
        self.best: Solution | None = None
        self.least_infeasible: Solution | None = (
            None  # of the infeasible solutions, the one with the smallest violation
        )
        self.cost = math.inf
        self.trace: list[tuple[float, float]] = []
        self.lower_bound: float | None = None
        self.interrupted = False
        self.stop: threading.Event | None = None  # another thread sets it to interrupt the search
        self.migration: Migration | None = None
        self.watch: Callable[[Search], None] | None = None  # called a few times per second
        self._next_watch = 0.0
        self._whole: Search | None = None  # the search of which this is a portion
        self._time_error = 0.0 if instance.rules else time_error(self.problem)
        self._largest_cost_error = 2 * self._time_error * float(self.problem.job["weight"].sum())

    def elapsed(self) -> float:
        return now() - self.began

    def proven(self) -> bool:
        """Return whether the best cost has reached the lower bound, or 0, apart from its own rounding error."""
        gap = self.cost - (self.lower_bound or 0.0) * (1 + COST_SLACK)
        if not 0 < gap <= self._largest_cost_error:
            return gap <= 0
        return gap <= self.cost_of_delay(2 * self._time_error)  # the error is in the cost, and again in the bound

    def cost_of_delay(self, delay: float) -> float:
        """Return how much of the best cost would be saved if every job ended ``delay`` earlier."""
        assert self.best is not None
        job = self.problem.job
        return float(job["weight"] @ np.minimum(tardiness(ends_of(self.best), job["due"]), delay))

    def is_interrupted(self) -> bool:
        """Return whether Ctrl-C or the stop event has asked the search to end."""
        if self.stop is not None and self.stop.is_set():
            self.interrupted = True
        return self.interrupted

    def in_time(self) -> bool:
        """Return whether an iteration that has begun may continue."""
        elapsed = self.elapsed()
        if self.watch and elapsed >= self._next_watch:
            self._next_watch = elapsed + _WATCH_SECONDS
            self.watch(self)
        return elapsed < self.time_limit and not self.is_interrupted() and not self.proven()

    def running(self) -> bool:
        """Return whether to begin another iteration. Call this every few milliseconds."""
        return self.iterations < self.max_iterations and self.in_time()

    @property
    def repeatable(self) -> bool:
        """Whether the run has an iteration limit. To be reproducible, it may then use the clock only to stop."""
        return self.max_iterations < math.inf

    def progress(self) -> float:
        """Return the share of the budget that is used. Iterations set the pace, unless the clock is far ahead."""
        by_time = self.elapsed() / self.time_limit if self.time_limit else 1.0
        if not self.repeatable:
            return by_time
        by_iterations = self.iterations / max(self.max_iterations, 1)
        return max(by_iterations, 2 * by_time - 1)  # the clock counts only in the second half of the time

    @contextmanager
    def stage(self, seconds: float, iterations: float) -> Iterator[None]:
        """Give one stage of the run a budget of its own, within the run's time limit."""
        outer_budget = self.began, self.time_limit, self.max_iterations, self.iterations
        spent = self.elapsed()
        earlier_points = len(self.trace)
        self.began = now()
        self.time_limit = max(0.0, min(seconds, self.time_limit - spent))
        self.max_iterations = iterations
        self.iterations = 0
        self._next_watch = 0.0
        try:
            yield
        finally:
            self.began, self.time_limit, self.max_iterations, self.iterations = outer_budget
            self.trace[earlier_points:] = [(spent + time, cost) for time, cost in self.trace[earlier_points:]]

    def offer(self, solution: Solution) -> None:
        """Keep a solution if it is the best so far."""
        if self._whole:
            self._whole.offer(solution)
        if solution.violation:
            self.least_infeasible = min(self.least_infeasible or solution, solution, key=rank_of)
        elif solution.cost < self.cost:
            self.best = solution
            self.cost = solution.cost
            self.trace.append((self.elapsed(), solution.cost))

    def start_from(self, solution: Solution) -> None:
        """Take the user's schedule as the first best solution, so that the result is never worse."""
        self.initial = solution
        self.offer(solution)

    def submit(
        self,
        batches: Sequence[Sequence[int]],
        machines: Sequence[int] | None = None,
        starts: Sequence[float] | None = None,
    ) -> float:
        """Return the cost of a schedule, and keep it if it is the best so far.

        Parameters
        ----------
        batches
            Lists of job indices, in running order. Each batch starts as early as it can.
        machines
            The index of each batch's machine, from 0. By default a batch goes to the machine that is free first, or
            in a shop to the one on which it may run and ends first.
        starts
            A start time for each batch, to delay batches on purpose. It needs ``machines``. A batch that cannot start
            at its time starts as soon after it as it can.

        Returns
        -------
        float
            The cost. It is infinite if the batches break a constraint of a shop.
        """
        self._require_well_formed(batches, machines, starts)
        solution = self.solution(*as_arrays(batches), None if machines is None else np.array(machines))
        if starts is not None:
            solution = self._delayed(solution, np.array(starts, np.float64))
        self.offer(solution)
        return math.inf if solution.violation else solution.cost

    def _require_well_formed(
        self, batches: Sequence[Sequence[int]], machines: Sequence[int] | None, starts: Sequence[float] | None
    ) -> None:
        if sorted(job for batch in batches for job in batch) != list(range(len(self.instance))):
            raise InfeasibleError("the batches must hold every job index exactly once")
        if not all(len(batch) for batch in batches):
            raise InfeasibleError("a batch is empty")
        known = range(len(self.instance.machines))
        if machines is not None and (len(machines) != len(batches) or any(index not in known for index in machines)):
            raise InfeasibleError("machines must hold one machine index for each batch")
        if starts is None:
            return
        if machines is None:
            raise InfeasibleError("starts needs machines: give the machine of each batch too")
        are_times = all(isinstance(start, Real) and math.isfinite(start) for start in starts)
        if len(starts) != len(batches) or not are_times:
            raise InfeasibleError("starts must hold one finite time for each batch")

    def _delayed(self, solution: Solution, not_before: np.ndarray) -> Solution:
        """Time and cost a solution again with its own start times. The kernels know only the earliest ones."""
        solution = solution._replace(not_before=not_before)
        schedule = self.schedule_of(solution)
        verdict = check(self.instance, schedule)
        batch_of = {self.instance.job_index[name]: batch for batch in schedule.batches for name in batch.jobs}
        timed = [batch_of[job] for job in solution.jobs[solution.first[:-1]].tolist()]
        origin = 0.0 if self.instance.rules else self.problem.origin
        return solution._replace(
            start=np.array([batch.start - origin for batch in timed]),
            end=np.array([batch.end - origin for batch in timed]),
            cost=verdict.cost,
            violation=float(len(verdict.violations)),
        )

    def solution(self, jobs: np.ndarray, counts: np.ndarray, machine: np.ndarray | None) -> Solution:
        """Time and cost batches of ``counts`` jobs each, under the instance's constraints."""
        if not self.instance.rules:
            return make_solution(self.problem, jobs, counts, machine)
        from pbs.core.shop.shop_timing import shop_solution

        return shop_solution(self.shop, jobs, counts, machine)

    def schedule_of(self, solution: Solution) -> Schedule:
        """Return a solution as an unchecked schedule. It keeps the start times that the algorithm chose, if any."""
        not_before = None if solution.not_before is None else solution.not_before.tolist()
        return earliest_schedule(self.instance, batches_of(solution), not_before)

    @cached_property
    def shop(self) -> "ShopProblem":
        from pbs.core.shop.shop_problem import make_shop_problem

        return make_shop_problem(self.instance)

    def subsearch(self, instance: Instance, seed: int, seconds: float, iterations: int | None) -> "Search":
        """Return a separate search, for a subproblem or a relaxation, that also ends when this one does."""
        subsearch = Search(instance, seed, seconds, iterations)
        subsearch.stop = self.stop

        def stop_with_this(_: Search) -> None:
            subsearch.interrupted = not self.in_time()

        subsearch.watch = stop_with_this
        return subsearch

    @contextmanager
    def portion(self, share: float) -> Iterator["Search"]:
        """Yield a search of the same instance, on a share of the remaining budget. It passes its solutions on."""
        seconds = max(0.0, self.time_limit - self.elapsed())
        iterations = math.ceil(share * max(0, self.max_iterations - self.iterations)) if self.repeatable else None
        portion = self.subsearch(self.instance, self.random.getrandbits(64), share * seconds, iterations)
        portion.shop = self.shop
        portion.lower_bound = self.lower_bound
        portion.counters = self.counters
        portion.interrupted = self.interrupted
        portion._whole = self
        try:
            yield portion
        finally:
            self.iterations += portion.iterations

    def fork(self) -> "Search":
        """Return a copy for another thread, with its own random numbers and results. An interruption ends both."""
        fork = copy.copy(self)
        fork.random = random.Random(self.random.getrandbits(64))
        fork.rng = new_rng(fork.random.getrandbits(64))
        fork.counters = Counter()
        fork.trace = []
        fork.migration = None
        fork._whole = None

        def stop_with_this(_: Search) -> None:
            fork.interrupted |= self.interrupted

        fork.watch = stop_with_this
        return fork

    def raise_bound(self, bound: float) -> None:
        self.lower_bound = max(self.lower_bound or 0.0, bound)

    def migrants(self, elite: Callable[[int], list[Solution]]) -> list[Solution]:
        """On an island, send the ``elite`` solutions if it is time to, and return those that have arrived."""
        arrived = self.migration.exchange(self, elite) if self.migration else []
        for solution in arrived:
            self.offer(solution)
        return arrived

    @cached_property
    def _twd(self) -> Twd:
        return Twd(self.problem)

    def construct(self, thres: int, kappa: float) -> Solution:
        """Build a schedule with the dispatching rule TWD, and offer it."""
        solution = self._twd.build(thres, kappa, self.in_time)
        self.offer(solution)
        return solution
