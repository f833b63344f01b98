"""Several threads on one search. They work in steps, and meet after each, so a run with an iteration limit repeats."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

from pbs.core.primitives import stopwatch
from pbs.search.search import Search

Found = TypeVar("Found")


class Team:
    """``searches`` has one search a thread. The first is the run's own, and stays on the calling thread.

    Each has random numbers of its own, and makes all of the run's iterations.
    """

    def __init__(self, search: Search, threads: int) -> None:
        self.searches = [search, *(search.fork() for _ in range(threads - 1))]
        self._pool = ThreadPoolExecutor(threads - 1, "pbs") if threads > 1 else None

    def __len__(self) -> int:
        return len(self.searches)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        for fork in self.searches[1:]:
            fork.interrupted = True  # after an error or a second Ctrl-C, some may still be at work
        if self._pool:
            self._pool.shutdown()

    def step(self, tasks: Sequence[Callable[[], Found]]) -> list[Found]:
        """Run the tasks side by side. Each may use the search of its own place, and only read what the others use."""
        search, *forks = self.searches[: len(tasks)]
        if self._pool is None or not forks:
            return [tasks[0]()]
        began = time.perf_counter() - search.elapsed()
        compiled_before = stopwatch.compile_seconds()
        pending = []
        for fork, task in zip(forks, tasks[1:], strict=True):
            fork.iterations, fork.best, fork.cost = search.iterations, search.best, search.cost
            pending.append(self._pool.submit(_on_clock, fork, began, task))
        found = [tasks[0]()]
        compiled = stopwatch.compile_seconds() - compiled_before
        for fork, future in zip(forks, pending, strict=True):
            result, seconds = future.result()
            found.append(result)
            stopwatch.skip(max(0.0, seconds - compiled))  # waiting for a thread that compiles is not run time either
            compiled = max(compiled, seconds)
            search.iterations = max(search.iterations, fork.iterations)
            search.counters.update(fork.counters)
            fork.counters.clear()
        return found


def _on_clock(fork: Search, began: float, task: Callable[[], Found]) -> tuple[Found, float]:
    """A task's result, and how long it compiled. Each thread has a clock of its own, so this sets it first."""
    compiled_before = stopwatch.compile_seconds()
    fork.began = began - compiled_before
    return task(), stopwatch.compile_seconds() - compiled_before
