"""Running an annealing phase as a series of kernel calls, called chunks.

A kernel sees neither the clock nor Ctrl-C, so each chunk must be short.
"""

from collections.abc import Callable

from pbs.search.search import Search

# A chunk is called with the share of the phase that is done before it, the estimated share that will be done after it,
# and the number of rounds to run.
Chunk = Callable[[float, float, int], None]

# These apply under a time limit.
_CHUNK_SECONDS = 0.002  # A chunk is meant to last at most this long.
_MAX_CHUNK_GROWTH = 4  # A short chunk says little about the speed, so chunks grow by at most this factor at a time.
_MIN_ROUND_PROGRESS = 1e-12  # The estimate for one round stays above 0, even if the clock has not advanced.

# These apply under an iteration limit, where the length of a chunk must not depend on the clock.
_MAX_CHUNK_WORK = 5000  # This limits the number of rounds times the number of jobs.
_MAX_CHUNK_ROUNDS = 20


class Pacer:
    """Runs the phases of one kernel, and remembers the kernel's speed from one phase to the next.

    Each phase is divided into about ``min_chunks`` chunks or more. Progress is a share of the search's whole budget.
    """

    def __init__(self, search: Search, jobs: int, min_chunks: int) -> None:
        self.search = search
        self._min_chunks = min_chunks
        if search.repeatable:
            self._round_progress = 1 / max(search.max_iterations, 1)
            self._max_rounds = min(_MAX_CHUNK_WORK // jobs, _MAX_CHUNK_ROUNDS)
            self._max_chunk_progress = 1.0
        else:
            # The speed is not known yet, so the first chunk times a single round.
            self._round_progress = _MIN_ROUND_PROGRESS
            self._max_rounds = 1
            self._max_chunk_progress = _CHUNK_SECONDS / max(search.time_limit, _CHUNK_SECONDS)

    def cool(self, chunk: Chunk, deadline: float) -> None:
        """Call ``chunk`` until the deadline is reached or the search ends, and count its rounds as iterations."""
        search = self.search
        begin = search.progress()
        phase_length = deadline - begin
        now = begin
        while now < deadline and search.running():
            chunk_progress = min(phase_length / self._min_chunks, deadline - now, self._max_chunk_progress)
            wanted_rounds = round(chunk_progress / self._round_progress)
            rounds = max(1, min(wanted_rounds, self._max_rounds))
            share_before = (now - begin) / phase_length
            share_after = min(share_before + rounds * self._round_progress / phase_length, 1.0)

            chunk(share_before, share_after, rounds)
            search.iterations += rounds

            chunk_begin = now
            now = search.progress()
            if not search.repeatable:
                self._round_progress = max((now - chunk_begin) / rounds, _MIN_ROUND_PROGRESS)
                self._max_rounds = max(self._max_rounds, _MAX_CHUNK_GROWTH * rounds)
