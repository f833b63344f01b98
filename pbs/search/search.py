"""What an algorithm is given: the problem, the budget, and a place for its best solution."""

import copy
import math
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from pbs.core.primitives.rng import new_rng
from pbs.core.primitives.stopwatch import now
from pbs.core.problem import problem_of
from pbs.core.rounding import time_error
from pbs.core.solution import Solution, as_arrays, ends_of, make_solution, rank_of
from pbs.core.twd_builder import Twd
from pbs.errors import InfeasibleError
from pbs.model.instance import Instance
from pbs.model.limits import COST_SLACK
from pbs.model.objective import tardiness

if TYPE_CHECKING:
    from pbs.core.shop.shop_problem import ShopProblem

_WATCH_SECONDS = 0.1


class Migration(Protocol):
    """An island's link to its neighbours."""

    def exchange(self, search: "Search", elite: Callable[[int], list[Solution]]) -> list[Solution]: ...


class Search:
    """One run. Algorithms from other packages use the attributes below, ``running`` and ``submit``.

    Attributes
    ----------
    instance
        The jobs to schedule. Frozen batches are already taken out, and are in the machines' free times.
    seed, random
        The run's seed, and a ``random.Random`` made from it.
    iterations
        The algorithm adds to it; ``running`` holds it against the iteration limit.
    counters
        A ``Counter`` that goes into the result.
    cost
        The best so far.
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
        self.nearest: Solution | None = None  # of those that break a rule of a shop, the one that does so least
        self.cost = math.inf
        self.trace: list[tuple[float, float]] = []
        self.lower_bound: float | None = None
        self.interrupted = False
        self.migration: Migration | None = None
        self.watch: Callable[[Search], None] | None = None  # called a few times a second
        self._next_watch = 0.0
        self._time_error = 0.0 if instance.rules else time_error(self.problem)
        self._most_rounding = 2 * self._time_error * float(self.problem.job["weight"].sum())

    def elapsed(self) -> float:
        return now() - self.began

    def proven(self) -> bool:
        """Whether the best cost has met the lower bound, or 0, but for its own rounding error."""
        gap = self.cost - (self.lower_bound or 0.0) * (1 + COST_SLACK)
        if not 0 < gap <= self._most_rounding:
            return gap <= 0
        return gap <= self.cost_of_delay(2 * self._time_error)  # once in the cost, and once in the bound

    def cost_of_delay(self, delay: float) -> float:
        """How much of the best cost comes from the last ``delay`` of each job's end. A job on time adds nothing."""
        assert self.best is not None
        job = self.problem.job
        return float(job["weight"] @ np.minimum(tardiness(ends_of(self.best), job["due"]), delay))

    def in_time(self) -> bool:
        """Whether an iteration that has begun may go on."""
        elapsed = self.elapsed()
        if self.watch and elapsed >= self._next_watch:
            self._next_watch = elapsed + _WATCH_SECONDS
            self.watch(self)
        return elapsed < self.time_limit and not self.interrupted and not self.proven()

    def running(self) -> bool:
        """Whether to begin another iteration. Ask every few milliseconds."""
        return self.iterations < self.max_iterations and self.in_time()

    @property
    def repeatable(self) -> bool:
        """Whether iterations limit the run. The clock must then decide nothing but when to stop."""
        return self.max_iterations < math.inf

    def progress(self) -> float:
        """The share of the budget that is used. Iterations set the pace unless the clock is well ahead of them."""
        by_time = self.elapsed() / self.time_limit if self.time_limit else 1.0
        if not self.repeatable:
            return by_time
        by_iterations = self.iterations / max(self.max_iterations, 1)
        return max(by_iterations, 2 * by_time - 1)  # the clock counts only in the second half of the time

    @contextmanager
    def stage(self, seconds: float, iterations: float) -> Iterator[None]:
        """Give a helper algorithm a budget of its own, inside this run's time limit."""
        outer = self.began, self.time_limit, self.max_iterations, self.iterations
        spent = self.elapsed()
        known = len(self.trace)
        self.began = now()
        self.time_limit = max(0.0, min(seconds, self.time_limit - spent))
        self.max_iterations = iterations
        self.iterations = 0
        self._next_watch = 0.0
        try:
            yield
        finally:
            self.began, self.time_limit, self.max_iterations, self.iterations = outer
            self.trace[known:] = [(spent + time, cost) for time, cost in self.trace[known:]]

    def offer(self, solution: Solution) -> None:
        """Keep a solution if it is the best so far."""
        if solution.excess:
            self.nearest = min(self.nearest or solution, solution, key=rank_of)
        elif solution.cost < self.cost:
            self.best, self.cost = solution, solution.cost
            self.trace.append((self.elapsed(), solution.cost))

    def start_from(self, solution: Solution) -> None:
        """The user's schedule is the first best, so the result is never worse."""
        self.initial = solution
        self.offer(solution)

    def submit(self, batches: Sequence[Sequence[int]], machines: Sequence[int] | None = None) -> float:
        """Cost batches of job indices, and keep them if they are the best so far.

        They run in this order as early as they can: on ``machines`` (from 0), or each on the one that frees first.
        In a shop that is the one where the batch may run and ends first, and batches that break a rule cost infinity.
        """
        if sorted(job for batch in batches for job in batch) != list(range(len(self.instance))):
            raise InfeasibleError("the batches must hold every job index exactly once")
        if not all(len(batch) for batch in batches):
            raise InfeasibleError("a batch is empty")
        known = range(len(self.instance.machines))
        if machines is not None and (len(machines) != len(batches) or any(at not in known for at in machines)):
            raise InfeasibleError("machines must hold one machine index for each batch")
        solution = self.solution(*as_arrays(batches), None if machines is None else np.array(machines))
        self.offer(solution)
        return math.inf if solution.excess else solution.cost

    def solution(self, jobs: np.ndarray, counts: np.ndarray, machine: np.ndarray | None) -> Solution:
        """Time and cost batches of ``counts`` jobs each, by the instance's rules."""
        if not self.instance.rules:
            return make_solution(self.problem, jobs, counts, machine)
        from pbs.core.shop.shop_timing import shop_solution

        return shop_solution(self.shop, jobs, counts, machine)

    @cached_property
    def shop(self) -> "ShopProblem":
        from pbs.core.shop.shop_problem import shop_of

        return shop_of(self.instance)

    def aside(self, instance: Instance, seed: int, seconds: float, iterations: int | None) -> "Search":
        """A search of its own, which also ends when this one does."""
        aside = Search(instance, seed, seconds, iterations)

        def stop_with_this(_: Search) -> None:
            aside.interrupted = not self.in_time()

        aside.watch = stop_with_this
        return aside

    def fork(self) -> "Search":
        """This search for another thread, with the same limits. What it finds stays its own; Ctrl-C ends both."""
        fork = copy.copy(self)
        fork.random = random.Random(self.random.getrandbits(64))
        fork.rng = new_rng(fork.random.getrandbits(64))
        fork.counters, fork.trace, fork.migration = Counter(), [], None

        def stop_with_this(_: Search) -> None:
            fork.interrupted |= self.interrupted

        fork.watch = stop_with_this
        return fork

    def raise_bound(self, bound: float) -> None:
        self.lower_bound = max(self.lower_bound or 0.0, bound)

    def migrants(self, elite: Callable[[int], list[Solution]]) -> list[Solution]:
        """On an island, send the ``elite`` when it is time, and return what has arrived."""
        arrived = self.migration.exchange(self, elite) if self.migration else []
        for solution in arrived:
            self.offer(solution)
        return arrived

    @cached_property
    def _twd(self) -> Twd:
        return Twd(self.problem)

    def construct(self, thres: int, kappa: float) -> Solution:
        """Build and offer a TWD schedule."""
        solution = self._twd.build(thres, kappa, self.in_time)
        self.offer(solution)
        return solution
