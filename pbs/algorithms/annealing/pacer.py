"""A phase is several calls of its kernel, each short enough for the clock and Ctrl-C."""

from collections.abc import Callable

from pbs.search.search import Search

# Called with the shares of the phase that are done before it and, by estimate, after it; and a number of rounds.
Chunk = Callable[[float, float, int], None]

_CHUNK_SECONDS = 0.002
_CHUNK_GROWTH = 4  # from one call to the next, since a short call says little about the speed
_CHUNK_JOB_ROUNDS, _MAX_CHUNK_ROUNDS = 5000, 20  # the same without a clock: rounds x jobs, and rounds


class Pacer:
    """Runs the phases of one kernel, each in at least ``least_chunks`` calls. It remembers their speed."""

    def __init__(self, search: Search, jobs: int, least_chunks: int) -> None:
        self.search = search
        self.least_chunks = least_chunks
        if search.repeatable:
            self.round_span = 1 / max(search.max_iterations, 1)  # of the budget
            self.max_rounds = min(_CHUNK_JOB_ROUNDS // jobs, _MAX_CHUNK_ROUNDS)
            self.max_span = 1.0
        else:
            self.round_span = 1e-12  # until a round has been timed
            self.max_rounds = 1
            self.max_span = _CHUNK_SECONDS / max(search.time_limit, _CHUNK_SECONDS)

    def cool(self, chunk: Chunk, deadline: float) -> None:
        """From now to the deadline."""
        search = self.search
        begin = now = search.progress()
        whole = deadline - begin
        while now < deadline and search.running():
            span = min(whole / self.least_chunks, deadline - now, self.max_span)
            rounds = max(1, min(round(span / self.round_span), self.max_rounds))
            share = (now - begin) / whole
            chunk(share, min(share + rounds * self.round_span / whole, 1.0), rounds)
            search.iterations += rounds
            before, now = now, search.progress()
            if not search.repeatable:
                self.round_span = max((now - before) / rounds, 1e-12)
                self.max_rounds = max(self.max_rounds, _CHUNK_GROWTH * rounds)
