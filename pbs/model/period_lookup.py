"""The checker's own index of a machine's downtime or unstaffed periods. It shares no code with the solver's windows."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import accumulate

Period = tuple[float, float]


class PeriodLookup:
    """Finds the periods near a batch without going through all of them."""

    def __init__(self, periods: Iterable[Period], join: bool) -> None:
        """With ``join``, periods that overlap or touch count as one, so that the moment between them is inside."""
        self.periods: list[Period] = []
        for start, end in sorted(periods):
            if join and self.periods and start <= self.periods[-1][1]:
                start, earlier_end = self.periods.pop()
                end = max(end, earlier_end)
            self.periods.append((start, end))
        self.latest_end_so_far = list(accumulate((end for _, end in self.periods), max))

    def near(self, begin: float, until: float) -> Iterator[Period]:
        """Yield, in order, the periods that start before ``until`` and do not end before ``begin``."""
        for index in range(bisect_left(self.latest_end_so_far, begin), len(self.periods)):
            start, end = self.periods[index]
            if start >= until:
                return
            if end >= begin:
                yield start, end
