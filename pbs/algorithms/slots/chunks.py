"""A phase is many calls of its kernel, each at one temperature and short enough for the clock and Ctrl-C."""

from collections.abc import Callable

from pbs.search.search import Search

_MIN_TEMPERATURES = 12
_CHUNK_SECONDS = 0.002
_CHUNK_GROWTH = 4  # from one call to the next, since a short call says little about the speed
_CHUNK_JOB_ROUNDS, _MAX_CHUNK_ROUNDS = 5000, 20  # the same without a clock: rounds x jobs, and rounds


def cool(search: Search, chunk: Callable[[float, int], None], deadline: float, jobs: int) -> None:
    """From now to the deadline, call ``chunk`` with the share of that span that is done, and a number of rounds."""
    begin = now = search.progress()
    rounds = 1
    while now < deadline and search.running():
        chunk((now - begin) / (deadline - begin), rounds)
        search.iterations += rounds
        before = now
        now = search.progress()
        next_span = min((deadline - begin) / _MIN_TEMPERATURES, deadline - now)
        rounds = max(1, _rounds_for(search, jobs, next_span, rounds, now - before))


def _rounds_for(search: Search, jobs: int, span: float, last_rounds: int, last_span: float) -> int:
    """For a share of the budget, or for one chunk if that is less."""
    if search.repeatable:
        return int(min(span * search.max_iterations, _CHUNK_JOB_ROUNDS / jobs, _MAX_CHUNK_ROUNDS))
    span = min(span, _CHUNK_SECONDS / search.time_limit)
    return min(_CHUNK_GROWTH * last_rounds, int(last_rounds * span / max(last_span, 1e-12)))
