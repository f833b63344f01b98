"""The time windows in which batches can be placed on a machine, given its downtime and its unstaffed periods."""

import math
from typing import NamedTuple

import numpy as np

from pbs.model.periods import Periods

# The window for infeasible batches opens later than a machine's deadline by this share of that time.
_OVERFLOW_GAP = 1e-6


class Windows(NamedTuple):
    """One machine's time windows, in order, as arrays with one entry per window. There is always at least one.

    A set-up may begin at a window's ``opening``. Its batch must start by ``last_start``, and its cycle must end by
    ``closing``. A cycle that ends after ``last_start`` ends unattended. It is unloaded in the first window whose
    ``last_start`` it does not exceed, at that window's opening if that is later.

    Attributes
    ----------
    last_start
        It is infinite on a machine that is always staffed.
    closing
        It lies before the opening if the machine is staffed but down, so that the window only serves for unloading.
    deadline
        No feasible batch ends after this time. The last window takes every batch that fits no earlier one, whatever
        its own limits are, and such a batch is feasible exactly if it ends by the deadline.
    """

    opening: np.ndarray
    last_start: np.ndarray
    closing: np.ndarray
    deadline: float


def make_windows(free_at: float, downtime: Periods, unstaffed: Periods) -> Windows:
    """Return the time windows of a machine from its free time on."""
    opening, closing = gaps_between(downtime, free_at)
    last_start = np.broadcast_to(math.inf, len(opening))  # this takes no memory
    if unstaffed.last_end > free_at and len(opening):
        opening, last_start, closing = _staffed_parts(opening, closing, *staffed_periods(unstaffed, free_at))
    if not len(opening):  # the machine never works
        return Windows(np.array([float(free_at)]), np.array([math.inf]), np.array([-math.inf]), -math.inf)

    deadline = float(min(last_start[-1], closing[-1]))
    if closing[-1] < opening[-1]:
        # A batch of length 0 would meet the deadline in this window, although the machine is down.
        deadline = float(opening[-1])
        opening = np.append(opening, deadline * (1 + _OVERFLOW_GAP))
        last_start = np.append(last_start, math.inf)
        closing = np.append(closing, closing[-1])
    return Windows(opening, last_start, closing, deadline)


def gaps_between(periods: Periods, free_at: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and the ends of the gaps between periods, from ``free_at`` on. A gap may have length 0."""
    starts, ends = periods.in_order().T
    gap_starts = np.maximum.accumulate(np.append(float(free_at), ends))
    gap_ends = np.append(starts, math.inf)
    is_gap = (gap_starts <= gap_ends) & (gap_starts < math.inf) & (np.append(ends, math.inf) > free_at)
    return gap_starts[is_gap], gap_ends[is_gap]


def staffed_periods(unstaffed: Periods, free_at: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and the ends of the staffed periods from ``free_at`` on. No shift ends at time 0."""
    starts, ends = gaps_between(unstaffed.merged, free_at)
    return starts[ends > 0], ends[ends > 0]


def _staffed_parts(
    up_from: np.ndarray, up_until: np.ndarray, staffed_from: np.ndarray, staffed_until: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the opening, last start and closing of each time in which a machine is both up and staffed.

    Where a staffed period begins during downtime, a window for unloading is added.
    """
    # Each staffed period meets `counts` consecutive periods in which the machine is up, from `first_up` on.
    first_up = np.searchsorted(up_until, staffed_from)
    counts = np.searchsorted(up_from, staffed_until, side="right") - first_up
    # Each such meeting is a window. `staffed` and `up` hold the indices of its two periods.
    staffed = np.repeat(np.arange(len(counts)), counts)
    first_window = np.cumsum(counts) - counts
    rank_in_staffed_period = np.arange(len(staffed)) - first_window[staffed]
    up = first_up[staffed] + rank_in_staffed_period
    opening = np.maximum(staffed_from[staffed], up_from[up])
    last_start = np.minimum(staffed_until[staffed], up_until[up])
    closing = up_until[up]
    if not len(opening):
        return opening, last_start, closing

    # A load can only be waiting if the machine was up at some time since the staff last left.
    last_up = np.searchsorted(up_from, staffed_from[1:], side="right") - 1
    went_down = up_until[last_up]
    has_waiting_load = (went_down > staffed_until[:-1]) & (went_down < staffed_from[1:])
    has_waiting_load &= staffed_from[1:] > opening[0]
    arrivals = staffed_from[1:][has_waiting_load]
    positions = np.searchsorted(opening, arrivals)
    return (
        np.insert(opening, positions, arrivals),
        np.insert(last_start, positions, arrivals),
        np.insert(closing, positions, went_down[has_waiting_load]),
    )
