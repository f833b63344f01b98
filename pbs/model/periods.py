"""The periods in which a machine is down or unstaffed."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from pbs.model.limits import MAX_VALUE, with_slack


class Periods(tuple):
    """A tuple of pairs (start, end), in the order in which they were given.

    A year of weekly hours has hundreds of pairs, and a plant may have thousands of machines. So whatever is derived
    from the pairs is computed only once, and machines with the same calendar should share one object.
    """

    def __new__(cls, pairs: Iterable[Any] = ()) -> "Periods":
        if type(pairs) is cls:
            return pairs
        # An entry that is not a pair is kept, so that the error can name it together with its machine.
        return super().__new__(cls, [tuple(pair) if isinstance(pair, Iterable) else pair for pair in pairs])

    def __add__(self, other: Iterable[Any]) -> "Periods":
        other = Periods(other)
        if not (self and other):
            return self or other
        joined = tuple.__new__(Periods, chain(self, other))
        joined.fault = self.fault or other.fault
        if not joined.fault:
            joined.last_end = max(self.last_end, other.last_end)
        return joined

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave the derived values out of a pickle."""
        return Periods, (tuple(self),)

    @cached_property
    def fault(self) -> str | None:
        """Why these are not valid periods, as the end of a sentence, or None. Nothing below applies if there is one."""
        for pair in self:
            is_pair = isinstance(pair, tuple) and len(pair) == 2
            if not is_pair or not (_is_number(pair[0]) and _is_number(pair[1])):
                return f"is a list of pairs of numbers (start, end), but it has {pair!r}"
            start, end = pair
            if not abs(start) <= MAX_VALUE or math.isnan(end):
                return f"{pair} needs a finite start, and an end that is a number"
            if end < start:
                return f"{pair} ends before its start"
        return None

    @cached_property
    def last_end(self) -> float:
        return max([end for _, end in self], default=-math.inf)

    def in_order(self) -> np.ndarray:
        """Return the pairs as the rows of an array, sorted by start and then by end."""
        pairs = np.fromiter(chain.from_iterable(self), np.float64, 2 * len(self)).reshape(-1, 2)
        return pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))]

    @cached_property
    def merged(self) -> "Periods":
        """The same times in order, with the periods that overlap or touch joined into one."""
        merged: list[tuple[float, float]] = []
        for pair in sorted(self):
            if merged and pair[0] <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(merged[-1][1], pair[1]))
            else:
                merged.append(pair)
        return tuple.__new__(Periods, merged)

    def overlapping(self, start: float, end: float) -> list[tuple[float, float]]:
        """Return the ``merged`` periods that end after ``start`` and begin before ``end``."""
        merged = self.merged
        first = bisect_right(merged, start, key=lambda pair: pair[1])
        last = bisect_left(merged, end, key=lambda pair: pair[0])
        return list(merged[first:last])

    def first_time_outside(self, time: float) -> float:
        """Return the first moment at or after ``time`` that is not inside a period. A period's ends are outside it."""
        for start, end in self.overlapping(time, time):
            if time > with_slack(start):
                return float(end)
        return time


def _is_number(value: Any) -> bool:
    return type(value) is float or isinstance(value, Real)  # the first test is much quicker
