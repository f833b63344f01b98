"""Soft weights, which let annealing work around a few very heavy jobs.

The due date of such a job acts as a wall: at the temperatures that suit the other jobs, no move may make it late, even
if the next move would undo that. A cooling therefore begins with all weights capped. It proceeds in stages, and after
each it raises the weights of the jobs that are late. A heavy job thus gets only as much weight as keeps it on time.
"""

from collections.abc import Callable

import numpy as np

from pbs.algorithms.annealing.budget import partial_deadline
from pbs.core.solution import Solution, ends_of, rank_of
from pbs.search.search import Search

# A stage is called with a schedule, the shares of the cooling at which the stage begins and ends, and its deadline. It
# returns the schedule that is best by the soft weights, with its true cost.
Stage = Callable[[Solution, float, float, float], Solution]

_HEAVY_FACTOR = 10.0  # A job is very heavy if it weighs more than this many times the median positive weight.

# These constants are tuned.
_MIN_CAP = 0.6  # The lowest cap, as a multiple of the typical weight. No single cap suits all instances.
_MAX_CAP = 2.0  # The highest cap, likewise.
_STAGES = 10  # The stages of one cooling.
_MIN_GROWTH = 2.3  # After a stage, the weight of a late job grows by at least this factor.


def has_very_heavy_jobs(weights: np.ndarray) -> bool:
    """Return whether some jobs weigh so much more than most that soft weights pay."""
    positive = weights[weights > 0]
    return len(positive) > 0 and bool(positive.max() > _HEAVY_FACTOR * np.median(positive))


class SoftWeights:
    """Controls the weights that one annealer's kernels read. Outside a cooling they are the true ones.

    Parameters
    ----------
    weights
        The kernels' own array, which is changed in place.
    order
        For each entry of ``weights``, the job's index in the instance.
    due
        The due dates, by the instance's job indices and on the clock of a ``Solution``.
    """

    def __init__(self, search: Search, weights: np.ndarray, order: np.ndarray, due: np.ndarray) -> None:
        self.search = search
        self._weights = weights
        self._true_weights = weights.copy()
        self._order = order
        self._due = due

    def soften(self, typical_weight: float) -> None:
        """Cap the weights at a random multiple of the weight that the temperatures suit."""
        cap = _MIN_CAP * (_MAX_CAP / _MIN_CAP) ** self.search.random.random()
        self._weights[:] = np.minimum(self._true_weights, cap * typical_weight)

    @property
    def are_soft(self) -> bool:
        """Whether any job has less than its true weight."""
        return bool((self._weights < self._true_weights).any())

    def restore(self) -> None:
        """Give every job its true weight."""
        self._weights[:] = self._true_weights

    def cool(self, stage: Stage, start: Solution, deadline: float) -> Solution:
        """Run the stages of a cooling, the last with the true weights, and return the best schedule by true cost."""
        best = start
        current = start
        for done in range(_STAGES):
            stages_left = _STAGES - done
            self._raise_late_jobs(current, stages_left)
            if stages_left == 1:
                self.restore()
            stage_deadline = partial_deadline(self.search, 1 / stages_left, deadline)
            current = stage(current, done / _STAGES, (done + 1) / _STAGES, stage_deadline)
            best = min(best, current, key=rank_of)
            if not self.search.running():
                break
        self.restore()
        return best

    def _raise_late_jobs(self, solution: Solution, stages_left: int) -> None:
        """Raise the weights of the late jobs, so fast that a job that stays late reaches its true weight in time."""
        is_late = (ends_of(solution) > self._due)[self._order]
        raised = is_late & (self._weights < self._true_weights)
        soft = self._weights[raised]
        true = self._true_weights[raised]
        growth = np.maximum((true / soft) ** (1 / stages_left), _MIN_GROWTH)
        self._weights[raised] = np.minimum(growth * soft, true)
