"""Reordering a schedule so that it needs no forbidden changeover.

The dispatching rule avoids forbidden changeovers one batch at a time, so it can reach a dead end: a machine that has
gone from light glazes to dark ones cannot return for the light ones that are left. The repair builds the machine
sequences again. Each batch stays at the end of its machine if that is allowed, and otherwise goes to the latest allowed
position on any machine. Finding an allowed order is NP-hard, so this can fail although there is one.
"""

import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.solution import Solution, as_arrays, batches_of, rank_of

_MAX_ATTEMPTS = 20  # The attempts after the first take the batches in a random order.
_MAX_BATCHES_IN_ALL_ATTEMPTS = 2000  # A large schedule gets fewer attempts, but at least one.


class _Batch(NamedTuple):
    jobs: list[int]
    setup_class: int
    machine: int  # where it was


def without_forbidden_changeovers(shop: ShopProblem, solution: Solution, in_time: Callable[[], bool]) -> Solution:
    """Return the solution itself if it has no forbidden changeover, and otherwise the least infeasible order found."""
    if not solution.violation:
        return solution
    class_of_job = shop.setup_class[shop.job["family"]]
    batches = [_Batch(jobs, class_of_job[jobs[0]], machine) for machine, jobs in batches_of(solution)]
    as_given = _Sequences(shop)
    if all(as_given.append_if_allowed(batch) for batch in batches):
        return solution

    best = solution
    shuffler = random.Random(0)  # the dispatching rule does not depend on the seed
    for _ in range(max(1, min(_MAX_ATTEMPTS, _MAX_BATCHES_IN_ALL_ATTEMPTS // len(batches)))):
        sequences = _Sequences(shop)
        if sequences.insert_all(batches, in_time):
            best = min(best, sequences.solution(), key=rank_of)
        if not best.violation or not in_time():
            break
        shuffler.shuffle(batches)
    return best


class _Sequences:
    """A sequence of batches for each machine, which never has a forbidden changeover."""

    def __init__(self, shop: ShopProblem) -> None:
        self.shop = shop
        is_allowed = shop.setup["violation"] == 0
        self.is_allowed = [is_allowed[table] for table in shop.machine["setup_table"]]
        self.batches: list[list[_Batch]] = [[] for _ in shop.machine]
        # Each machine's set-up classes: its initial one, and then those of its batches.
        self.classes = [np.array([initial]) for initial in shop.machine["initial_class"]]

    def solution(self) -> Solution:
        jobs, counts = as_arrays([batch.jobs for batches in self.batches for batch in batches])
        machines = np.repeat(np.arange(len(self.batches)), [len(batches) for batches in self.batches])
        return shop_solution(self.shop, jobs, counts, machines)

    def append_if_allowed(self, batch: _Batch) -> bool:
        """Put a batch at the end of its own machine, and return whether that was allowed."""
        machine = batch.machine
        if not self.is_allowed[machine][self.classes[machine][-1], batch.setup_class]:
            return False
        self._put(machine, len(self.batches[machine]), [batch])
        return True

    def insert_all(self, batches: list[_Batch], in_time: Callable[[], bool]) -> bool:
        """Insert the batches, and return whether all have found a position. One may need another to come first."""
        waiting = batches
        while True:
            left_over = [batch for batch in waiting if not (self.append_if_allowed(batch) or self._insert([batch]))]
            if not left_over:
                return True
            if not in_time():
                return False
            if len(left_over) == len(waiting):
                bridged = next((batch for batch in left_over if in_time() and self._insert_with_bridge(batch)), None)
                if bridged is None:
                    return False
                left_over.remove(bridged)
            waiting = left_over

    def _put(self, machine: int, position: int, batches: list[_Batch]) -> None:
        self.batches[machine][position:position] = batches
        before, after = np.split(self.classes[machine], [position + 1])
        self.classes[machine] = np.concatenate((before, [batch.setup_class for batch in batches], after))

    def _take(self, machine: int, position: int) -> _Batch:
        self.classes[machine] = np.delete(self.classes[machine], position + 1)
        return self.batches[machine].pop(position)

    def _insert(self, run: list[_Batch]) -> bool:
        """Insert one batch, or two in a row, where they delay the fewest others. Return whether that is possible."""
        shop = self.shop
        may_run = np.ones(len(self.batches), bool)
        for batch in run:
            job = shop.job[batch.jobs]
            may_run &= shop.fits[batch.jobs].all(axis=0) & (job["size"].sum() <= shop.capacity[:, job["family"][0]])
        first = run[0].setup_class
        last = run[-1].setup_class

        options = []
        for machine in np.flatnonzero(may_run).tolist():
            is_allowed = self.is_allowed[machine]
            if len(run) > 1 and not is_allowed[first, last]:
                continue
            classes = self.classes[machine]
            is_open = is_allowed[classes, first]
            is_open[:-1] &= is_allowed[last, classes[1:]]
            if is_open.any():
                delayed = int(is_open[::-1].argmax())
                options.append((delayed, len(classes), machine))
        if not options:
            return False
        delayed, _, machine = min(options)
        self._put(machine, len(self.batches[machine]) - delayed, run)
        return True

    def _insert_with_bridge(self, batch: _Batch) -> bool:
        """Insert a batch next to a *bridge*: a job that is taken from elsewhere to separate two families."""
        for machine, position in self._bridge_sources():
            source = self._take(machine, position)
            bridge = source._replace(jobs=source.jobs[-1:])
            rest = [source._replace(jobs=source.jobs[:-1])] if len(source.jobs) > 1 else []
            if rest:
                self._put(machine, position, rest)
            if self._insert([bridge, batch]) or self._insert([batch, bridge]):
                return True
            if rest:
                self._take(machine, position)
            self._put(machine, position, [source])
        return False

    def _bridge_sources(self) -> list[tuple[int, int]]:
        """Return the machine and position of each machine's last batch of each class that can spare a job."""
        sources = {}
        for machine, batches in enumerate(self.batches):
            classes = self.classes[machine]
            for position, batch in enumerate(batches):
                is_last = position + 1 == len(batches)
                if len(batch.jobs) > 1 or is_last or self.is_allowed[machine][classes[position], classes[position + 2]]:
                    sources[machine, batch.setup_class] = (machine, position)
        return list(sources.values())
