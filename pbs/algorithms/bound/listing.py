"""How wide the shortlist of the next round is, and how far the prices may move on it. All numbers here are tuned."""

import math

import numpy as np

from pbs.core.bound.cuts import Cuts
from pbs.core.bound.grid import Grid, pricing_work
from pbs.core.bound.pricing import Relaxation
from pbs.core.bound.shortlist import Shortlist, make_shortlist

_MAX_WORK, _FIRST_WORK = 2e6, 5e4  # of the listed arcs; the first caps the memory
_LEAST_ARCS = 16
_WIDER, _NARROWER = 1.25, 0.93
_ROOM_PRICE_SHARE = 0.8  # a job is listed if it would get into a batch whose other jobs earn only so much

# In a round, a job's price may rise by a share of itself and of a usual price. One that gets there may go further.
_RISE = 0.15
_COLD_REACH, _WARM_REACH, _MAX_REACH = 30.0, 3.0, 1e6
_FURTHER, _NEARER = 2.0, 0.7


class Listing:
    """``high_price`` is the most that each job's price may be on the last shortlist."""

    def __init__(self, grid: Grid, state: Relaxation, is_warm: bool) -> None:
        self.grid = grid
        arcs_by_work = state.loss.size / pricing_work(grid)
        self.max_arcs = min(state.loss.size, _MAX_WORK * arcs_by_work)
        self.arcs = min(self.max_arcs, _FIRST_WORK * arcs_by_work) if is_warm else self.max_arcs
        self.reach = np.full(len(grid.job), _WARM_REACH if is_warm else _COLD_REACH)
        self.high_price = np.full(len(grid.job), np.inf)
        self.move_to(state)

    def move_to(self, state: Relaxation) -> None:
        """List what is good at the prices of ``state``."""
        self.loss = state.loss.copy()
        self.room_price = _ROOM_PRICE_SHARE * state.room_price

    def also(self, state: Relaxation) -> None:
        """List that too."""
        np.minimum(self.loss, state.loss, out=self.loss)
        np.minimum(self.room_price, _ROOM_PRICE_SHARE * state.room_price, out=self.room_price)

    def resize(self, was_too_short: bool) -> None:
        self.arcs = min(self.max_arcs, max(_LEAST_ARCS, self.arcs * (_WIDER if was_too_short else _NARROWER)))

    def shortlist(self, cuts: Cuts, price: np.ndarray, usual_price: np.ndarray, in_use: np.ndarray) -> Shortlist:
        """The arcs that are ``in_use``, and those of least loss."""
        count = math.ceil(self.arcs)
        listed = in_use.copy()
        listed.flat[np.argpartition(self.loss, count - 1, axis=None)[:count]] = True
        self.reach = (self.reach * np.where(price >= self.high_price, _FURTHER, _NEARER)).clip(1, _MAX_REACH)
        self.high_price = price + _RISE * self.reach * (price + usual_price)
        return make_shortlist(self.grid, cuts, listed, self.high_price, self.room_price)
