"""Times as the steps of a grid, and what a machine's calendar means for the batches that start in each step."""

import math
from typing import NamedTuple

import numpy as np

from pbs.core.primitives.vectors import round_up_to_width
from pbs.core.rounding import EPSILON
from pbs.core.shop.shop_problem import ShopProblem

# Rounding errors below this share of a step are not worth telling apart.
_LEAST_ERROR = 1e-12


class Clock(NamedTuple):
    """Converts between the instance's times and steps. Step 0 is at ``origin``."""

    origin: float
    step_length: float
    steps: int  # the horizon; a multiple of the vector width
    rounding: float  # what is added to a number of steps before it is rounded down
    drift: float  # the share of a step by which a batch may start earlier than that rounding suggests

    def to_steps(self, lengths: np.ndarray) -> np.ndarray:
        """Round lengths of time to whole steps. Those beyond the horizon are cut off there."""
        return np.clip(np.floor(lengths / self.step_length + self.rounding), 0, self.steps).astype(np.int64)

    def step_at(self, times: np.ndarray) -> np.ndarray:
        """Return the first step in which a batch can start if it must wait for a time."""
        return self.to_steps(times - self.origin)

    def last_step_by(self, times: np.ndarray) -> np.ndarray:
        """Return the last step in which a batch can start by a time."""
        return self.to_steps(times - self.origin + self.drift * self.step_length)

    def first_moments(self) -> np.ndarray:
        """Return the earliest start of a batch in each step, and in the step at the horizon."""
        return self.origin + (np.arange(self.steps + 1) - self.rounding - self.drift) * self.step_length

    def last_moments(self) -> np.ndarray:
        """Return for each step a time before which its batches start."""
        return self.origin + (np.arange(1, self.steps + 1) - self.rounding) * self.step_length


def make_clock(origin: float, step_length: float, horizon: float, is_relaxation: bool) -> Clock:
    """Return a clock that rounds to the nearest step or, for a relaxation, down.

    In a relaxation, a length that misses a whole number of steps by a rounding error counts as that number. Each batch
    and each set-up can thus be a little too long, and the ``drift`` allows for all those of one machine together.
    """
    steps = round_up_to_width(max(1, math.ceil((horizon - origin) / step_length)))
    if not is_relaxation:
        return Clock(origin, step_length, steps, rounding=0.5, drift=0.0)
    error = max(_LEAST_ERROR, 16 * EPSILON * (abs(origin) / step_length + steps))
    return Clock(origin, step_length, steps, rounding=error, drift=4 * (steps + 1) * error)


def windows_of(shop: ShopProblem, machine: int) -> np.ndarray:
    """Return the WINDOW records of a machine."""
    window = shop.window[shop.machine["first_window"][machine] :]
    is_last = np.isinf(window["closing"]) & np.isinf(window["last_start"])
    return window[: is_last.argmax() + 1]


def can_start(clock: Clock, window: np.ndarray, deadline: float, duration: float) -> np.ndarray:
    """Return for each step whether it has a moment at which a batch can start in one of a machine's time windows."""
    error = clock.drift * clock.step_length
    latest_start = np.minimum(window["last_start"], np.minimum(window["closing"], deadline) - duration) + error
    is_usable = latest_start >= window["opening"]
    openings = np.append(window["opening"][is_usable], np.inf)
    next_window = np.searchsorted(np.maximum.accumulate(latest_start[is_usable]), clock.first_moments()[:-1])
    return openings[next_window] < clock.last_moments()


def unloading_times(window: np.ndarray, cycle_ends: np.ndarray) -> np.ndarray:
    """Return when batches whose cycles end at these times are unloaded."""
    unloading_window = np.searchsorted(np.maximum.accumulate(window["last_start"]), cycle_ends)
    return np.maximum(cycle_ends, window["opening"][unloading_window])
