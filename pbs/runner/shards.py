"""A fixed, balanced part of a sweep, for machines that do not talk to each other."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.runner.run import Run, core_seconds


class Shard(NamedTuple):
    number: int  # from 1
    total: int

    @classmethod
    def of(cls, given: Any) -> "Shard":
        """From ``"I/N"`` or a pair."""
        text = "/".join(map(str, given)) if isinstance(given, tuple | list) else str(given)
        found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise InputError(f"{argument('shard', given)}: give I/N with I from 1 to N, such as 1/4")
        return cls(int(found[1]), int(found[2]))

    @property
    def tag(self) -> str:
        return f"shard-{self.number}-of-{self.total}"

    def part_of(self, runs: Sequence[Run]) -> list[Run]:
        """Dealt out from the longest, forwards and backwards in turn.

        It depends on the runs alone, and not on their order or on a store. Equal runs are in the order of their ids,
        which are hashes, so that no variant gets one machine to itself.
        """

        def size(run: Run) -> tuple[float, int, str]:
            return -core_seconds(run), -(run.budget.iterations or 0) * len(run.instance), run.id

        places = (self.number - 1, 2 * self.total - self.number)
        return [run for at, run in enumerate(sorted(runs, key=size)) if at % (2 * self.total) in places]
