"""Run one search on several threads.

The threads work in steps and wait for each other after each step. Their timing therefore never affects what they
exchange, and a run with an iteration limit is reproducible.
"""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

from pbs.core.primitives import stopwatch
from pbs.search.search import Search

Outcome = TypeVar("Outcome")


class Team:
    """The threads of one search. Use it as a context manager, which stops them at the end.

    Attributes
    ----------
    searches
        One search per thread. The first is the run's own, and stays on the calling thread; the others are forks of it.
        Each has its own random numbers, and may make as many iterations as the run's limit allows.
    """

    def __init__(self, search: Search, threads: int) -> None:
        self.searches = [search, *(search.fork() for _ in range(threads - 1))]
        self._pool = ThreadPoolExecutor(threads - 1, thread_name_prefix="pbs") if threads > 1 else None

    def __len__(self) -> int:
        return len(self.searches)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        for fork in self.searches[1:]:
            fork.interrupted = True  # after an error or a second Ctrl-C, it may still be running
        if self._pool:
            self._pool.shutdown()

    def step(self, tasks: Sequence[Callable[[], Outcome]]) -> list[Outcome]:
        """Run one task per thread, wait for all of them, and return their results in order.

        Task i may use ``searches[i]``. It must not change anything that another task uses.
        """
        search, *forks = self.searches[: len(tasks)]
        if self._pool is None or not forks:
            return [tasks[0]()]
        began = time.perf_counter() - search.elapsed()
        compile_seconds_before = stopwatch.compile_seconds()
        futures = []
        for fork, task in zip(forks, tasks[1:], strict=True):
            fork.iterations = search.iterations
            fork.best = search.best
            fork.cost = search.cost
            futures.append(self._pool.submit(_run_on_thread, fork, began, task))
        outcomes = [tasks[0]()]

        excluded_seconds = stopwatch.compile_seconds() - compile_seconds_before
        for fork, future in zip(forks, futures, strict=True):
            outcome, compile_seconds = future.result()
            outcomes.append(outcome)
            # Compiling does not count as run time, and neither does waiting for a thread that compiles.
            stopwatch.exclude_seconds(max(0.0, compile_seconds - excluded_seconds))
            excluded_seconds = max(excluded_seconds, compile_seconds)
            search.iterations = max(search.iterations, fork.iterations)
            search.counters.update(fork.counters)
            fork.counters.clear()
        return outcomes


def _run_on_thread(fork: Search, began: float, task: Callable[[], Outcome]) -> tuple[Outcome, float]:
    """Run a task, and return its result and the seconds that it spent compiling.

    Each thread's stopwatch leaves out that thread's compile time, so the run's start is first converted to it.
    """
    compile_seconds_before = stopwatch.compile_seconds()
    fork.began = began - compile_seconds_before
    outcome = task()
    return outcome, stopwatch.compile_seconds() - compile_seconds_before
