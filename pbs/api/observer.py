"""How a caller watches a solve, and stops it."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

from pbs.core.primitives.stopwatch import now
from pbs.errors import InputError
from pbs.model.result import Result
from pbs.search.search import Search

Progress = Callable[[float, float], None]
OnBest = Callable[[Result], None]

# After it has reported a schedule, the search runs this many times as long as that took before it reports the next.
# Timing and checking thousands of jobs, and the caller's own work, then take at most a tenth of the time.
_SEARCH_TIME_PER_REPORT = 9


class Observer:
    """The arguments ``stop``, ``progress`` and ``on_best`` of one solve, which may consist of several searches."""

    def __init__(
        self, stop: threading.Event | None = None, progress: Progress | None = None, on_best: OnBest | None = None
    ) -> None:
        if stop is not None and not callable(getattr(stop, "is_set", None)):
            raise InputError(f"stop must be a threading.Event, not {stop!r}")
        for name, callback in (("progress", progress), ("on_best", on_best)):
            if callback and not callable(callback):
                raise InputError(f"{name} must be a function, not {callback!r}")
        self.stop = stop
        self.progress = progress
        self.on_best = on_best
        self._last_search_cost = math.inf
        self._last_reported_cost = math.inf
        self._next_report_at = -math.inf

    def watch(self, search: Search, fixed_cost: float, best_result: Callable[[], Result]) -> None:
        """Report on a search from now on.

        ``fixed_cost`` is the cost of the batches that are not part of the search, and ``best_result`` makes the checked
        result for the whole instance from the search's best solution.
        """
        search.stop = self.stop
        if not (self.progress or self.on_best):
            return
        began = search.began  # each stage of the search sets its own beginning

        def report(_: Search) -> None:
            seconds = search.elapsed() + search.began - began
            if self.progress:
                self.progress(seconds, search.cost + fixed_cost)
            if self.on_best and search.cost < self._last_search_cost and now() >= self._next_report_at:
                self._last_search_cost = search.cost
                self._report_best(self.on_best, best_result, seconds)

        search.watch = report

    def watch_after(self, search: Search, seconds_before: float, cost: float) -> None:
        """Report on a later search that does not lower the cost, such as the one for a steady plan."""
        search.stop = self.stop
        if progress := self.progress:
            search.watch = lambda _: progress(seconds_before + search.elapsed(), cost)

    def finish(self, result: Result) -> None:
        """Report the final result, unless its cost has already been reported."""
        if self.on_best and result.cost != self._last_reported_cost:
            self.on_best(result)

    def _report_best(self, on_best: OnBest, best_result: Callable[[], Result], seconds: float) -> None:
        report_began = now()
        result = replace(best_result(), status="running", runtime=seconds, trace=())
        if result.cost < self._last_reported_cost:
            self._last_reported_cost = result.cost
            on_best(result)
        self._next_report_at = now() + _SEARCH_TIME_PER_REPORT * (now() - report_began)
