"""Split a sweep into fixed, balanced shards, for machines that do not communicate with each other."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.runner.run import Run, core_seconds


class Shard(NamedTuple):
    """One of ``total`` parts of a sweep. Shards are numbered from 1."""

    number: int
    total: int

    @classmethod
    def parse(cls, given: Any) -> "Shard":
        """Return the shard that is given as the text ``"I/N"`` or as a pair."""
        text = "/".join(map(str, given)) if isinstance(given, tuple | list) else str(given)
        match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"{argument('shard', given)}: give I/N with I from 1 to N, such as 1/4")
        return cls(int(match[1]), int(match[2]))

    @property
    def tag(self) -> str:
        """The tag that marks this shard's files and lock in a store."""
        return f"shard-{self.number}-of-{self.total}"

    def select(self, runs: Sequence[Run]) -> list[Run]:
        """Return this shard's share of the runs.

        The runs are sorted from longest to shortest and dealt to shards 1, ..., N, then N, ..., 1, and so on. The
        result depends only on the set of runs, not on their order or on what a store already contains.
        """
        cycle_length = 2 * self.total
        forward_turn = self.number - 1
        backward_turn = cycle_length - self.number
        turns = (forward_turn, backward_turn)
        return [run for index, run in enumerate(sorted(runs, key=_longest_first)) if index % cycle_length in turns]


def _longest_first(run: Run) -> tuple[float, int, str]:
    """Return a run's sort key. Ties are broken by the id, which is a hash, so variants are spread over the shards."""
    iteration_work = (run.budget.iterations or 0) * len(run.instance)
    return -core_seconds(run), -iteration_work, run.id
